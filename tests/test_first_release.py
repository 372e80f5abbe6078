"""What the first release wrote must come out the same. The expected values are its own logs and figures."""

import gzip
import json
import tomllib
from pathlib import Path

import pytest
from trials import of_type

import arcs_sim
from arcs_sim.trial.verified import difference

FOLDER = Path(__file__).parent / "fixtures" / "release1"
CASES = tomllib.loads((FOLDER / "cases.toml").read_text())
FIGURES = json.loads((FOLDER / "figures.json").read_text())
each_case = pytest.mark.parametrize("name", CASES["cases"])


def stored(name, folder):
    path = folder / f"{name}.jsonl"
    path.write_bytes(gzip.decompress((FOLDER / f"{name}.jsonl.gz").read_bytes()))
    return path


def scenario(name):
    return arcs_sim.load_scenario("example1", CASES["common"] | CASES["cases"][name])


def within(found, expected):
    return {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True)


@each_case
def test_a_scenario_gives_the_same_events(name, tmp_path):
    old, new = arcs_sim.read_log(stored(name, tmp_path)), arcs_sim.simulate(scenario(name)).log
    assert len(new) == len(old)
    assert (new.opened.design, new.opened.world) == (old.opened.design, old.opened.world)
    # A digest covers the last bit of each outcome, which another processor may round otherwise.
    for was, now in zip(old[1:], new[1:], strict=True):
        was, now = (event.model_dump(exclude={"digest", "covariates"}) for event in (was, now))
        assert difference(was, now) is None


@pytest.mark.parametrize("name", [*CASES["cases"], "live-open", "live-sealed"])
def test_a_stored_log_passes_its_audit_and_is_saved_unchanged(name, tmp_path):
    path = stored(name, tmp_path)
    assert arcs_sim.audit(path, confirm=False).faithful.status == "pass"
    arcs_sim.replay(path).save(tmp_path / "again.jsonl")
    assert (tmp_path / "again.jsonl").read_bytes() == path.read_bytes()


@each_case
def test_a_stored_log_gives_the_same_figures(name, tmp_path):
    trial, expected = arcs_sim.replay(stored(name, tmp_path)), FIGURES[name]
    assert within(trial.metrics, expected["metrics"])
    assert within(vars(trial.analysis.unadjusted), expected["unadjusted"])
    for table, columns in expected["columns"].items():
        assert list(getattr(trial, table))[: len(columns)] == columns
    last = of_type(trial.log, "patient_randomized")[-1].patient
    drivers = arcs_sim.explain(trial.log, last if name == "pause" else "P0041").drivers
    assert within(drivers, expected["drivers"])


@each_case
def test_a_study_gives_the_same_figures(name):
    study = arcs_sim.run_study(scenario(name), replicates=4, workers=1)
    assert within(study.summary.set_index("metric")["value"], FIGURES[name]["summary"])
    assert within(study.curves.groupby("metric")["value"].sum(), FIGURES[name]["curves"])
