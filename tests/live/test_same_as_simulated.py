"""A simulation's facts, entered at the desk, give its arms, its looks and its analysis."""

import os

import pytest
from desks import START, entries_of
from hypothesis import given, settings
from trials import ALL_METHODS, STAGE, arms, direction, of_type

from arcs_sim import audit, load_scenario, replay, simulate
from arcs_sim.live.desk import Desk, open_trial
from arcs_sim.scenario.protocol import load_protocol
from scenarios import arms_of, scenarios

DESIGNS = [
    *({"method": method} for method in ALL_METHODS if method != "rr"),
    {"method": "arcs-cov", "pause": True, "patience": 6},
    {"method": "arcs-cov", "pause": True, "refit_latency": 1},
    {"method": "arcs-m", "max_wait": 0.5, "refit_trigger": "observed"},
    {"method": "arcs-score", "refit_trigger": "calendar", "refit_every": 6, "refit_latency": 8},
]
WORLDS = [{}, {"arrivals": {"kind": "poisson"}, "delay": {"kind": "exponential", "mean": 6, "dropout": 0.1}}]


def findings(log):
    return [look.model_dump(exclude={"seq", "sees"}) for look in of_type(log, "look_held")]


def check(folder, overrides, line_by_line=False):
    scenario = load_scenario("example1", overrides)
    record, path = simulate(scenario), folder / "live.jsonl"
    open_trial(path, load_protocol("example1", None, overrides), START, scenario.seed)
    desk, entries = Desk(path), list(entries_of(record.log))
    for batch in [[entry] for entry in entries] if line_by_line else [entries]:
        desk.enter(*batch, more=line_by_line)
    live = replay(path)
    assert arms(live) == arms(record) and findings(live.log) == findings(record.log)
    assert live.log.sealed and live.log[-1].digest == record.log[-1].digest
    assert audit(path, confirm=False).faithful.status == "pass"
    return record


@pytest.mark.parametrize("world", WORLDS, ids=["prompt", "late"])
@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_under_each_design_and_timing(tmp_path, design, world):
    sizes = {"patients": 55, "covariates.count": 6, "covariates.factors": [STAGE]}
    check(tmp_path, sizes | direction(design) | world | {"designs": [design]})


@settings(max_examples=25)
@given(scenarios().filter(lambda scenario: scenario.design().method != "rr"))
def test_with_any_arms_sites_outcomes_readouts_and_looks(tmp_path_factory, scenario):
    overrides = scenario.model_dump(exclude_unset=True, exclude={"source", "sweep"})
    check(tmp_path_factory.mktemp("live"), overrides)


@pytest.mark.parametrize("looks", [{}, {"latency": 9}, {"latency": 3, "pause": True}], ids=str)
def test_when_a_look_closes_an_arm(tmp_path, monkeypatch, looks):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    three = arms_of(2, 1, 1)
    three[1]["effect"], three[2]["effect"] = -6, 1
    overrides = {
        "patients": 72,
        "arms": three,
        "covariates.count": 5,
        "outcome.mean": "x1",
        "delay": {"mean": 2},
        "analysis": {"better": "higher", "sides": 1, "alpha": 0.001},
        "looks": {"at": [0.4, 0.5], "futility": [-2, -2]} | looks,
        "designs": [{"method": "arcs-score", "batch": 1}],
    }
    record = check(tmp_path, overrides, line_by_line=True)
    assert of_type(record.log, "look_took_force")[0].closed == ("arm 1",)
