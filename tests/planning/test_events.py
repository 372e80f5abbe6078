"""Survival plans against rpact, and the forecast of a running trial's events."""

import json

import numpy as np
import pandas as pd
import pytest
from trials import DAY, scenario

from arcs_sim import InputError, adopt, plan, simulate
from arcs_sim.log import events as ev
from arcs_sim.log.read import Log
from arcs_sim.planning.pooled_hazard import Clock, PooledHazard
from arcs_sim.report.findings.plan import plan_cautions
from arcs_sim.scenario.load import load_setup

MONTH = 365.25 / 12


@pytest.fixture(scope="module")
def cases(shared):
    return json.loads((shared / "oracle/survival.json").read_text())["plans"]


def running(**overrides):
    outcome = {"kind": "survival", "median": 200, "mean": "0.5*x1", "effect": -0.3, "events": 120}
    settings = {"patients": 200, "covariates__count": 1, "outcome": outcome, "analysis": {"learn": "none"}}
    return scenario("cr", **settings | {"arrivals": {"kind": "poisson", "rate": 1}} | overrides)


def oracle_scenario(given):
    periods = [
        {"start": f"{start} months", "rate": f"{rate}/month"}
        for start, rate in zip(given["accrual_time"], given["rate"], strict=True)
    ]
    return running(
        patients=given["n"],
        outcome={"kind": "survival", "median": given["median"] * MONTH, "events": given["power_events"]},
        outcome__effect=float(np.log(given["power_hr"])),
        outcome__loss=f"{abs(np.log1p(-given['dropout'][0]))}/year",
        arrivals={"rate": periods[0]["rate"], "periods": periods[1:]},
        analysis={"learn": "none", "sides": given["sided"], "alpha": given["alpha"], "better": "lower"},
        looks={"at": given["t"][:-1]},
    )


def event_days(log):
    return [event.time / DAY for event in log if event.type == "outcome_observed" and event.value]


@pytest.mark.parametrize("place", [0, 1])
def test_power_and_dates_are_rpacts(cases, place):
    given, expected = cases[place]["input"], cases[place]["power"]
    (design,) = plan(oracle_scenario(given), replicates=1_500, workers=1).designs
    assert design.power.value == pytest.approx(expected["power"], abs=0.03)
    months = [
        each.mean.value / MONTH for each in (*(look.held for look in design.looks), design.target_event)
    ]
    assert months == pytest.approx(expected["analysis_times"], rel=0.01)
    assert design.length_days.value / MONTH == pytest.approx(expected["expected_duration"], rel=0.01)
    stops = [look.stop.value for look in design.looks]
    assert stops == pytest.approx((expected["reject_per_look"] or [])[:-1], abs=0.03)


@pytest.mark.parametrize(("patients", "events", "kept"), [(150, 50, True), (40, 30, False)])
def test_the_events_needed_are_schoenfelds_with_more_patients_only_if_they_must_be(patients, events, kept):
    settings = running(patients=patients, outcome__mean="0", outcome__effect=-0.6, outcome__events=events)
    size = plan(settings, power=0.8, replicates=200, workers=1).designs[0].sample_size
    assert size.events == pytest.approx(4 * (2.8016 / 0.6) ** 2, abs=1 + 0.75 * (size.high - size.low))
    assert size.patients == (patients if kept else np.ceil(size.events * patients / events))


def test_events_over_time_follow_the_exponential_law():
    outcome = {"kind": "survival", "median": 50, "min_follow_up": 100}
    result = plan(running(outcome=outcome, arrivals={"rate": 1}), replicates=200, workers=1)
    for row in result.timeline[::40].itertuples():
        followed = (row.day - np.arange(1, 201)).clip(0)
        assert row.events_q50 == pytest.approx((1 - 0.5 ** (followed / 50)).sum(), abs=2)
    assert (
        result.designs[0].last_outcome_in.days["q50"] == 300 and result.timeline["pending_mean"].iloc[-1] == 0
    )


def test_a_target_out_of_reach_has_no_date():
    result = plan(running(outcome__follow_up=20), replicates=5, workers=1)
    assert np.isnan(result.designs[0].target_event.days["q50"])
    assert "5 of 5 trials run out of patients at risk before event 120" in plan_cautions(result)[-1]


def test_the_posterior_finds_the_real_median_and_shape():
    """Times are drawn with a median of 500 days and a shape of 1.3, where the scenario has 200 and 1."""
    hazard, generator = PooledHazard(load_setup(running(outcome__effect=0))), np.random.default_rng(0)
    risks = np.log(2) * np.exp(0.5 * generator.normal(size=40_000))
    times = 500 * DAY * (generator.exponential(size=40_000) / risks) ** (1 / 1.3)
    ends = generator.uniform(0, 600 * DAY, 40_000)
    clocks, weights = hazard.posterior(times[times < ends], np.minimum(times, ends)[None])
    days = np.array([200, 500, 1_000])
    found = np.exp(-hazard.at(Clock(*weights @ clocks), days * DAY))
    assert found == pytest.approx(np.exp(-risks[:, None] * (days / 500) ** 1.3).mean(axis=0), abs=0.02)


