"""Kernels of the additive model: its spline basis, and the group Lasso by block coordinate descent.

Each covariate has a group of five orthonormal functions, those past its rank being 0, so that one group's
update is a closed form with fixed loops. The solver's `state` is the coefficients followed by the residuals.
Both are linear in the coefficients, so an extrapolated state is still consistent.
"""

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.compiled import kernel, part

# Six B-splines sum to 1, so five of them span the centered space.
_WIDTH = 5
# Training rows are padded with zeros to whole vector registers.
_LANES = 8
# Descent ends when a sweep moves no group by this share of its threshold.
_PATH_TOLERANCE = 2e-5
_FINAL_TOLERANCE = 1e-9
# On the path, a move under this share of the first penalty's threshold is small enough too.
_PATH_FLOOR = 1e-6
# Nearly identical covariates trade weight for ever more sweeps while the fit itself stands still.
_PATH_SWEEPS = 1000
_FINAL_SWEEPS = 100_000
# The number of sweeps that Anderson's step looks back on.
_MEMORY = 5


@kernel
def spline_basis(covariates: Floats, ordered: Floats) -> Floats:
    """Return basis[j, k, i], B-spline k of covariate j at row i, given the covariates as rows and sorted.

    The inner knots are the tertiles. A covariate with under six distinct values gets one linear function.
    """
    columns, rows = covariates.shape
    basis = np.zeros((columns, _WIDTH, rows))
    knots = np.empty(10)
    values = np.empty(4)
    for column in range(columns):
        low, high = ordered[column, 0], ordered[column, rows - 1]
        if high - low <= max(1e-13 * abs(low), 1e-50):
            continue
        distinct = 1
        for row in range(1, rows):
            distinct += ordered[column, row] > ordered[column, row - 1]
        if distinct <= _WIDTH:
            for row in range(rows):
                basis[column, 0, row] = (covariates[column, row] - low) / (high - low)
            continue
        for place in range(4):
            knots[place], knots[6 + place] = low, high
        for third in range(1, 3):
            below, part = third * (rows - 1) // 3, third * (rows - 1) % 3
            gap = ordered[column, below + 1] - ordered[column, below]
            knots[3 + third] = ordered[column, below] + gap * part / 3
        for row in range(rows):
            value = covariates[column, row]
            span = 3 + (knots[4] <= value and knots[4] < high) + (knots[5] <= value and knots[5] < high)
            # De Boor's recurrence, over the four B-splines that are not 0 in this span.
            values[0] = 1.0
            for degree in range(1, 4):
                carried = 0.0
                for place in range(degree):
                    left, right = knots[span + place + 1 - degree], knots[span + place + 1]
                    share = values[place] / (right - left)
                    values[place] = carried + (right - value) * share
                    carried = (value - left) * share
                values[degree] = carried
            for place in range(min(4, _WIDTH + 3 - span)):
                basis[column, span - 3 + place, row] = values[place]
    return basis


@kernel
def orthonormalize(basis: Floats, order: Ints, training: int) -> tuple[Floats, Ints]:
    """Center and orthonormalize each group on the first `training` rows in `order`; return it and its rank.

    The last axis holds the training rows, zeros for padding, then the held-out rows transformed alike.
    """
    columns, _, rows = basis.shape
    padded = (training + _LANES - 1) // _LANES * _LANES
    total = padded + rows - training
    groups = np.zeros((columns, _WIDTH, total))
    ranks = np.zeros(columns, np.int64)
    for column in range(columns):
        rank = 0
        for function in range(_WIDTH):
            new = groups[column, rank]
            # Measuring from a training row makes a constant function exactly 0.
            origin = basis[column, function, order[0]]
            mean = 0.0
            for row in range(training):
                new[row] = basis[column, function, order[row]] - origin
                mean += new[row]
            mean /= training
            before = 0.0
            for row in range(training):
                new[row] -= mean
                before += new[row] ** 2
            for row in range(rows - training):
                new[padded + row] = basis[column, function, order[training + row]] - origin - mean
            for earlier in range(rank):
                overlap = 0.0
                for row in range(padded):
                    overlap += new[row] * groups[column, earlier, row]
                for row in range(total):
                    new[row] -= overlap * groups[column, earlier, row]
            after = 0.0
            for row in range(padded):
                after += new[row] ** 2
            independent = after > max(1e-12 * before, 1e-20)
            scale = 1 / np.sqrt(after) if independent else 0.0
            for row in range(total):
                new[row] *= scale
            rank += independent
        ranks[column] = rank
    return groups, ranks


