"""The terms of the fitted `mean`, and which of them the data can carry."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.formula import quote

# A term is collinear if the earlier ones leave less than this share of its spread.
_COLLINEAR = 1e-5
_FEWEST_BEHIND_A_PRODUCT = 3


@dataclass(frozen=True)
class Term:
    """A column, or the product of two, each less its center."""

    parts: tuple[tuple[int, float], ...]

    def values(self, covariates: Floats) -> Floats:
        """Return its value for each patient."""
        return np.asarray(np.prod([covariates[:, column] - center for column, center in self.parts], axis=0))

    def written(self, names: Sequence[str]) -> str:
        """Return it as part of a `mean` expression."""
        parts = [
            f"({quote(names[column])} {'-' if center > 0 else '+'} {abs(center)!r})"
            if center
            else quote(names[column])
            for column, center in self.parts
        ]
        return f"{parts[0]}**2" if parts[1:] == parts[:1] else " * ".join(parts)


def second_order(chosen: Sequence[int], columns: Columns, recorded: Floats) -> Iterator[Term]:
    """Yield the squares and products of `chosen`, all those among earlier columns before any of a later one.

    Numbers are centered, so that the linear coefficients stay slopes at a typical patient.
    """
    owners = columns.owners
    values = {column: recorded[~np.isnan(recorded[:, column]), column] for column in chosen}
    centers = {column: _center(each) for column, each in values.items() if len(np.unique(each)) > 2}
    for place, later in enumerate(chosen):
        for earlier in (later, *chosen[:place]):
            if owners[earlier] != owners[later] or later in centers:
                yield Term(tuple((column, centers.get(column, 0.0)) for column in (earlier, later)))


def _center(values: Floats) -> float:
    """Return the mean, rounded to about a tenth of the standard deviation."""
    return round(float(values.mean()), 1 - int(np.floor(np.log10(values.std()))))


def supported(candidates: Iterable[Term], covariates: Floats, arms: Floats, room: int) -> list[Term]:
    """Return up to `room` terms that each add something to the arms' indicators and the terms before."""
    basis = arms / np.linalg.norm(arms, axis=0)
    terms: list[Term] = []
    for term in candidates:
        if len(terms) == room:
            break
        values = term.values(covariates)
        if np.ptp(values) == 0:
            continue
        rest = (values - values.mean()) / np.linalg.norm(values - values.mean())
        for _ in range(2):  # One pass of Gram-Schmidt loses orthogonality among near-collinear terms.
            rest = rest - basis @ (basis.T @ rest)
        if (length := np.linalg.norm(rest)) < _COLLINEAR:
            continue
        rest = rest / length
        # For a unit vector, 1/Σr⁴ is the effective number of patients that it rests on.
        if len(term.parts) == 1 or 1 / (rest**4).sum() >= _FEWEST_BEHIND_A_PRODUCT:
            basis = np.column_stack([basis, rest])
            terms.append(term)
    return terms
