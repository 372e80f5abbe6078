"""Compiled quadratic forms in a pseudo-inverse. They use no BLAS, so no thread count can change an arm."""

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel, part

# A column counts as dependent once the others explain all but this share of it.
_DEPENDENT = 1e-10


@part
def _dot(left: Floats, right: Floats, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += left[k] * right[k]
    return total


@part
def _factor(matrix: Floats, most: int) -> tuple[Floats, Ints]:
    """Pivoted Cholesky: return L, of at most `most` columns, with LL' = matrix, and its pivot rows."""
    size = len(matrix)
    factor = np.zeros((size, size))
    pivots = np.empty(size, np.int64)
    left = np.empty(size)
    for j in range(size):
        left[j] = 1.0 if matrix[j, j] > 0 else 0.0
    rank = 0
    while rank < min(most, size):
        pivot = 0
        for j in range(size):
            if left[j] > left[pivot]:
                pivot = j
        if left[pivot] <= _DEPENDENT:
            break
        root = np.sqrt(left[pivot] * matrix[pivot, pivot])
        left[pivot] = 0.0
        for j in range(size):
            if left[j] != 0.0:
                factor[j, rank] = (matrix[pivot, j] - _dot(factor[j], factor[pivot], rank)) / root
                left[j] = max(left[j] - factor[j, rank] ** 2 / matrix[j, j], 1e-300)
        factor[pivot, rank] = root
        pivots[rank] = pivot
        rank += 1
    return factor, pivots[:rank]


@part
def _substitute(factor: Floats, pivots: Ints, vector: Floats, whitened: Floats) -> None:
    for k in range(len(pivots)):
        row = factor[pivots[k]]
        whitened[k] = (vector[pivots[k]] - _dot(row, whitened, k)) / row[k]


@part
def squared_length(matrix: Floats, vector: Floats, most: int, spare: Floats) -> float:
    """Return v'·matrix⁺·v for a v in the matrix's range. `spare` is as long as v, and is overwritten."""
    factor, pivots = _factor(matrix, most)
    _substitute(factor, pivots, vector, spare)
    return _dot(spare, spare, len(pivots))


@kernel
def whiten(matrix: Floats, vectors: Floats, most: int, project: bool) -> Floats:
    """Return w for each row v of `vectors`, such that w₁·w₂ = v₁'·matrix⁺·v₂.

    The rank is at most `most`. Without `project`, each v must lie in the matrix's range.
    """
    factor, pivots = _factor(matrix, most)
    size, rank = len(matrix), len(pivots)
    whitened = np.zeros((len(vectors), rank))
    if rank == size or not project:
        for v in range(len(vectors)):
            _substitute(factor, pivots, vectors[v], whitened[v])
        return whitened
    # Least squares for Lw = v, by Gram-Schmidt on the columns of L with the vectors carried along.
    basis = np.empty((rank + len(vectors), size))
    for j in range(size):
        for k in range(len(basis)):
            basis[k, j] = factor[j, k] if k < rank else vectors[k - rank, j]
    upper = np.zeros((rank, len(basis)))
    for k in range(rank):
        done = basis[k]
        square = _dot(done, done, size)
        for later in range(k + 1, len(basis)):
            other = basis[later]
            share = upper[k, later] = _dot(done, other, size) / square
            for j in range(size):
                other[j] -= share * done[j]
    for v in range(len(vectors)):
        for k in range(rank - 1, -1, -1):
            whitened[v, k] = upper[k, rank + v] - _dot(upper[k], whitened[v], rank)
    return whitened


@kernel
def absorb(
    values: Floats, arms: Ints, columns: Ints, start: int, stop: int, sums: Floats, origin: Floats
) -> None:
    """Add the randomized rows in [start, stop) to `sums`. Arm 0 has the sign s = −1, and arm 1 has +1.

    With f = (x − origin, 1), its rows are Σ f·f' and then Σ s·f.
    """
    size = len(columns) + 1
    row = np.ones(size)
    for patient in range(start, stop):
        if arms[patient] >= 0:
            for j in range(size - 1):
                row[j] = values[patient, columns[j]] - origin[j]
            for j in range(size + 1):
                weight = row[j] if j < size else 2.0 * arms[patient] - 1
                target = sums[j]
                for k in range(size):
                    target[k] += weight * row[k]


@part
def _covariance(sums: Floats, scale: Floats) -> Floats:
    d = len(scale)
    count = sums[d, d]
    covariance = np.zeros((d, d))
    for j in range(d if count > 1 else 0):
        mean, weight = sums[d, j] / count, scale[j] / (count - 1)
        for k in range(d):
            covariance[j, k] = (sums[j, k] - mean * sums[d, k]) * weight * scale[k]
    return covariance


@part
def _gap(total: float, signed: float, count: float, lead: float) -> float:
    """The treated mean less the control mean, from Σx, Σsx, the count and Σs."""
    return (total + signed) / (count + lead) - (total - signed) / (count - lead)


@kernel
def pair_distances(
    sums: Floats, first: Floats, second: Floats, standardize: bool
) -> tuple[float, float, Floats, Floats]:
    """Return M = (m/2)·δ'Σ⁺δ with the first patient a control, and with them treated; then Σ and both δ.

    `sums` holds the earlier patients; the pair's covariates have the origin taken off.
    """
    d = len(first)
    count, lead = sums[d, d] + 2, sums[d + 1, d]
    joined = sums.copy()
    scale = np.ones(d)
    gaps = np.empty((2, d))
    for j in range(d):
        row = joined[j]
        for k in range(d):
            row[k] += first[j] * first[k] + second[j] * second[k]
        joined[d, j] += first[j] + second[j]
        spread = (row[j] - joined[d, j] ** 2 / count) / count
        if standardize and spread > 0:
            scale[j] = 1 / np.sqrt(spread)
        for way in range(2):
            signed = sums[d + 1, j] + (2 * way - 1) * (first[j] - second[j])
            gaps[way, j] = _gap(joined[d, j], signed, count, lead) * scale[j]
    joined[d, d] = count
    early = count <= d + 1
    covariance = _covariance(sums if early else joined, scale)
    whitened = whiten(covariance, gaps, int(count) - (3 if early else 1), early)
    rank = whitened.shape[1]
    control, treated = _dot(whitened[0], whitened[0], rank), _dot(whitened[1], whitened[1], rank)
    return count / 2 * control, count / 2 * treated, covariance, gaps
