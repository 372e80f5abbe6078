"""Numbers as people write them, with either decimal mark and with separators between thousands."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.tables.advice import setting
from arcs_sim.tables.cells import Cells
from arcs_sim.tables.options import DecimalMark

_TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−–’\u00a0\u2009\u202f", "0123456789.,+---'   ")
_INFINITY = re.compile(r"[+\-−]?(inf|infinity|∞)", re.IGNORECASE)
_AMOUNT = re.compile(r"[+-]?([$€£¥]\s?-?[\d.,]+|[\d.,]+\s?[%$€£¥])")


@dataclass(frozen=True)
class Marks:
    """What a file as a whole shows of its decimal mark."""

    likely: set[DecimalMark]
    plainly_points: bool = False
    """Whether it was written with decimal points throughout, so that a comma can only separate thousands."""

    @property
    def usual(self) -> DecimalMark:
        """The mark to try first."""
        return "," if self.likely == {","} else "."


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{thousands}(?:[{mark}]\d*)?)", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def parse_number(text: str, mark: DecimalMark) -> float | None:
    """Return the double nearest to `text` read with this decimal mark, or None if it is no number."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    match = _GRAMMARS[mark].fullmatch(text)
    if not match:
        return None
    if match["gap"]:
        text = text.replace(match["gap"], "")
    # Adding zero drops the sign of -0, which some file forms keep and others lose.
    return float(text.replace(",", ".")) + 0.0


def is_number(text: str) -> bool:
    """Tell whether `text` is a number under either decimal mark."""
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def marks_proven(spellings: Iterable[str]) -> dict[DecimalMark, str]:
    """Return each decimal mark that some spelling needs, as 1,5 needs the comma, with that spelling."""
    proven: dict[DecimalMark, str] = {}
    for text in spellings:
        if not text.isdigit():
            point, comma = parse_number(text, "."), parse_number(text, ",")
            if (point is None) != (comma is None):
                proven.setdefault("." if comma is None else ",", text)
    return proven


def looks_numeric(cells: Cells) -> bool:
    """Tell whether numbers make up half of the cells, or most of the distinct values."""
    cells = cells.measured()
    numeric = np.array(
        [is_number(text) or bool(_AMOUNT.fullmatch(text)) for text in cells.spellings], dtype=bool
    )
    counts = cells.counts()
    return bool(numeric.any() and (2 * counts[numeric].sum() >= counts.sum() or numeric.mean() > 0.5))


def choose_mark(cells: Cells, marks: Marks) -> DecimalMark:
    """Work out a column's decimal mark, given what the rest of the file shows.

    A mark separates thousands only where the column shows it or the file plainly uses points, since a
    mistake there is a thousandfold one.
    """
    likely = marks.likely
    proven = marks_proven(cells.spellings)
    if len(proven) == 2:
        earlier, later = proven.values()
        cells.refuse(later, f"has another decimal mark than {earlier!r} above it. Use one mark throughout.")
    if "," in proven and "." in likely and "," not in likely:
        cells.refuse(
            proven[","],
            'has a decimal comma, but other columns have points. Set decimal = "," if it is a number, '
            f'or factors = ["{cells.name}"] if it is a label.',
        )
    if proven:
        return next(iter(proven))
    for text in cells.spellings:
        point, comma = parse_number(text, "."), parse_number(text, ",")
        if point is not None and comma is not None and point != comma:
            mark: DecimalMark = "." if abs(point) < abs(comma) else ","
            if likely != {mark} and not marks.plainly_points:
                cells.refuse(
                    text, f'could be {point:g} or {comma:g}. Set decimal = "." or decimal = "," to say which.'
                )
    return marks.usual


def read_numbers(cells: Cells, mark: DecimalMark) -> Floats:
    """Return a column's values with NaN for missing cells, or refuse its first cell that is no number."""
    values = []
    for text in cells.spellings:
        value = parse_number(text, mark)
        if value is None or math.isinf(value):
            cells.refuse(text, _why_no_number(cells, text, mark))
        values.append(value)
    return np.array([*values, math.nan])[cells.codes]


def _why_no_number(cells: Cells, text: str, mark: DecimalMark) -> str:
    if _INFINITY.fullmatch(text) or parse_number(text, mark) is not None:
        return "is infinite. Correct the cell or leave it empty."
    if is_number(text):
        other = "," if mark == "." else "."
        return f'is not a number with decimal = "{mark}". Correct the cell, or set decimal = "{other}".'
    if _AMOUNT.fullmatch(text):
        return f'has a unit. Remove it, or set factors = ["{cells.name}"] if the column holds labels.'
    advice = (
        f"is not a number. Correct the cell, add {setting('missing', cells.name, text[:60])} if it stands "
        f"for no value, or {setting('factors', cells.name)} if the column holds labels."
    )
    if cells.first_row(text) == 0:
        advice += " If this row holds units, delete it; if it holds the column names, set header_row."
    return advice
