"""A table that has been read. Columns are typed when asked for, so junk in an unused one does no harm."""

import copy
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.errors import listed
from arcs_sim.tables.cells import Cells
from arcs_sim.tables.dates import read_dates
from arcs_sim.tables.grid import Grid
from arcs_sim.tables.labels import Labels, merge_spellings, respell_numbers
from arcs_sim.tables.meanings import Meanings, Spellings, split_codes
from arcs_sim.tables.names import Names
from arcs_sim.tables.numbers import Marks, choose_mark, looks_numeric, read_numbers
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.records import Record
from arcs_sim.tables.text import fold, trim
from arcs_sim.tables.visits import Origin, Visits

__all__ = ["Labels", "Table"]


class Table:
    """Named columns of equal length. `notes` says how they were read, and grows as they are typed.

    Where a patient has several rows in the file, the table has one, with their baseline values, and
    `at_visit` has the row that was chosen. An outcome is always read from `at_visit`.
    """

    def __init__(
        self,
        source: str,
        header: list[str],
        rows: list[Record],
        options: ReadOptions,
        marks: Marks,
        notes: list[str],
        value_labels: Mapping[int, Mapping[str, str]] | None = None,
    ) -> None:
        self.source = source
        self.notes = notes
        self.keys: tuple[str, ...] = ()
        """The columns that told the patients apart and chose their rows."""
        self._options, self._marks, self._value_labels = options, marks, value_labels or {}
        self._lines = [row.line for row in rows]
        self._grid = Grid(rows, len(header), marks.usual)
        self._names = Names(source, header, self._grid.is_empty, notes)
        self.names = list(self._names.own)
        self._visits: Visits | None = None
        self._takes_baseline = False
        self._origins: dict[int, Origin] = {}
        self._factors = {self._names.position(name) for name in options.factors}
        self._blanks = {self._names.position(name): str(value) for name, value in options.blank.items()}
        self._missing, self._not_missing = (
            [
                (self._names.position(name) if name else None, code)
                for name, code in split_codes(codes, self._grid.holds)
            ]
            for codes in (options.missing, options.not_missing)
        )
        self.general_codes = [code for column, code in self._missing if column is None]

    def __len__(self) -> int:
        return len(self._lines if self._visits is None else self._visits.chosen)

    def has(self, name: str) -> bool:
        """Tell whether a column has this name, whatever its case and spacing."""
        return self._names.has(name)

    def find(self, name: str) -> str:
        """Return the table's own spelling of a column name."""
        return self._names.find(name)

    def line(self, row: int, name: str | None = None) -> int:
        """Return the file's own line or sheet row for a data row counted from 0, or for a cell of it."""
        if self._visits is not None:
            found = (self._rows(name) if name else self._visits.chosen)[row]
            row = found if found >= 0 else self._visits.first_rows[row]
        return self._lines[row]

    def place(self, row: int, name: str | None = None) -> str:
        """Name the file and that line."""
        return f"{self.source}, row {self.line(row, name)}"

    def note(self, note: str) -> None:
        """Add a note, once."""
        if note not in self.notes:
            self.notes.append(note)

    def column(self, name: str) -> Floats | Labels:
        """Return numbers or labels, whichever the column holds. Numbers with a stray word are an error."""
        name = self.find(name)
        position = self._names.position(name)
        if position in self._factors:
            return self.labels(name)
        if (values := self._plain_numbers(name)) is not None:
            return values
        cells, meanings = self._cells(name, None), self._meanings(name)
        if not cells.spellings or (looks_numeric(cells) and {*cells.spellings} - {*meanings.value_labels}):
            return self._numbers(cells)
        return self.labels(name) if meanings.not_missing or meanings.value_labels else self._labels(cells)

    def numbers(self, name: str) -> Floats:
        """Return a column of finite numbers, with NaN for missing cells."""
        name = self.find(name)
        values = self._plain_numbers(name)
        return self._numbers(self._cells(name, None)) if values is None else values

    def labels(self, name: str, declared: Collection[str] = ()) -> Labels:
        """Return a factor, merging spellings that differ in case or spacing. A declared NA is a level."""
        return self._labels(self._named(name, declared))

    def texts(self, name: str, declared: Collection[str] = ()) -> list[str | None]:
        """Return the trimmed cells as written, or their value labels, with None for missing ones."""
        cells = self._named(name, declared)
        by_code = [*cells.spellings, None]
        return [by_code[code] for code in cells.codes.tolist()]

    def dates(self, name: str) -> list[datetime | None]:
        """Return naive datetimes, in UTC if the cells have an offset, with None for missing ones."""
        name = self.find(name)
        moments, order = read_dates(self._measured(self._cells(name, None)), self._options.date_order)
        if order:
            self.note(f"{name}: date order {order}")
        return moments

    def count(self, name: str, spelling: str) -> int:
        """Count the cells that hold just this text, be it missing or not."""
        cells = self._taken(self._written(name, whole=True))
        return int(cells.counts()[[text == spelling for text in cells.spellings]].sum()) if len(self) else 0

    def is_distinct(self, name: str) -> bool:
        """Tell quickly whether every row of the file has another value."""
        return self._grid.is_distinct(self._names.position(name))

    def vouched_for(self, name: str) -> set[float]:
        """Return the numbers that the user has called real in this column."""
        return self._meanings(name).not_missing.numbers

    def is_stated_missing(self, name: str, spelling: str) -> bool:
        """Tell whether the user has called this spelling missing in this column."""
        return spelling in self._meanings(name).missing

    def count_code(self, name: str, code: str) -> int:
        """Count the cells that a code for a missing value blanks."""
        meanings, spellings = self._meanings(name), Spellings([code], self._marks.usual)
        if (
            values := self._grid.plain_numbers(self._names.position(name))
        ) is not None and not meanings.value_labels:
            return int(np.isin(values, list(spellings.numbers - meanings.not_missing.numbers)).sum())
        cells = self._written(name, whole=False)
        hit = [
            (text in spellings or meanings.value_labels.get(text, text) in spellings)
            and meanings.is_missing(text, ())
            for text in cells.spellings
        ]
        return int(cells.counts()[np.array(hit, bool)].sum())

    def by_patient(self, visits: Visits, keys: Sequence[str]) -> "Table":
        """Return this file's table with a row for each patient."""
        table = copy.copy(self)
        table._visits, table._takes_baseline, table.keys = visits, True, tuple(keys)
        table._names = self._names.with_baselines() if visits.follows_baseline else self._names
        return table

    @property
    def at_visit(self) -> "Table":
        """The chosen rows as they stand, with nothing taken from another."""
        table = copy.copy(self)
        table._takes_baseline = False
        return table

    def origin(self, name: str) -> Origin:
        """Tell which rows of the file a column's baseline values come from."""
        if self._visits is None:
            return Origin(np.arange(len(self)))
        if (position := self._names.position(name)) not in self._origins:
            cells, meanings = self._written(name, whole=False), self._meanings(name)
            cells = cells.respelled(
                None if meanings.is_missing(text, ()) else fold(text) for text in cells.spellings
            )
            self._origins[position] = self._visits.origin(respell_numbers(cells, self._options.decimal).codes)
        return self._origins[position]

    def baseline_of(self, outcome: str) -> list[str]:
        """Return the name under which the outcome's own baseline value is a column, if it has one."""
        alias, origin = self._names.baselines.get(self.find(outcome)), self.origin(outcome)
        return [alias] if alias and origin.varies and not origin.doubt else []

    def _meanings(self, name: str) -> Meanings:
        position = self._names.position(name)
        missing, not_missing = (
            Spellings([code for column, code in codes if column in (None, position)], self._marks.usual)
            for codes in (self._missing, self._not_missing)
        )
        return Meanings(
            missing, not_missing, self._blanks.get(position), self._value_labels.get(position, {})
        )

    def _rows(self, name: str) -> Ints:
        assert self._visits is not None
        return self.origin(name).rows if self._takes_baseline else self._visits.chosen

    def _written(self, name: str, whole: bool) -> Cells:
        """Return every row of the file. Unless `whole`, the usual missing cells may be blanked already."""
        whole |= bool(self._not_missing or self._blanks or self._value_labels)
        spellings, codes = self._grid.spellings(self._names.position(name), whole)
        return Cells(name, list(map(trim, spellings)), codes, lambda row: self.place(row, name))

    def _taken(self, cells: Cells) -> Cells:
        return cells if self._visits is None else cells.at(self._rows(cells.name))

    def _cells(self, name: str, levels: Collection[str] | None) -> Cells:
        cells, meanings = self._taken(self._written(name, whole=bool(levels))), self._meanings(name)
        keys = None if levels is None else set(map(fold, levels))
        texts = (
            cells.spellings
            if meanings.blank is None
            else [text or meanings.blank for text in cells.spellings]
        )
        return cells.respelled(None if meanings.is_missing(text, keys) else text for text in texts)

    def _named(self, name: str, declared: Collection[str]) -> Cells:
        """Put the file's value labels for their codes, unless it is the codes that were declared."""
        cells, named = self._cells(self.find(name), declared), self._meanings(name).value_labels
        keys = set(map(fold, declared))
        by_code = keys & set(map(fold, named)) and keys.isdisjoint(map(fold, named.values()))
        if not named or by_code:
            return cells
        return cells.respelled(named.get(text, text) for text in cells.spellings)

    def _plain_numbers(self, name: str) -> Floats | None:
        """Return the grid's own conversion of a column, unless a mark in it might separate thousands."""
        values, meanings = self._grid.plain_numbers(self._names.position(name)), self._meanings(name)
        if values is None or meanings.blank is not None or meanings.value_labels:
            return None
        if len(self._marks.likely) != 1 and self._grid.has_three_decimals:
            sizes = np.abs(values[~np.isnan(values)])
            if not (sizes >= 1000).all() and np.array_equal(sizes.round(3), sizes):
                return None
        for code in meanings.missing.numbers - meanings.not_missing.numbers:
            values[values == code] = np.nan
        return values if self._visits is None else np.append(values, np.nan)[self._rows(name)]

    def _numbers(self, cells: Cells) -> Floats:
        cells = self._measured(cells)
        mark = self._options.decimal or choose_mark(cells, self._marks)
        values = read_numbers(cells, mark)
        if mark != self._marks.usual:
            self.note(f"{cells.name}: decimal {'comma' if mark == ',' else 'point'}")
        if mark == "." and not self._options.decimal and any("," in text for text in cells.spellings):
            self.note(f"{cells.name}: commas separate thousands")
        named = self._meanings(cells.name).value_labels
        if shown := [
            f"{text} is {named[text]!r}" for text in cells.spellings if named.get(text, text) != text
        ]:
            self.note(f"{cells.name}: read as numbers, though {listed(shown, 4)}")
        return values

    def _labels(self, cells: Cells) -> Labels:
        cells = respell_numbers(cells, self._options.decimal)
        merged = merge_spellings(cells)
        if changes := [f"{text!r} as {level!r}" for text, level in merged.items() if text != level]:
            self.note(f"{cells.name}: read {listed(changes, 4)}")
        cells = cells.respelled(merged.values())
        return Labels(tuple(cells.spellings), cells.codes)

    def _measured(self, cells: Cells) -> Cells:
        measured = cells.measured()
        if blanked := sorted(set(cells.spellings) - set(measured.spellings)):
            self.note(f"{cells.name}: {listed([repr(text) for text in blanked])} read as missing")
        return measured
