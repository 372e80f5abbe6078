"""The covariates of the patients so far, with missing values filled."""

import math
import struct
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from arcs_sim.arrays import Floats, Ints

Array = TypeVar("Array", Floats, Ints)


def as_logged(row: Floats) -> tuple[float | None, ...]:
    """Return a row as an event holds it, with None for NaN."""
    return tuple(None if math.isnan(value) else value for value in row.tolist())


def grown(array: Array, fill: float) -> Array:
    """Return a copy with room for twice as many rows."""
    return np.concatenate([array, np.full_like(array, fill)])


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

    def append(self, covariates: Sequence[float | None]) -> None:
        """Add the next arrival."""
        row, whole = self.rows, self.recorded is self.values
        if row == len(self.values):
            self.values = grown(self.values, 0.0)
            self.recorded = self.values if whole else grown(self.recorded, 0.0)
        self.rows += 1
        if whole:
            try:  # Several times faster than assigning a tuple, and it fails on None.
                self._pack(self.values.data, row * self.values.strides[0], *covariates)
            except struct.error:
                self.correct(row, covariates)
        else:
            self.recorded[row] = np.array(covariates, dtype=float)
            self._fill(row)

    def extend(self, covariates: Floats) -> None:
        """Add a run of arrivals, given with NaN where missing."""
        stop = self.rows + len(covariates)
        while self.recorded is self.values and stop > len(self.values):
            self.recorded = self.values = grown(self.values, 0.0)
        if self.recorded is self.values and not math.isnan(covariates.sum()):
            self.values[self.rows : stop], self.rows = covariates, stop
        else:
            for row in covariates:
                self.append(as_logged(row))

    def correct(self, row: int, covariates: Sequence[float | None]) -> None:
        """Replace a row, and fill every gap afresh."""
        self.recorded = self.recorded.copy()
        self.recorded[row] = np.array(covariates, dtype=float)
        self.values = np.zeros_like(self.recorded)
        self._means[:] = self._counts[:] = 0
        self.revision += 1
        for each in range(self.rows):
            self._fill(each)

    def _fill(self, row: int) -> None:
        given = self.recorded[row]
        known = ~np.isnan(given)
        if row and (first := known & (self._counts == 0)).any():
            self.values = self.values.copy()
            self.values[:row, first] = given[first]
            self.revision += 1
        self.values[row] = np.where(known, given, self._means)
        self._counts += known
        # In this form the mean of a constant column is exact, so filling adds no false variation.
        self._means += (self.values[row] - self._means) / np.maximum(self._counts, 1)
