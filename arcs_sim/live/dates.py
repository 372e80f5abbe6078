"""From the dates that people give to the log's seconds."""

import math
import re
from datetime import UTC, datetime, timedelta

from arcs_sim.errors import InputError
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, YEAR, parse_date

SEED_BYTES = 32
_CLOCK_DRIFT = 300
# Time zones, and a bare date, put an honest entry ahead of the clock by less than this.
_AHEAD = 2 * DAY
_LONGEST_LEAP = 5 * YEAR


def now() -> datetime:
    """Return the time in UTC."""
    return datetime.now(UTC).replace(tzinfo=None)


def is_bare(date: str) -> bool:
    """Return whether a date comes without a time of day."""
    return len(date.strip()) <= 10


def _read(key: str, date: str) -> datetime:
    try:
        return parse_date(date)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def as_logged(occurred: str) -> str:
    """Return a date in the one ISO form that logs use, with its own offset."""
    _read("occurred", occurred)
    moment = datetime.fromisoformat(occurred.strip())
    if is_bare(occurred):
        return moment.date().isoformat()
    return moment.replace(tzinfo=moment.tzinfo or UTC).isoformat(timespec="seconds")


def in_words(state: State, time: int) -> str:
    """Return a second of the log with its date and zone."""
    assert state.start is not None
    time = min(time, int((datetime.max - state.start).total_seconds()) - 1)
    return f"{state.start + timedelta(seconds=time):%Y-%m-%d %H:%M:%S} UTC"


def seconds(state: State, date: str | None, key: str = "date") -> int:
    """Return the second that a date stands for, or else the present one."""
    assert state.start is not None
    return math.floor(((now() if date is None else _read(key, date)) - state.start).total_seconds())


def is_ahead(state: State) -> bool:
    """Return whether the log's last event lies in the future."""
    return state.now > seconds(state, None) + _CLOCK_DRIFT


def entry_time(state: State, date: str | None) -> int:
    """Return an entry's time, which may lie before the log's last event."""
    time = seconds(state, date)
    # A bare date on the day of the last event is in order, and so is a clock that is a little behind.
    slack = _AHEAD if date is None else DAY - 1 if is_bare(date) else 0
    return state.now if time < state.now <= time + slack else time


def check_not_future(state: State, date: str | None) -> None:
    """Refuse a date that has not come yet. Only a rehearsal, whose seed was chosen, may run ahead."""
    time, present = seconds(state, date), seconds(state, None)
    if re.fullmatch(f"[0-9a-f]{{{2 * SEED_BYTES}}}", state.opened.seed) and time > present + _AHEAD:
        raise InputError(
            f"date: {date} is in the future: it is now {in_words(state, present)}. Check the year. "
            "Only a rehearsal, opened with --seed, may run ahead."
        )
    if time > max(present, state.now + _LONGEST_LEAP):
        raise InputError(
            f"date: {date} is in the future, over five years after the last event. Check the year."
        )


def in_order(state: State, date: str | None, occurred: str | None = None) -> int:
    """Return a new entry's time, which lies neither before the log's last event nor before `occurred`."""
    check_not_future(state, date)
    if (time := entry_time(state, date)) < state.now:
        advice = "Give the date on which the trial learned of it, and the day it happened as --occurred."
        if is_ahead(state):
            advice += " If the log's date is wrong, go on with arcs-sim trial reset-clock."
        given = f"{date} ({in_words(state, time)})" if date and time > -YEAR else date or "now"
        raise InputError(f"date: {given} is before the last event, at {in_words(state, state.now)}. {advice}")
    if occurred is None or is_bare(occurred):
        return time
    happened = seconds(state, occurred, "occurred")
    if happened > max(time, seconds(state, date) + (DAY - 1 if date and is_bare(date) else _CLOCK_DRIFT)):
        raise InputError(
            f"occurred: {occurred} is later than the entry itself, at {in_words(state, time)}. "
            "Check it, and add its offset if it is not in UTC, as in 2027-03-04T09:30+09:00."
        )
    return max(time, happened)


def since_randomization(state: State, row: int, occurred: str, time: int) -> int:
    """Return how long after a patient's randomization something happened, that is entered at `time`."""
    origin, happened = int(state.origins(row)), seconds(state, occurred, "occurred")
    if happened + (DAY - 1) * is_bare(occurred) < origin:
        raise InputError(
            f"occurred: {occurred} is before patient {state.ids[row]!r} was randomized, "
            f"at {in_words(state, origin)}. Check the date, and the patient."
        )
    return max(min(happened, time) - origin, 0)
