"""Entries from a stream of JSON Lines, or from a table."""

import codecs
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError
from arcs_sim.log.chain import parse
from arcs_sim.log.read import MAX_LINE
from arcs_sim.tables.options import ReadOptions
from arcs_sim.trial.state import State

Placed = tuple[str, dict[str, Any]]


def stream_entries(stream: io.BufferedReader) -> Iterator[Placed]:
    """Yield each line's place and fields as soon as the line is whole. PowerShell's UTF-16 is read too."""
    wide = stream.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = io.TextIOWrapper(stream, encoding="utf-16" if wide else "utf-8-sig", errors="surrogateescape")
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
        place = f"standard input, line {number}"
        try:
            if len(line) == MAX_LINE:
                raise ValueError("it is far too long")
            if line.strip("\x1a \t\n"):
                yield place, parse(line.encode())
        except ValueError as error:
            problem = "it is not UTF-8" if isinstance(error, UnicodeError) else error
            raise InputError(f"{place}: {problem}. Send one JSON object on each line, in UTF-8.") from None


def table_entries(path: Path, options: ReadOptions, state: State) -> tuple[list[Placed], list[str]]:
    """Return a table's enrollments and outcomes in order of time, and notes on how it was read.

    A row has `patient`, then `date` with the covariates (and perhaps `site`), or `outcome` with
    `outcome_date`, or both.
    """
    from arcs_sim.scenario.cohort import read_events
    from arcs_sim.tables.doubts import doubts
    from arcs_sim.tables.read import read_table

    table = read_table(path, options)
    patients = table.texts("patient")
    found = []

    def dates(name: str, rows: list[int]) -> Iterator[tuple[int, str]]:
        column = table.dates(name)
        for row in rows:
            if (date := column[row]) is None:
                raise InputError(f"{table.place(row)}: {name} is missing. Fill it in.")
            yield row, date.isoformat().removesuffix("T00:00:00")

    def numbers(name: str) -> Floats:
        values = table.numbers(name)
        # A log keeps what it is given for good, so a doubt here stops the import.
        for doubt in doubts(table, name, values):
            if doubt.kind == "missing code":
                raise InputError(f"{table.source}, column {name!r}: {doubt.reason}. The log is unchanged.")
        return values

    outcome_date = "outcome date" if table.has("outcome date") else "outcome_date"
    has_outcomes = table.has(outcome_date) or (
        table.has("outcome") and "outcome" not in state.columns.variables
    )
    if table.has("date") or not has_outcomes:
        columns: dict[str, list[Any]] = {}
        for name in state.columns.variables:
            if name in state.columns.factors:
                columns[name] = table.labels(name, state.columns.factors[name]).by_row()
            else:
                columns[name] = [None if math.isnan(value) else value for value in numbers(name).tolist()]
        known = [*state.site_openings, *state.columns.factors.get("site", ())]
        sites = table.texts("site", known) if table.has("site") else [None] * len(table)
        for doubt in doubts(table, "site", table.labels("site", known)) if table.has("site") else ():
            table.note(f"site: {doubt.reason}")
        for row, date in dates("date", list(range(len(table)))):
            covariates = {name: column[row] for name, column in columns.items()}
            found.append((date, row, {"type": "enroll", "covariates": covariates, "site": sites[row]}))
    if has_outcomes:
        values = (
            read_events(table, "outcome", None) if state.kind.has_events else numbers("outcome")
        ).tolist()
        for row, date in dates(
            outcome_date, [row for row, value in enumerate(values) if not math.isnan(value)]
        ):
            found.append((date, row, {"type": "outcome", "value": values[row]}))
    found.sort(key=lambda each: each[:2])
    placed = [
        (table.place(row), fields | {"patient": patients[row], "date": date}) for date, row, fields in found
    ]
    return placed, table.notes
