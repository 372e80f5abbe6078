"""Power and size for the plan's own test, against the noncentral t, the normal law and rpact."""

import json

import numpy as np
import pytest
from scipy import optimize, stats
from trials import scenario

from arcs_sim import InputError, load_scenario, plan
from arcs_sim.planning.approximation import Approximation
from arcs_sim.planning.trials import Goal
from arcs_sim.report.plan_page import plan_page
from arcs_sim.scenario.load import load_setup

PLAIN = {"covariates__count": 1, "outcome": {"mean": "0"}}
ONE_SIDED = {"sides": 1, "alpha": 0.025, "better": "higher", "learn": "none"}
ARMS = [{"name": "placebo"}, {"name": "low", "effect": 0.5}, {"name": "<b>high", "effect": "0.8 + 0*x1"}]


def t_size(effect, alpha, covariates=0):
    """The patients in two equal arms for 80% power, at a one-sided level."""

    def power(size):
        freedom = size - 2 - covariates
        return stats.nct.sf(stats.t.isf(alpha, freedom), freedom, effect * np.sqrt(size) / 2)

    return optimize.brentq(lambda size: power(size) - 0.8, 10, 400)


def near(size, expected):
    """Within three Monte Carlo standard errors, each a quarter of the interval, and the rounding."""
    return abs((size.events or size.patients) - expected) <= 1 + 0.75 * (size.high - size.low)


def test_named_covariates_are_sized_as_by_the_noncentral_t(shared):
    """HC3 errors cost about five patients here, which lies within this run's Monte Carlo error."""
    named = ["x1", "x2", "x3"]
    overrides = {"outcome.effect": 0.75, "analysis.adjust_for": named}
    design = {"method": "atkinson", "covariates": named}
    settings = load_scenario(shared / "faults/prespecified.toml", overrides | {"designs": [design]})
    size = plan(settings, power=0.8, replicates=600, workers=1).designs[0].sample_size
    assert near(size, t_size(0.75, 0.025, 3)) and size.high < 72


@pytest.mark.parametrize(("better", "effect"), [("higher", 0), ("lower", 0.2)])
def test_non_inferiority_is_sized_by_the_distance_to_the_margin(better, effect):
    analysis = ONE_SIDED | {"alpha": 0.1, "better": better, "margin": 0.6 + effect}
    settings = scenario("blocks", **PLAIN, outcome__effect=effect, analysis=analysis)
    result = plan(settings, power=0.8, replicates=300, workers=1)
    assert not result.null and near(result.designs[0].sample_size, t_size(0.6, 0.1))


def test_at_the_margin_a_rejection_is_a_false_positive():
    settings = scenario("blocks", **PLAIN, outcome__effect=-0.3, analysis=ONE_SIDED | {"margin": 0.3})
    assert plan(settings, replicates=3, workers=1).null


def dunnett_powers(patients):
    """Each arm's, any and all, for ARMS at a one-sided 2.5%, where Dunnett's table has 2.212."""
    gaps = np.array([0.5, 0.8]) * np.sqrt(patients / 6) - 2.212
    law = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]])
    return [*stats.norm.cdf(gaps), 1 - law.cdf(-gaps), law.cdf(gaps)]


def test_several_arms_have_a_power_for_each_for_any_and_for_all():
    settings = scenario("blocks", **PLAIN, patients=120, arms=ARMS, analysis=ONE_SIDED)
    result = plan(settings, power=0.8, power_for="all", replicates=300, workers=1)
    (design,) = result.designs
    size = design.sample_size
    for patients, powers in (
        (120, [*(arm.power for arm in design.arms.values()), design.power, design.power_all]),
        (size.patients, [*size.powers.values(), size.power_any, size.power_all]),
    ):
        expected = np.array(dunnett_powers(patients))
        errors = np.sqrt(expected * (1 - expected) / 300)
        assert (abs(np.array([each.value for each in powers]) - expected) < 3 * errors + 0.01).all()
    assert near(size, optimize.brentq(lambda size: dunnett_powers(size)[3] - 0.8, 50, 500))
    page = plan_page(result)
    assert "80% power for all arms" in page and "Power, &lt;b&gt;high" in page and "<b>high" not in page


def test_the_goal_must_be_an_arm_that_has_an_effect():
    settings = scenario("cr", **PLAIN, arms=[*ARMS[:2], {"name": "sham", "effect": 0}])
    for goal, reason in {"all": "no effect on average in sham", "lo": "Did you mean 'low'"}.items():
        with pytest.raises(InputError, match=reason):
            plan(settings, power=0.8, power_for=goal, replicates=2)


def approximation(signals, goal, **overrides):
    terms = load_setup(scenario("cr", analysis=ONE_SIDED, **overrides)).terms
    return Approximation(terms, np.array(signals), goal)


def test_the_approximation_is_dunnetts_normal_law():
    goals = [Goal("", (1,)), Goal("", (2,)), Goal("", (1, 2)), Goal("", (1, 2), every=True)]
    found = [approximation(np.array([0.5, 0.8]) / 6**0.5, goal, arms=ARMS).power(90) for goal in goals]
    assert found == pytest.approx(dunnett_powers(90), abs=0.003)


def test_the_approximation_gives_rpacts_events_with_looks_and_futility(shared):
    for case in json.loads((shared / "oracle/survival.json").read_text())["plans"][1:]:
        given = case["input"]
        looks = {
            "at": given["t"][:-1],
            "spending": {"asOF": "obrien-fleming", "asP": "pocock"}[given["spend"]],
        }
        signal = -np.log(given["hr"]) * given["ratio"] ** 0.5 / (1 + given["ratio"])
        found = approximation([signal], Goal("", (1,)), looks=looks | {"futility": given["futility"]})
        assert found.size_for(1 - given["beta"]) == pytest.approx(case["sample_size"]["events"][-1], rel=0.01)


@pytest.mark.parametrize("delay", [0, 30])
def test_size_length_and_cost_follow_the_patients_randomized(delay):
    """At one patient a day, a look at 50 outcomes falls on day 50 + delay, before that day's arrival."""
    settings = scenario(
        "blocks",
        **PLAIN,
        outcome__effect=0.6,
        patients=100,
        delay={"kind": "fixed", "mean": delay},
        analysis=ONE_SIDED,
        looks={"at": [0.5], "spending": "pocock"},
        costs={"patient": 100, "day": 1},
    )
    (design,) = plan(settings, replicates=300, workers=1).designs
    (look,), pipeline = design.looks, max(delay - 1, 0)
    stop = look.stop.value
    assert stop == pytest.approx(stats.norm.sf(2.157 - 0.6 * 50**0.5 / 2), abs=3 * look.stop.mc_se + 0.01)
    size = 100 - stop * (50 - pipeline)
    assert look.held.days["q50"] == 50 + delay and design.stopping.pipeline.value == pipeline
    assert design.patients_randomized.value == pytest.approx(size)
    assert design.length_days.value == pytest.approx(size + delay)
    assert design.cost.value == pytest.approx(101 * size + delay)
    assert design.stopping.saving_lost.value == pytest.approx(pipeline / 50)
    assert (design.stopping.reversed.value > 0) == (delay > 0)
