"""A table that has been read. Columns are typed when asked for, so junk in an unused one does no harm."""

from collections.abc import Collection
from datetime import datetime

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.tables.cells import Cells, is_missing
from arcs_sim.tables.dates import read_dates
from arcs_sim.tables.grid import Grid
from arcs_sim.tables.header import distinct_names
from arcs_sim.tables.labels import Labels, merge_spellings, respell_numbers
from arcs_sim.tables.numbers import choose_mark, looks_numeric, parse_number, read_numbers
from arcs_sim.tables.options import DecimalMark, ReadOptions
from arcs_sim.tables.records import Record
from arcs_sim.tables.text import fold, trim

__all__ = ["Labels", "Table"]


class Table:
    """Named columns of equal length. `notes` says how they were read, and grows as they are typed."""

    def __init__(
        self,
        source: str,
        header: list[str],
        rows: list[Record],
        options: ReadOptions,
        likely_marks: Collection[DecimalMark],
        notes: list[str],
    ) -> None:
        self.source = source
        self.notes = notes
        self._options = options
        self._lines = [row.line for row in rows]
        self._likely_marks = set(likely_marks)
        self._mark: DecimalMark = "," if self._likely_marks == {","} else "."
        self._grid = Grid(rows, len(header), self._mark)
        self._missing_keys = {fold(str(spelling)) for spelling in options.missing}
        # A code such as -99.9 may be given with a point although the file has decimal commas.
        codes = (parse_number(key, self._mark) or parse_number(key, ".") for key in self._missing_keys)
        self._missing_numbers = {code for code in codes if code is not None}
        self._positions = self._name_columns(header)
        self.names = list(self._positions)
        self._by_key: dict[str, list[str]] = {}
        for name in self.names:
            self._by_key.setdefault(fold(name), []).append(name)
        self._factors = {self.find(name) for name in options.factors}

    def __len__(self) -> int:
        return len(self._lines)

    def has(self, name: str) -> bool:
        """Tell whether a column has this name, whatever its case and spacing."""
        return fold(name) in self._by_key

    def find(self, name: str) -> str:
        """Return the table's own spelling of a column name."""
        if name in self._positions:
            return name
        matches = self._by_key.get(fold(name), [])
        if not matches:
            raise InputError(f"{self.source} has no column {name!r}. {suggest(name, self.names)}")
        if len(matches) > 1:
            raise InputError(f"{self.source}: column {name!r} could be {listed(matches)}. Spell it exactly.")
        return matches[0]

    def place(self, row: int) -> str:
        """Name the file's own line or sheet row for a data row counted from 0."""
        return f"{self.source}, row {self._lines[row]}"

    def column(self, name: str) -> Floats | Labels:
        """Return numbers or labels, whichever the column holds. Numbers with a stray word are an error."""
        name = self.find(name)
        if name in self._factors:
            return self.labels(name)
        if (values := self._plain_numbers(name)) is not None:
            return values
        cells = self._cells(name)
        return self._numbers(cells) if looks_numeric(cells) or not cells.spellings else self._labels(cells)

    def numbers(self, name: str) -> Floats:
        """Return a column of finite numbers, with NaN for missing cells."""
        name = self.find(name)
        values = self._plain_numbers(name)
        return self._numbers(self._cells(name)) if values is None else values

    def labels(self, name: str) -> Labels:
        """Return a column as a factor, merging spellings that differ only in case or spacing."""
        return self._labels(self._cells(self.find(name)))

    def texts(self, name: str) -> list[str | None]:
        """Return the trimmed cells as written, with None for missing ones."""
        cells = self._cells(self.find(name))
        by_code = [*cells.spellings, None]
        return [by_code[code] for code in cells.codes.tolist()]

    def dates(self, name: str) -> list[datetime | None]:
        """Return naive datetimes, in UTC if the cells have an offset, with None for missing ones."""
        name = self.find(name)
        moments, order = read_dates(self._measured(self._cells(name)), self._options.date_order)
        if order:
            self._note(f"{name}: date order {order}")
        return moments

    def _name_columns(self, header: list[str]) -> dict[str, int]:
        """Leave out columns with neither name nor values, and give the others distinct names."""
        positions: dict[str, int] = {}
        for position, (written, name) in enumerate(zip(header, distinct_names(header), strict=True)):
            if not written and not any(map(trim, self._grid.spellings(position)[0])):
                continue
            if not written:
                self._note(f"{name} has no name")
            elif name != written:
                self._note(f"a repeat of the name {written!r} read as {name!r}")
            positions[name] = position
        return positions

    def _cells(self, name: str) -> Cells:
        spellings, codes = self._grid.spellings(self._positions[name])
        trimmed = (None if self._is_missing(text) else text for text in map(trim, spellings))
        return Cells(name, spellings, codes, self.place).respelled(trimmed)

    def _is_missing(self, text: str) -> bool:
        if is_missing(text):
            return True
        return bool(self._missing_keys) and (
            fold(text) in self._missing_keys or parse_number(text, self._mark) in self._missing_numbers
        )

    def _plain_numbers(self, name: str) -> Floats | None:
        """Return the grid's own conversion of a column, unless a mark in it might separate thousands."""
        values = self._grid.plain_numbers(self._positions[name])
        if values is None:
            return None
        if len(self._likely_marks) != 1 and self._grid.has_three_decimals:
            sizes = np.abs(values[~np.isnan(values)])
            if not (sizes >= 1000).all() and np.array_equal(sizes.round(3), sizes):
                return None
        values[np.isin(values, list(self._missing_numbers))] = np.nan
        return values

    def _numbers(self, cells: Cells) -> Floats:
        cells = self._measured(cells)
        mark = self._options.decimal or choose_mark(cells, self._likely_marks)
        values = read_numbers(cells, mark)
        if mark != self._mark:
            self._note(f"{cells.name}: decimal {'comma' if mark == ',' else 'point'}")
        return values

    def _labels(self, cells: Cells) -> Labels:
        cells = respell_numbers(cells, self._options.decimal)
        merged = merge_spellings(cells)
        if changes := [f"{text!r} as {level!r}" for text, level in merged.items() if text != level]:
            self._note(f"{cells.name}: read {listed(changes, 4)}")
        cells = cells.respelled(merged.values())
        return Labels(tuple(cells.spellings), cells.codes)

    def _measured(self, cells: Cells) -> Cells:
        measured = cells.measured()
        if blanked := sorted(set(cells.spellings) - set(measured.spellings)):
            self._note(f"{cells.name}: {listed([repr(text) for text in blanked])} read as missing")
        return measured

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
