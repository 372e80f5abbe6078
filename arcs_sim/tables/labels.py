"""Columns of labels, with the spellings of each label merged."""

import re
from dataclasses import dataclass

from arcs_sim.arrays import Ints
from arcs_sim.tables.cells import Cells
from arcs_sim.tables.numbers import marks_proven, parse_number
from arcs_sim.tables.options import DecimalMark
from arcs_sim.tables.text import fold


@dataclass(frozen=True)
class Labels:
    """A factor: its levels in order of first appearance, and each row's level, -1 if missing."""

    levels: tuple[str, ...]
    codes: Ints

    def by_row(self) -> list[str | None]:
        """Return each row's label, or None where it is missing."""
        return [self.levels[code] if code >= 0 else None for code in self.codes]


def merge_spellings(cells: Cells) -> dict[str, str]:
    """Map each spelling to the commonest one that differs from it only in case or spacing."""
    keys = [fold(text) for text in cells.spellings]
    if _are_genotypes(keys):
        keys = cells.spellings
    commonest: dict[str, str] = {}
    for index in (-cells.counts()).argsort(kind="stable"):
        commonest.setdefault(keys[index], " ".join(cells.spellings[index].split()))
    return {text: commonest[key] for text, key in zip(cells.spellings, keys, strict=True)}


def respell_numbers(cells: Cells, mark: DecimalMark | None) -> Cells:
    """Give each value of a wholly numeric column one spelling, so that 1.0 and 1 are the same label."""
    mark = mark or ("," if set(marks_proven(cells.spellings)) == {","} else None)
    spellings = []
    for text in cells.spellings:
        value = parse_number(text, mark or ".")
        if value is None:
            return cells
        # Codes keep their leading zeros, digits that a double would round, and commas of unknown meaning.
        as_written = text.isascii() and text.isdigit()
        as_written |= abs(value) >= 2**53 or (mark is None and "," in text)
        spellings.append(text if as_written else repr(value).removesuffix(".0"))
    return cells.respelled(spellings)


def _are_genotypes(keys: list[str]) -> bool:
    """Among AA, Aa and aa, case is all that tells the levels apart."""
    return len(set(keys)) == 1 and re.fullmatch(r"([a-z])/?\1", keys[0]) is not None
