"""From the rows of a file to a rectangle of data under its column names."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from arcs_sim.errors import InputError
from arcs_sim.tables.cells import shown
from arcs_sim.tables.header import SAMPLE_ROWS, find_header, starts_with_units
from arcs_sim.tables.limits import LIMITS, check_limit
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.records import CELL_END, Record
from arcs_sim.tables.text import fold

_SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|totale|sum|summe|gesamt|mean|average|median|合计|合計|итого):?"
)
_FOOTNOTE = re.compile(r"([*#(]\S*|\w+:)\s")
_FOOT_ROWS = 5


def lay_out(
    records: Iterator[Record], delimiter: str | None, source: str, options: ReadOptions, notes: list[str]
) -> tuple[list[str], list[Record]]:
    """Return the column names as written and the data rows, all of the same width."""
    header, rows = _split_at_header(records, source, options.header_row, notes)
    if starts_with_units(rows):
        notes.append(f"units in row {rows.pop(0).line} skipped")
    _drop_footnotes(header, rows, notes)
    names = _names_for_rows(header, rows, delimiter, source, notes)
    for row in rows:
        if row.text == header.text and len(names) > 1:
            raise InputError(f"{source}, row {row.line} repeats the column names. Delete the row.")
    _refuse_summary(names, rows, source, options.factors)
    return names, rows


def _split_at_header(
    records: Iterator[Record], source: str, header_row: int | None, notes: list[str]
) -> tuple[Record, list[Record]]:
    filled = _within_limits(records, source, header_row or 1)
    start = list(islice(filled, SAMPLE_ROWS))
    if header_row and (not start or start[0].line != header_row):
        raise InputError(f"{source} has no column names in row {header_row}. Correct header_row.")
    if not start:
        raise InputError(f"{source} is empty. It needs a row of column names with the data below it.")
    position = 0 if header_row else find_header(start, source)
    if position or (header_row or 1) > 1:
        notes.append(f"column names in row {start[position].line}, title lines above it skipped")
    return start[position], list(chain(start[position + 1 :], filled))


def _within_limits(records: Iterator[Record], source: str, first_line: int) -> Iterator[Record]:
    """Yield the rows from `first_line` on that are not blank, and stop as soon as a limit is passed."""
    width = most = 0
    filled = (record for record in records if record.line >= first_line and not record.is_blank())
    for count, record in enumerate(filled):
        if count < SAMPLE_ROWS:
            width = max(width, record.width())
            check_limit(source, width, "columns")
            most = min(LIMITS["rows"], LIMITS["cells"] // width)
        if count > most:
            check_limit(source, count, "rows")
            check_limit(source, count * width, "cells")
        yield record


def _drop_footnotes(header: Record, rows: list[Record], notes: list[str]) -> None:
    """Remove lone phrases at the end that start like a footnote, or that an empty row sets apart."""
    if sum(map(bool, header.cells())) < 2:
        return
    start = len(rows)
    for position in range(len(rows) - 1, 0, -1):
        first, *others = rows[position].cells()
        marked = _FOOTNOTE.match(first)
        if any(others) or not (marked or len(first.split()) > 2):
            break
        if marked or rows[position].line > rows[position - 1].line + 1:
            start = position
    if start < len(rows):
        notes.append(f"footnotes from row {rows[start].line} on skipped")
        del rows[start:]


def _names_for_rows(
    header: Record, rows: list[Record], delimiter: str | None, source: str, notes: list[str]
) -> list[str]:
    """Return one name for each cell of a row. Uneven rows are refused, since their cells may have shifted."""
    names = [" ".join(name.split()) for name in header.cells()]
    widths = [row.width() for row in rows]
    if len(set(widths)) <= 1:
        width = widths[0] if rows else len(names)
        if width <= len(names) and not any(names[width:]):
            return names[:width]
        numbered = width == len(names) + 1 and _has_row_names(rows, delimiter)
        spare_cells_empty = width > len(names) and not any(any(row.cells()[len(names) :]) for row in rows)
        if numbered and not spare_cells_empty:
            notes.append("first column taken as row names, since the header is one name short")
            return ["", *names]
        if spare_cells_empty and not numbered:
            return names + [""] * (width - len(names))
    expected = len(names) if len(names) in widths or len(set(widths)) == 1 else widths[0]
    row, width = next((row, width) for row, width in zip(rows, widths, strict=True) if width != expected)
    raise InputError(
        f"{source}, row {row.line} has {width} {'cell' if width == 1 else 'cells'} where {expected} are "
        f"expected: {shown(row.text[:80].replace(CELL_END, ' | '))}. Give every row one cell for each "
        "column, with quotes around cells that hold the delimiter, or set delimiter or header_row."
    )


def _has_row_names(rows: list[Record], delimiter: str | None) -> bool:
    """Recognize R's write.table, whose row names are distinct and quoted, or else count up from 1."""
    labels = [row.text.partition(CELL_END)[0] for row in rows]
    if len(set(labels)) < len(labels):
        return False
    if all(row.starts_quoted for row in rows):
        return True
    # Between commas, the spare cell is more likely the second half of a number such as 70,5.
    return delimiter != "," and all(label == str(number) for number, label in enumerate(labels, 1))


def _refuse_summary(names: list[str], rows: list[Record], source: str, factors: tuple[str, ...]) -> None:
    """Refuse a row of totals, which would pass for a patient with extreme values."""
    for position in range(max(1, len(rows) - _FOOT_ROWS), len(rows)):
        cells = rows[position].cells()
        column, word = next(((column, cell) for column, cell in enumerate(cells) if cell), (0, ""))
        if not _SUMMARY.fullmatch(fold(word)) or fold(names[column]) in map(fold, factors):
            continue
        above = (row.text.split(CELL_END, column + 1)[column] for row in rows[:position])
        if fold(word) not in map(fold, above):
            raise InputError(
                f"{source}, row {rows[position].line} looks like a row of totals ({word!r}). Delete it, "
                f'or set factors = ["{names[column]}"] if {word!r} is a label like any other.'
            )
