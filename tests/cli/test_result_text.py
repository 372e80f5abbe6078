"""What `run`, `analyze` and `study` print. Expected figures come from the log, the tables or a formula."""

import contextlib
import io
import json
import math
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from trials import of_type, scenario, trial

from arcs_sim import analyze, replay, run_study, simulate
from arcs_sim.analysis.conclusion import conclude
from arcs_sim.cli.output import to_json
from arcs_sim.cli.study_text import show_study
from arcs_sim.cli.trial_text import show_analysis, show_trial, trial_facts
from arcs_sim.scenario.analysis import AnalysisPlan
from scenarios import scenarios

THREE = [{"name": "<b>"}, {"name": "=A1", "effect": 0}, {"name": "[red]", "effect": 9}]
LOOKS = {"looks": {"at": [0.5], "spending": "pocock"}, "delay": {"mean": 10}}
PLAIN = {"learn": "none", "better": "higher"}


def shown(show, result):
    with contextlib.redirect_stdout(out := io.StringIO()):
        show(result)
    return re.sub(" +", " ", out.getvalue())


def test_an_odds_ratio_is_shown_as_one_at_the_plans_level():
    plan = PLAIN | {"scale": "odds_ratio", "sides": 1, "alpha": 0.1, "margin": math.log(2)}
    record = trial("cr", outcome={"kind": "binary", "mean": "x1"}, analysis=plan)
    text, risks = shown(show_trial, record), record.patients.groupby("arm")["outcome"].mean()
    odds = risks / (1 - risks)
    written = float(re.search(r"Unadjusted (\S+)", text)[1])
    assert written == pytest.approx(odds["treatment"] / odds["control"], abs=0.051)
    assert "one-sided test of non-inferiority at 10%, with the margin at a ratio of 0.5; a higher" in text
    assert "Odds ratio 80% interval" in text
    assert "5%" not in text


def test_several_arms_get_dunnetts_p_a_verdict_and_a_test_each():
    record = trial("blocks", arms=THREE, analysis={"adjust_for": ["x1", "x2", "x5"]})
    analysis = analyze(record.log, 19)
    text = shown(show_analysis, analysis)
    row = re.search(r"=A1 Adjusted .* (\S+)\n", text)
    assert float(row[1]) == pytest.approx(analysis.comparisons["=A1"].dunnett_p, abs=0.005)
    assert "shows [red] to be different from <b>. It does not show that for =A1." in text
    assert "p = 0.05 for [red] (19 runs)" in text


def test_an_arm_named_by_a_number_does_not_pass_for_a_figure():
    text = shown(show_trial, trial("blocks", arms=[{"name": "0"}, {"name": "1", "effect": 9}]))
    assert "30 on arm 0, 30 on arm 1" in text
    assert "shows arm 1 to be different from arm 0." in text


def test_an_override_says_that_it_was_not_planned_and_drops_the_stage_wise_estimate():
    record = trial("cr", outcome__effect=9, analysis=PLAIN, **LOOKS)
    assert "not planned" not in shown(show_analysis, record.analysis)
    text = shown(show_analysis, conclude(record.state, plan=AnalysisPlan(alpha=0.2, adjust_for=["x2"])))
    assert (
        "not planned. It overrides the log's plan with: a two-sided test at 20%.\nAdjusted for: x2." in text
    )
    assert "These figures make no allowance for the looks." in text
    assert "Stage-wise" not in text