@kernel
def follow(groups: Floats, ranks: Ints, y: Floats, penalties: Floats, polish: bool) -> Floats:
    """Return the coefficients at each penalty for the centered `y`. `polish` solves the last one tightly."""
    columns, training = len(groups), len(y)
    first = columns * _WIDTH
    length = first + (training + _LANES - 1) // _LANES * _LANES
    path = np.empty((len(penalties), first))
    state = np.zeros(length)
    for row in range(training):
        state[first + row] = y[row]
    residuals = state[first:]
    previous, previous_change = np.zeros(length), np.zeros(length)
    history = np.empty((_MEMORY + 1, length))
    at_last_check = residuals.copy()
    thresholds = np.empty(columns)
    working = np.zeros(columns, np.bool_)
    # For a group at 0, an upper bound on the length of its gradient.
    bounds = np.empty(columns)
    for column in range(columns):
        bounds[column] = _gradient_length(groups, column, residuals)
    usable = _first_of_each_span(groups, ranks, bounds, training)

    for index in range(len(penalties)):
        for column in range(columns):
            thresholds[column] = penalties[index] * np.sqrt(training * ranks[column])
        # The path is smooth between changes of the selection, so a parabola through it is a better start.
        for place in range(length):
            change = state[place] - previous[place]
            previous[place] = state[place]
            state[place] += 2 * change - previous_change[place] if index >= 3 else 0.0
            previous_change[place] = change
        for column in range(columns):
            if working[column]:
                bounds[column] = np.inf
            size = 0.0
            for place in range(column * _WIDTH, (column + 1) * _WIDTH):
                size += abs(state[place]) + abs(previous[place])
            working[column] = size > 0
        tolerance, sweeps = max(_PATH_TOLERANCE, _PATH_FLOOR * penalties[0] / penalties[index]), _PATH_SWEEPS
        if polish and index == len(penalties) - 1:
            tolerance, sweeps = _FINAL_TOLERANCE, _FINAL_SWEEPS

        joined = True
        while joined:
            _descend(groups, thresholds, working, state, history, tolerance, sweeps)
            drift = 0.0
            for row in range(len(residuals)):
                drift += (residuals[row] - at_last_check[row]) ** 2
                at_last_check[row] = residuals[row]
            drift = np.sqrt(drift)
            joined = False
            for column in range(columns):
                # A projection moves no farther than the residuals did, which spares most gradients.
                bounds[column] += drift
                if usable[column] and not working[column] and bounds[column] > thresholds[column]:
                    bounds[column] = _gradient_length(groups, column, residuals)
                    if bounds[column] > thresholds[column] * (1 + _FINAL_TOLERANCE):
                        working[column] = joined = True
        for place in range(first):
            path[index, place] = state[place]
    return path


@part
def _first_of_each_span(groups: Floats, ranks: Ints, projections: Floats, training: int) -> Flags:
    """Flag the groups that are neither empty nor a copy of an earlier one, which descent would share with."""
    usable = np.empty(len(groups), np.bool_)
    for column in range(len(groups)):
        usable[column] = ranks[column] > 0
        for earlier in range(column):
            alike = abs(projections[earlier] - projections[column]) < 1e-7
            if alike and usable[column] and usable[earlier] and ranks[earlier] == ranks[column]:
                shared = 0.0
                for function in range(ranks[column]):
                    shared += _gradient_length(groups, earlier, groups[column, function, :training]) ** 2
                usable[column] = shared < ranks[column] - 1e-10
    return usable


