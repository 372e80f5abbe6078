"""The exact Lasso path, followed from one change of the active set to the next.

Columns Z and the outcome are centered and scaled to length 1, so G = Z'Z holds correlations. With active
columns A, their signs s and the Cholesky factor LL' = G[A, A], the array `factor` holds, side by side,

    L⁻¹·[ G[A, :] | the held-out rows of Z[:, A], transposed | −I ].

Then (L⁻¹s)'·factor is the rate at which the `state`

    [ correlations with the residual | held-out residuals | active coefficients ]

falls as the penalty falls. A column that enters adds one row to `factor` and one that leaves rotates some,
so no step solves a triangular system, and every inner loop runs along a row and vectorizes.
"""

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.compiled import kernel

_GRID_SIZE = 100
# A column with less than this share of its variance outside the active columns' span is collinear with them.
_COLLINEAR = 1e-10
# Relative to the largest penalty: changes this close are simultaneous, and rates or values this small are 0.
_SIMULTANEOUS = 1e-11
_ROUND_OFF = 1e-9
# From this many cells on, one matrix product beats computing the rows of G as they are needed.
_LARGE = 50_000
# When a counter starts from a literal 0, numba compiles each kernel that receives it twice.
_ZERO: int = np.int64(0)  # type: ignore[assignment]


