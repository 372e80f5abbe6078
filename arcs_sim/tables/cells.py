"""One column as text, and the spellings that stand for no value."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from arcs_sim.arrays import Ints
from arcs_sim.errors import InputError
from arcs_sim.tables.text import fold

USUAL_MISSING = frozenset(
    {"", ".", "NA", "N/A", "N.A.", "NaN", "NULL", "NA_NA", "<NA>", "\\N"}
    | {"#N/A", "#NA", "#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NV"}
)
# Among labels these can be answers, as "-" is for a test result.
NO_MEASUREMENT = frozenset({"-", "--", "–", "—", "?", "missing", "nat"})
_WORDS_LIKE_MISSING = frozenset({"Na", "Nan"})


@dataclass(frozen=True)
class Cells:
    """A column's distinct spellings in order of first appearance, and which one each row holds.

    A code of -1 marks a missing cell. Working on spellings keeps long columns of few values cheap.
    """

    name: str
    spellings: list[str]
    codes: Ints
    place: Callable[[int], str]

    def counts(self) -> Ints:
        """Return how many rows hold each spelling."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.spellings))

    def respelled(self, spellings: Iterable[str | None]) -> "Cells":
        """Replace each spelling, merging those that become equal. None makes a cell missing."""
        kept: dict[str, int] = {}
        recoded = [-1 if text is None else kept.setdefault(text, len(kept)) for text in spellings]
        return Cells(self.name, list(kept), np.array([*recoded, -1], np.int64)[self.codes], self.place)

    def at(self, rows: Ints) -> "Cells":
        """Return these rows alone, and only the spellings that they hold. Row −1 is a missing cell."""
        codes = np.append(self.codes, -1)[rows]
        held = list(dict.fromkeys(codes[codes >= 0].tolist()))
        recoded = np.full(len(self.spellings) + 1, -1)
        recoded[held] = np.arange(len(held))
        return Cells(self.name, [self.spellings[code] for code in held], recoded[codes], self.place)

    def measured(self) -> "Cells":
        """Blank the placeholders that stand for no value among numbers or dates."""
        return self.respelled(None if text.lower() in NO_MEASUREMENT else text for text in self.spellings)

    def first_row(self, spelling: str) -> int:
        """Return the first row that holds `spelling`."""
        return int(np.argmax(self.codes == self.spellings.index(spelling)))

    def refuse(self, spelling: str, problem: str) -> NoReturn:
        """Raise an error that names the first row with `spelling`, the column and the value."""
        place = self.place(self.first_row(spelling))
        raise InputError(f"{place}, column {self.name!r}: {shown(spelling)} {problem}")


def shown(text: str) -> str:
    """Quote a cell for a message, cut to a readable length."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


_USUAL_KEYS = frozenset(map(fold, USUAL_MISSING))


def is_missing(text: str) -> bool:
    """Tell whether a trimmed cell is one of the usual spellings of a missing value."""
    return text.lower() in _USUAL_KEYS and text not in _WORDS_LIKE_MISSING
