"""A study takes patients in runs. The expected values are those of the logged trial, event by event."""

import numpy as np
import pytest
from hypothesis import given, settings

from arcs_sim import audit, load_scenario, run_study, simulate
from arcs_sim.scenario.load import load_setup
from arcs_sim.trial.rerun import Rerun
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import run_unlogged
from scenarios import scenarios

ARRAYS = ("slots", "randomized_at", "observed_at", "lost_at", "spans", "footing", "outcomes")


def check_same_trial(scenario):
    logged = simulate(scenario, replicate=1)
    state = run_unlogged(Replicate(load_setup(scenario), 1), scenario.design())
    count = len(state.ids)
    assert (state.ids, state.site_openings) == (logged.state.ids, logged.state.site_openings)
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(state, name)[:count], getattr(logged.state, name)[:count], name)
    row = run_study(scenario, replicates=2, workers=1, analysis=True).replicates.iloc[1]
    assert row[list(logged.metrics)].to_dict() == pytest.approx(logged.metrics, nan_ok=True)
    for arm, found in enumerate(logged.analysis.comparisons.values(), 1):
        label = state.layout.label
        assert row[label("adjusted_p", arm)] == pytest.approx(found.adjusted.p_value, nan_ok=True)
        assert row[label("adjusted_rejected", arm)] == found.rejected
    return logged


@settings(max_examples=150)
@given(scenarios())
def test_a_studys_row_is_the_logged_trial_and_that_passes_its_audit(scenario):
    logged = check_same_trial(scenario)
    assert audit(logged.log, confirm=False).faithful.status == "pass"


@settings(max_examples=60)
@given(scenarios())
def test_rerunning_with_the_trials_own_seed_gives_its_arms(scenario):
    """Each patient keeps the outcome and delay that they had, so nothing differs. Reruns hold no looks."""
    state = simulate(load_scenario(scenario, {"looks": {"at": []}})).state
    given = state.arms[: len(state.ids)]
    again = Rerun(state).arms(state.opened.seed, None)
    assert again[given >= 0].tolist() == given[given >= 0].tolist()


@pytest.mark.parametrize("design", [{"method": "cov", "standardize": False}, {"method": "minimization"}])
def test_a_column_that_starts_late_does_not_reach_back_within_a_run(design, tmp_path):
    rows = [f"{'' if row < 9 else 50 + row % 7},{row * 37 % 11},{row % 5}" for row in range(30)]
    (tmp_path / "cohort.csv").write_text("\n".join(["late,full,y", *rows]))
    cohort = {"kind": "cohort", "file": str(tmp_path / "cohort.csv"), "shuffle": False}
    keys = {"patients": 30, "covariates": cohort, "outcome": {"column": "y"}, "designs": [design]}
    check_same_trial(load_scenario("example1", keys))
