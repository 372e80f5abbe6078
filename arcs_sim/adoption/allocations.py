"""A table of allocations, read in a protocol's terms."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from arcs_sim.arrays import Flags, Floats
from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.scenario import limits
from arcs_sim.scenario.cohort import read_events
from arcs_sim.scenario.columns import SITE, Columns
from arcs_sim.scenario.derived import derive, with_derived
from arcs_sim.scenario.protocol import Protocol
from arcs_sim.scenario.settings import SettingError
from arcs_sim.tables.doubts import doubts
from arcs_sim.tables.table import Table
from arcs_sim.tables.text import fold

ROLES = ("patient", "arm", "date", SITE, "outcome", "outcome_date", "event")
Dates = list[datetime | None]


@dataclass(frozen=True)
class Allocations:
    """A row for each patient, in the file's order. A column that the file lacks is None."""

    places: list[str]
    patients: list[str]
    arms: list[str]
    covariates: Floats
    sites: list[str | None] | None
    dates: Dates | None
    outcomes: Floats | None
    """For survival, the days until the event or the last contact."""
    outcome_dates: Dates | None
    events: Floats | None


def read_allocations(table: Table, protocol: Protocol, renamed: Mapping[str, str]) -> Allocations:
    """Read the table. `renamed` gives the file's own name for a role or a covariate."""
    reader, kind = _Reader(table, protocol, renamed), protocol.terms.kind
    patients = table.texts(reader.needed("patient"))
    reader.require_filled("patient", np.array([each is None for each in patients]))
    arms = reader.labels(reader.needed("arm"), protocol.slots.names, "arm")
    reader.require_filled("arm", np.array([each is None for each in arms]))
    date, site, outcome, outcome_date = map(reader.optional, ("date", SITE, "outcome", "outcome_date"))
    dates = table.dates(date) if date else None
    reader.require_filled("date", np.array([each is None for each in dates or ()]))
    if outcome_date and not (date and (outcome or kind.timed)):
        lacking = "outcome" if date else "date"
        raise InputError(f"{table.source}: it has {outcome_date}, but no {lacking} column. Add one.")
    if (event := reader.optional("event") if kind.timed else None) and not (outcome or outcome_date):
        raise InputError(f"{table.source}: events need their times. Add outcome, in days, or outcome_date.")
    if kind.timed and (outcome or outcome_date):
        event = reader.needed("event")
    binary = kind.has_events and not kind.timed
    own_site = protocol.columns.factors.get(protocol.columns.own_site or "")
    return Allocations(
        places=[table.place(row) for row in range(len(table))],
        patients=[each or "" for each in patients],
        arms=[each or "" for each in arms],
        covariates=reader.covariates(),
        sites=reader.labels(site, protocol.sites or own_site or (), SITE) if site else None,
        dates=dates,
        outcomes=(reader.events(outcome) if binary else reader.numbers(outcome)) if outcome else None,
        outcome_dates=table.dates(outcome_date) if outcome_date else None,
        events=reader.events(event) if event else None,
    )


class _Reader:
    def __init__(self, table: Table, protocol: Protocol, renamed: Mapping[str, str]) -> None:
        self.table, self.protocol = table, protocol
        self.entered = protocol.entered
        known = [*ROLES, *self.entered]
        for name in renamed:
            if fold(name) not in map(fold, known):
                raise InputError(f"--column: {name!r:.80} is no role or covariate. {suggest(name, known)}")
        self.renamed = {fold(name): table.find(column) for name, column in renamed.items()}
        if not len(table):
            raise InputError(f"{table.source}: it holds no patient. Check the file.")

    def find(self, name: str) -> str | None:
        spellings = (self.renamed.get(fold(name), name), name.replace("_", " "))
        return next((self.table.find(each) for each in spellings if self.table.has(each)), None)

    def optional(self, role: str) -> str | None:
        """A covariate that is called `date` or `outcome` is only a covariate."""
        return None if role != SITE and role in map(fold, self.entered) else self.find(role)

    def needed(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise InputError(
                f"{self.table.source}: there is no column {name!r}, only {listed(self.table.names, 12)}. "
                f"Rename one, or add --column {name}=COLUMN."
            )
        return found

    def require_filled(self, name: str, empty: Flags) -> None:
        if empty.any():
            place = self.table.place(int(empty.argmax()))
            raise InputError(f"{place}: {name} is missing. Fill it in, or leave the row out.")

    def labels(self, column: str, levels: Collection[str], what: str) -> list[str | None]:
        """Return the cells, spelled as the `levels` are if there are any."""
        found = self.table.labels(column, levels)
        for doubt in doubts(self.table, column, found):
            self.table.note(f"{column}: {doubt.reason}")
        if not levels:
            return found.by_row()
        # As written first, since 01 and 1 may be two levels.
        spelled, cells = {fold(level): level for level in levels}, []
        for row, both in enumerate(zip(self.table.texts(column, levels), found.by_row(), strict=True)):
            own = next((spelled[fold(each)] for each in both if each and fold(each) in spelled), None)
            if own is None and both[0] is not None:
                raise InputError(
                    f"{self.table.place(row)}: {what} is {both[0]!r:.80}, which the protocol does not list. "
                    f"{suggest(both[0], levels)}"
                )
            cells.append(own)
        return cells

    def numbers(self, column: str) -> Floats:
        values = self.table.numbers(column)
        for doubt in doubts(self.table, column, values):
            if doubt.kind == "missing code":
                raise InputError(f"{self.table.source}, column {column!r}: {doubt.reason}.")
        if (huge := np.abs(values) > limits.MAGNITUDE).any():
            raise InputError(f"{self.table.place(int(huge.argmax()))}: {column} is too large. Rescale it.")
        return values

    def events(self, column: str) -> Floats:
        try:
            return read_events(self.table, column, None)
        except SettingError:
            raise InputError(
                f"{self.table.source}, column {column!r}: it holds "
                f"{listed(list(self.table.labels(column).levels))}. Write 1 for an event and 0 for none."
            ) from None

    def covariates(self) -> Floats:
        parts = []
        for name, levels in self.entered.items():
            if levels is None:
                parts.append(self.numbers(self.needed(name))[:, None])
            else:
                cells = self.labels(self.needed(name), levels, name)
                rows = [[np.nan if cell is None else cell == level for level in levels] for cell in cells]
                parts.append(np.array(rows, dtype=np.float64))
        columns = Columns.of(self.entered.items())
        return derive(np.hstack(parts), with_derived(columns, self.protocol.derived)[1])
