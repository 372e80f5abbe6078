"""Dates and times in their usual spellings. The order of day and month is proven or stated, never guessed."""

import re
from datetime import UTC, datetime, time, timedelta, timezone

from arcs_sim.tables.cells import Cells
from arcs_sim.tables.options import DateOrder
from arcs_sim.tables.text import fold

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"""(?:,?\ (?:at\ )?|(?<=\d)[t:])
        (?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?
        \ ?(?:(?P<half>[ap])\.?m\.?)?
        \ ?(?P<utc>z|utc|gmt)?
        (?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?$""",
    re.VERBOSE,
)
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\.?,? ")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日]")
_COMPACT = re.compile(r"(\d{3,8})(?:\.0+)?")
_PART = re.compile(r"[0-9]+|[^\W\d_]+")


def read_dates(cells: Cells, stated: DateOrder | None) -> tuple[list[datetime | None], DateOrder | None]:
    """Return a column's moments, and the date order if they depend on one."""
    readings: dict[DateOrder, list[datetime]] = {order: [] for order in ([stated] if stated else ORDERS)}
    needs_order = False
    for text in cells.spellings:
        moments = parse_date(text, stated)
        needs_order |= len(moments) < len(ORDERS)
        if not moments.keys() & readings.keys():
            cells.refuse(text, _why_no_date(text, stated, list(moments)))
        readings = {order: earlier for order, earlier in readings.items() if order in moments}
        for order, earlier in readings.items():
            earlier.append(moments[order])
    (order, chosen), *others = readings.items()
    for other_order, other in others:
        for text, first, second in zip(cells.spellings, chosen, other, strict=True):
            if first != second:
                cells.refuse(
                    text,
                    f"could be {first.date()} or {second.date()}. "
                    f'Set date_order = "{order}" or date_order = "{other_order}" to say which.',
                )
    by_code = [*_in_utc(cells, chosen), None]
    return [by_code[code] for code in cells.codes.tolist()], order if needs_order and not others else None


def parse_date(text: str, stated: DateOrder | None = None) -> dict[DateOrder, datetime]:
    """Return the moment that `text` means under each date order that makes sense of it."""
    if len(text) > 80:
        return {}
    day = _WEEKDAY.sub("", fold(text))
    clock = _CLOCK.search(day)
    try:
        time_of_day = _time_of_day(clock) if clock else time()
    except ValueError:
        return {}
    day = day[: clock.start()] if clock else day
    moments = {}
    for order in ORDERS:
        if parts := _year_month_day(day, order, order == stated):
            try:
                moments[order] = datetime.combine(datetime(*parts), time_of_day)
            except ValueError:
                continue
    return moments


def _year_month_day(text: str, order: DateOrder, stated: bool) -> tuple[int, int, int] | None:
    if compact := _COMPACT.fullmatch(text):
        return _compact_date(compact[1], order, stated)
    text = _FILLER.sub(" ", text)
    parts = _PART.findall(text)
    if len(parts) != 3 or _PART.sub("", text).strip(" ,./-"):
        return None
    named = [part in _MONTHS for part in parts]
    if len(parts[0]) == 4 and not named[0]:
        order = "ymd"
    elif named[0]:
        order = "mdy"
    elif named[1]:
        order = "ymd" if stated and order == "ymd" and len(parts[2]) <= 2 else "dmy"
    elif order == "ymd" and not stated and "-" not in text:
        # Otherwise no column of dates like 31/01/24 could ever be read without a setting.
        return None
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    return _as_numbers(year, str(_MONTHS.get(month, month)), day)


def _compact_date(digits: str, order: DateOrder, stated: bool) -> tuple[int, int, int] | None:
    """Split a date such as 82888, whose leading zero was lost when it was stored as a number."""
    if len(digits) == 8 and (year_first := _as_numbers(digits[:4], digits[4:6], digits[6:])):
        year, month, _ = year_first
        if 1900 <= year < 2100 and month <= 12:
            return year_first
    if not stated or (len(digits) < 5 and order != "ymd"):
        return None
    digits = digits.zfill(6 if len(digits) <= 6 else 8)
    if order == "ymd":
        return _as_numbers(digits[:-4], digits[-4:-2], digits[-2:])
    first, second = digits[:2], digits[2:4]
    return _as_numbers(digits[4:], *((second, first) if order == "dmy" else (first, second)))


def _as_numbers(year: str, month: str, day: str) -> tuple[int, int, int] | None:
    if not (year + month + day).isdecimal() or len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    return (century + int(year), int(month), int(day)) if 1800 <= century + int(year) < 2300 else None


def _time_of_day(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"]:
        if hour > 12:
            raise ValueError("not an hour of the 12-hour clock")
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    zone = UTC if clock["utc"] else None
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        zone = timezone(-offset if clock["sign"] == "-" else offset)
    microsecond = int((clock["fraction"] or "").ljust(6, "0")[:6])
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, zone)


def _in_utc(cells: Cells, moments: list[datetime]) -> list[datetime]:
    for text, moment in zip(cells.spellings, moments, strict=True):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            cells.refuse(
                text,
                f"cannot be compared with {cells.spellings[0]!r}, since only one has a time zone. "
                "Give a UTC offset in every row or in none.",
            )
    return [moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment for moment in moments]


def _why_no_date(text: str, stated: DateOrder | None, possible: list[DateOrder]) -> str:
    if possible and not stated:
        return "has day and month in another order than the dates above it. Use one order throughout."
    problem = f'is not a date with date_order = "{stated}".' if stated else "is not a date."
    if re.fullmatch(r"\d{5,8}([.,]\d+)?", text):
        return (
            f"{problem} If its digits are day, month and year, set date_order to their order "
            '("dmy", "mdy" or "ymd"). If it is a spreadsheet\'s serial number, format the column as dates.'
        )
    if possible:
        return f'{problem} Correct the cell, or set date_order = "{possible[0]}".'
    return f"{problem} Write it like 2025-03-04 or 2025-03-04 14:30."
