"""What people tell a live trial, and its translation into the log's terms."""

import math
import re
import unicodedata
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.scenario import limits
from arcs_sim.scenario.settings import Settings
from arcs_sim.scenario.toml import describe_errors
from arcs_sim.tables.text import fold
from arcs_sim.trial.baseline import as_logged
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, YEAR, parse_date, write_day

_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_ANSWERS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
_CLOCK_DRIFT = 300
_LONGEST_LEAP = 5 * YEAR
# The fields that each type needs, and those that it may add, besides a date.
_FIELDS = {
    "enroll": ({"patient", "covariates"}, {"site"}),
    "outcome": ({"patient", "value"}, set()),
    "dropout": ({"patient"}, set()),
    "withdraw": ({"patient"}, {"reason"}),
    "correct": ({"patient", "reason"}, {"value", "covariates"}),
    "site": ({"site"}, set()),
    "advance": (set(), set()),
    "close": (set(), set()),
}


def _label(value: object) -> object:
    text = unicodedata.normalize("NFC", str(value)).strip() if type(value) in (int, str) else value
    if isinstance(text, str) and not text.isprintable():
        raise ValueError(f"{text!r:.80} holds a character that cannot be printed. Remove it")
    return text


Label = Annotated[str, BeforeValidator(_label), Field(min_length=1, max_length=300)]


class Entry(Settings):
    """One command, or one line of a feed."""

    type: Literal["enroll", "outcome", "dropout", "withdraw", "correct", "site", "advance", "close"]
    date: str | None = None
    patient: Label | None = None
    site: Label | None = None
    covariates: dict[str, Any] | None = None
    value: Any = None
    reason: Label | None = None


def read_entry(fields: Mapping[str, Any]) -> Entry:
    """Check an entry's shape."""
    fields = {key: value for key, value in fields.items() if value is not None}
    try:
        entry = Entry.model_validate(fields)
    except ValidationError as failure:
        raise InputError(describe_errors(failure, fields)[0]) from None
    needed, optional = _FIELDS[entry.type]
    if absent := needed - fields.keys():
        raise InputError(f"{entry.type} needs {listed(sorted(absent))}. Add it.")
    if extra := fields.keys() - needed - optional - {"type", "date"}:
        raise InputError(f"{entry.type} takes no {listed(sorted(extra))}. Remove it.")
    if entry.type == "correct" and (entry.value is None) == (not entry.covariates):
        raise InputError("correct needs either a value or covariates. Give one.")
    return entry


def as_known(entry: Entry, state: State) -> Entry:
    """Spell the entry's site as the log does, and refuse a name that may be a known patient's, retyped."""
    if entry.type == "enroll" and entry.patient and entry.patient not in state.rows:
        for twin in (known for known in state.ids if known.casefold() == entry.patient.casefold()):
            raise InputError(
                f"patient {entry.patient!r} differs from {twin!r} only in case. "
                "Use that spelling, or another name."
            )
    if entry.site is None:
        return entry
    sites = {fold(site): site for site in {*state.site_openings, *state.sites.values()}}
    return entry.model_copy(update={"site": sites.get(fold(entry.site), entry.site)})


def now() -> datetime:
    """Return the time in UTC."""
    return datetime.now(UTC).replace(tzinfo=None)


def seconds(state: State, date: str | None) -> int:
    """Return an entry's time, which is now if it has no date. It may lie before the log's last event."""
    start = state.opened.start
    assert start is not None
    moment = now() if date is None else parse_date(date)
    time = math.floor((moment - start).total_seconds())
    # A bare date on the day of the last event is in order, and so is a clock that was set back a little.
    slack = _CLOCK_DRIFT if date is None else DAY - 1 if len(date.strip()) <= 10 else 0
    if moment > now() and time > state.now + _LONGEST_LEAP:
        raise InputError(
            f"date: {date} is in the future, over five years after the last event. Check the year."
        )
    return state.now if time < state.now <= time + slack else time


def in_order(state: State, date: str | None) -> int:
    """Return an entry's time, which must not lie before the log's last event."""
    if (time := seconds(state, date)) < state.now:
        last = write_day(state.opened.start, state.now / DAY)
        raise InputError(
            f"date: {date or 'today'} is before the last event, on {last}. "
            "Give the date on which the trial learned of it."
        )
    return time


def number(name: str, value: object) -> float:
    """Read a finite number."""
    text = str(value).strip()
    if not (_NUMBER.fullmatch(text) and abs(float(text)) <= limits.MAGNITUDE):
        raise InputError(
            f"{name}: {value!r:.80} is not a number. "
            "Write it with a decimal point and no separators, like 1234.5."
        )
    return float(text)


def outcome_value(state: State, value: object) -> float:
    """Read an outcome."""
    answer = _ANSWERS.get(fold(str(value))) if state.kind.has_events else None
    return number("value", value) if answer is None else answer


def covariate_values(
    state: State, given: Mapping[str, Any], row: int | None = None
) -> tuple[float | None, ...]:
    """Turn named numbers and levels into columns. With a `row`, the covariates not given keep its values."""
    columns = state.columns
    known = {fold(name): name for name in columns.variables}
    values: list[float | None] = [None] * len(columns.names)
    if row is not None:
        values = list(as_logged(state.baseline.recorded[row]))
    seen = set()
    for written, value in given.items():
        if (name := written if written in columns.variables else known.get(fold(written))) is None:
            raise InputError(f"there is no covariate {written!r:.80}. {suggest(written, columns.variables)}")
        if name in seen:
            raise InputError(f"{name} is given twice. Give it once.")
        seen.add(name)
        for column, each in zip(columns.variables[name], _encode(state, name, value), strict=True):
            values[column] = each
    if row is None and (absent := [name for name in columns.variables if name not in seen]):
        raise InputError(f"covariates are missing: {listed(absent)}. Give each one.")
    return tuple(values)


def _encode(state: State, name: str, value: object) -> list[float | None]:
    levels = state.columns.factors.get(name)
    text = "" if value is None else fold(str(value))
    if levels and text in (folded := [fold(level) for level in levels]):
        return [float(level == text) for level in folded]
    if text in ("", "na"):
        if name not in state.opened.optional:
            raise InputError(
                f"{name}: the value is missing, and the protocol does not list it as optional. Give a value."
            )
        return [None] * len(levels or [name])
    if levels:
        raise InputError(f"{name}: unknown level {value!r:.80}. {suggest(text, levels)}")
    return [number(name, value)]
