"""In a file with several rows for a patient, which row gives each of their values."""

import math
import re
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.tables.labels import Labels
from arcs_sim.tables.text import fold, words

_BASELINE = re.compile(r"(?<!post )\b(?:baseline|base|bl|randomi[sz]ation|pre(?:op|test|treatment)?)\b")
_SCREENING = re.compile(r"\b(?:screen\w*|enrol\w*|run in)\b")
_NUMBER = re.compile(r"(?:(?:^|(?<=\s))-)?\d+(?:\.\d+)?")
# Visit 1 and day 1 are usually the baseline, but week 1 is not.
_COUNTS_FROM_0 = re.compile(
    r"\b(?:weeks?|wks?|w|months?|mos?|m|years?|yrs?|hours?|h|follow ?up|fu|post\w*)\b"
)
_AT_BASELINE, _AT_SCREENING = -2.0, -1.0


@dataclass(frozen=True)
class Origin:
    """Where a column's baseline values come from."""

    rows: Ints
    """Each patient's row in the file, or −1."""
    varies: bool = False
    """Whether the column changes between a patient's rows."""
    doubt: str | None = None
    """Why its values may be from after randomization."""


@dataclass(frozen=True)
class Visits:
    """The rows of the patients who were kept. All but `chosen` have an entry for each row of the file."""

    patients: Ints
    """The row's patient, counted from 0, or −1 if they were not kept."""
    chosen: Ints
    """The row that holds each patient's outcome, or −1 if they missed that visit."""
    in_scope: Flags
    """Whether the row meets the conditions that a baseline row must, such as that on the parameter."""
    ranks: Floats | None
    """The order of the row's visit, below 0 for a baseline. None if no column tells the visit."""

    @property
    def first_rows(self) -> Ints:
        """Each patient's row from the baseline, or else their earliest."""
        return self._firsts(self._in_order())

    @property
    def follows_baseline(self) -> bool:
        """Whether the chosen visit is a later one, in a file that has a baseline."""
        ranks = self.ranks
        return ranks is not None and bool(ranks.min() < 0 <= ranks[self.chosen[self.chosen >= 0]].min())

    def origin(self, codes: Ints) -> Origin:
        """Trace a column, given a code for each row's value and −1 for none."""
        rows = self._in_order()
        rows = rows[codes[rows] >= 0]
        varies = not is_constant(self.patients[rows], codes[rows])
        if varies:
            rows = rows[self.in_scope[rows]]
            varies = self.ranks is None or not is_constant(self.patients[rows], codes[rows])
        doubt = None
        if self.ranks is None:
            doubt = "it differs between a patient's rows, and comes from the chosen one" if varies else None
        elif varies and (self.ranks[rows] < 0).any():
            rows = rows[self.ranks[rows] < 0]
        elif varies:
            doubt = "it changes between visits, and none that records it is named as the baseline"
        elif len(rows):
            earliest = self._firsts(rows[self.ranks[rows].argsort(kind="stable")])
            ranks = self.ranks[earliest[earliest >= 0]]
            if np.mean(ranks > max(self.ranks.min(), _AT_SCREENING)) > 0.5:
                doubt = "it is recorded mostly at later visits"
        found, first = self._firsts(rows), self.first_rows
        return Origin(np.where((found < 0) & (codes[first] < 0), first, found), varies, doubt)

    def _in_order(self) -> Ints:
        rows = np.flatnonzero(self.patients >= 0)
        ranks = np.zeros(len(rows)) if self.ranks is None else self.ranks[rows]
        return rows[np.lexsort((ranks, ~self.in_scope[rows]))]

    def _firsts(self, rows: Ints) -> Ints:
        found = np.full(len(self.chosen), -1)
        patients, places = np.unique(self.patients[rows], return_index=True)
        found[patients] = rows[places]
        return found


def is_constant(patients: Ints, codes: Ints) -> bool:
    """Tell whether no patient has two different values."""
    patients, codes = patients[codes >= 0], codes[codes >= 0]
    return len(np.unique(patients * (codes.max(initial=0) + 1) + codes)) == len(np.unique(patients))


def visit_name(label: str) -> str:
    """Drop the arm that REDCap adds to the name of each event."""
    return re.sub(r"_arm_\d+$| \(arm \d+:.*\)$", "", fold(label))


def rank_visits(column: str, visits: Labels) -> Floats:
    """Return each level's order: the baseline, then screening, then the rest by number or as first met."""
    names = [visit_name(level) for level in visits.levels]
    numbers = [float(found[0]) if (found := _NUMBER.search(name)) else math.nan for name in names]
    units = {_NUMBER.sub("", name) for name in names}
    ranks = np.argsort(np.argsort(numbers) if len(units) == 1 else np.arange(len(names))).astype(np.float64)
    pairs = list(zip(map(words, names), numbers, strict=True))
    screening = [number < 0 or bool(_SCREENING.search(name)) for name, number in pairs]
    baseline = [number == 0 or bool(_BASELINE.search(name)) for name, number in pairs]
    if not any(baseline):
        baseline = [
            number == 1 and not _COUNTS_FROM_0.search(f"{words(column)} {name}") for name, number in pairs
        ]
    ranks[baseline] = _AT_BASELINE
    ranks[screening] = _AT_SCREENING
    return ranks
