"""The fair coin's references, against simulated coins and enumeration."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from arcs_sim.analysis.balance import distance_curve, signs_of
from arcs_sim.report import fair_coin
from arcs_sim.scenario.arms import Slots


@pytest.mark.parametrize(
    ("ratios", "closed_after"), [((1, 1), {}), ((1, 3), {}), ((2, 1, 1), {}), ((1, 2, 3), {2: 40})]
)
def test_the_ranges_hold_19_of_20_simulated_coins(ratios, closed_after):
    layout, count = Slots(tuple("abc"[: len(ratios)]), ratios), 120
    state = SimpleNamespace(layout=layout, randomized=count, closed_after=closed_after)
    weights = np.tile(np.array(ratios, dtype=float), (count, 1))
    for arm, after in closed_after.items():
        weights[after:, arm] = 0
    edges = (weights / weights.sum(axis=1, keepdims=True)).cumsum(axis=1)
    generator, distances, leads = np.random.default_rng(1), [], []
    for _ in range(2000):
        arms = (generator.random((count, 1)) > edges).sum(axis=1)
        distances += [
            distance_curve(generator.normal(size=(count, 4)), arms, layout, 1, np.array([count]))[0]
        ]
        leads.append(signs_of(arms, layout, 1).sum())
    distances = np.array(distances) / fair_coin.distance_factor(state)[-1]
    (low,), (high,) = fair_coin.fair_coin_range(np.array([float(count)]), np.array([8.0]))
    assert np.mean((low < distances) & (distances < high)) == pytest.approx(0.95, abs=0.02)
    assert distances.mean() == pytest.approx(8, rel=0.08)
    assert np.std(leads) == pytest.approx(fair_coin.lead_spread(state, 1)[-1], rel=0.05)


@pytest.mark.parametrize("share", [1 / 2, 1 / 3, 2 / 3, 23 / 24])
@pytest.mark.parametrize("patients", [0, 1, 2, 3, 24, 25])
def test_the_mean_gap_is_the_binomial_sum(patients, share):
    sizes = np.arange(patients + 1)
    expected = stats.binom.pmf(sizes, patients, share) @ np.abs(2 * (sizes - patients * share))
    assert fair_coin.mean_gap(patients, share) == pytest.approx(expected)


def test_each_sites_arms_are_those_of_the_patients_table(stopped):
    arms = list(stopped.log.opened.arms)
    counts = stopped.patients.groupby(["site", "arm"]).size().unstack()[arms]
    found = fair_coin.site_balance(stopped.state)
    assert found.sizes == {site: row.tolist() for site, row in counts.iterrows()}
    assert found.gap < found.coin