def test_the_forecast_keeps_the_past_and_overrules_a_scenario_that_is_too_hasty():
    """How often its intervals cover is measured by `benchmarks.event_forecast`."""
    log = simulate(running(delay__mean=10, outcome__loss="0.1/year")).log
    days = np.array(event_days(log))
    hasty = running(delay__mean=10, outcome__median=60)
    result = plan(hasty, log=log, as_of=220, replicates=50, workers=1)
    past, target = result.timeline.query("day <= 220"), result.designs[0].target_event.days
    assert result.events_so_far == (days <= 220).sum()
    assert (past["events_q05"] == days.searchsorted(past["day"], "right")).all()
    assert (past["events_q05"] == past["events_q95"]).all()
    assert plan(hasty, replicates=20, workers=1).designs[0].target_event.days["q95"] < target["q05"]
    over = plan(hasty, log=log, replicates=3, workers=1).designs[0].target_event.days
    assert over["q05"] == over["q95"] == days[119]


def test_the_forecast_is_the_same_if_arms_are_swapped_or_given_outside_the_system():
    log, settings = simulate(running()).log, running(looks={"at": [0.5]})
    events, arrived = [log.opened.model_copy(update={"mode": "live"})], {}
    for event in log[1:]:
        if event.type == "patient_arrived":
            arrived[event.patient] = event
            arm = "control" if len(arrived) % 3 else "treatment"
            fields = {"time": event.time, "patient": event.patient, "covariates": event.covariates}
            events.append(ev.PatientAssigned(seq=len(events), arm=arm, reason="emergency", **fields))
        elif event.type == "outcome_observed":
            events.append(event.model_copy(update={"seq": len(events)}))
    one, other = (plan(settings, log=each, as_of=150, replicates=9, workers=1) for each in (log, Log(events)))
    assert one.recruited == other.recruited > 100 and one.timeline.equals(other.timeline)
    assert one.designs[0].target_event == other.designs[0].target_event
    assert one.designs[0].looks[0].held.reached.value == 1 and one.designs[0].stopping is None


def test_no_simulated_look_stops_a_reforecast_and_a_stopped_trial_has_none():
    settings = scenario("cr", outcome__effect=50, looks={"at": [0.5]}, analysis={"learn": "none"})
    log = simulate(settings).log
    (design,) = plan(settings, log=log, as_of=20, replicates=5, workers=1).designs
    assert design.patients_randomized.value == 60 and design.looks[0].stop is None
    with pytest.raises(InputError, match="was stopped on day 30"):
        plan(settings, log=log)
    with pytest.raises(InputError, match="no times to forecast events from"):
        plan(running(), log=log, as_of=20)


def test_an_adopted_table_gives_the_forecast_of_the_trial_that_it_lists(tmp_path):
    """Everyone without an event was last seen on the last day, as the trial's own log implies."""
    start, settings = pd.Timestamp("2027-01-01"), running(arrivals={"rate": 1}, start_date="2027-01-01")
    log = simulate(settings).log
    entries = {event.patient: event.time // DAY for event in log if event.type == "patient_arrived"}
    spans = {event.patient: event.after / DAY for event in log if event.type == "outcome_observed"}
    table = pd.DataFrame({"day": entries, "span": spans}).query("day <= 150").rename_axis("patient")
    table = table.assign(
        arm=np.resize(["control", "treatment"], len(table)),
        x1=np.arange(len(table)),
        date=start + pd.to_timedelta(table["day"], "D"),
        outcome=np.fmin(table["span"], 150 - table["day"]),
        event=(table["span"] <= 150 - table["day"]).astype(int),
    ).drop(columns=["day", "span"])
    protocol = tmp_path / "protocol.toml"
    protocol.write_text(
        'start_date = 2027-01-01\ncovariates = {x1 = "number"}\noutcome = {kind = "survival"}\n'
        'designs = [{method = "cr"}]\n'
    )
    table.to_csv(tmp_path / "dated.csv")
    table.drop(columns="date").to_csv(tmp_path / "undated.csv")
    dated, undated = (adopt(tmp_path / f"{name}.csv", protocol).log for name in ("dated", "undated"))
    own, adopted = (plan(settings, log=each, as_of=150, replicates=9, workers=1) for each in (log, dated))
    assert own.designs[0].target_event == adopted.designs[0].target_event
    with pytest.raises(InputError, match="adopted without dates"):
        plan(settings, log=undated)
