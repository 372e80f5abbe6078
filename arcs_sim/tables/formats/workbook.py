"""Workbooks: choosing the sheet, and turning its cells into the text that a CSV file would hold."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.tables.limits import check_limit
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.records import CELL_END, Record, as_text
from arcs_sim.tables.text import fold

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^<>]*?\br=["\']([A-Z]+)(\d+)["\'][^<>]*(?<!/)>')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_NO_RESULT = re.compile(
    rb"""<(?:\w+:)?c(?P<attributes>\s[^<>]*)?> \s* <(?:\w+:)?f\b[^<>]*> (?:[^<]*</(?:\w+:)?f>)? \s*
         (?P<empty><(?:\w+:)?v\s*/> | <(?:\w+:)?v>\s*</(?:\w+:)?v>)? \s* </(?:\w+:)?c>""",
    re.VERBOSE,
)
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)["']""")
_DAMAGE = (
    CalamineError,
    ElementTree.ParseError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    KeyError,
)


def read_workbook(data: bytes, source: str, options: ReadOptions, notes: list[str]) -> Iterator[Record]:
    """Return the rows of the sheet that holds the table, and add its name to `notes`."""
    try:
        # An xls file is no archive, and its sheets are too small to pass a limit.
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive:
            check_limit(source, sum(part.file_size for part in archive.infolist()), "unpacked bytes")
        parts = _sheet_parts(archive) if archive else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = []
        uncalculated = {}
        for name in _candidates(book, source, options.sheet):
            if archive:
                uncalculated[name] = _inspect(archive, parts[name], f"{source}, sheet {name!r},")
            sheets.append(book.get_sheet_by_name(name))
    except BaseException as error:
        if not isinstance(error, _DAMAGE) and not _is_panic(error):
            raise
        raise InputError(
            f"{source} is damaged, has a password, or is not an xlsx or xls workbook. "
            "Save the table again as xlsx or CSV."
        ) from None
    sheet = _only_table(sheets, source)
    if cell := uncalculated.get(sheet.name):
        raise InputError(
            f"{source}, {cell} holds a formula that was never calculated. "
            "Open the workbook in a spreadsheet program and save it again."
        )
    notes.append(f"sheet {sheet.name!r}")
    return _records(sheet, _values(sheet, source), options.decimal or ".")


def _is_panic(error: BaseException) -> bool:
    """A panic in Rust is no Exception, and its class cannot be imported."""
    return type(error).__name__ == "PanicException"


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Map the name of each sheet to its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    return {
        sheet.attrib["name"]: str(PurePosixPath("/xl", targets[value])).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.attrib.items()
        if key.endswith("}id")
    }


def _candidates(book: CalamineWorkbook, source: str, wanted: str | int | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    by_position = {str(position): name for position, name in enumerate(names, 1)}
    by_name = {fold(name): name for name in names}
    known = by_name | by_position if isinstance(wanted, int) else by_position | by_name
    if fold(str(wanted)) not in known:
        raise InputError(f"{source} has no sheet {wanted!r}. {suggest(str(wanted), names)}")
    return [known[fold(str(wanted))]]


def _inspect(archive: zipfile.ZipFile, part: str, source: str) -> str | None:
    """Check a sheet's extent, and return its first formula cell without a result, which would read as empty.

    Calamine fills the whole rectangle, so one cell in a far corner would exhaust the memory.
    """
    rows = columns = 0
    uncalculated = None
    overlap = b""
    with archive.open(part) as stream:
        while block := stream.read(1 << 22):
            xml = overlap + block
            overlap = xml[-10_000:]
            cells = _FILLED_CELL.findall(xml)
            columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
            rows = max([rows, *map(int, {digits[:12] for _, digits in cells})])
            check_limit(source, rows, "rows")
            check_limit(source, columns, "columns")
            check_limit(source, rows * columns, "cells")
            uncalculated = uncalculated or _uncalculated(xml)
    return uncalculated


def _uncalculated(xml: bytes) -> str | None:
    for cell in _NO_RESULT.finditer(xml) if _FORMULA.search(xml) else ():
        attributes = dict(_ATTRIBUTE.findall(cell["attributes"] or b""))
        # Empty text is a result.
        if not (cell["empty"] and attributes.get(b"t") == b"str"):
            return f"cell {attributes[b'r'].decode(errors='replace')}" if b"r" in attributes else "a cell"
    return None


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[:6])))


def _only_table(sheets: list[CalamineSheet], source: str) -> CalamineSheet:
    """Pass over sheets that are empty or hold only a note, but never choose between two tables."""
    tables = (
        [sheet for sheet in sheets if sheet.height > 1 and sheet.width > 1]
        or [sheet for sheet in sheets if sheet.height > 1]
        or [sheet for sheet in sheets if sheet.height]
    )
    if not tables:
        raise InputError(f"{source} is empty. It needs a row of column names with the data below it.")
    if len(tables) > 1:
        names = [sheet.name for sheet in tables]
        raise InputError(
            f'{source} has tables on several sheets: {listed(names)}. Choose one, as in sheet = "{names[0]}".'
        )
    return tables[0]


def _values(sheet: CalamineSheet, source: str) -> list[list[Any]]:
    try:
        return sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        if not isinstance(error, OverflowError) and not _is_panic(error):
            raise
    row = 1
    with suppress(BaseException):
        for _ in sheet.iter_rows():
            row += 1
    raise InputError(
        f"{source}, row {row} has a cell that is too large for its format, a date or a duration. "
        "Format it as a number, or correct it."
    )


def _records(sheet: CalamineSheet, rows: list[list[Any]], mark: str) -> Iterator[Record]:
    first_column = sheet.start[1] if sheet.start else 0
    # A value merged down several rows belongs to each of them, though only the first stores it.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    for number, row in enumerate(rows, 1):
        yield Record(number, CELL_END.join([as_text(value, mark) for value in row[first_column:]]))