@kernel
def cross_validate(X: Floats, y: Floats, folds: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the grid and, for each of its values, the full fit (intercept last) and the held-out losses."""
    rows, columns = X.shape
    penalties = np.zeros(_GRID_SIZE)
    path = np.empty((_GRID_SIZE, columns + 1))
    losses = np.empty((_GRID_SIZE, rows))
    order = np.empty(rows, np.int64)
    size, fold_count = _GRID_SIZE, 0
    for row in range(rows):
        fold_count = max(fold_count, folds[row] + 1)
    # No row is in fold −1, which makes it the full fit.
    for fold in range(-1, fold_count):
        training, last = _ZERO, rows
        for row in range(rows):
            if folds[row] == fold:
                last -= 1
                order[last] = row
            else:
                order[training] = row
                training += 1
        size = _follow(X, y, order, training, penalties[:size], path, losses)
    return penalties[:size], path[:size], losses[:size]


@kernel
def _follow(
    X: Floats, y: Floats, order: Ints, training: int, penalties: Floats, path: Floats, losses: Floats
) -> int:
    """Fit the first `training` rows in `order`, and return how many penalties were reached.

    The full fit fills in `penalties` and `path`. A fold's fit fills in `losses` for its held-out rows.
    """
    rows, columns = X.shape
    held = rows - training
    first = columns + held
    capacity = min(training - 1, columns)
    Z, means, inverse_lengths = _standardize(X, y, order, training)
    length = 1 / inverse_lengths[columns] if inverse_lengths[columns] > 0 else 1.0
    spread = length / np.sqrt(training)
    use_gram = training * columns >= _LARGE and columns <= 4 * training
    gram = np.dot(Z[:training].T, Z[:training]) if use_gram else Z

    factor = np.empty((capacity + 1, first + capacity))
    state = np.zeros(first + capacity)
    rates = np.zeros(first + capacity)
    weights = np.empty(training)
    active = np.empty(capacity, np.int64)
    signs = np.empty(capacity)
    may_enter = np.empty(columns, np.bool_)
    distances = np.empty(columns)
    distance_bits = distances.view(np.int64)
    speeds = np.empty(columns)

    for row in range(training):
        weights[row] = Z[row, columns]
    _add_rows(state, Z, weights, training, columns)
    for row in range(held):
        state[columns + row] = (y[order[training + row]] - means[columns]) / length
    largest = 0.0
    for column in range(columns):
        may_enter[column] = True
        largest = max(largest, abs(state[column]))
    if largest < _ROUND_OFF or (held > 0 and penalties[0] == 0):
        largest = 0.0
    size = len(penalties)
    if held == 0:
        size = _fill_grid(penalties, largest * spread, 0.01 if rows < columns else 0.0001)

    penalty, count, reached, unexplained, explained_before = largest, _ZERO, 0, 1.0, 0.0
    for _ in range(1000 + 100 * (rows + columns)):
        _find_distances(distances, speeds, state, rates, may_enter, penalty)
        # Along this segment the residual sum of squares falls by `curvature` times the fall in penalty².
        curvature = 0.0
        for slot in range(count):
            speed = signs[slot] * rates[first + slot]
            curvature -= speed
            if speed > _ROUND_OFF:
                distances[active[slot]] = max(signs[slot] * state[first + slot], 0.0) / speed
                speeds[active[slot]] = speed
        changing = _first_change(distances, distance_bits, speeds, _SIMULTANEOUS * largest)
        step = min(distances[changing], penalty) if largest > 0 else 0.0

        while penalties[reached] >= (penalty - step) * spread:
            fall = max(penalty - penalties[reached] / spread, 0.0)
            for row in range(held):
                residual = length * (state[columns + row] - fall * rates[columns + row])
                losses[reached, order[training + row]] = residual * residual
            if held == 0:
                for column in range(columns):
                    path[reached, column] = 0.0
                intercept = means[columns]
                for slot in range(count):
                    value = state[first + slot] - fall * rates[first + slot]
                    if value * signs[slot] > _ROUND_OFF * largest:
                        value *= length * inverse_lengths[active[slot]]
                        path[reached, active[slot]] = value
                        intercept -= value * means[active[slot]]
                path[reached, columns] = intercept
                explained = 1 - unexplained + curvature * fall * (2 * penalty - fall)
                if reached >= 4 and (explained > 0.999 or explained - explained_before < 1e-5 * explained):
                    return reached + 1
                explained_before = explained
            reached += 1
            if reached == size:
                return size

        for place in range(first + count):
            state[place] -= step * rates[place]
        unexplained -= curvature * step * (2 * penalty - step)
        penalty -= step

        if may_enter[changing]:
            may_enter[changing] = False
            outside = 1.0
            for slot in range(count):
                outside -= factor[slot, changing] ** 2
            if count == capacity or outside < _COLLINEAR:
                continue
            new = factor[count]
            for column in range(columns):
                new[column] = gram[changing, column] if use_gram else 0.0
            if not use_gram:
                for row in range(training):
                    weights[row] = Z[row, changing]
                _add_rows(new, Z, weights, training, columns)
            for row in range(held):
                new[columns + row] = Z[training + row, changing]
            for slot in range(count):
                new[first + slot] = factor[slot, first + count] = 0.0
                weights[slot] = -factor[slot, changing]
            _add_rows(new, factor, weights, count, first + count)
            new[first + count] = -1.0
            state[first + count] = rates[first + count] = 0.0
            active[count] = changing
            signs[count] = 1.0 if state[changing] > 0 else -1.0
            inverse_pivot = 1 / np.sqrt(outside)
            weight = (signs[count] - rates[changing]) * inverse_pivot
            count += 1
            for place in range(first + count):
                new[place] *= inverse_pivot
                rates[place] += weight * new[place]
        else:
            _remove(factor, state, active, signs, count, first, changing)
            count -= 1
            # Columns that were collinear with the active ones may be so no longer.
            for column in range(columns):
                may_enter[column] = True
            # The rates are rebuilt, since subtracting the leaver's share could cancel all their digits.
            for slot in range(count):
                may_enter[active[slot]] = False
                weight = 0.0
                for earlier in range(slot + 1):
                    weight -= factor[slot, first + earlier] * signs[earlier]
                weights[slot] = weight
            for place in range(first + count):
                rates[place] = 0.0
            _add_rows(rates, factor, weights, count, first + count)
    raise ArithmeticError("The Lasso path did not end. Remove nearly collinear covariates.")


@kernel
def _standardize(X: Floats, y: Floats, order: Ints, training: int) -> tuple[Floats, Floats, Floats]:
    """Return [X | y] in `order`, scaled by its training rows, with the means and inverse lengths used."""
    rows, columns = X.shape
    Z = np.empty((rows, columns + 1))
    means = np.zeros(columns + 1)
    scales = np.zeros(columns + 1)
    # Measuring from a training row makes a constant column exactly 0.
    origin = order[0]
    for row in range(rows):
        source = order[row]
        for column in range(columns):
            Z[row, column] = X[source, column] - X[origin, column]
        Z[row, columns] = y[source] - y[origin]
    share = 1 / training
    for row in range(training):
        for column in range(columns + 1):
            means[column] += Z[row, column] * share
    for row in range(training):
        for column in range(columns + 1):
            scales[column] += (Z[row, column] - means[column]) ** 2
    for column in range(columns + 1):
        level = X[origin, column] if column < columns else y[origin]
        varies = scales[column] * share > max(1e-26 * level * level, 1e-100)
        scales[column] = 1 / np.sqrt(scales[column]) if varies else 0.0
    for row in range(rows):
        for column in range(columns + 1):
            Z[row, column] = (Z[row, column] - means[column]) * scales[column]
    for column in range(columns):
        means[column] += X[origin, column]
    means[columns] += y[origin]
    return Z, means, scales


@kernel
def _fill_grid(penalties: Floats, largest: float, ratio: float) -> int:
    """Space the penalties evenly on a log scale, and return how many of them to use."""
    shrink = ratio ** (1 / (_GRID_SIZE - 1))
    penalties[0] = largest
    for place in range(1, _GRID_SIZE):
        penalties[place] = penalties[place - 1] * shrink
    return _GRID_SIZE if largest > 0 else 1


@kernel
def _add_rows(total: Floats, matrix: Floats, weights: Floats, count: int, width: int) -> None:
    """Add weights[:count] @ matrix[:count, :width] to `total`, four rows to each pass over it."""
    for block in range(count // 4):
        row = 4 * block
        w0, w1, w2, w3 = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        for place in range(width):
            total[place] += (
                w0 * matrix[row, place]
                + w1 * matrix[row + 1, place]
                + w2 * matrix[row + 2, place]
                + w3 * matrix[row + 3, place]
            )
    for row in range(count - count % 4, count):
        weight = weights[row]
        for place in range(width):
            total[place] += weight * matrix[row, place]


@kernel
def _find_distances(
    distances: Floats, speeds: Floats, state: Floats, rates: Floats, may_enter: Flags, penalty: float
) -> None:
    """Find how far the penalty must fall to meet each column's correlation, and how fast the gap closes."""
    for column in range(len(distances)):
        side = 1.0 if state[column] > penalty * rates[column] else -1.0
        speed = 1 - side * rates[column]
        gap = penalty - side * state[column]
        closing = may_enter[column] & (speed > _ROUND_OFF)
        distance = (gap if gap > 0 else 0.0) / speed
        distances[column] = distance if closing else np.inf
        speeds[column] = speed if closing else 1.0


@kernel
def _first_change(distances: Floats, distance_bits: Ints, speeds: Floats, tolerance: float) -> int:
    """Return the first column among those that change next, and set its distance to the least.

    Taking the first is Murty's least-index rule, which cannot cycle where many columns tie.
    """
    # Floats of one sign sort as their bits do, and only a minimum of integers vectorizes.
    least_bits = 0x7FF0000000000000
    for column in range(len(distances)):
        least_bits = min(least_bits, distance_bits[column])
    least = np.int64(least_bits).view(np.float64)
    for column in range(len(distances)):
        if (distances[column] - least) * speeds[column] <= tolerance:
            distances[column] = least
            return column
    return 0


@kernel
def _remove(
    factor: Floats, state: Floats, active: Ints, signs: Floats, count: int, first: int, column: int
) -> None:
    """Take `column` out of the active set, by Givens rotations that push its share into the last row."""
    leaving = 0
    while active[leaving] != column:
        leaving += 1
    for slot in range(leaving, count - 1):
        upper, lower = factor[slot], factor[slot + 1]
        radius = np.sqrt(upper[first + leaving] ** 2 + lower[first + leaving] ** 2)
        cosine, sine = lower[first + leaving] / radius, upper[first + leaving] / radius
        for place in range(first + slot + 2):
            above, below = upper[place], lower[place]
            upper[place] = cosine * above - sine * below
            lower[place] = sine * above + cosine * below
        for place in range(first + leaving, first + slot + 1):
            upper[place] = upper[place + 1]
        upper[first + slot + 1] = 0.0
        active[slot], signs[slot] = active[slot + 1], signs[slot + 1]
        state[first + slot] = state[first + slot + 1]
