"""Columns that read without an error, but may not mean what they seem to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.errors import listed
from arcs_sim.tables.advice import setting
from arcs_sim.tables.table import Labels, Table
from arcs_sim.tables.text import fold, words

_CUSTOMARY_CODE = re.compile(r"-?(?:9+[6-9]?|8+|7+|6{3,}|9{2,}\.9+|8{2,}\.8+)")
_UNMISTAKABLE = re.compile(r"-9{2,}|9{3,}")
_CODED = re.compile(
    r"""(?:\w+\ )?(?:site|cent(?:er|re)|hosp(?:ital)?|clinic|country|region|race|ethnic(?:ity)?
          |inv(?:estigator)?|strat(?:um|a)?)\ ?(?:id|no|nr|num|number|code|cd|n)?
      | .+\ (?:id|code|cd)""",
    re.VERBOSE,
)
_TICKS = {"y": "N", "yes": "No", "x": "no", "checked": "Unchecked", "true": "FALSE", "t": "F", "1": "0"}
_ANSWERS = {"yes", "no", "true", "false"}
_PLACE = re.compile(r"region|country|continent")
_LEAST_SPIKE = 5
_ENOUGH_FOR_A_RANGE = 20
_RARE, _SHORTEST_WORD, _MOST_LEVELS = 0.2, 4, 200


@dataclass(frozen=True)
class Doubt:
    """What a column may mean instead, with the setting that says so."""

    kind: Literal["missing code", "code", "blank", "label"]
    reason: str


def doubts(table: Table, name: str, column: Floats | Labels) -> list[Doubt]:
    """Return the doubts about a column as it was read, the gravest first."""
    name = table.find(name)
    if isinstance(column, Labels):
        return [*_blank(table, name, column), *_about_labels(table, name, column)]
    distinct, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    found = []
    if codes := [code for code in _suspects(distinct, counts) if code not in table.vouched_for(name)]:
        written = [f"{code:.15g}" for code in codes]
        row = table.line(int(np.argmax(np.isin(column, codes))), name)
        reason = (
            f"it holds {listed(written)} (first in row {row}), unlike its other values. If that stands for "
            f"no value, add {setting('missing', name, written[0])}; if it is real, "
            f"{setting('not_missing', name, written[0])}"
        )
        found.append(Doubt("missing code", reason))
    if _CODED.fullmatch(words(name)) and 2 < len(distinct) <= counts.sum() / 2 and not (distinct % 1).any():
        reason = f"its numbers may only name groups. To take them as labels, add {setting('factors', name)}"
        found.append(Doubt("code", reason))
    if distinct.tolist() == [1]:
        found += _blank(table, name, Labels(("1",), np.where(np.isnan(column), -1, 0)))
    return found


def warnings(table: Table, name: str, column: Floats | Labels) -> list[str]:
    """Return the doubts as sentences."""
    return [f"Warning about {name}: {doubt.reason}." for doubt in doubts(table, name, column)]


def _suspects(distinct: Floats, counts: Ints) -> list[float]:
    """Return the customary codes for a missing value that lie apart from a column's other values."""
    if len(distinct) < 3:
        return [code for code in distinct.tolist() if _UNMISTAKABLE.fullmatch(f"{code:.15g}")]
    top = _apart(distinct, counts)
    rest = len(distinct) - len(top)
    found = [*top, *(-code for code in _apart(-distinct[:rest][::-1], counts[:rest][::-1]))]
    below = distinct[distinct < 0]
    if len(distinct) - len(below) > _LEAST_SPIKE and len(below):
        # Among values that are never negative otherwise, a code need not lie far off.
        repeated = counts[: len(below)].sum() > 1
        if all(map(_is_customary, below)) and (repeated or below[0] <= -99):
            found += below.tolist()
        elif below.tolist() == [-1] and repeated and (distinct[1] > 1 or (distinct % 1).any()):
            found.append(-1.0)
    commonest = counts.argmax()
    spike = counts[commonest] >= max(_LEAST_SPIKE, 4 * np.delete(counts, commonest).max())
    if spike and abs(distinct[commonest]) >= 777 and _is_customary(distinct[commonest]):
        found.append(float(distinct[commonest]))
    return sorted(set(found))


