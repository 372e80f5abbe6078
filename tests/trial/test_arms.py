"""Any arms and ratios, against slow versions of each rule written from the definition of imbalance."""

import numpy as np
import pytest
from scipy import stats
from trials import STAGE, arms, of_type, scenario, trial

from arcs_sim import Custom, run_study, simulate
from arcs_sim.scenario.load import load_setup
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import run_unlogged
from scenarios import arms_of

RATIOS = pytest.mark.parametrize("ratios", [(1, 2), (2, 1, 1)])
EARLY = {"initial": 8, "min_outcomes": 5}
TAKE_RATIOS = [
    {"method": "cr"},
    {"method": "efron"},
    {"method": "blocks", "strata": ["x1"], "cuts": {"x1": [1]}},
    {"method": "minimization", "covariates": ["x1"], "cuts": {"x1": [1]}},
    {"method": "hu-hu", "covariates": ["x1"], "cuts": {"x1": [-1, 1]}},
    {"method": "cov"},
    {"method": "arcs-cov", **EARLY},
    {"method": "arcs-score", "min_outcomes": 10},
]


def states(design, count, **keys):
    setup = load_setup(scenario(design, **keys))
    return [run_unlogged(Replicate(setup, number), setup.scenario.design()) for number in range(count)]


@RATIOS
@pytest.mark.parametrize("design", TAKE_RATIOS, ids=lambda design: design["method"])
def test_the_chance_of_each_arm_is_its_ratio_at_every_place_and_for_extreme_covariates(design, ratios):
    """Each bound is 4.5 binomial standard errors. Balancing the arms directly gives 0.35 to 0.9."""
    found = states(design, 400, patients=36, covariates__count=2, outcome__mean="3*x1", arms=arms_of(*ratios))
    given = np.array([state.arms for state in found])
    extreme = np.array([np.abs(state.baseline.values[:, 0]) > 1.6 for state in found])
    for arm, share in enumerate(np.array(ratios) / sum(ratios)):
        error = np.sqrt(share * (1 - share))
        assert np.abs((given == arm).mean(axis=0) - share).max() < 4.5 * error / 20
        assert abs((given[extreme] == arm).mean() - share) < 4.5 * error / np.sqrt(extreme.sum())


def standardized(x):
    spread = x.std(axis=0)
    return (x - x.mean(axis=0)) / np.where(spread > 1e-12, spread, np.inf)


def moments(x, selection):
    z, d = standardized(x), x.shape[1]
    return (
        np.c_[np.ones(len(z)), d**0.5 * z, np.einsum("ij,ik->ijk", z, z).reshape(len(z), -1)] / (d + 2) ** 0.5
    )


def score(x, selection):
    z, p = standardized(x), x.shape[1]
    always = 0.5**0.5 * z[:, 1]
    if not (selection and selection.selected):
        return np.c_[np.full(len(z), 0.3**0.5), always, z / p**0.5]
    fit, names = selection.fits["pooled"], [f"x{column + 1}" for column in range(p)]
    slopes, doubt = np.array([fit.coefficients.get(name, 0) for name in names]), 1 - fit.explained
    own, k = z[:, slopes != 0], len(selection.selected)
    squares = (0.3 * doubt / k / 2) ** 0.5 * (own**2 - 1)
    hedge = (2 * doubt / p) ** 0.5 * z
    return np.c_[
        np.full(len(z), 0.3**0.5), always, standardized(x @ slopes), (0.1 / k) ** 0.5 * own, squares, hedge
    ]


def margins(x, selection):
    return ((x[:, :2] > 0) == (x[-1, :2] > 0)).astype(float)


