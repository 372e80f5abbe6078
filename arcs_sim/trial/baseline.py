"""The covariates of the patients so far, with missing values filled."""

import math
import struct
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.compiled import kernel

Array = TypeVar("Array", Floats, Ints)


def as_logged(row: Floats) -> tuple[float | None, ...]:
    """Return a row as an event holds it, with None for NaN."""
    return tuple(None if math.isnan(value) else value for value in row.tolist())


def grown(array: Array, fill: float) -> Array:
    """Return a copy with room for twice as many rows."""
    return np.concatenate([array, np.full_like(array, fill)])


@kernel
def _fill(recorded: Floats, values: Floats, means: Floats, counts: Floats, start: int, stop: int) -> None:
    for row in range(start, stop):
        for j in range(len(means)):
            if not math.isnan(recorded[row, j]):
                for earlier in range(0 if counts[j] else row):
                    values[earlier, j] = recorded[row, j]
                counts[j] += 1
                # In this form the mean of a constant column is exact, so filling adds no false variation.
                means[j] += (recorded[row, j] - means[j]) / counts[j]
            values[row, j] = means[j] if math.isnan(recorded[row, j]) else recorded[row, j]


class Baseline:
    """A row for each arrival, in arrays with room to spare.

    A missing value is filled by the mean of the earlier patients' recorded values. While a column has none it
    is constant, and it stays so when its first value comes, which then stands for the patients before.
    An array whose past rows must change is replaced, so a refit in progress keeps what it saw.
    """

    def __init__(self, width: int, room: int) -> None:
        self.values = np.zeros((room, width))
        self.recorded = self.values
        """As given, with NaN where missing."""
        self.rows = 0
        self.revision = 0
        """Counts changes to past rows, which void any running sums."""
        self._pack = struct.Struct(f"{width}d").pack_into
        self._means = np.zeros(width)
        self._counts = np.zeros(width)

    def _add_rows(self, count: int) -> int:
        """Make room for so many more arrivals, and return the first one's row."""
        start, whole = self.rows, self.recorded is self.values
        self.rows += count
        while self.rows > len(self.values):
            self.values = grown(self.values, 0.0)
            self.recorded = self.values if whole else grown(self.recorded, 0.0)
        return start

    def append(self, covariates: Sequence[float | None]) -> None:
        """Add the next arrival."""
        if self.recorded is self.values and None not in covariates:
            # Several times faster than assigning a tuple.
            row = self._add_rows(1)
            self._pack(self.values.data, row * self.values.strides[0], *covariates)
        else:
            self.extend(np.array([covariates], dtype=float))

    def extend(self, covariates: Floats) -> None:
        """Add a run of arrivals, given with NaN where missing."""
        start = self._add_rows(len(covariates))
        if self.recorded is self.values and math.isnan(covariates.sum()):
            return self._replace(slice(start, self.rows), covariates)
        self.recorded[start : self.rows] = covariates
        if self.recorded is not self.values:
            if start and not np.isnan(covariates[:, self._counts == 0]).all():
                self.values = self.values.copy()
                self.revision += 1
            _fill(self.recorded, self.values, self._means, self._counts, start, self.rows)
        return None

    def correct(self, row: int, covariates: Sequence[float | None]) -> None:
        """Replace a row, and fill every gap afresh."""
        self._replace(slice(row, row + 1), np.array([covariates], dtype=float))

    def _replace(self, rows: slice, covariates: Floats) -> None:
        self.recorded = self.recorded.copy()
        self.recorded[rows] = covariates
        self.values = np.zeros_like(self.recorded)
        self._means[:] = self._counts[:] = 0
        self.revision += 1
        _fill(self.recorded, self.values, self._means, self._counts, 0, self.rows)
