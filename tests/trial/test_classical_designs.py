"""The designs that trials use today, against worked examples, slow versions and theory."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats
from trials import STAGE, arms, arrays, mahalanobis, of_type, scenario, trial

from arcs_sim import simulate
from arcs_sim.log import events as ev
from arcs_sim.trial.decide import Decider, randomized
from arcs_sim.trial.evolve import evolve
from arcs_sim.trial.state import State


def odds(design, earlier, newcomer, names=("sex", "age")):
    """Given earlier patients as (covariates, treated), when the newcomer arrives, then these odds."""
    table = trial("cr", patients=1).log.opened.model_dump()
    state = State(
        ev.TrialOpened.model_validate(
            table
            | {
                "design": design,
                "patients": None,
                "covariates": names,
                "prognostic": names,
                "true_covariates": None,
            }
        )
    )
    for row, (covariates, treated) in enumerate([*earlier, (newcomer, None)]):
        evolve(state, ev.PatientArrived(seq=state.events, time=0, patient=str(row), covariates=covariates))
        if treated is not None:
            arm = state.layout.names[treated]
            evolve(state, ev.PatientAssigned(seq=state.events, time=0, patient=str(row), arm=arm, reason=""))
    return randomized(state, 0, Decider(state).allocate(state))


# For sex 1 at age 70, treated less control is +1 overall, −1 by sex, +2 over 60, and 0 in the stratum.
EARLIER = [((1, 65), True), ((1, 75), False), ((1, 40), False), ((0, 61), True), ((0, 80), True)]


def test_minimization_worked_example():
    choice = odds({"method": "minimization", "cuts": {"age": [60], "sex": [0.5]}}, EARLIER, (1, 70))
    assert choice.imbalance == {"control": (-2) ** 2 + 1**2, "treatment": 0**2 + 3**2}
    assert choice.probabilities["treatment"] == 0.15


def test_minimization_weights_can_turn_the_choice():
    choice = odds({"method": "minimization", "cuts": {"age": [60]}, "weights": [3, 1]}, EARLIER, (1, 70))
    assert (choice.imbalance, choice.probabilities["treatment"]) == ({"control": 13, "treatment": 9}, 0.85)


def test_hu_hu_worked_example():
    choice = odds({"method": "hu-hu", "cuts": {"age": [60]}}, EARLIER, (1, 70))
    assert choice.imbalance == pytest.approx(
        {"control": 0.2 * 0 + 0.25 * 5 + 0.3, "treatment": 0.2 * 4 + 0.25 * 9 + 0.3}
    )


def test_atkinson_worked_example():
    """The line through (0, +1), (1, −1), (2, +1), (3, −1) is 0.6 − 0.4x, so d = 0.2 at x = 1."""
    earlier = [((x,), x % 2 == 0) for x in range(4)]
    assert odds({"method": "atkinson"}, earlier, (1,), names=("x",)).probabilities[
        "treatment"
    ] == pytest.approx(0.64 / (0.64 + 1.44))


@pytest.mark.parametrize(
    ("treated", "chance"), [([], 0.5), ([True], 1 / 3), ([False, False, True], 2 / 3), ([True, False], 0.5)]
)
def test_efron_worked_examples(treated, chance):
    assert odds({"method": "efron"}, [((0, 0), arm) for arm in treated], (0, 0)).probabilities[
        "treatment"
    ] == pytest.approx(chance)


def test_atkinson_agrees_with_numpys_pseudo_inverse_on_collinear_columns():
    record = trial("atkinson", covariates__factors=[STAGE])
    x, signs, _ = arrays(record)
    rows = np.column_stack([x, np.ones(len(x))])
    for i, event in enumerate(of_type(record.log, "patient_randomized")):
        d = rows[i] @ np.linalg.pinv(rows[:i].T @ rows[:i], rcond=1e-12) @ rows[:i].T @ signs[:i]
        assert event.probabilities["treatment"] == pytest.approx(
            (1 - d) ** 2 / ((1 - d) ** 2 + (1 + d) ** 2), abs=1e-7
        )


@pytest.mark.parametrize("cuts", [{}, {"x1": [-0.5, 0.5]}])
def test_hu_hu_agrees_with_a_slow_count(cuts):
    record = trial(
        {"method": "hu-hu", "covariates": ["x1", "stage"], "cuts": cuts}, covariates__factors=[STAGE]
    )
    x, signs, _ = arrays(record)
    for i, event in list(enumerate(of_type(record.log, "patient_randomized")))[3:]:
        bands = np.digitize(
            x[: i + 1, 0], cuts.get("x1") or np.quantile(x[: i + 1, 0], [1 / 3, 2 / 3]) + 1e-12, right=True
        )
        same_band, same_stage = bands[:i] == bands[i], (x[:i, 6:] == x[i, 6:]).all(axis=1)
        leads = np.array(
            [
                signs[:i].sum(),
                signs[:i] @ same_band,
                signs[:i] @ same_stage,
                signs[:i] @ (same_band & same_stage),
            ]
        )
        assert event.imbalance["treatment"] == pytest.approx(np.dot([0.2, 0.25, 0.25, 0.3], (leads + 1) ** 2))


@pytest.mark.slow
def test_efrons_coin_is_balanced_half_the_time_at_even_n():
    """Efron (1971). The standard error here is about 0.007."""
    _, signs, _ = arrays(trial("efron", patients=30_000))
    assert (np.cumsum(signs)[1::2] == 0).mean() == pytest.approx(0.5, abs=0.025)


def test_blocks_of_four_are_guessed_17_times_in_24_and_each_order_is_as_likely():
    record = trial("blocks", patients=12_000)
    assert record.metrics["correct_guesses"] == pytest.approx(17 / 24, abs=0.004)
    orders = Counter(map(tuple, arrays(record)[1].reshape(-1, 4)))
    assert len(orders) == 6 and all(sum(order) == 0 for order in orders)
    assert stats.chisquare(list(orders.values())).pvalue > 0.001


def test_stratified_blocks_of_mixed_sizes_bound_every_stratums_imbalance():
    design = {"method": "blocks", "block_size": [2, 6], "strata": ["stage", "x1"], "cuts": {"x1": [0]}}
    x, signs, _ = arrays(trial(design, patients=2_000, covariates__factors=[STAGE]))
    strata = 2 * x[:, 6:].argmax(axis=1) + (x[:, 0] > 0)
    assert [np.abs(np.cumsum(signs[strata == stratum])).max() for stratum in range(6)] == [3] * 6


@pytest.mark.parametrize("patients", [40, 41])
def test_rerandomization_accepts_only_even_splits_under_the_chi_squared_quantile(patients):
    first_treated = []
    for replicate in range(40):
        record = simulate(
            scenario({"method": "rr", "acceptance": 0.02}, patients=patients), replicate=replicate
        )
        x, signs, _ = arrays(record)
        assert abs(signs.sum()) == patients % 2
        assert mahalanobis(x, signs) / 2 < stats.chi2.ppf(0.02, 6)
        assert set(record.patients["randomized_day"]) == {patients}
        first_treated.append(arms(record)[0] == "treatment")
    assert stats.binomtest(sum(first_treated), 40).pvalue > 0.001
