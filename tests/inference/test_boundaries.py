import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

from arcs_sim.inference.boundaries import critical_values, crossing_chances, stagewise

NEVER = -math.inf


def second_crossing(first, second, bounds, sides):
    """The chance of first crossing upward at the second of two looks, by adaptive quadrature."""
    correlation, spread = math.sqrt(first / second), math.sqrt(1 - first / second)

    def density(z):
        stayed = ndtr((bounds[0] - correlation * z) / spread)
        stayed -= (sides - 1) * ndtr((-bounds[0] - correlation * z) / spread)
        return stayed * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    edges = [bounds[0] / correlation + steps * spread for steps in (-8, 0, 8)]
    points = [edge for edge in edges if bounds[1] < edge < bounds[1] + 9]
    return quad(density, bounds[1], bounds[1] + 9, points=points, epsabs=0, epsrel=1e-10)[0]


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("last", [0.6 + 1e-7, 0.60001, 0.601, 0.8, 1, 1.3, 40])
def test_the_final_look_spends_the_rest_at_its_true_share(last, sides):
    bounds = critical_values((0.6, last), 0.025 * sides, sides, "pocock", final=True)
    spent = 0.025 * math.log(1 + (math.e - 1) * 0.6)
    assert ndtr(-bounds[0]) == approx(spent)
    assert second_crossing(0.6, last, bounds, sides) == approx(0.025 - spent, rel=1e-7)


@pytest.mark.parametrize("gap", [0, 1e-12, 1e-7])
def test_a_final_look_that_sees_nothing_new_is_as_if_the_last_were_final(gap):
    found = critical_values((0.3, 0.7, 0.7 + gap), 0.05, 2, "obrien-fleming", True)
    assert found[2] == approx(critical_values((0.3, 0.7), 0.05, 2, "obrien-fleming", True)[1], abs=1e-6)
    alone = critical_values((0.7, 0.7 + gap), 0.05, 2, "obrien-fleming", True)
    assert alone[1] == approx(-ndtri(0.025), abs=1e-6)


@pytest.mark.parametrize("shares", [(0.01, 0.02), (0.02, 0.0201), (0.001, 0.01), (0.5, 0.5001)])
def test_very_early_and_very_close_looks_spend_what_the_formula_says(shares):
    spent = 2 * ndtr(ndtri(0.0125) / np.sqrt(shares))
    bounds = critical_values(shares, 0.025, 1, "obrien-fleming")
    found = second_crossing(*shares, (min(bounds[0], 99), bounds[1]), 1)
    assert found == approx(spent[1] - spent[0], rel=1e-6, abs=0)


def test_the_bound_is_infinite_where_nothing_is_spent():
    assert critical_values((0.001, 1.0), 0.025, 1, "obrien-fleming") == approx((math.inf, 1.959964))
    assert critical_values((0.5, 1.0), 0.025, 1, -5000.0) == approx((math.inf, 1.959964))
    assert critical_values((0.5, 0.5), 0.025, 1, "pocock")[1] == math.inf
    assert critical_values((1.1, 1.2), 0.025, 1, "pocock", True) == approx((1.959964, math.inf))
    assert critical_values((), 0.025, 1, "pocock") == ()


shares = st.lists(st.integers(1, 500), min_size=1, max_size=8).map(
    lambda n: tuple(k / 400 for k in sorted(n))
)
spendings = st.sampled_from(["obrien-fleming", "pocock", 0.0]) | st.floats(-40, 40)


@given(shares, st.sampled_from([0.001, 0.05, 0.4]), st.sampled_from([1, 2]), spendings)
def test_all_of_alpha_is_spent_and_no_bound_depends_on_a_later_share(fractions, alpha, sides, spending):
    bounds = critical_values(fractions, alpha, sides, spending, True)
    assert bounds[:-1] == critical_values(fractions[:-1], alpha, sides, spending)
    lower = [-bound if sides == 2 else NEVER for bound in bounds]
    assert np.sum(crossing_chances(fractions, bounds, lower, 0)) == approx(alpha, rel=1e-7)


def test_crossing_chances_match_simulated_paths_with_close_looks():
    fractions, upper, lower = (
        (0.2, 0.201, 0.202, 0.7, 1.1),
        (2.5, 2.4, math.inf, 2.2, 2),
        (0, NEVER, 0.2, 1, 2),
    )
    runs, steps = 400_000, np.diff(fractions, prepend=0)
    z = np.random.default_rng(1).normal(2 * steps, np.sqrt(steps), (runs, 5)).cumsum(axis=1) / np.sqrt(
        fractions
    )
    ended = ((z >= upper) | (z <= lower)).argmax(axis=1)[:, None] == np.arange(5)
    simulated = np.array([(ended & side).mean(axis=0) for side in (z >= upper, z <= lower)])
    found = np.array(crossing_chances(fractions, upper, lower, 2))
    assert (np.abs(found - simulated) <= 4 * np.sqrt(found * (1 - found) / runs)).all()
    assert found.sum() == approx(1, abs=1e-9)


@pytest.mark.parametrize("z", [-45, -2.5, 0, 2.5, 45])
def test_a_stop_at_the_first_look_gives_the_naive_figures(z):
    naive = (2 * ndtr(-abs(z)), 3 * z, 3 * (z - 1.959964), 3 * (z + 1.959964))
    assert stagewise((0.4,), (2.2,), (-2.2,), z, 3, 0.05, 2) == approx(naive, rel=1e-6, abs=1e-200)


@given(shares, spendings, st.floats(-60, 60))
def test_stagewise_figures_agree_with_the_test_and_mirror_with_two_sides(fractions, spending, z):
    upper = critical_values(fractions, 0.05, 2, spending, True)
    lower = [-bound for bound in upper]
    found, mirrored = (stagewise(fractions, upper, lower, value, 1, 0.05, 2) for value in (z, -z))
    assert found.low < found.effect < found.high
    assert mirrored == approx((found.p_value, -found.effect, -found.high, -found.low), abs=1e-6)
    if abs(found.p_value - 0.05) > 1e-7:
        assert (found.p_value < 0.05) == (abs(z) > upper[-1]) == (found.low > 0 or found.high < 0)


def test_impossible_requests_are_refused():
    for fractions in ((0.6, 0.5), (0.0, 1.0), (math.nan,)):
        with pytest.raises(ValueError, match="positive and rise"):
            critical_values(fractions, 0.05, 2, "pocock")
    assert np.isnan(stagewise((1.0,), (2.0,), (NEVER,), math.nan, 1, 0.05, 2)).all()
