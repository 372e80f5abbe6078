"""A study's lead, from replicates made up so that the answer is plain."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from trials import scenario

from arcs_sim.report.findings.ranking import Contest, ahead
from arcs_sim.report.findings.study import study_cautions, study_finding
from arcs_sim.report.study_tables import metric_tables, paired_tables
from arcs_sim.report.summary import Summary
from arcs_sim.scenario.load import sweep_points
from arcs_sim.study.job import Result
from arcs_sim.study.results import tabulate

NOISE = np.random.default_rng(0).normal(size=(3, 400))
NOISE = (NOISE - NOISE.mean(axis=1, keepdims=True)) / NOISE.std(axis=1, ddof=1, keepdims=True)
POWER = "adjusted_rejection_rate"


def made_up(settings=None, reason=None, **metrics):
    """Each metric is by design, by delay if that is swept, and by replicate. √n is 10."""
    shape = np.broadcast_shapes(*map(np.shape, metrics.values()))
    arrays = {
        name: np.broadcast_to(each, shape).reshape(shape[0], -1, shape[-1]) for name, each in metrics.items()
    }
    designs, points, count = next(iter(arrays.values())).shape
    sweep = {"delay.mean": [0, 30, 60][:points]} if points > 1 else {}
    study = scenario(
        ["cov", "efron", "cr"][:designs], patients=100, replicates=count, sweep=sweep, **settings or {}
    )

    def results(point, design, count):
        for k in range(count):
            row = {name: float(each[design, point, k]) for name, each in arrays.items()}
            yield Result(point, design, k, row, {}, reason if np.isnan(row.get("adjusted_p", 0)) else None)

    return Summary(tabulate(study, sweep_points(study), SimpleNamespace(results=results)))


def rejecting(count, of=400):
    return np.arange(of) < count


def test_an_unadjusted_winner_stands_beside_the_adjusted_tie():
    plain, adjusted = study_finding(
        made_up(effect=NOISE * [[0.5], [0.3], [0.9]], adjusted_effect=0.2 * NOISE)
    )
    assert plain.startswith("The unadjusted estimate's scaled SD is lowest under efron: 3.0")
    assert "for the next, cov (a paired difference of 2.0" in plain
    assert adjusted.endswith("no one design leads beyond Monte Carlo error.")


def test_a_small_lead_counts_only_on_shared_patients():
    """SDs of 3 and 3.1 are under one error apart, but on nearly the same estimates the gap is sure."""
    shared = np.array([0.3 * NOISE[0], 0.31 * NOISE[0] + 0.01 * NOISE[1], 0.9 * NOISE[2]])
    assert "lowest under cov" in study_finding(made_up(effect=shared))[0]
    lead, warning = study_finding(made_up(effect=NOISE * [[0.3], [0.31], [0.9]]))
    assert "no one design leads beyond Monte Carlo error (clearly behind: cr)" in lead
    assert "not a gain in power" in warning


def test_equal_designs_seldom_get_a_leader_from_twenty_replicates():
    draws = np.random.default_rng(2).standard_t(5, size=(200, 3, 20))
    said = [str(Contest(made_up(effect=each), "It", [("effect_scaled_sd", 0)], -1)) for each in draws]
    assert np.mean(["is lowest" in each for each in said]) <= 0.05
    assert "too few replicates" in study_finding(made_up(effect=NOISE[:, :19] * [[1], [9], [9]]))[0]


@pytest.mark.parametrize(("wins", "losses"), [(4, 0), (5, 0), (6, 0), (12, 4), (13, 4), (0, 9)])
def test_a_lead_in_power_is_mcnemars_exact_test(wins, losses):
    first, second = rejecting(wins, 30), rejecting(wins + losses, 30) & ~rejecting(wins, 30)
    expected = stats.binomtest(wins, wins + losses, alternative="greater").pvalue < 0.025
    assert ahead(made_up(adjusted_rejected=[first, second]), (POWER, 0), 0, 1, 1) == expected


def test_a_sweep_tells_its_effect_and_counts_only_clear_leads():
    spreads = np.array([[0.5, 0.5, 0.5], [0.3, 0.49, 0.8], [0.9, 0.9, 0.9]])
    effect, lead, _ = study_finding(made_up(effect=spreads[..., None] * NOISE[:, None]))
    assert effect.startswith(
        "Between delay.mean = 0 and delay.mean = 60, under efron, the unadjusted scaled SD"
    )
    assert "lowest under efron at 1 of 3 sweep points, cov at 1, with no clear leader elsewhere" in lead


@pytest.mark.parametrize(
    ("truth", "plan", "opening"),
    [
        (1, {}, "Power is highest under efron: 50 ± 3%"),
        (0, {"alpha": 0.1}, "With no effect, the false-positive rate at a level of 10% runs from 25 ± 2%"),
        (0, {"sides": 1, "better": "higher", "margin": 1}, "Power is highest"),
        (-1, {"sides": 1, "better": "higher", "margin": 1}, "The chance that the planned test rejects runs"),
    ],
)
def test_a_rejection_is_called_power_only_where_it_is(truth, plan, opening):
    summary = made_up(
        {"analysis": plan}, adjusted_rejected=[rejecting(100), rejecting(200)], true_effect=truth
    )
    assert study_finding(summary)[0].startswith(opening)
    excess = "rejects more often than its level of 10%: 50 ± 3% under efron"
    assert any(excess in each for each in study_cautions(summary)) == (plan == {"alpha": 0.1})


def test_trials_with_no_test_are_counted_with_the_reason():
    p = np.where([rejecting(0), rejecting(7)], np.nan, 0.5)
    summary = made_up(reason="there are no events", adjusted_p=p, adjusted_rejected=0, outcomes_missing=6)
    untested, *_, missing = study_cautions(summary)
    assert "could not be made in 7 of 400 trials under efron" in untested
    assert untested.endswith("Why: there are no events (7).")
    assert "up to 6 a trial" in missing
    never = made_up(reason="there are no events", adjusted_p=np.nan * p, adjusted_rejected=0)
    assert study_finding(never)[0] == "The planned test could not be made in any trial."


def test_only_a_bias_beyond_its_error_is_flagged():
    assert study_cautions(made_up(effect_bias=NOISE + 0.05)) == []
    (caution,) = study_cautions(made_up(effect_bias=NOISE + np.array([[0], [-0.5], [0.3]])))
    assert "most of all under efron: by -0.50 ± 0.05 in the difference in means" in caution


def test_a_mean_log_ratio_is_shown_as_a_ratio_and_a_risk_difference_is_not():
    settings = {"outcome": {"kind": "binary", "mean": "x1"}, "analysis": {"scale": "odds_ratio"}}
    summary = made_up(settings, effect=0.2 + 0 * NOISE[:1], adjusted_effect=np.log(2))
    (table,) = metric_tables(summary, {"effect_mean": "", "adjusted_effect_mean": ""})
    assert table.rows == [["cov", "0.2", "2"]]
    assert summary.named("adjusted_effect_scaled_sd").unit == "√n × SD (log odds ratio)"


def test_a_paired_difference_is_the_later_design_less_the_earlier():
    """100 of 400 trials differ, so the error is √(0.25·0.75/399)."""
    (table,) = paired_tables(made_up(adjusted_rejected=[rejecting(200), rejecting(100)]), 1)
    assert table.rows == [["efron", "cov", "-25 ± 2 points"]]
