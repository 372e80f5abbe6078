"""Users' own rules and selectors."""

import numpy as np
import pytest
from trials import arms, of_type, saved, scenario, trial

from arcs_sim import Custom, InputError, analyze, audit, cv_lasso, explain, run_study, simulate


def efron(view):
    lead = 2 * view.arms.sum() - len(view.arms)
    return 0.5 if lead == 0 else 1 / 3 if lead > 0 else 2 / 3


def test_a_rule_written_by_a_user_matches_the_built_in_one():
    assert arms(simulate(scenario(), efron)) == arms(trial("efron"))


def test_a_selector_written_by_a_user_matches_the_built_in_one():
    assert arms(simulate(scenario(), Custom("mine", selector=cv_lasso))) == arms(trial("arcs-cov"))


def test_custom_designs_run_in_a_study_on_two_workers():
    def first_only(x, y, folds):
        return np.arange(x.shape[1]) == 0

    designs = ["efron", Custom("coin", lambda view: 0.5), "cr", Custom("first", selector=first_only)]
    table = run_study(scenario(["efron", "cr"]), designs, replicates=90, workers=2).replicates.set_index(
        ["design", "replicate"]
    )
    assert (
        table.loc["coin", "effect"].tolist()
        == table.loc["cr", "effect"].tolist()
        != table.loc["efron", "effect"].tolist()
    )
    assert set(table.loc["first", "tpr"]) == {1 / 3}


def test_a_rule_sees_only_outcomes_already_observed():
    def rule(view):
        assert np.isfinite(view.outcomes).sum() == max(len(view.arms) - 4, 0)
        return 0.25

    record = simulate(scenario(delay__mean=5), rule)
    assert {event.probabilities["treatment"] for event in of_type(record.log, "patient_randomized")} == {0.25}


def test_an_audit_says_what_it_cannot_check_without_the_code(tmp_path):
    path = saved(simulate(scenario(), efron), tmp_path)
    assert audit(path).faithful.status == "not_checked"
    assert audit(path, custom=Custom("efron", efron)).faithful.status == "pass"
    assert audit(path, custom=Custom("other", lambda view: 0.5)).faithful.status == "fail"
    assert explain(path, "5").follows
    with pytest.raises(InputError, match="own custom design"):
        analyze(path)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (lambda view: 1.5, "Return a probability"),
        (lambda view: float("nan"), "Return a probability"),
        (Custom("short", selector=lambda x, y, folds: [1]), "each of the 6 covariates"),
        (Custom("idle", selector=cv_lasso, settings={"method": "cr"}), "never selects"),
        (Custom("paired", efron, settings={"method": "arm"}), "one patient at a time"),
    ],
)
def test_a_bad_custom_design_is_refused(design, message):
    with pytest.raises(InputError, match=message):
        simulate(scenario(), design)
