"""What special cells mean: codes for a missing value, labels that only look missing, and blanks."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

from arcs_sim.tables.cells import is_missing
from arcs_sim.tables.numbers import parse_number
from arcs_sim.tables.options import DecimalMark
from arcs_sim.tables.text import fold

_FOR_ONE_COLUMN = re.compile(r"(\w.*)=(.*)", re.DOTALL)


class Spellings:
    """Some values, matched whatever their case and spacing, and numbers whatever their form."""

    def __init__(self, values: Iterable[object], mark: DecimalMark) -> None:
        self._mark = mark
        self._keys = {fold(str(value)) for value in values}
        # A code such as -99.9 may be given with a point although the file has decimal commas.
        numbers = (parse_number(key, mark) or parse_number(key, ".") for key in self._keys)
        self.numbers = {number for number in numbers if number is not None}

    def __bool__(self) -> bool:
        return bool(self._keys)

    def __contains__(self, text: str) -> bool:
        return bool(self) and (fold(text) in self._keys or parse_number(text, self._mark) in self.numbers)


@dataclass(frozen=True)
class Meanings:
    """How one column's cells are taken. The user's word comes first, then the file's, then custom."""

    missing: Spellings
    not_missing: Spellings
    blank: str | None = None
    value_labels: Mapping[str, str] = field(default_factory=dict)

    def is_missing(self, text: str, levels: Collection[str] | None) -> bool:
        """Judge a trimmed cell. `levels` has a factor's declared levels, folded, or is None for numbers."""
        label = self.value_labels.get(text, text)
        if text in self.not_missing or label in self.not_missing:
            return not text or (levels is None and is_missing(text))
        if text in self.missing or label in self.missing:
            return True
        if levels is not None and (fold(label) in levels or (label == "NA" and text in self.value_labels)):
            return not text
        return is_missing(label)


def split_codes(codes: Iterable[object], is_spelling: Callable[[str], bool]) -> list[tuple[str | None, str]]:
    """Return each code with the column that COLUMN=CODE names, or with None if it is for all columns."""
    split: list[tuple[str | None, str]] = []
    for text in map(str, codes):
        named = _FOR_ONE_COLUMN.fullmatch(text)
        split.append((named[1], named[2]) if named and not is_spelling(text) else (None, text))
    return split
