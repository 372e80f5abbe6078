"""Text files: finding the delimiter, and splitting lines into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from arcs_sim.errors import InputError
from arcs_sim.tables.dates import parse_date
from arcs_sim.tables.limits import check_limit
from arcs_sim.tables.numbers import is_number
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.records import CELL_END, ROW_END, Record
from arcs_sim.tables.text import find_encoding

# A tie goes to the earlier one, since commas and spaces also occur inside cells.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SAMPLE_LINES = 200
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_MARKUP = re.compile(r'\s*(<[?!]|<(html|table)\b|\{\s*["}\\]|\[\s*[{\[\]])', re.IGNORECASE)


def read_delimited(
    data: bytes, source: str, options: ReadOptions, notes: list[str]
) -> tuple[Iterator[Record], str]:
    """Return the rows of a text file and its delimiter, and add to `notes` how it was read."""
    encoding = find_encoding(data, source, options.encoding)
    assumed = encoding == "cp1252" and not options.encoding
    notes.append(f"encoding {encoding.removesuffix('-sig')}" + (" (assumed)" if assumed else ""))
    _check_line_count(data, source, encoding)
    lines = io.TextIOWrapper(io.BytesIO(data), encoding)
    sample = [line.lstrip("\ufeff") for line in islice(lines, _SAMPLE_LINES + (options.header_row or 0))]
    if _MARKUP.match("".join(sample[:3])):
        raise InputError(f"{source} holds JSON, XML or HTML, not a table. Save it as CSV or xlsx.")
    declared = _SEP_LINE.fullmatch(sample[0]) if sample else None
    if declared:
        sample[0] = "\n"
    if options.delimiter is not None:
        delimiter = _stated_delimiter(options.delimiter, source)
    else:
        delimiter = declared[1] if declared else _find_delimiter(sample[(options.header_row or 1) - 1 :])
    if delimiter != CELL_END:
        notes.append(f"separated by {_DELIMITERS.get(delimiter, repr(delimiter))}")
    return _split(chain(sample, lines), delimiter, source), delimiter


def _check_line_count(data: bytes, source: str, encoding: str) -> None:
    # In wider encodings these bytes also occur inside letters; there, rows are counted as they are read.
    if not re.search("16|32", encoding):
        check_limit(source, (data.count(b"\n") or data.count(b"\r")) - 1, "rows")


def _stated_delimiter(setting: str, source: str) -> str:
    delimiter = _SPELLED_OUT.get(setting.lower(), setting)
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise InputError(
            f'{source}: delimiter = {setting!r} cannot separate cells. Give one character, "tab" or "space".'
        )
    return delimiter


def _find_delimiter(sample: list[str]) -> str:
    """Return the delimiter that gives the most lines the same width, or CELL_END for a single column."""
    values = [line.strip() for line in sample if line.strip()]
    if _is_one_column(values):
        return CELL_END
    scores = {delimiter: _agreeing_lines(sample, delimiter) for delimiter in _DELIMITERS}
    unquoted = re.sub(r'"[^"]*"', "", values[-1])
    if re.search(r"[;|]|,(?!\d)|(?<!\d),|,\d+,", unquoted) or 2 * scores[" "] <= len(values):
        scores[" "] = 0
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ","


def _is_one_column(values: list[str]) -> bool:
    """Recognize a name above values whose commas or spaces separate nothing, as in 70,5 or 4 Mar 2025."""
    if not values:
        return True
    if re.search(r"[,;\t|]", values[0]) or len(values) == 1:
        return False
    if all(parse_date(value) and re.search(r"[^\d ]", value) for value in values[1:]):
        return True
    only_words = not any(re.search(r'[\d,;\t|"]', value) for value in values)
    return " " not in values[0] and (only_words or all(map(is_number, values[1:])))


def _agreeing_lines(sample: list[str], delimiter: str) -> int:
    widths: Counter[int] = Counter()
    try:
        for record in _split(sample, delimiter, ""):
            widths[record.width()] += not record.is_blank()
    except InputError:
        # The sample may end inside a quoted cell, and a real fault is reported when the file is read.
        pass
    return max((count for width, count in widths.items() if width > 1), default=0)


def _split(lines: Iterable[str], delimiter: str, source: str) -> Iterator[Record]:
    numbered = _numbered(lines, source)
    for number, line in numbered:
        if '"' in line:
            text = _drop_plain_quotes(line, delimiter)
            if text is None:
                text = CELL_END.join(_quoted_cells(line, numbered, delimiter, f"{source}, row {number}"))
            yield Record(number, text, line.startswith('"'))
        elif line.startswith("```") or line == "\x1a":
            # A code fence from a pasted table, or the end-of-file mark of DOS.
            continue
        elif delimiter == " ":
            yield Record(number, _split_at_spaces(line))
        else:
            yield Record(number, line.replace(delimiter, CELL_END))


def _numbered(lines: Iterable[str], source: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines, 1):
        if CELL_END in line or ROW_END in line or "\x01" in line or "\x02" in line:
            raise InputError(f"{source}, line {number} holds binary data. Save the table as CSV or xlsx.")
        # Looking for a character is several times as fast as failing to replace it.
        yield number, (line.replace("\0", "") if "\0" in line else line).removesuffix("\n")


def _plain_spaces(line: str) -> str:
    """Turn tabs and no-break spaces into spaces, except a no-break space that may separate thousands."""
    if "\u00a0" in line:
        line = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3}(?!\d))", " ", line)
    return line.replace("\t", " ").strip(" ")


def _split_at_spaces(line: str) -> str:
    line = _plain_spaces(line)
    return CELL_END.join(filter(None, line.split(" "))) if "  " in line else line.replace(" ", CELL_END)


def _drop_plain_quotes(line: str, delimiter: str) -> str | None:
    """Split a line whose quotes only wrap whole, simple cells, which is far faster than parsing it."""
    pieces = f"{delimiter}{line}{delimiter}".split('"')
    if len(pieces) % 2 == 0 or delimiter == " " or delimiter in "".join(pieces[1::2]):
        return None
    if not all(piece[:1] == delimiter == piece[-1:] for piece in pieces[::2]):
        return None
    return "".join(pieces)[1:-1].replace(delimiter, CELL_END)


def _quoted_cells(line: str, rest: Iterator[tuple[int, str]], delimiter: str, place: str) -> list[str]:
    """Parse a row with quotes, taking further lines from `rest` while a quoted cell stays open."""
    taken = [line]

    def lines() -> Iterator[str]:
        yield (_plain_spaces(line) if delimiter == " " else line) + "\n"
        for _, further in rest:
            taken.append(further)
            yield (further.rstrip(" ") if delimiter == " " else further) + "\n"
        taken.append("")

    unclosed = InputError(f'{place}: a quotation mark (") opens a cell and does not close it. Correct it.')
    try:
        cells = next(csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        if len(taken) > 1 or len(line) > csv.field_size_limit() or line.count('"') % 2:
            raise unclosed from None
        # Padding after a closing quote is harmless on one line, where no other row can be swallowed.
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    whole_rows = all(text.count(delimiter) >= len(cells) - 1 for text in taken)
    if len(taken) > 1 and len(cells) > 1 and whole_rows and delimiter != " ":
        raise unclosed
    return cells
