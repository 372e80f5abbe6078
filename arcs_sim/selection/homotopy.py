"""The exact Lasso path, followed from one change of the active set to the next.

Columns Z and the outcome are centered and scaled to length 1, so G = Z'Z holds correlations. With active
columns A, their signs s and the Cholesky factor LL' = G[A, A], a path's `factor` holds, side by side,

    L⁻¹·[ G[A, :] | the held-out rows of Z[:, A], transposed | −I ].

Then `rates` = (L⁻¹s)'·factor says how fast the `state`

    [ correlations with the residual | held-out residuals | active coefficients ]

falls as the penalty falls. A column that enters adds one row to `factor` and one that leaves rotates some,
so no step solves a triangular system, and every inner loop runs along a row. An active column keeps one seat
in the last part, so nothing moves sideways when another leaves.

A fold's correlations are those of all rows, which the folds share, less the part of its few held-out rows:

    G[c, j] = a_c·a_j·S[c, j] + Σ over held-out rows i of (z̄_c − z_ic)·z_ij,

where S holds the correlations on all rows, z is standardized on the training rows, z̄ is its mean over all
rows, and a is a column's length on all rows over that on the training rows.

Every row of values is padded to whole lanes, and whole numbers in rows are held as floats.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.selection.lanes import (
    LANE,
    Record,
    Row,
    after,
    copies,
    if_above,
    lane_kernel,
    least,
    load,
    multiply_add,
    padded,
    root,
    routine,
    store,
    total,
)

_GRID_SIZE = 100
# A column with less than this share of its variance outside the active columns' span is collinear with them.
_COLLINEAR = 1e-10
# Relative to the largest penalty: changes this close are simultaneous, and rates or values this small are 0.
_SIMULTANEOUS = 1e-11
_ROUND_OFF = 1e-9
# Subtracting a share of the rates that is larger than this could cancel too many of their digits.
_LARGE_SHARE = 1e3
_NUMBERS = np.arange(LANE, dtype=np.float64)
# Past this value of a, the subtraction would lose more than a digit, and the fold uses its training rows.
_LOPSIDED = 4.0
# So many rows stay in the processor's cache while their products are summed.
_BLOCK = 32
# Each thread keeps its memory, up to this many cells, since fresh pages cost more than a small fit.
_KEPT = 4_000_000
_threads = threading.local()


class Validation(NamedTuple):
    """Each has a row for each penalty of the grid."""

    penalties: Floats
    solutions: Floats
    """The full fit, with its intercept last."""
    errors: Floats
    losses: Floats
    """Each row's held-out loss, or no columns if they were not asked for."""


