"""Covariates as levels, for the designs that stratify or minimize."""

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.scenario.designs.classical import Leveled
from arcs_sim.trial.state import State

# Codes beyond any value that a covariate may take, since a value can be its own level.
MISSING = -1e99
TERTILES = (1e97, 1e98, 1e99)


class Levels:
    """Gives each patient a code for each balanced covariate. Equal codes mean the same level.

    A factor has its own levels. A number is cut at its `cuts`, or else at the tertiles so far,
    unless it has shown three values or fewer, which are then its levels. A value on a cut goes below it, and
    missing is a level too.
    """

    def __init__(self, state: State, design: Leveled) -> None:
        self.columns = columns = state.variables
        self.names = design.balanced(state.terms)
        self.groups = [columns.group(name) for name in self.names]
        self.cuts = {columns.find(name, "cuts"): np.array(cuts) for name, cuts in design.cuts.items()}
        self.moving = [
            place
            for place, name in enumerate(self.names)
            if name not in self.cuts and name not in columns.factors
        ]
        """The covariates cut at tertiles, whose past levels may change with each arrival."""
        # Weighting a factor's indicators 0, 1, 2, … gives its level; a number keeps its value.
        self._used = [column for group in self.groups for column in group]
        self._starts = np.cumsum([0, *map(len, self.groups)])[:-1]
        self._weights = np.array([
            level if name in columns.factors else 1
            for name, group in zip(self.names, self.groups, strict=True)
            for level in range(len(group))
        ])  # fmt: skip

    def codes(self, state: State, start: int, stop: int) -> Floats:
        """Return a row of codes for each of these patients. Tertiles are those of all before `stop`."""
        if not self.names:
            return np.empty((stop - start, 0))
        recorded = state.known.recorded
        codes: Floats = np.add.reduceat(
            recorded[start:stop, self._used] * self._weights, self._starts, axis=1
        )
        missing = np.isnan(codes)
        for name, cuts in self.cuts.items():
            place = self.names.index(name)
            codes[:, place] = cuts.searchsorted(codes[:, place])
        if self.moving:
            ordered = np.sort(recorded[:stop, [self.groups[place][0] for place in self.moving]].T)
            last = np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0)
            each, values = np.arange(len(ordered)), codes[:, self.moving]
            upper = np.where(values > ordered[each, 2 * last // 3], TERTILES[2], TERTILES[1])
            tertiles = np.where(values > ordered[each, last // 3], upper, TERTILES[0])
            few = (ordered[:, 1:] > ordered[:, :-1]).sum(axis=1) < 3
            codes[:, self.moving] = np.where(few, values, tertiles)
        codes[missing] = MISSING
        return codes

    def describe(self, place: int, code: float) -> str:
        """Return a level in words."""
        name = self.names[place]
        if code == MISSING:
            return f"{name} missing"
        if name in self.columns.factors:
            return f"{name} = {self.columns.factors[name][int(code)]}"
        if name in self.cuts:
            return f"{name} in band {int(code) + 1} of {len(self.cuts[name]) + 1}"
        return (
            f"{name} in tertile {TERTILES.index(code) + 1}" if code in TERTILES else f"{name} = {code:.15g}"
        )
