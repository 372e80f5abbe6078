"""The one way in for every table that users bring."""

from pathlib import Path

from arcs_sim.errors import InputError, listed
from arcs_sim.tables.advice import setting
from arcs_sim.tables.formats import dataset
from arcs_sim.tables.formats.delimited import read_delimited
from arcs_sim.tables.formats.parquet import read_parquet
from arcs_sim.tables.formats.r_data import read_r
from arcs_sim.tables.formats.readstat import read_statistical
from arcs_sim.tables.formats.signatures import Format, find_format, unpacked
from arcs_sim.tables.formats.workbook import read_workbook
from arcs_sim.tables.layout import lay_out
from arcs_sim.tables.limits import LIMITS, check_limit
from arcs_sim.tables.numbers import Marks, marks_proven
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.patients import choose_rows, require_one_row_each
from arcs_sim.tables.records import Record
from arcs_sim.tables.table import Table
from arcs_sim.tables.text import trim

_DEFAULTS = ReadOptions()
_SAMPLE_CELLS = 20_000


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
        narrow = f", which {setting('missing', 'COLUMN', code)} would keep to one column" * (len(counts) > 1)
        table.note(f"{code!r} read as missing in {hits if counts else 'no column'}{narrow}")


def _read_file(path: Path, options: ReadOptions) -> Table:
    source = path.name
    notes: list[str] = []
    data = _read_bytes(path)
    delimiter: str | None
    match find_format(data, source):
        case "text":
            records, delimiter = read_delimited(data, source, options, notes)
        case "workbook":
            records, delimiter = read_workbook(data, source, options, notes), None
        case kind:
            return _read_dataset(data, kind, path, options)
    # The rows then hold the last reference, and the bytes are freed once they are read.
    del data
    header, rows = lay_out(records, delimiter, source, options, notes)
    marks = Marks({options.decimal}) if options.decimal else _likely_marks(rows, len(header), delimiter)
    if marks.likely == {","}:
        notes.append("decimal comma")
    elif marks.likely == {"."} and delimiter:
        notes.append("decimal point")
    return Table(source, header, rows, options, marks, notes)


def _read_dataset(data: bytes, kind: Format, path: Path, options: ReadOptions) -> Table:
    """Read a file that states its own names and types, so that no layout has to be worked out."""
    source, notes, mark = path.name, [f"{kind} format"], options.decimal or "."
    with dataset.reading(source, kind):
        if kind == "R":
            variables = read_r(data, source, options, notes)
        elif kind == "Parquet":
            variables = read_parquet(data, source, notes)
        else:
            variables = read_statistical(data, kind, path, options.encoding, notes)
        rows = dataset.records(variables, source, mark)
        header = [" ".join(trim(variable.name).split()) for variable in variables]
        labels = {place: each.value_labels(mark) for place, each in enumerate(variables) if each.labels}
    return Table(source, header, rows, options, Marks({mark}), notes, labels)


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
    return unpacked(data, path.name)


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
