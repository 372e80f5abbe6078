"""Finding the row of column names among whatever was written above the table."""

import re
from collections import Counter
from statistics import median_high

from arcs_sim.errors import InputError
from arcs_sim.tables.cells import NO_MEASUREMENT, is_missing
from arcs_sim.tables.dates import parse_date
from arcs_sim.tables.numbers import is_number
from arcs_sim.tables.records import Record

SAMPLE_ROWS = 100
_ROWS_COMPARED = 10
_UNIT = re.compile(
    r"""\(.+\) | \[.+\] | [^\d<>]+/.+ | % | °?[cf] | [kmµμnp]?[gl] | [cm]?m | mm\ ?hg | bpm | lbs?
      | y | yrs? | years? | months? | weeks? | days? | d | h | hours? | min | s""",
    re.IGNORECASE | re.VERBOSE,
)


def find_header(records: list[Record], source: str) -> int:
    """Return the position of the header among the first rows of a file that are not blank."""
    rows = [record.cells() for record in records]
    filled = [sum(map(bool, row)) for row in rows]
    usual = median_high(filled)
    # R and pandas leave the name above their row labels empty or out.
    wide = [
        position
        for position, row in enumerate(rows)
        if (2 * filled[position] > usual or (row[1:] and all(row[1:])) or records[position].starts_quoted)
        and (filled[position] > 1 or usual <= 2)
        and not _is_comment(row, records[-1].width())
    ]
    header = wide[0] if wide else 0
    for later in range(header + 1, min(len(rows) - 1, SAMPLE_ROWS // 2)):
        if _replaces(records, rows, header, later):
            header = later
    if _is_data(rows, header):
        raise InputError(
            f"{source}, row {records[header].line} looks like data, not column names. Add a row of names, "
            f"or say where they are, as in header_row = {records[header].line}."
        )
    return header


def starts_with_units(records: list[Record]) -> bool:
    """Tell whether the first row under the header holds only units, which would pass for a patient."""
    rows = [record.cells() for record in records[: _ROWS_COMPARED + 1]]
    filled = {column: cell for column, cell in enumerate(rows[0]) if not is_missing(cell)} if rows else {}
    if not filled or len(rows[0]) < 2 or any(map(_is_value, filled.values())):
        return False
    measured = set(_value_columns(rows, 0))
    return not measured.isdisjoint(filled) and all(
        cell in NO_MEASUREMENT or (_UNIT.fullmatch(cell) and (column in measured or cell[0] in "(["))
        for column, cell in filled.items()
    )


def distinct_names(names: list[str]) -> list[str]:
    """Name each column that has no name by its position, and number the repeats of a name."""
    taken = set(names)
    seen: Counter[str] = Counter()
    distinct = []
    for position, name in enumerate(names, 1):
        seen[name] += 1
        if not name or seen[name] > 1:
            name = f"{name} ({seen[name]})" if name else f"column {position}"
            while name in taken:
                name += "_"
            taken.add(name)
        distinct.append(name)
    return distinct


def _is_comment(row: list[str], width: int) -> bool:
    return row[0].startswith("#") and len(row) != width


def _replaces(records: list[Record], rows: list[list[str]], header: int, later: int) -> bool:
    """Tell whether the rows from `header` on were export details or group names above the real names."""
    names = [cell for cell in rows[later] if cell]
    above = [[cell for cell in row if cell] for row in rows[header:later]]
    narrower = all(len(set(row)) < len(set(names)) for row in above)
    after_gap = records[later].line > records[later - 1].line + 1
    misfits = all(len(row) != len(rows[later]) for row in rows[header:later])
    if not (narrower or after_gap or misfits) or any(_is_value(name) or is_missing(name) for name in names):
        return False
    heads_values = bool(_value_columns(rows, later))
    if heads_values and (narrower or misfits):
        return True
    if narrower and after_gap:
        # With no column of values to go by, a gap might be only an empty row among the data.
        return len(rows[header]) < len(rows[later]) - 1 or above[0][0].endswith(":")
    keys_and_values = all(len(row) <= 2 for row in above)
    return heads_values and keys_and_values and (above[0][0].endswith(":") or _is_value(above[0][-1]))


def _is_data(rows: list[list[str]], header: int) -> bool:
    named = [rows[header][column] for column in _value_columns(rows, header) if rows[header][column]]
    return bool(named) and all(map(_is_value, named))


def _value_columns(rows: list[list[str]], header: int) -> list[int]:
    """Return the columns in which the rows just below `header` hold only numbers or dates."""
    below = rows[header + 1 : header + 1 + _ROWS_COMPARED]
    columns = []
    for column in range(len(rows[header])):
        cells = [row[column] for row in below if column < len(row) and not is_missing(row[column])]
        if cells and all(map(_is_value, cells)):
            columns.append(column)
    return columns


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(parse_date(cell))