@part
def _descend(
    groups: Floats,
    thresholds: Floats,
    working: Flags,
    state: Floats,
    history: Floats,
    tolerance: float,
    sweeps: int,
) -> None:
    """Sweep over the working groups until none moves by more than `tolerance` of its threshold.

    A group Q with threshold t moves by d from b to z·max(1 − t/‖z‖, 0), where z = b + Q·residuals.
    """
    residuals = state[len(groups) * _WIDTH :]
    for sweep in range(sweeps):
        moved = 0.0
        for column in range(len(groups)):
            if not working[column]:
                continue
            at = column * _WIDTH
            b0, b1, b2, b3, b4 = state[at], state[at + 1], state[at + 2], state[at + 3], state[at + 4]
            z0, z1, z2, z3, z4 = b0, b1, b2, b3, b4
            for row in range(len(residuals)):
                z0 += groups[column, 0, row] * residuals[row]
                z1 += groups[column, 1, row] * residuals[row]
                z2 += groups[column, 2, row] * residuals[row]
                z3 += groups[column, 3, row] * residuals[row]
                z4 += groups[column, 4, row] * residuals[row]
            keep = max(1 - thresholds[column] / np.sqrt(z0**2 + z1**2 + z2**2 + z3**2 + z4**2), 0.0)
            z0, z1, z2, z3, z4 = keep * z0, keep * z1, keep * z2, keep * z3, keep * z4
            state[at], state[at + 1], state[at + 2], state[at + 3], state[at + 4] = z0, z1, z2, z3, z4
            d0, d1, d2, d3, d4 = z0 - b0, z1 - b1, z2 - b2, z3 - b3, z4 - b4
            moved = max(moved, (d0**2 + d1**2 + d2**2 + d3**2 + d4**2) / thresholds[column] ** 2)
            for row in range(len(residuals)):
                residuals[row] -= (
                    d0 * groups[column, 0, row]
                    + d1 * groups[column, 1, row]
                    + d2 * groups[column, 2, row]
                    + d3 * groups[column, 3, row]
                    + d4 * groups[column, 4, row]
                )
        if moved <= tolerance**2:
            return
        slot = sweep % (_MEMORY + 1)
        for place in range(len(state)):
            history[slot, place] = state[place]
        if slot == _MEMORY:
            _accelerate(thresholds, state, history)


@part
def _accelerate(thresholds: Floats, state: Floats, history: Floats) -> None:
    """Anderson's step: move to the mix of recent states whose changes best cancel, if that is a descent."""
    products = np.empty((_MEMORY, _MEMORY))
    mix = np.empty(_MEMORY)
    for one in range(_MEMORY):
        for other in range(one + 1):
            product = 0.0
            for place in range(len(state)):
                change = history[one + 1, place] - history[one, place]
                product += change * (history[other + 1, place] - history[other, place])
            products[one, other] = products[other, one] = product
        products[one, one] *= 1 + 1e-10
        mix[one] = 1.0
    for pivot in range(_MEMORY):
        for one in range(_MEMORY):
            ratio = products[one, pivot] / products[pivot, pivot] if one != pivot else 0.0
            mix[one] -= ratio * mix[pivot]
            for other in range(_MEMORY):
                products[one, other] -= ratio * products[pivot, other]
    total = 0.0
    for one in range(_MEMORY):
        mix[one] /= products[one, one]
        total += mix[one]
    candidate = state.copy()
    for one in range(_MEMORY - 1):
        weight = mix[one] / total
        for place in range(len(state)):
            candidate[place] += weight * (history[one + 1, place] - state[place])
    if _objective(thresholds, candidate) < _objective(thresholds, state):
        for place in range(len(state)):
            state[place] = candidate[place]


@part
def _objective(thresholds: Floats, state: Floats) -> float:
    total = 0.0
    for place in range(len(thresholds) * _WIDTH, len(state)):
        total += state[place] ** 2 / 2
    for column in range(len(thresholds)):
        square = 0.0
        for place in range(column * _WIDTH, (column + 1) * _WIDTH):
            square += state[place] ** 2
        total += thresholds[column] * np.sqrt(square)
    return total


@part
def _gradient_length(groups: Floats, column: int, residuals: Floats) -> float:
    z0 = z1 = z2 = z3 = z4 = 0.0
    for row in range(len(residuals)):
        z0 += groups[column, 0, row] * residuals[row]
        z1 += groups[column, 1, row] * residuals[row]
        z2 += groups[column, 2, row] * residuals[row]
        z3 += groups[column, 3, row] * residuals[row]
        z4 += groups[column, 4, row] * residuals[row]
    return float(np.sqrt(z0**2 + z1**2 + z2**2 + z3**2 + z4**2))
