"""Users' own rules and selectors."""

import numpy as np
import pytest
from trials import DAY, arms, of_type, saved, scenario, trial

from arcs_sim import Custom, InputError, analyze, audit, cv_lasso, explain, run_study, simulate
from scenarios import arms_of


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


@pytest.mark.parametrize(
    "rule",
    [
        lambda view: np.array(view.ratios) / sum(view.ratios),
        lambda view: (0.5, 0.25, 0.25),
        lambda view: {"arm 2": 0.25, "arm 0": 0.5, "arm 1": 0.25},
    ],
)
def test_each_form_of_answer_for_three_arms_gives_complete_randomizations_arms(rule):
    record = simulate(scenario(arms=arms_of(2, 1, 1)), rule)
    assert arms(record) == arms(trial("cr", arms=arms_of(2, 1, 1)))
    assert audit(record.log, custom=Custom(record.log.opened.design.label, rule)).faithful.status == "pass"
    assert audit(record.log).faithful.status == "not_checked" and explain(record.log, "9").follows


def test_a_single_number_is_the_chance_of_treatment_whatever_the_ratio():
    record = simulate(scenario(arms=arms_of(1, 2)), lambda view: 0.25)
    np.testing.assert_allclose(record.state.chances[:60], [[0.75, 0.25]] * 60)


def test_a_closed_arms_chance_goes_to_the_others_and_its_ratio_reads_0():
    shown = []

    def rule(view):
        shown.append(view.ratios)
        return [0.2, 0.3, 0.5]

    keys = {"arms": [*arms_of(1, 1), {"name": "bad", "effect": -5}], "outcome": {"mean": "0", "effect": 1}}
    plan = {"looks": {"at": [0.5], "futility": [-2.0]}, "analysis": {"better": "higher", "alpha": 1e-9}}
    record = simulate(scenario(**keys, **plan, patients=80), rule)
    assert shown == [(1, 1, 1)] * 40 + [(1, 1, 0)] * 40
    np.testing.assert_allclose(record.state.chances[:80], [[0.2, 0.3, 0.5]] * 40 + [[0.4, 0.6, 0]] * 40)
    assert audit(record.log).faithful.status == "not_checked"
    with pytest.raises(InputError, match="some of it for an open arm"):
        simulate(
            scenario(**keys, **plan, patients=80),
            lambda view: [0.2, 0.3, 0.5] if view.ratios[2] else [0, 0, 1],
        )


def test_a_rule_sees_the_sites_and_the_days_that_the_log_had_shown():
    views = []

    def rule(view):
        views.append(view)
        return {"arm 0": 0.5, "arm 2": 0.5}

    outcome = {"kind": "survival", "median": 10, "follow_up": 500}
    sites = {"kind": "sites", "count": 3, "rate": 0.5}
    record = simulate(scenario(arms=arms_of(1, 1, 1), outcome=outcome, arrivals=sites, delay__mean=4), rule)
    *earlier, last = of_type(record.log, "patient_randomized")
    ended = {
        event.patient: event.after
        for event in of_type(record.log, "outcome_observed")
        if event.seq < last.seq
    }
    view = views[-1]
    assert view.days * DAY == pytest.approx(
        [ended.get(each.patient, last.time - each.time) for each in earlier]
    )
    assert (view.outcomes == 1).tolist() == [each.patient in ended for each in earlier] and ended
    assert view.sites == tuple(event.site for event in of_type(record.log, "patient_arrived"))
    assert [view.arm_names[arm] for arm in view.arms] == [each.arm for each in earlier]
    assert set(view.arms) == {0, 2}


@pytest.mark.parametrize(
    "answer", [0.5, [0.5, 0.5], [0.5] * 3, [1.5, -0.5, 0], [np.nan] * 3, {"other": 1}, "abc", None, np.eye(3)]
)
def test_an_answer_that_is_not_a_chance_for_each_arm_is_refused(answer):
    with pytest.raises(InputError, match="Return 3 probabilities that sum to 1"):
        simulate(scenario(arms=arms_of(1, 1, 1)), lambda view: answer)