def _apart(distinct: Floats, counts: Ints) -> list[float]:
    """Return the customary codes at the top, if the gap below them is as wide as all the rest."""
    found: list[float] = []
    for start in range(len(distinct) - 1, 1, -1):
        if distinct[start] <= 0 or not _is_customary(distinct[start]):
            break
        gap, spread = distinct[start] - distinct[start - 1], distinct[start - 1] - distinct[0]
        # A lone 9 is an ordinary tail for a count, though not for a yes or no.
        telling = distinct[start] > 9 or start == 2 or counts[start:].sum() > 1
        # A few values show little of their range: beside ages of 45 and 50, 77 is no code.
        far = counts[:start].sum() >= _ENOUGH_FOR_A_RANGE or distinct[start] > 3 * abs(distinct[start - 1])
        if gap >= spread and telling and far:
            found = distinct[start:].tolist()
    return found


def _is_customary(value: float) -> bool:
    return bool(_CUSTOMARY_CODE.fullmatch(f"{value:.15g}"))


def _blank(table: Table, name: str, column: Labels) -> Iterator[Doubt]:
    if len(column.levels) == 1 and (no := _TICKS.get(fold(column.levels[0]))) and table.count(name, ""):
        yield Doubt(
            "blank",
            f"it holds only {column.levels[0]!r} or nothing. If a blank means no, add "
            f"{setting('blank', name, no)}",
        )


def _about_labels(table: Table, name: str, column: Labels) -> Iterator[Doubt]:
    levels = column.levels
    abbreviated = all(re.fullmatch(r"[A-Z]{2,5}", each) and fold(each) not in _ANSWERS for each in levels)
    may_be_label = (
        (column.codes < 0).any() and "NA" not in levels and (abbreviated or _PLACE.search(fold(name)))
    )
    if may_be_label and not table.is_stated_missing(name, "NA") and (count := table.count(name, "NA")):
        yield Doubt(
            "label",
            f"'NA' is read as missing in {count:,} of its rows. If it is a label, such as North America, add "
            f"{setting('not_missing', name, 'NA')}",
        )
    if len(levels) > _MOST_LEVELS:
        return
    counts = np.bincount(column.codes[column.codes >= 0], minlength=len(levels))
    keys = [fold(level) for level in levels]
    for rare in np.flatnonzero(counts <= max(2, counts.sum() / 100)).tolist():
        for common in np.flatnonzero(counts * _RARE >= counts[rare]).tolist():
            if _one_slip_apart(keys[rare], keys[common]):
                yield Doubt(
                    "label",
                    f"{levels[rare]!r} ({counts[rare]:,}, first in row "
                    f"{table.line(int(np.argmax(column.codes == rare)), name)}) is one typo away from "
                    f"{levels[common]!r} ({counts[common]:,}). If they are the same, correct the file",
                )


def _one_slip_apart(rare: str, common: str) -> bool:
    """Tell whether one letter was added, lost, changed or swapped, other than in a number or a grade."""
    if len(common) < _SHORTEST_WORD or rare == common:
        return False
    ungraded = [re.sub(r"\d+|\b(?:[ivx]+[a-c]?|[a-z])\b|[+<>-]", "", key) for key in (rare, common)]
    if ungraded[0] == ungraded[1]:
        return False
    start = next(
        (place for place, pair in enumerate(zip(rare, common, strict=False)) if len(set(pair)) > 1), None
    )
    if start is None:
        return abs(len(rare) - len(common)) == 1
    rare, common = rare[start:], common[start:]
    return common[1:] in (rare, rare[1:]) or common in (rare[1:], rare[1::-1] + rare[2:])