def test_a_stop_is_told_with_its_pipeline_and_the_stage_wise_estimate():
    """At a patient a day and 10 days' delay, the 30th outcome comes on day 40."""
    record = trial("cr", outcome__effect=9, analysis=PLAIN, **LOOKS)
    text, (look,) = shown(show_analysis, analyze(record.log)), of_type(record.log, "look_held")
    assert f"1 efficacy 40 30 (50%) {look.critical_value:.2f} {look.statistics['treatment'].z:.2f}" in text
    assert f"at look 1, on day 40, with {look.pending} patients in the pipeline" in text
    assert f"With pipeline efficacy {look.randomized + 10} {look.randomized} (" in text
    assert "the conclusion holds" in text
    assert "no re-randomization test: re-randomizing cannot allow for interim looks" in text
    assert re.search("Adjusted .*\nStage-wise .*\nUnadjusted", text)
    facts = json.loads(to_json(trial_facts(record)))["analysis"]
    assert set(facts["comparisons"]["treatment"]["stagewise"]) == {"p_value", "effect", "low", "high"}
    early = shown(show_trial, replay(record.log, until=25))
    assert "So far it has had 0 of 1 look.\nThe trial has not ended, so there is no verdict." in early


def test_a_reversal_is_told_and_the_looks_decision_stands():
    """Treatment helps half of the patients and harms the rest, whose outcomes come too late for the look."""
    late = {"mean": 1, "factor": "1 + 100*treated*(1 - tanh(99*x1))"}
    record = trial(
        "blocks",
        outcome={"effect": "20*x1", "mean": "0"},
        analysis=PLAIN | {"sides": 1},
        looks=LOOKS["looks"],
        delay=late,
    )
    text = shown(show_analysis, record.analysis)
    assert "the conclusion reverses: no bound is crossed. The look's decision stands." in text
    assert text.endswith("The planned test shows treatment to be better than control.\n")


def test_with_no_events_each_gap_has_its_reason():
    outcome = {"kind": "survival", "median": 1e5, "mean": "0", "follow_up": 1}
    text = shown(show_trial, trial("cr", patients=12, outcome=outcome, analysis={"horizon": 5}))
    assert "Not estimable (adjusted and unadjusted): there are no events." in text
    assert "Not estimable (restricted mean): an arm's follow-up ends before the horizon." in text
    assert text.endswith("The planned test could not be made.\n")


def test_a_refit_on_readouts_is_marked():
    design = {"method": "arcs-cov", "use_readouts": True}
    record = trial(design, delay={"mean": 100}, readout={"after": 1, "mean": "outcome"})
    lines = shown(show_trial, record).splitlines()
    assert any(line.endswith("(from readouts)") for line in lines)
    assert not next(line for line in lines if line.startswith("final")).endswith("readouts)")


def test_progress_counts_each_patient_and_changes_nothing():
    calls = []
    record = simulate(scenario("cr", patients=5), progress=lambda *call: calls.append(call))
    assert calls == [(done, 5) for done in range(1, 6)]
    assert record.head == trial("cr", patients=5).head


def test_a_study_with_looks_says_what_its_pipeline_is_averaged_over():
    for extra in (LOOKS, {}):
        text = shown(show_study, run_study(scenario("cr", replicates=3, analysis=PLAIN, **extra)))
        assert ("averaged over all trials" in text) == bool(extra)


def test_a_study_prints_each_arms_own_figures():
    study = run_study(scenario(["thompson", "cr"], arms=THREE, analysis=PLAIN), replicates=4, workers=1)
    text, trials = shown(show_study, study), study.replicates[study.replicates["design"] == "cr"]
    for arm in ("=A1", "[red]"):
        value, error = re.search(rf"cr {re.escape(arm)} (\S+) ± (\S+)", text).groups()
        assert float(value) == pytest.approx(np.mean(trials[f"effect:{arm}"]), abs=float(error) / 4)
    for words in ("Any arm", "All arms", "Naive guesses Informed guesses", "Share on <b>", "Mean outcome"):
        assert words in text


@settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(scenarios())
def test_any_scenario_prints_under_its_own_names_with_no_nan(drawn):
    record = simulate(drawn)
    texts = [
        shown(show_trial, each)
        for each in (record, replay(record.log, until=0), replay(record.log, until=20))
    ]
    for text in [*texts, shown(show_study, run_study(drawn, replicates=2, workers=1))]:
        assert not re.search(r"\b(nan|None|treatment)\b", text)
