"""Filling missing covariates, against a slow version of the stated rule."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from arcs_sim.trial.baseline import Baseline

ROWS = st.lists(st.tuples(*[st.none() | st.floats(-100, 100)] * 2), min_size=1, max_size=12)


@given(ROWS)
def test_a_gap_is_the_mean_of_earlier_values_and_until_there_is_one_the_column_is_constant(rows):
    baseline = Baseline(2, room=1)
    for count, row in enumerate(rows, start=1):
        baseline.append(row)
        for column in range(2):
            given_so_far = [each[column] for each in rows[:count]]
            known = [value for value in given_so_far if value is not None]
            expected = [
                value
                if value is not None
                else np.mean([each for each in given_so_far[:place] if each is not None] or known[:1] or [0])
                for place, value in enumerate(given_so_far)
            ]
            np.testing.assert_allclose(baseline.values[:count, column], expected, atol=1e-9)


def test_filling_a_constant_column_keeps_it_exactly_constant():
    baseline = Baseline(1, room=4)
    for value in (0.1, 0.1, 0.1, None, 0.1, None):
        baseline.append([value])
    assert set(baseline.values[:6, 0]) == {0.1}


def test_a_correction_leaves_the_array_that_a_refit_holds():
    baseline = Baseline(1, room=4)
    baseline.append([1.0])
    held = baseline.values
    baseline.correct(0, [2.0])
    assert (held[0, 0], baseline.values[0, 0]) == (1, 2)
