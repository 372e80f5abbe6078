"""Turns a caller's data into the arrays that the kernels take, or says what is wrong with them."""

import numpy as np
from numpy.typing import ArrayLike

from arcs_sim.arrays import Floats, Ints
from arcs_sim.errors import InputError

# Past this size, squared prediction errors could overflow.
_LARGEST = 1e50


def checked(X: ArrayLike, y: ArrayLike, folds: ArrayLike, rule: str) -> tuple[Floats, Floats, Ints]:
    """Return the covariates, outcomes and fold numbers as contiguous arrays of one length."""
    if rule not in ("min", "1se"):
        raise InputError(f"rule is {rule!r}. Use 'min' or '1se'.")
    covariates = _numbers("X", X, 2)
    outcomes = _numbers("y", y, 1)
    numbers = _numbers("folds", folds, 1)
    rows, columns = covariates.shape
    if columns == 0:
        raise InputError("X has no columns. Give at least one covariate.")
    if len(outcomes) != rows or len(numbers) != rows:
        raise InputError(
            f"X has {rows} rows, y has {len(outcomes)} values and folds has {len(numbers)}. "
            "Give one outcome and one fold number for each row."
        )
    used = set(numbers.tolist())
    if len(used) < 2 or not used.issuperset(range(len(used))):
        raise InputError(
            "folds must number at least two folds 0, 1, 2, ... with none left out, "
            "as numpy.arange(len(y)) % 5 does."
        )
    return covariates, outcomes, numbers.astype(np.int64)


def require_binary(y: Floats) -> None:
    """Refuse outcomes other than 0 and 1."""
    others = y[(y != 0) & (y != 1)]
    if others.size:
        raise InputError(f"y holds {others[0]:g}, but logistic selection needs outcomes coded 0 and 1.")


def _numbers(name: str, values: ArrayLike, dimensions: int) -> Floats:
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Fill them in or leave their rows out.")
    try:
        given = np.asarray(values)
        if given.dtype.kind in "cmM":
            raise TypeError(f"its type is {given.dtype}")
        # numba would compile a second kernel for a read-only array.
        array = given.astype(np.float64, order="C", copy=not given.flags.writeable)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold only real numbers, with none missing ({error}).") from None
    if array.ndim != dimensions:
        wanted = "a table of rows by covariates" if dimensions == 2 else "a flat list with one value per row"
        raise InputError(f"{name} has shape {array.shape}. It must be {wanted}.")
    # One dot product clears ordinary data faster than a test of each value.
    if not np.vdot(array, array) < _LARGEST**2:
        for place in np.argwhere(~(np.abs(array) <= _LARGEST))[:1]:
            raise InputError(
                f"{name}{place.tolist()} is {array[tuple(place)]:g}. "
                f"Every value must be a number between {-_LARGEST:g} and {_LARGEST:g}."
            )
    return array