@RATIOS
@pytest.mark.parametrize(
    ("design", "features"),
    [
        ({"method": "cov"}, moments),
        ({"method": "arcs-score", "always": ["x2"]}, score),
        ({"method": "minimization", "covariates": ["x1", "x2"], "cuts": {"x1": [0], "x2": [0]}}, margins),
    ],
)
def test_the_coin_favors_the_open_slots_that_leave_the_least_spread(design, features, ratios):
    """With three arms, the last does harm and closes at the look."""
    table = arms_of(*ratios)
    table[-1]["effect"] = -30
    looks = {"looks": {"at": [0.5], "futility": [-3]}, "analysis": {"better": "higher", "sides": 1}}
    record = trial(design | {"bias": 0.85}, arms=table, **(looks if len(ratios) > 2 else {}))
    x = np.array([event.covariates for event in of_type(record.log, "patient_arrived")])
    arm_of, slots, selection = np.repeat(range(len(ratios)), ratios), [], None
    live = list(range(len(arm_of)))
    for event in record.log:
        selection = event if event.type == "selection_updated" else selection
        live = live[:-1] if event.type == "look_took_force" else live
        if event.type != "patient_randomized":
            continue
        phi = features(x[: len(slots) + 1], selection)
        sums = [np.array([phi[np.array([*slots, own]) == slot].sum(axis=0) for slot in live]) for own in live]
        spread = np.array([2 * np.square(each - each.mean(axis=0)).sum() for each in sums])
        best = np.isclose(spread, spread.min(), rtol=1e-9)
        chances = best / best.sum() if best.all() else np.where(best, 0.85 / best.sum(), 0.15 / (~best).sum())
        assert list(event.probabilities.values()) == pytest.approx(
            np.bincount(arm_of[live], chances, len(ratios))
        )
        assert list(event.imbalance.values()) == pytest.approx(
            [spread[arm_of[live] == k].min() for k in set(arm_of[live])]
        )
        assert event.slot == live[::-1][np.searchsorted(chances[::-1].cumsum(), event.draw, side="right")]
        slots.append(event.slot)
    assert len(live) == 3 and len(slots) == 60


@RATIOS
def test_blocks_and_opening_blocks_hold_each_slot_equally_often(ratios):
    size = sum(ratios)
    blocks = trial("blocks", arms=arms_of(*ratios), patients=48)
    assert blocks.log.opened.design.block_size == 2 * size
    for block in blocks.state.arms.reshape(-1, 2 * size):
        assert np.bincount(block).tolist() == [2 * ratio for ratio in ratios]
    opened = trial({"method": "arcs-cov", "initial": 10}, arms=arms_of(*ratios))
    assert [event.rule == "opening" for event in opened.state.allocations] == [True] * 12 + [False] * 48
    assert (np.sort(opened.state.slots[:12].reshape(-1, size)) == np.arange(size)).all()


def test_renaming_the_arms_changes_no_allocation():
    named = trial(arms=[{"name": "=A1"}, {"name": "<b>"}])
    assert arms(named) == [{"control": "=A1", "treatment": "<b>"}[arm] for arm in arms(trial())]


@pytest.mark.parametrize(("combine", "least"), [("agreed", 2), ("any", 1)])
def test_fits_are_combined_by_how_many_arms_select_a_covariate(combine, least):
    record = trial({"method": "arcs-cov", "combine": combine}, arms=arms_of(1, 1, 1), covariates__count=20)
    update = record.state.selection
    counts = {
        name: sum(name in fit.coefficients for fit in update.fits.values())
        for name in record.log.opened.covariates
    }
    assert 1 in counts.values() and max(counts.values()) > 1
    assert list(update.selected) == [name for name, count in counts.items() if count >= least]


def test_a_pooled_fit_is_that_of_arcs_score():
    """One rule gives both the same arms."""

    def alternate(view):
        return float(len(view.arms) % 2)

    fits = [
        simulate(scenario(), Custom("mine", alternate, settings=settings)).state.selection.fits
        for settings in ({"method": "arcs-cov", "combine": "pooled", "initial": 10}, {"method": "arcs-score"})
    ]
    assert fits[0] == fits[1] and list(fits[0]) == ["pooled"]


