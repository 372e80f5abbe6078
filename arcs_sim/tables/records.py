"""The one form that rows of every kind of file take: cells joined by a character that text never holds."""

from decimal import Decimal
from typing import NamedTuple

from arcs_sim.tables.text import trim

CELL_END = "\x1f"
ROW_END = "\x1e"
_NOTHING = f"{CELL_END} \t\r\n\0\u00a0\u3000\ufeff"


def as_text(value: object, mark: str) -> str:
    """Write a stored value as a CSV file with this decimal mark would hold it."""
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0").replace(".", mark)
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", mark)
    if isinstance(value, bool):
        return str(value).upper()
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    return text.replace(CELL_END, " ").replace(ROW_END, " ").replace("\0", "")


class Record(NamedTuple):
    """A row of a file, and the line or sheet row on which it starts.

    One string for each row, rather than for each cell, keeps large files fast and small.
    """

    line: int
    text: str
    starts_quoted: bool = False

    def cells(self) -> list[str]:
        """Return the trimmed cells."""
        return [trim(cell) for cell in self.text.split(CELL_END)]

    def width(self) -> int:
        """Return the number of cells, empty ones included."""
        return self.text.count(CELL_END) + 1

    def is_blank(self) -> bool:
        """Tell whether every cell is empty."""
        return not self.text.lstrip(_NOTHING)
