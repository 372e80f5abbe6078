"""The engine against the ARCS paper's loop, written out with no events, clock or running sums."""

import hashlib

import numpy as np
import pytest
from trials import STAGE, arrays, hashed_uniform, of_type, trial

from arcs_sim import cv_lasso

SEED = 11


def folds(group, refit, size):
    words = hashlib.shake_128(f"{SEED}/0/folds/{group}/{refit}".encode()).digest(8 * size)
    order = sorted(range(size), key=lambda row: words[8 * row : 8 * row + 8])
    return np.array([order.index(row) % 5 for row in range(size)])


def select(x, signs, y, refit):
    fits = [
        cv_lasso(x[signs == sign], y[signs == sign], folds(group, refit, (signs == sign).sum()))
        for group, sign in (("control", -1), ("treatment", 1))
    ]
    return [j for j in range(x.shape[1]) if all(fit.coefficients[j] != 0 for fit in fits)]


def standardized(x):
    spread = x.std(axis=0)
    return (x - x.mean(axis=0)) / np.where(spread > 1e-12, spread, np.inf)


def phi_imbalance(x, signs, standardize):
    x, d = standardized(x) if standardize else x, x.shape[1]
    roots = np.sqrt(np.array([1, d, 1]) / (d + 2))
    phi = np.array([[roots[0], *(roots[1] * row), *(roots[2] * np.outer(row, row).ravel())] for row in x])
    return np.sum((signs @ phi) ** 2)


def mahalanobis(x, signs, standardize):
    x, (m, d) = standardized(x) if standardize else x, x.shape
    basis = x[:-2] if m <= d + 1 else x
    if d == 0 or len(basis) < 2:
        return 0.0
    gap = x[signs > 0].mean(axis=0) - x[signs < 0].mean(axis=0)
    return m / 2 * gap @ np.linalg.pinv(np.atleast_2d(np.cov(basis.T)), rcond=1e-10) @ gap


def plain_loop(x, untreated, method, standardize, batch):
    """Returns the signs, each decision's imbalance both ways, and every selection."""
    n, arcs, paired = len(x), method.startswith("arcs"), method in ("arcs-m", "arm")
    signs, both_ways, selections, chosen = [], {}, [], list(range(x.shape[1]))
    while (i := len(signs)) < n:
        if arcs and i >= 30 and (i - 30) % batch == 0:
            known = np.array(signs)
            chosen = select(x[:i], known, untreated[:i] + (known > 0), len(selections))
            selections.append(chosen)
        opening, pair = arcs and i < 30, paired and i + 1 < n
        chance = 0.5
        if not (opening or method == "cr" or (paired and not pair)):
            measure = mahalanobis if pair else phi_imbalance
            ways = [np.array([*signs, *([sign, -sign] if pair else [sign])]) for sign in (-1, 1)]
            control, treated = both_ways[i] = [
                measure(x[: len(way), chosen], way, standardize) for way in ways
            ]
            chance = (
                0.5
                if np.isclose(control, treated, rtol=1e-9, atol=1e-9)
                else 0.9
                if treated < control
                else 0.1
            )
        sign = 1 if hashed_uniform(f"{SEED}/0/allocation/{i}") < chance else -1
        signs += [sign, -sign] if opening or pair else [sign]
    if arcs:
        selections.append(select(x, np.array(signs), untreated + (np.array(signs) > 0), len(selections)))
    return signs, both_ways, selections


CASES = [
    ("cr", None, None),
    *((method, scaled, None) for method in ("cov", "arm") for scaled in (False, True)),
]
CASES += [
    (method, scaled, batch)
    for method in ("arcs-cov", "arcs-m")
    for scaled in (False, True)
    for batch in (2, 10)
]


@pytest.mark.parametrize(
    "arrivals", [{"rate": "1/day"}, {"kind": "poisson", "rate": "3/second"}], ids=["daily", "bunched"]
)
@pytest.mark.parametrize("count", [5, 40])
@pytest.mark.parametrize(("method", "standardize", "batch"), CASES)
def test_with_no_delay_the_engine_is_the_papers_loop(method, standardize, batch, count, arrivals):
    settings = {"method": method, "standardize": standardize, "batch": batch}
    design = {key: value for key, value in settings.items() if value is not None}
    record = trial(
        design,
        seed=SEED,
        patients=67,
        covariates__count=count,
        covariates__factors=[STAGE],
        arrivals=arrivals,
    )
    x, signs, y = arrays(record)

    expected, both_ways, selections = plain_loop(x, y - (signs > 0), method, standardize, batch)

    assert signs.tolist() == expected
    allocations, names = of_type(record.log, "patient_randomized"), record.log.opened.covariates
    for i, ways in both_ways.items():
        assert list(allocations[i].imbalance.values()) == pytest.approx(ways, rel=1e-6, abs=1e-9)
    assert [event.selected for event in of_type(record.log, "selection_updated")] == [
        tuple(names[j] for j in chosen) for chosen in selections
    ]


@pytest.mark.parametrize("weights", [[0.3, 1, 0.1, 0, 0], [0.2, 1, 0.3, 0.4, 0.5]])
def test_arcs_score_balances_its_documented_features(weights):
    record = trial({"method": "arcs-score", "weights": weights}, covariates__count=12, delay__mean=10)
    x, signs, _ = arrays(record)
    names, slopes, i = record.log.opened.covariates, {}, 0
    for event in record.log:
        if event.type == "selection_updated":
            slopes = {names.index(name): slope for name, slope in event.fits["pooled"].coefficients.items()}
            doubt = 1 - event.fits["pooled"].explained
        elif event.type == "patient_randomized":
            i += 1
            u, k = standardized(x[:i]), len(slopes)
            blocks = [np.full((i, 1), weights[0] ** 0.5), u * np.sqrt((weights[4] * doubt if k else 1) / 12)]
            if k:
                z, own = (
                    standardized(x[:i, list(slopes)] @ np.array(list(slopes.values()))[:, None]),
                    u[:, list(slopes)],
                )
                blocks += [
                    z * weights[1] ** 0.5,
                    own * np.sqrt(weights[2] / k),
                    (own**2 - 1) * np.sqrt(weights[3] * doubt / k / 2),
                ]
            ways = [np.sum((np.append(signs[: i - 1], sign) @ np.hstack(blocks)) ** 2) for sign in (-1, 1)]
            assert list(event.imbalance.values()) == pytest.approx(ways)
    assert slopes


def test_arcs_score_fits_outcomes_less_their_arms_means():
    record = trial("arcs-score", seed=SEED, outcome__effect=50)
    x, signs, y = arrays(record)
    last = of_type(record.log, "selection_updated")[-1]
    centered = y - np.where(signs > 0, y[signs > 0].mean(), y[signs < 0].mean())
    fit = cv_lasso(x, centered, folds("pooled", last.refit, len(y)))
    assert last.fits["pooled"].explained == pytest.approx(1 - fit.cv_errors.min() / fit.cv_errors[0])
    assert list(last.fits["pooled"].coefficients.values()) == pytest.approx(
        fit.coefficients[fit.coefficients != 0]
    )


def test_the_second_solver_gives_the_same_trial():
    signs = [
        arrays(trial({"method": "arcs-cov", "solver": solver}))[1].tolist() for solver in ("numba", "sklearn")
    ]
    assert signs[0] == signs[1]
