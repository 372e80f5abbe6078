"""Entries from a table, which has a row for each patient or for each thing that became known."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError
from arcs_sim.live.feed import Placed
from arcs_sim.scenario.cohort import read_events
from arcs_sim.scenario.settings import SettingError
from arcs_sim.tables.doubts import doubts
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.read import read_table
from arcs_sim.tables.table import Table
from arcs_sim.trial.state import State

Dated = tuple[str, int, dict[str, Any]]
"""An entry's date, its row and its other fields."""


def table_entries(path: Path, options: ReadOptions, state: State) -> tuple[list[Placed], list[str]]:
    """Return a table's entries in order of time, and notes on how it was read."""
    table = read_table(path, options)
    patients, timed = table.texts("patient"), state.kind.timed

    def has(*names: str) -> bool:
        return any(table.has(_spelling(table, name)) for name in names if name not in state.columns.variables)

    has_readouts = state.terms.readouts and has("readout", "readout_date")
    has_outcomes = has("outcome", "outcome_date", *["event", "event_date", "last_seen"] * timed)
    found: list[Dated] = []
    if table.has("date") or not (has_outcomes or has_readouts):
        found += _enrollments(table, state)
    if has_readouts:
        found += _values(table, "readout", _numbers(table, "readout"))
    if has_outcomes and timed:
        found += _follow_up(table, has("event", "event_date", "outcome") or not has("last_seen"))
    elif has_outcomes:
        read = _events if state.kind.has_events else _numbers
        found += _values(table, "outcome", read(table, "outcome"))
    found.sort(key=lambda each: each[:2])
    placed = [
        (table.place(row), fields | {"patient": patients[row], "date": date}) for date, row, fields in found
    ]
    return placed, table.notes


def _spelling(table: Table, name: str) -> str:
    return spaced if table.has(spaced := name.replace("_", " ")) else name


def _dates(table: Table, name: str, rows: Iterable[int]) -> dict[int, str]:
    """Return these rows' dates, all of which must be there."""
    column, found = table.dates(_spelling(table, name)), {}
    for row in rows:
        if (date := column[row]) is None:
            raise InputError(f"{table.place(row)}: {name} is missing. Fill it in.")
        found[row] = date.isoformat().removesuffix("T00:00:00")
    return found


def _dated_rows(table: Table, name: str) -> list[int]:
    name = _spelling(table, name)
    return [row for row, date in enumerate(table.dates(name)) if date] if table.has(name) else []


def _numbers(table: Table, name: str) -> Floats:
    values = table.numbers(name)
    # A log keeps what it is given for good, so a doubt here stops the import.
    for doubt in doubts(table, name, values):
        if doubt.kind == "missing code":
            raise InputError(f"{table.source}, column {name!r}: {doubt.reason}. The log is unchanged.")
    return values


def _events(table: Table, name: str) -> Floats:
    try:
        return read_events(table, name, None)
    except SettingError:
        raise InputError(
            f"{table.source}, column {name!r}: write each value as 1 or 0, or as yes or no. "
            "The log is unchanged."
        ) from None


def _enrollments(table: Table, state: State) -> Iterator[Dated]:
    factors, columns = state.columns.factors, dict[str, list[Any]]()
    for name in (name for name in state.columns.variables if name not in state.opened.derived):
        if name in factors:
            columns[name] = table.labels(name, factors[name]).by_row()
        else:
            columns[name] = [None if math.isnan(value) else value for value in _numbers(table, name).tolist()]
    known = [*state.site_openings, *(state.terms.sites or ())]
    sites: list[str | None] = [None] * len(table)
    if (own := state.columns.own_site) and own in factors:
        sites = columns[own]
    elif table.has("site"):
        sites = table.texts("site", known)
        for doubt in () if state.terms.sites else doubts(table, "site", table.labels("site", known)):
            table.note(f"site: {doubt.reason}")
    for row, date in _dates(table, "date", range(len(table))).items():
        covariates = {name: column[row] for name, column in columns.items()}
        yield date, row, {"type": "enroll", "covariates": covariates, "site": sites[row]}


def _values(table: Table, kind: str, values: Floats) -> Iterator[Dated]:
    rows = [row for row, value in enumerate(values) if not math.isnan(value)]
    for row, date in _dates(table, f"{kind}_date", rows).items():
        yield date, row, {"type": kind, "value": float(values[row])}


def _follow_up(table: Table, has_events: bool) -> Iterator[Dated]:
    """A row with an `event`, be it 1 or 0, ends follow-up. Its `last_seen` then adds nothing."""
    ended = {}
    if has_events:
        ended = {row: value for row, value in enumerate(_events(table, "event").tolist()) if value >= 0}
        for row in (row for row in _dated_rows(table, "event_date") if row not in ended):
            raise InputError(
                f"{table.place(row)}: event is missing. Give 1, or 0 if follow-up ended without."
            )
    seen = [row for row in _dated_rows(table, "last_seen") if row not in ended]
    learned = _dates(table, "outcome_date", [*ended, *seen])
    for row, date in (_dates(table, "event_date", ended) if ended else {}).items():
        yield learned[row], row, {"type": "outcome", "value": ended[row], "occurred": date}
    for row, date in (_dates(table, "last_seen", seen) if seen else {}).items():
        yield learned[row], row, {"type": "seen", "occurred": date}
