"""The kernels of the log-rank test and its hazard ratio, adjusted as by Ye, Shao and Yi (2024).

At each time d is the number of events, r₁ and r₀ are the treated and control at risk, R = e^θ·r₁ + r₀ and
p = e^θ·r₁/R. The score U(θ) is the treated events less Σ d·p, and the information I(θ) is Σ d·p(1 − p).
Covariates take H from the score and G from its variance.
"""

import math

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.compiled import kernel, part

# Why there is no test, and then why there is a test but no ratio or no interval.
FINE, EMPTY, NO_EVENTS, NO_OVERLAP, CROWDED, TANGLED, NO_VARIANCE, INFINITE, NO_INTERVAL = range(9)
# The columns of a risk table, which has a row for each time with an event. Those at risk come first, by arm.
_CONTROL, _TREATED, _EVENTS, _TREATED_EVENTS = range(4)
_NEGLIGIBLE = 1e-8
_STEPS = 200


@kernel
def compare(
    times: Ints,
    events: Flags,
    arms: Ints,
    covariates: Floats,
    order: Ints,
    arm: int,
    null: float,
    estimate: bool,
    influence: Floats,
) -> tuple[int, float, float, float]:
    """Return a verdict, the test's z, and the log hazard ratio of `arm` to control with its variance.

    `order` sorts the times. `influence` receives what each of the two arms' patients adds to the statistic.
    """
    patients, size, treated_size = np.empty(len(order), np.int64), 0, 0
    for patient in order:
        if arms[patient] == 0 or arms[patient] == arm:
            patients[size] = patient
            size += 1
            treated_size += arms[patient] == arm
    if treated_size == 0 or treated_size == size:
        return EMPTY, math.nan, math.nan, math.nan
    treated, failed, basis = np.empty(size), np.empty(size), np.empty((covariates.shape[1], size))
    for i in range(size):
        treated[i], failed[i] = arms[patients[i]] == arm, events[patients[i]]
        for j in range(len(basis)):
            basis[j, i] = covariates[patients[i], j] - covariates[patients[0], j]
    table, reached = _risk_table(times, patients, treated, failed, treated_size)
    if len(table) == 0:
        return NO_EVENTS, math.nan, math.nan, math.nan
    score, information, hypergeometric = _score(table, null)
    # The exact variance under ties holds only where the hazards are equal.
    variance = hypergeometric if null == 0 else information
    if not variance > 0:
        return NO_OVERLAP, math.nan, math.nan, math.nan

    basis = _standardize(basis)
    if len(basis) and len(basis) >= min(treated_size, size - treated_size) - 1:
        return CROWDED, math.nan, math.nan, math.nan
    explained = 0.0
    for j in range(len(basis)):
        explained += _dot(basis[j], treated) ** 2
    if explained > (1 - _NEGLIGIBLE) * treated_size * (size - treated_size) / size:
        return TANGLED, math.nan, math.nan, math.nan
    parts = _parts(table, reached, treated, failed, null)
    shift, gain = _adjust(basis, treated, parts)
    if not variance - gain > _NEGLIGIBLE * variance:
        return NO_VARIANCE, math.nan, math.nan, math.nan
    z = (score - shift) / math.sqrt(variance - gain)
    for i in range(size):
        influence[patients[i]] = parts[i]
    if not estimate:
        return FINE, z, math.nan, math.nan

    effect = _solve(table, 0.0, 0.0)
    if len(basis) and not math.isnan(effect):
        shift, gain = _adjust(basis, treated, _parts(table, reached, treated, failed, effect))
        effect = _solve(table, shift, effect)
    if math.isnan(effect):
        return INFINITE, z, math.nan, math.nan
    information = _score(table, effect)[1]
    if not information > gain:
        return NO_INTERVAL, z, effect, math.nan
    return FINE, z, effect, (information - gain) / information**2


@part
def _risk_table(
    times: Ints, patients: Ints, treated: Floats, failed: Floats, treated_size: int
) -> tuple[Floats, Ints]:
    """Return the risk table, and for each patient how many of its rows they were at risk in."""
    size = len(treated)
    table, reached = np.empty((size, 4)), np.empty(size, np.int64)
    start, rows, treated_left = 0, 0, float(treated_size)
    while start < size:
        end, events, treated_events, leaving = start, 0.0, 0.0, 0.0
        while end < size and times[patients[end]] == times[patients[start]]:
            events += failed[end]
            treated_events += failed[end] * treated[end]
            leaving += treated[end]
            end += 1
        if events > 0:
            table[rows, _CONTROL], table[rows, _TREATED] = size - start - treated_left, treated_left
            table[rows, _EVENTS], table[rows, _TREATED_EVENTS] = events, treated_events
            rows += 1
        for i in range(start, end):
            reached[i] = rows
        start, treated_left = end, treated_left - leaving
    return table[:rows], reached


@part
def _score(table: Floats, effect: float) -> tuple[float, float, float]:
    """Return U, I, and I with each term times (r − d)/(r − 1), where r = r₁ + r₀."""
    ratio, score, information, hypergeometric = math.exp(effect), 0.0, 0.0, 0.0
    for row in range(len(table)):
        control, treated, events = table[row, _CONTROL], table[row, _TREATED], table[row, _EVENTS]
        total = ratio * treated + control
        share = ratio * treated / total
        term = events * share * control / total
        score += table[row, _TREATED_EVENTS] - events * share
        information += term
        hypergeometric += term * (treated + control - events) / max(treated + control - 1, 1.0)
    return score, information, hypergeometric


