"""The cells of a table, held compactly and handed out by column."""

import io
import re
import warnings
from csv import QUOTE_NONE
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from arcs_sim.arrays import Floats, Ints
from arcs_sim.tables.cells import USUAL_MISSING
from arcs_sim.tables.options import DecimalMark
from arcs_sim.tables.records import CELL_END, ROW_END, Record
from arcs_sim.tables.text import trim

_SCAN_BYTES = 1 << 22
# Before 3.1, pandas' default conversion can miss the nearest double; from 3.1 the option is deprecated.
_PANDAS_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}


class Grid:
    """A rectangle of cells. Pandas converts the plain columns in one pass; the rest are cut out as needed."""

    def __init__(self, rows: list[Record], width: int, mark: DecimalMark) -> None:
        self._shape = (len(rows), width)
        self._mark = mark
        buffer = io.BytesIO()
        # Starting on a row end gives the first cell a boundary before it, like every other.
        buffer.write(ROW_END.encode())
        buffer.writelines((row.text + ROW_END).encode() for row in rows)
        self._data = buffer.getvalue()

    def plain_numbers(self, column: int) -> Floats | None:
        """Return a column if each cell is missing or a finite number without separators, else None."""
        if not self._shape[0] or self._frame[column].dtype.kind not in "iuf":
            return None
        values = self._frame[column].to_numpy(np.float64) + 0.0
        return None if np.isinf(values).any() else values

    def spellings(self, column: int, whole: bool) -> tuple[list[str], Ints]:
        """Return a column's distinct cells in order of first appearance, and each row's code among them.

        Unless `whole`, the usual spellings of a missing value may get the code −1, which is faster.
        """
        if not whole and self._shape[0] and pd.api.types.infer_dtype(self._frame[column]) == "string":
            codes, texts = pd.factorize(self._frame[column])
            return texts.tolist(), codes.astype(np.int64)
        width = self._shape[1]
        starts = (self._boundaries[column:-1:width] + 1).tolist()
        ends = self._boundaries[column + 1 :: width].tolist()
        cells = [self._data[start:end] for start, end in zip(starts, ends, strict=True)]
        codes, distinct = pd.factorize(np.array(cells, dtype=object))
        return [cell.decode() for cell in distinct], codes.astype(np.int64)

    def is_empty(self, column: int) -> bool:
        """Tell whether a column has no value."""
        return not any(map(trim, self.spellings(column, whole=False)[0]))

    def is_distinct(self, column: int) -> bool:
        """Tell whether no two cells of a column are alike, as text or as numbers."""
        if not self._shape[0] or self._frame[column].dtype.kind in "iuf":
            return not self._shape[0] or self._frame[column].is_unique
        return len(set(map(trim, self.spellings(column, whole=False)[0]))) == self._shape[0]

    def holds(self, text: str) -> bool:
        """Tell whether this text occurs in any cell, whatever its case."""
        return re.search(re.escape(text.encode(errors="replace")), self._data, re.IGNORECASE) is not None

    @cached_property
    def has_three_decimals(self) -> bool:
        """Whether any cell has just three digits after a point, which might then separate thousands."""
        return re.search(rb"\.\d{3}(?!\d)", self._data) is not None

    @cached_property
    def _frame(self) -> pd.DataFrame:
        stream = io.BytesIO(self._data)
        stream.seek(len(ROW_END))
        with warnings.catch_warnings():
            # A column that changes type along the way is cut from the text instead.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame: pd.DataFrame = pd.read_csv(
                stream,
                sep=CELL_END,
                lineterminator=ROW_END,
                quoting=QUOTE_NONE,
                header=None,
                names=range(self._shape[1]),
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[*USUAL_MISSING, "nan", "null", "n/a"],
                decimal=self._mark,
                **_EXACT_FLOATS,
            )
        return frame

    @cached_property
    def _boundaries(self) -> NDArray[np.uint32]:
        data = np.frombuffer(self._data, np.uint8)
        found = []
        for start in range(0, len(data), _SCAN_BYTES):
            block = data[start : start + _SCAN_BYTES]
            ends = np.flatnonzero((block == ord(CELL_END)) | (block == ord(ROW_END)))
            found.append((ends + start).astype(np.uint32))
        return np.concatenate(found)
