"""The one way in for every table that users bring."""

from pathlib import Path

from arcs_sim.errors import InputError, listed
from arcs_sim.tables.advice import setting
from arcs_sim.tables.delimited import read_delimited
from arcs_sim.tables.layout import lay_out
from arcs_sim.tables.limits import LIMITS, check_limit
from arcs_sim.tables.numbers import Marks, marks_proven
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.patients import choose_rows, require_one_row_each
from arcs_sim.tables.records import Record
from arcs_sim.tables.table import Table
from arcs_sim.tables.workbook import read_workbook

_DEFAULTS = ReadOptions()
_SAMPLE_CELLS = 20_000
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old-style (xls) or password-protected workbook",
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "a compressed file",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"HEADER RECORD*": "a SAS transport file",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format": "a database",
}


def read_patients(path: Path, options: ReadOptions = _DEFAULTS) -> Table:
    """Read a table in which each row must be another patient."""
    table = read_table(path, options)
    require_one_row_each(table, options)
    return table


def read_table(path: Path, options: ReadOptions = _DEFAULTS) -> Table:
    """Read a table in any of the known formats, going by its content and not by its extension."""
    table = _read_file(path, options)
    _note_general_codes(table)
    return choose_rows(table, options) if options.where or options.id is not None else table


def _note_general_codes(table: Table) -> None:
    """Name every column that a missing code for all columns hits, since it may be a real value in some."""
    for code in table.general_codes:
        counts = {name: count for name in table.names if (count := table.count_code(name, code))}
        hits = listed([f"{name} ({count:,})" for name, count in counts.items()], len(counts))
        narrow = f", or in one column only with {setting('missing', 'COLUMN', code)}" * (len(counts) > 1)
        table.note(f"{code!r} read as missing in {hits if counts else 'no column'}{narrow}")


def _read_file(path: Path, options: ReadOptions) -> Table:
    source = path.name
    notes: list[str] = []
    data = _read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        records, delimiter = read_workbook(data, source, options, notes), None
    else:
        records, delimiter = read_delimited(data, source, options, notes)
    # The rows then hold the last reference, and the bytes are freed once they are read.
    del data
    header, rows = lay_out(records, delimiter, source, options, notes)
    marks = Marks({options.decimal}) if options.decimal else _likely_marks(rows, len(header), delimiter)
    if marks.likely == {","}:
        notes.append("decimal comma")
    elif marks.likely == {"."} and delimiter:
        notes.append("decimal point")
    return Table(source, header, rows, options, marks, notes)


def _read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        check_limit(path.name, size, "bytes")
        with path.open("rb") as stream:
            # A pipe reports no size.
            data = stream.read(-1 if size else LIMITS["bytes"] + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    check_limit(path.name, len(data), "bytes")
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{path.name} is {kind}. Save the table as CSV or as a plain xlsx workbook.")
    return data


def _likely_marks(rows: list[Record], width: int, delimiter: str | None) -> Marks:
    """Return the decimal marks that rows spread over the file prove, or else the one its form suggests."""
    step = 1 + len(rows) * width // _SAMPLE_CELLS
    proven = set(marks_proven({cell for row in rows[::step] for cell in row.cells()}))
    # A workbook's numbers show no mark, and semicolons come from countries that write decimal commas.
    plainly_points = proven == {"."} and delimiter not in (None, ";")
    if delimiter == "," and "." in proven:
        # Here a quoted "1,2" is more likely a list of answers than a number.
        return Marks({"."}, plainly_points)
    # Spreadsheets write these delimiters in countries where 1.234 is more than a thousand.
    return Marks(proven or (set() if delimiter in (";", "\t") else {"."}), plainly_points)