@pytest.mark.parametrize("method", ["arcs-cov", "arcs-m", "arcs-score"])
def test_what_always_names_is_balanced_before_any_outcome(method):
    keys = {
        "patients": 24,
        "delay__mean": 99,
        "outcome__prognostic": ["past"],
        "covariates__derived": {"past": "x3*x4"},
    }
    designs = [{"method": method, "name": "without"}, {"method": method, "always": ["past"]}]
    study = run_study(scenario(designs, **keys), replicates=200, workers=1)
    gain = study.differences.set_index("metric").loc["mahalanobis"]
    assert gain["value"] < -3 * gain["mc_se"]


@pytest.mark.parametrize(
    ("design", "low", "high"),
    [
        ({"method": "cr"}, 3.6, 4.4),
        ({"method": "blocks", "strata": ["site"]}, 0, 1),
        ({"method": "arcs-score", "always": ["site"]}, 0, 2),
    ],
)
def test_the_gap_between_arms_within_a_site(design, low, high):
    """With 25 patients a site, a fair coin's gap averages √(2·25/π) = 4."""
    found = states(design, 100, patients=150, arrivals={"kind": "sites", "count": 6})
    gaps = [
        np.bincount([int(site) - 1 for site in state.sites.values()], 2 * state.arms - 1) for state in found
    ]
    assert low < np.abs(gaps).mean() < high


def test_sites_change_no_arm_unless_they_are_named_and_a_covariate_of_that_name_comes_first():
    sites = {"kind": "sites", "count": 3}
    assert arms(trial("minimization", arrivals=sites)) == arms(trial("minimization"))
    own = scenario(
        {"method": "blocks", "strata": ["site"]},
        arrivals=sites,
        covariates__factors=[STAGE | {"name": "site"}],
    )
    assert "unrelated to the site" in load_setup(own).notes[-1]


def test_site_sd_shifts_each_site_by_one_normal_draw():
    keys = {
        "patients": 3_000,
        "arrivals": {"kind": "sites", "count": 300},
        "outcome": {"mean": "0", "noise_sd": 0, "site_sd": 2},
    }
    by_site = trial("cr", **keys).patients.groupby("site")["outcome"]
    assert (by_site.nunique() == 1).all() and stats.kstest(
        by_site.first(), stats.norm(0, 2).cdf
    ).pvalue > 0.001


def test_metrics_compare_each_arm_with_control_by_the_planned_shares():
    table = arms_of(2, 1, 1)
    table[2]["effect"] = "2 + x1"
    record = trial("cov", arms=table)
    x, given, y = (
        record.patients[["x1", "x2", "x5"]].to_numpy(),
        record.state.arms,
        record.patients["outcome"],
    )
    gap = x[given == 2].mean(axis=0) - x[given == 0].mean(axis=0)
    chances = np.array([list(event.probabilities.values()) for event in record.state.allocations])
    expected = {
        "effect:arm 2": y[given == 2].mean() - y[given == 0].mean(),
        "mahalanobis:arm 2": 2 * 60 * gap @ np.linalg.solve(np.cov(x.T), gap) / (4 + 2),
        "informed_guesses": chances.max(axis=1).mean(),
        "forcing_index": 2 * np.abs(chances - [0.5, 0.25, 0.25]).sum(axis=1).mean(),
        "share_treated": np.mean(given > 0),
    }
    assert {name: record.metrics[name] for name in expected} == pytest.approx(expected)
    study = run_study(scenario("cov", arms=table), replicates=2, workers=1)
    assert study.replicates.loc[0, ["true_effect:arm 1", "true_effect:arm 2"]].tolist() == pytest.approx(
        [1, 2 + x[:, 0].mean()]
    )
    assert list(study.summary)[-1] == "arm" and set(study.summary["arm"]) == {"", "arm 0", "arm 1", "arm 2"}
