"""Durations and rates. Inside the program time is whole seconds; users read and write days."""

import math
import re
from datetime import UTC, datetime, timedelta

from arcs_sim.errors import InputError

DAY = 86_400
YEAR = 31_557_600
HORIZON = 1_000 * YEAR
_SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3_600,
    "day": DAY,
    "week": 7 * DAY,
    "month": YEAR // 12,
    "year": YEAR,
}
_NUMBER = r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)"
_UNIT = rf"({'|'.join(_SECONDS)})s?"
_DURATION = re.compile(rf"{_NUMBER}\s*(?:{_UNIT})?")
_RATE = re.compile(rf"{_NUMBER}\s*(?:(?:/|per)\s*{_UNIT})?")


def _amount(pattern: re.Pattern[str], value: object, example: str) -> tuple[float, int]:
    text = str(value).strip().lower()
    match = pattern.fullmatch(text) if len(text) < 100 else None
    if match is None or not math.isfinite(float(match[1])):
        raise InputError(
            f"cannot read {value!r}. Write it like {example}; the units are {', '.join(_SECONDS)}"
        )
    return float(match[1]), _SECONDS[match[2] or "day"]


def parse_duration(value: object) -> int:
    """Return the seconds in "8 weeks", or in a bare number of days."""
    amount, unit = _amount(_DURATION, value, '"8 weeks"')
    if not 0 <= amount * unit <= HORIZON:
        raise InputError(f"{value!r} is out of range. Give a duration from 0 to 1,000 years")
    return round(amount * unit)


def parse_rate(value: object) -> float:
    """Return the count per day in "4/week", or in a bare number per day."""
    amount, unit = _amount(_RATE, value, '"4/week"')
    if amount < 0:
        raise InputError(f'{value!r} is negative. Give a positive rate, like "4/week"')
    # A rate per day must come back exactly, since a scenario is varied by writing and reading it.
    return amount if unit == DAY else amount * DAY / unit


def write_duration(seconds: int) -> str:
    """Return text that `parse_duration` reads back exactly."""
    return f"{seconds} seconds" if seconds % DAY else f"{seconds // DAY} days"


def parse_date(text: str) -> datetime:
    """Read an ISO date, or date and time, as naive UTC. One without an offset is taken to be in UTC."""
    try:
        moment = datetime.fromisoformat(text.strip())
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        raise InputError(
            f"{text!r} is not an ISO date. Write it like 2027-03-04 or 2027-03-04T09:30"
        ) from None


def parse_time(value: object, start: datetime | None, option: str) -> int:
    """Return the seconds from a trial's opening to the end of a duration, a date or a time."""
    text = str(value).strip()
    try:
        if not re.match(r"\d{4}-\d\d-\d\d", text):
            return parse_duration(text)
        if start is None:
            raise InputError(
                f'{text} is a date, but there is no start_date. Give a duration, like "26 weeks"'
            )
        seconds = int((parse_date(text) - start).total_seconds()) + (DAY - 1 if len(text) == 10 else 0)
        if not 0 <= seconds <= HORIZON:
            raise InputError(f"{text} is outside the trial, which starts on {start:%Y-%m-%d}. Check the date")
    except InputError as error:
        raise InputError(f"{option}: {error}.") from None
    return seconds


def date_at(start: datetime | None, days: float) -> str | None:
    """Return the ISO date `days` into a trial, if the trial has a start date."""
    if start is None or not days < (datetime.max - start).days:
        return None
    return (start + timedelta(days=days)).date().isoformat()


def write_day(start: datetime | None, days: float) -> str:
    """Return "day 12.5", with its date where there is one."""
    date = date_at(start, days)
    return f"day {round(days, 1):,g}" + (f" ({date})" if date else "")