@part
def _solve(table: Floats, target: float, effect: float) -> float:
    """Solve U(θ) = `target` by Newton's method from `effect`, or return NaN if U never gets there."""
    most, least = 0.0, 0.0
    for row in range(len(table)):
        if table[row, _CONTROL] > 0 and table[row, _TREATED] > 0:
            most += table[row, _TREATED_EVENTS]
            least -= table[row, _EVENTS] - table[row, _TREATED_EVENTS]
    if not least + _NEGLIGIBLE < target < most - _NEGLIGIBLE:
        return math.nan
    for _ in range(_STEPS):
        score, information, _ = _score(table, effect)
        # log I changes no faster than θ, so a step of at most 1 always brings U nearer its target.
        step = max(-1.0, min(1.0, (score - target) / information))
        effect += step
        if abs(step) < 1e-7:
            return effect
    return math.nan


@part
def _parts(table: Floats, reached: Ints, treated: Floats, failed: Floats, effect: float) -> Floats:
    """Return each patient's part O of the score, which is Σ O over the treated less Σ O over control.

    With δ for an event at T, O = δ(1 − p(T)) − e^θ Σ (1 − p)·d/R if treated, else δ·p(T) − Σ p·d/R, up to T.
    """
    parts, ratio = np.empty(len(treated)), math.exp(effect)
    row, share, treated_sum, control_sum = 0, 0.0, 0.0, 0.0
    for i in range(len(treated)):
        if row < reached[i]:
            total = ratio * table[row, _TREATED] + table[row, _CONTROL]
            share, hazard = ratio * table[row, _TREATED] / total, table[row, _EVENTS] / total
            treated_sum += ratio * (1 - share) * hazard
            control_sum += share * hazard
            row += 1
        parts[i] = failed[i] * (1 - share) - treated_sum if treated[i] else failed[i] * share - control_sum
    return parts


@part
def _adjust(basis: Floats, treated: Floats, parts: Floats) -> tuple[float, float]:
    """Regress the parts on the covariates X in each arm, leave the residuals in `parts`, and return H and G.

    H = Σ_treated X′β₁ − Σ_control X′β₀, and G = nπ(1 − π)(β₁ + β₀)′Σ(β₁ + β₀) for the treated share π.
    """
    rank, size = basis.shape
    both, member, centered = np.zeros(rank), np.empty(size), np.empty((rank + 1, size))
    gram, moments = np.empty((rank, rank)), np.empty(rank)
    members = 0.0
    for arm in range(2):
        for i in range(size):
            member[i] = treated[i] == arm
        members = _dot(member, member)
        for j in range(rank + 1):
            column = basis[j] if j < rank else parts
            mean = _dot(column, member) / members
            for i in range(size):
                centered[j, i] = member[i] * (column[i] - mean)
        for j in range(rank):
            moments[j] = _dot(centered[j], centered[rank])
            for k in range(j + 1):
                gram[j, k] = gram[k, j] = _dot(centered[j], centered[k])
        slopes = _shortest_solution(gram, moments)
        for j in range(rank):
            both[j] += slopes[j]
            _take(centered[rank], slopes[j], centered[j])
        for i in range(size):
            parts[i] = centered[rank, i] if member[i] else parts[i]
    # X sums to zero, so control's total is minus that of the treated. Its covariance Σ is I/(n − 1).
    shift = 0.0
    for j in range(rank):
        shift += both[j] * _dot(basis[j], treated)
    return shift, members * (size - members) / size * _dot(both, both) / (size - 1)


@part
def _shortest_solution(gram: Floats, moments: Floats) -> Floats:
    """Solve the normal equations in place, with no slope in a direction along which the arm does not vary.

    A factor's level may be absent from one arm. This choice is the same however the factor is coded.
    """
    rank = len(moments)
    spanned = _orthonormalize(gram.copy())
    for j in range(rank):
        gram[j, j] += 1
        for direction in range(len(spanned)):
            _take(gram[j], spanned[direction, j], spanned[direction])
    for j in range(rank):
        for k in range(rank):
            if k != j:
                factor = gram[k, j] / gram[j, j]
                moments[k] -= factor * moments[j]
                _take(gram[k], factor, gram[j])
    for j in range(rank):
        moments[j] /= gram[j, j]
    return moments


@part
def _standardize(rows: Floats) -> Floats:
    """Return orthonormal rows of mean zero that span what these add to a constant. It works in place."""
    for j in range(len(rows)):
        row, total = rows[j], 0.0
        for i in range(len(row)):
            total += row[i]
        for i in range(len(row)):
            row[i] -= total / len(row)
        length = math.sqrt(_dot(row, row))
        if length > 0:
            for i in range(len(row)):
                row[i] /= length
    return _orthonormalize(rows)


@part
def _orthonormalize(rows: Floats) -> Floats:
    """Apply Gram-Schmidt in place to rows no longer than 1, and drop those that add nothing."""
    rank = 0
    for j in range(len(rows)):
        # A second pass removes what rounding left in the first.
        for k in range(2 * rank):
            _take(rows[j], _dot(rows[j], rows[k % rank]), rows[k % rank])
        length = math.sqrt(_dot(rows[j], rows[j]))
        if length > _NEGLIGIBLE:
            for i in range(rows.shape[1]):
                rows[rank, i] = rows[j, i] / length
            rank += 1
    return rows[:rank]


@part
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@part
def _take(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] -= factor * source[i]