def cross_validate(
    X: Floats, y: Floats, folds: Ints, *, whole: bool = True, losses: bool = False
) -> Validation:
    """Follow the full fit's path and each fold's, on one grid.

    Unless `whole`, the full fit stops at the least error, which spares its costliest part. `solutions` then
    end there, and the grid may run on past where the full fit would have ended it.
    """
    X, y = np.ascontiguousarray(X, np.float64), np.ascontiguousarray(y, np.float64)
    rows, columns = X.shape
    penalties, errors = np.empty(_GRID_SIZE), np.zeros(_GRID_SIZE)
    solutions, each = np.empty((_GRID_SIZE, columns + 1)), np.empty((_GRID_SIZE, rows * losses))
    memory = getattr(_threads, "memory", errors[:0])
    while True:
        needed, size, solved = _validate(X, y, folds, whole, memory, penalties, solutions, errors, each)
        if needed <= len(memory):
            return Validation(penalties[:size], solutions[:solved], errors[:size], each[:size])
        memory = np.empty(needed + LANE)
        # A lane that starts on a line of the cache loads in one piece.
        memory = memory[-memory.ctypes.data // memory.itemsize % LANE :]
        if needed <= _KEPT:
            _threads.memory = memory


class _Table(Record):
    """What the paths of one cross-validation share. The outcome is column number `columns`."""

    rows: int
    columns: int
    wide: int  # The length of a row of [X | y].
    data: Row  # [X | y]
    Z: Row  # [X | y], centered and scaled to length 1 on all rows
    scales: Row
    gram: Row  # The rows of Z'Z that have been needed so far.
    gram_lines: Row  # For each column, which of those rows is its own, or −1.
    gram_count: int
    gram_room: int
    weights: Row  # This and the next two are scratch space.
    distances: Row
    speeds: Row
    penalties: Row  # This and the next three are the results.
    solutions: Row
    errors: Row
    losses: Row
    keeps_losses: bool
    size: int  # The length of the grid, as far as is known.


class _Path(Record):
    """The fit to all rows, or to those outside one fold."""

    held: int
    order: Row  # The held-out rows' numbers, then the training rows'.
    means: Row
    scales: Row  # One over each centered column's length on the training rows, or 0 if it is constant.
    Z: Row  # [X | y] in `order`, standardized. The training rows are there only if they are needed.
    direct: bool  # Whether correlations come from the training rows.
    ratios: Row  # `scales` over the table's.
    centers: Row  # The means of Z over all rows.

    capacity: int  # The most columns that can be active.
    count: int
    status: Row  # Of each column: 1 if it may enter, 0 if it is active, −1 if the active ones span it.
    seats: Row  # The active columns' seats in order of entry, then the free ones.
    owners: Row  # The column in each seat.
    signs: Row  # The sign in each seat, or 0 if it is free.
    first: int  # Where the seats start in a row of `factor`.
    width: int  # Where those that have been used end.
    stride: int
    factor: Row
    state: Row
    rates: Row

    largest: float
    penalty: float
    reached: int  # How many penalties of the grid are done.
    unexplained: float  # 1 − R² at `penalty`.
    explained: float  # R² at the last penalty of the grid that is done.


@lane_kernel
def _validate(
    X: Floats,
    y: Floats,
    folds: Ints,
    whole: bool,
    memory: Floats,
    penalties: Floats,
    solutions: Floats,
    errors: Floats,
    losses: Floats,
) -> tuple[int, int, int]:
    """Return the cells of memory needed and, if there are so many, the counts of penalties and solutions."""
    rows, columns = X.shape
    table, full, part = _Table(), _Path(), _Path()
    table.penalties, table.solutions, table.errors = (
        after(penalties, 0),
        after(solutions, 0),
        after(errors, 0),
    )
    table.losses, table.keeps_losses = after(losses, 0), losses.shape[1] > 0
    used = _lay_out_table(table, after(memory, 0), rows, columns)
    # No row is in fold −1, which makes it the full fit. The folds take turns in the memory after its own.
    fold, last, needed = -1, 0, 0
    while fold <= last:
        held = 0
        for row in range(rows):
            held += folds[row] == fold
            last = folds[row] if folds[row] > last else last
        path = part if fold >= 0 else full
        end = used + _lay_out_path(table, path, after(memory, used), held)
        needed = end if end > needed else needed
        if needed <= memory.size:
            training = 0
            for row in range(rows):
                path.order[row - training if folds[row] == fold else held + training] = row
                training += folds[row] != fold
            if fold < 0:
                table.Z, table.scales = full.Z, full.scales
                _fill_table(table, after(X, 0), after(y, 0))
            _standardize(table, path)
            # With so many rows the grid runs far down, and nearly every column will enter.
            if fold < 0 and rows >= columns:
                _fill_gram(table)
            _start(table, path)
            if whole or fold >= 0:
                _follow(table, path, table.size)
        used = used if fold >= 0 else end
        fold += 1
    if needed > memory.size:
        return needed, 0, 0
    if not whole:
        best = 0
        for place in range(table.size):
            best = place if errors[place] < errors[best] else best
        _follow(table, full, best + 1)
    return needed, table.size, full.reached


@routine
def _follow(table: _Table, path: _Path, until: int) -> None:
    """Go down a path until so many penalties are done, or the grid ends."""
    for _ in range(1000 + 100 * (table.rows + table.columns)):
        column, step = _next_change(table, path)
        if not _descend(table, path, step, until):
            return
        if column >= table.columns:
            break
        if path.status[column] > 0:
            _enter(table, path, column)
        else:
            _leave(table, path, column)
    raise ArithmeticError("The Lasso path did not end. Remove nearly collinear covariates.")


@routine
def _lay_out_table(table: _Table, memory: Row, rows: int, columns: int) -> int:
    """Give the table its rows from `memory`, and return how many cells they take."""
    wide = padded(columns + 1)
    table.rows, table.columns, table.wide = rows, columns, wide
    # Paths on few rows meet few of the columns. One more row is for those that find no room.
    table.gram_count, table.gram_room = 0, columns + 1 if columns < 4 * rows else 4 * rows
    longest = 2 * wide + padded(rows)
    table.weights, table.distances, table.speeds = memory, after(memory, longest), after(memory, 2 * longest)
    table.gram_lines = after(table.speeds, longest)
    table.data = after(table.gram_lines, wide)
    table.gram = after(table.data, rows * wide)
    return 3 * longest + (rows + table.gram_room + 2) * wide


@routine
def _lay_out_path(table: _Table, path: _Path, memory: Row, held: int) -> int:
    """Give a path its rows from `memory`, and return how many cells they take."""
    rows, wide = table.rows, table.wide
    path.held, path.first = held, wide + padded(held)
    path.capacity = rows - held - 1 if rows - held <= table.columns else table.columns
    seats = padded(path.capacity)
    # With an odd number of lanes, the cells of a column do not compete for a few lines of the cache.
    stride = path.stride = (path.first + seats) | LANE
    path.means, path.scales, path.ratios = memory, after(memory, wide), after(memory, 2 * wide)
    path.centers, path.status, path.seats = (
        after(memory, 3 * wide),
        after(memory, 4 * wide),
        after(memory, 5 * wide),
    )
    path.owners, path.signs = after(path.seats, seats), after(path.seats, 2 * seats)
    path.state = after(path.signs, seats)
    path.rates, path.factor = after(path.state, stride), after(path.state, 2 * stride)
    path.order = after(path.factor, path.capacity * stride)
    path.Z = after(path.order, padded(rows))
    return (5 + rows) * wide + 3 * seats + (2 + path.capacity) * stride + padded(rows)


@routine
def _fill_table(table: _Table, X: Row, y: Row) -> None:
    """Copy in the data, with zeros for padding."""
    columns, wide = table.columns, table.wide
    for row in range(table.rows):
        target, source = after(table.data, row * wide), after(X, row * columns)
        for place in range(0, wide - LANE, LANE):
            store(target, place, load(source, place))
        store(target, wide - LANE, 0.0)
        for place in range(wide - LANE, columns):
            target[place] = source[place]
        target[columns] = y[row]
    for place in range(0, wide, LANE):
        store(table.gram_lines, place, -1.0)


@routine
def _standardize(table: _Table, path: _Path) -> None:
    """Center the columns and scale them to length 1 on the training rows. The full fit must come first."""
    rows, wide, held, data, order = table.rows, table.wide, path.held, table.data, path.order
    share, lopsided = 1 / (rows - held), copies(0.0)
    for place in range(0, wide, LANE):
        # Measuring from a training row makes a constant column exactly 0.
        origin = load(data, int(order[held]) * wide + place)
        mean = squares = copies(0.0)
        for row in range(held, rows):
            mean = mean + (load(data, int(order[row]) * wide + place) - origin)
        mean = mean * share
        for row in range(held, rows):
            centered = load(data, int(order[row]) * wide + place) - origin - mean
            squares = multiply_add(centered, centered, squares)
        floor = 1e-26 * origin * origin
        scales = if_above(squares * share, if_above(floor, 1e-100, floor, 1e-100), 1.0 / root(squares), 0.0)
        store(path.means, place, mean)
        store(path.scales, place, scales)
        ratios = if_above(scales, 0.0, scales / load(table.scales, place), 0.0)
        store(path.ratios, place, ratios)
        store(path.centers, place, 0.0)
        lopsided = if_above(ratios, _LOPSIDED, 1.0, lopsided)
    path.direct = total(lopsided) > 0
    origins, means, centers = after(data, int(order[held]) * wide), path.means, path.centers
    for row in range(rows if path.direct or held == 0 else held):
        source, target = after(data, int(order[row]) * wide), after(path.Z, row * wide)
        share = 1 / rows if row < held else 0.0
        for place in range(0, wide, LANE):
            scaled = (load(source, place) - load(origins, place) - load(means, place)) * load(
                path.scales, place
            )
            store(target, place, scaled)
            store(centers, place, multiply_add(share, scaled, load(centers, place)))
    for place in range(0, wide, LANE):
        store(means, place, load(means, place) + load(origins, place))


@routine
def _fill_gram(table: _Table) -> None:
    """Work out all the correlations on all rows: one triangle, and then its mirror image."""
    rows, columns, wide, gram, weights = table.rows, table.columns, table.wide, table.gram, table.weights
    for place in range(0, (columns + 1) * wide, LANE):
        store(gram, place, 0.0)
    for top in range(0, rows, _BLOCK):
        block, count = after(table.Z, top * wide), _BLOCK if top + _BLOCK < rows else rows - top
        for column in range(columns + 1):
            for row in range(count):
                weights[row] = block[row * wide + column]
            _add_rows(after(gram, column * wide), block, wide, weights, count, padded(column + 1))
    for column in range(columns + 1):
        table.gram_lines[column] = column
        for earlier in range(column):
            gram[earlier * wide + column] = gram[column * wide + earlier]
    table.gram_count = columns + 1


@routine
def _correlate(table: _Table, path: _Path, column: int, target: Row) -> None:
    """Put a column's correlations with all the columns in `target`."""
    rows, wide, weights, held = table.rows, table.wide, table.weights, path.held
    line = int(table.gram_lines[column])
    overall = after(table.gram, (table.gram_count if line < 0 else line) * wide)
    if path.direct or line < 0:
        Z, count, sums = (
            (after(path.Z, held * wide), rows - held, target) if path.direct else (table.Z, rows, overall)
        )
        for place in range(0, wide, LANE):
            store(sums, place, 0.0)
        for row in range(count):
            weights[row] = Z[row * wide + column]
        _add_rows(sums, Z, wide, weights, count, wide)
        if path.direct:
            return
        if table.gram_count < table.gram_room:
            table.gram_lines[column] = table.gram_count
            table.gram_count += 1
    Z, ratios, ratio, center = path.Z, path.ratios, path.ratios[column], path.centers[column]
    for row in range(held):
        weights[row] = center - Z[row * wide + column]
    for place in range(0, wide, LANE):
        store(target, place, ratio * load(ratios, place) * load(overall, place))
    _add_rows(target, Z, wide, weights, held, wide)


@routine
def _add_rows(sums: Row, matrix: Row, stride: int, weights: Row, count: int, width: int) -> None:
    """Add weights[:count] @ matrix[:count, :width] to `sums`, four rows to each pass over it."""
    fours = count & -4
    for row in range(0, fours, 4):
        r0 = after(matrix, row * stride)
        r1, r2, r3 = after(r0, stride), after(r0, 2 * stride), after(r0, 3 * stride)
        w0, w1, w2, w3 = weights[row], weights[row + 1], weights[row + 2], weights[row + 3]
        for place in range(0, width, LANE):
            lane = multiply_add(w0, load(r0, place), load(sums, place))
            lane = multiply_add(w1, load(r1, place), lane)
            lane = multiply_add(w2, load(r2, place), lane)
            store(sums, place, multiply_add(w3, load(r3, place), lane))
    for row in range(fours, count):
        r0, w0 = after(matrix, row * stride), weights[row]
        for place in range(0, width, LANE):
            store(sums, place, multiply_add(w0, load(r0, place), load(sums, place)))


@routine
def _start(table: _Table, path: _Path) -> None:
    """Put a standardized path at its largest penalty. The full fit also lays down the grid."""
    columns, wide, held, state = table.columns, table.wide, path.held, path.state
    for place in range(0, path.stride, LANE):
        store(state, place, 0.0)
        store(path.rates, place, 0.0)
    for seat in range(0, path.capacity, LANE):
        store(path.signs, seat, 0.0)
    for seat in range(path.capacity):
        path.seats[seat] = seat
    _correlate(table, path, columns, state)
    scale = path.scales[columns] if path.scales[columns] > 0 else 1.0
    for row in range(held):
        state[wide + row] = (table.data[int(path.order[row]) * wide + columns] - path.means[columns]) * scale
    store(path.status, wide - LANE, 0.0)
    largest = 0.0
    for column in range(columns):
        path.status[column] = 1.0
        if abs(state[column]) > largest:
            largest = abs(state[column])
    if largest < _ROUND_OFF or (held > 0 and table.penalties[0] == 0):
        largest = 0.0
    path.penalty = path.largest = largest
    path.count, path.width, path.reached, path.unexplained, path.explained = 0, path.first, 0, 1.0, 0.0
    if held == 0:
        shrink = (0.01 if table.rows < columns else 0.0001) ** (1 / (_GRID_SIZE - 1))
        penalty = largest / (scale * math.sqrt(table.rows))
        for place in range(_GRID_SIZE):
            table.penalties[place], table.errors[place] = penalty, 0.0
            penalty *= shrink
        table.size = _GRID_SIZE if largest > 0 else 1


@routine
def _descend(table: _Table, path: _Path, step: float, until: int) -> bool:
    """Lower the penalty by `step`, filling in the results of each penalty of the grid on the way.

    Return False once `until` results are in or the grid ends.
    """
    state, rates, penalty = path.state, path.rates, path.penalty
    scale = path.scales[table.columns] if path.scales[table.columns] > 0 else 1.0
    to_unit = scale * math.sqrt(table.rows - path.held)
    # Along this segment the residual sum of squares falls by `curvature` times the fall in penalty².
    curvature = 0.0
    if path.held == 0:
        products = copies(0.0)
        for place in range(path.first, path.width, LANE):
            products = multiply_add(load(path.signs, place - path.first), load(rates, place), products)
        curvature = -total(products)
    while True:
        fall = penalty - table.penalties[path.reached] * to_unit
        if fall > step:
            break
        fall = fall if fall > 0 else 0.0
        if path.held > 0:
            _note_losses(table, path, fall, 1 / scale)
        else:
            _note_solution(table, path, fall, 1 / scale)
            explained = 1 - path.unexplained + curvature * fall * (2 * penalty - fall)
            if path.reached >= 4 and (explained > 0.999 or explained - path.explained < 1e-5 * explained):
                table.size = until = path.reached + 1
            path.explained = explained
        path.reached += 1
        if path.reached == until:
            return False
    for place in range(0, path.width, LANE):
        store(state, place, multiply_add(-step, load(rates, place), load(state, place)))
    path.unexplained -= curvature * step * (2 * penalty - step)
    path.penalty -= step
    return True


@routine
def _note_losses(table: _Table, path: _Path, fall: float, length: float) -> None:
    wide, squares, sums = table.wide, table.distances, copies(0.0)
    for place in range(wide, path.first, LANE):
        residuals = length * multiply_add(-fall, load(path.rates, place), load(path.state, place))
        store(squares, place, residuals * residuals)
        sums = multiply_add(residuals, residuals, sums)
    table.errors[path.reached] += total(sums) / table.rows
    if table.keeps_losses:
        for row in range(path.held):
            table.losses[path.reached * table.rows + int(path.order[row])] = squares[wide + row]


@routine
def _note_solution(table: _Table, path: _Path, fall: float, length: float) -> None:
    columns, first = table.columns, path.first
    solution = after(table.solutions, path.reached * (columns + 1))
    for column in range(columns):
        solution[column] = 0.0
    intercept = path.means[columns]
    for row in range(path.count):
        seat = int(path.seats[row])
        value = path.state[first + seat] - fall * path.rates[first + seat]
        if value * path.signs[seat] > _ROUND_OFF * path.largest:
            column = int(path.owners[seat])
            solution[column] = value = value * length * path.scales[column]
            intercept -= value * path.means[column]
    solution[columns] = intercept


@routine
def _next_change(table: _Table, path: _Path) -> tuple[int, float]:
    """Return the first column among those that change next, and how far the penalty falls until then.

    Taking the first is Murty's least-index rule, which cannot cycle where many columns tie.
    """
    wide, distances, speeds = table.wide, table.distances, table.speeds
    first, width, penalty = path.first, path.width, path.penalty
    state, rates, status, signs, owners = path.state, path.rates, path.status, path.signs, path.owners
    nearest = copies(np.inf)
    for place in range(0, wide, LANE):
        value, rate = load(state, place), load(rates, place)
        side = if_above(value, penalty * rate, -1.0, 1.0)
        speed = if_above(load(status, place), 0.0, multiply_add(side, rate, 1.0), 0.0)
        gap = multiply_add(side, value, penalty)
        distance = if_above(speed, _ROUND_OFF, if_above(gap, 0.0, gap, 0.0) / speed, np.inf)
        store(distances, place, distance)
        store(speeds, place, if_above(speed, 0.0, speed, 0.0))
        nearest = if_above(nearest, distance, distance, nearest)
    for place in range(first, width, LANE):
        sign = load(signs, place - first)
        speed, gap = sign * load(rates, place), sign * load(state, place)
        distance = if_above(speed, _ROUND_OFF, if_above(gap, 0.0, gap, 0.0) / speed, np.inf)
        store(distances, place, distance)
        store(speeds, place, if_above(speed, 0.0, speed, 0.0))
        nearest = if_above(nearest, distance, distance, nearest)
    step, tolerance = least(nearest), _SIMULTANEOUS * path.largest
    if step >= penalty:
        return 0, penalty
    # Only rates that have overflowed leave the outcome's number here.
    earliest, columns = copies(float(table.columns)), load(_NUMBERS, 0)
    for place in range(0, wide, LANE):
        tied = if_above(tolerance, (load(distances, place) - step) * load(speeds, place), columns, np.inf)
        earliest = if_above(earliest, tied, tied, earliest)
        columns = columns + float(LANE)
    for place in range(first, width, LANE):
        columns = load(owners, place - first)
        tied = if_above(tolerance, (load(distances, place) - step) * load(speeds, place), columns, np.inf)
        earliest = if_above(earliest, tied, tied, earliest)
    return int(least(earliest)), step


@routine
def _enter(table: _Table, path: _Path, column: int) -> None:
    """Make a column active, unless the active ones span it."""
    wide, weights, Z = table.wide, table.weights, path.Z
    first, stride, factor, rates, count = path.first, path.stride, path.factor, path.rates, path.count
    path.status[column] = -1.0
    if count == path.capacity:
        return
    new = after(factor, count * stride)
    _correlate(table, path, column, new)
    outside = 1.0
    for row in range(count):
        weight = weights[row] = -factor[row * stride + column]
        outside -= weight * weight
    if outside < _COLLINEAR:
        return
    seat = int(path.seats[count])
    if first + seat == path.width:
        for row in range(count):
            store(factor, row * stride + first + seat, 0.0)
        path.width += LANE
    width = path.width
    for place in range(wide, width, LANE):
        store(new, place, 0.0)
    for row in range(path.held):
        new[wide + row] = Z[row * wide + column]
    new[first + seat] = -1.0
    _add_rows(new, factor, stride, weights, count, width)
    sign = 1.0 if path.state[column] > 0 else -1.0
    path.status[column], path.owners[seat], path.signs[seat], path.count = 0.0, column, sign, count + 1
    inverse_pivot = 1 / math.sqrt(outside)
    weight = (sign - rates[column]) * inverse_pivot
    for place in range(0, width, LANE):
        lane = load(new, place) * inverse_pivot
        store(new, place, lane)
        store(rates, place, multiply_add(weight, lane, load(rates, place)))


@routine
def _leave(table: _Table, path: _Path, column: int) -> None:
    """Take a column out of the active set, by Givens rotations that push its share into the last row."""
    first, width, stride, factor = path.first, path.width, path.stride, path.factor
    rates, seats, signs, weights = path.rates, path.seats, path.signs, table.weights
    leaving = last = path.count = path.count - 1
    while path.owners[int(seats[leaving])] != column:
        leaving -= 1
    seat, carried = int(seats[leaving]), after(factor, leaving * stride)
    share = carried[first + seat]
    squares = share * share
    for row in range(leaving, last):
        upper, carried = carried, after(carried, stride)
        other = carried[first + seat]
        squares += other * other
        radius = math.sqrt(squares)
        cosine, sine = other / radius, share / radius
        for place in range(0, width, LANE):
            above, below = load(upper, place), load(carried, place)
            store(upper, place, multiply_add(cosine, above, -sine * below))
            store(carried, place, multiply_add(sine, above, cosine * below))
        upper[first + seat], share, seats[row] = 0.0, radius, seats[row + 1]

    # Either the last row's share is taken from the rates, or they are rebuilt from all the other rows.
    for row in range(last, -1, -1):
        products = lengths = copies(0.0)
        for place in range(first, width, LANE):
            lane = load(factor, row * stride + place)
            products = multiply_add(lane, load(signs, place - first), products)
            lengths = multiply_add(lane, lane, lengths)
        weight = total(products)
        weights[row] = -weight
        if row == last and weight * weight * total(lengths) < _LARGE_SHARE * _LARGE_SHARE:
            for place in range(0, width, LANE):
                store(rates, place, multiply_add(weight, load(carried, place), load(rates, place)))
            break
    else:
        for place in range(0, width, LANE):
            store(rates, place, 0.0)
        _add_rows(rates, factor, stride, weights, last, width)
    seats[last] = seat
    signs[seat] = path.state[first + seat] = rates[first + seat] = 0.0
    # Columns that the active ones spanned may be free again.
    for place in range(0, table.wide, LANE):
        store(path.status, place, load(path.status, place) * load(path.status, place))
    path.status[column] = 1.0
