"""What a column's name suggests, by the naming habits of English-language trial data."""

import re
from collections.abc import Sequence

from arcs_sim.tables.text import words

_UNIT = r"(?:weeks?|wks?|months?|mos?|years?|yrs?)"
_ABOVE_0 = r"0*[1-9][0-9]*"
_ABOVE_1 = r"0*(?:[2-9]|[1-9][0-9]+)"
# Visit 1 and day 1 are usually the baseline. A bare V3 or w3 is just a numbered variable.
_LATER_TIME = re.compile(
    rf"""\b(?:(?:visit|vis|day|cycle)\ {_ABOVE_1} | {_UNIT}\ {_ABOVE_0} | {_ABOVE_0}\ (?:{_UNIT}|days?))\b
      | \b(?:v\ {_ABOVE_1}|w\ {_ABOVE_0})\ [a-z] | [a-z]\ (?:v\ {_ABOVE_1}|w\ {_ABOVE_0})\b""",
    re.VERBOSE,
)
_FOLLOW_UP = re.compile(
    r"""\b(?:post(?!\ (?:code|menop|op)) | after | follow\ ?up | fu | futime | final | change | chg | delta
      | outcome | endpoint | response | responder | cens(?:or\w*)? | death | died | dead | survival
      | drop\ ?out | withdr[ae]w\w* | discontinu\w+ | completed | adherence | compliance | discharge
      | adverse | s?aes? | (?:post|intra|peri)\ ?(?:op|operative|procedur\w+|surg\w+) | pod(?=\ [0-9]) | pacu
      | post(?:test|treatment|dose|baseline) | extubation | recurrence | relapse | progression
      | os | pfs | dfs | rfs | cnsr | e(?:vent\ ?)?time | off\ ?(?:trt|treatment|study|drug))\b
      | ^(?:time|days|weeks|months)$""",
    re.VERBOSE,
)
_BASELINE = re.compile(
    r"\b(?:baseline|base|bl|screening|pre|preop\w*|pretest|pretreatment|prior|prev|previous|past|history|hx)\b"
)
_SINCE_BASELINE = re.compile(rf"\b(?:change|chg|delta|{_UNIT} {_ABOVE_0})\b")
_IDENTIFIER = re.compile(
    r"\b(?:(?:p|pt|pat|patient|u?subj|subject)?id(?:num|no)?|patient|subject|participant|record|mrn|row\w*)\b"
)
_DATE = re.compile(r"\b(?:date|dob|datetime|timestamp)\b")
_ARM = re.compile(
    r"(?:(?:study|trial|assigned|randomi[sz]ed) )?"
    r"(?:arms?|group|treat|treated|treatment|trt|tx|rx|allocation|intervention)(?: (?:arm|group|code))?"
)
_TIME = re.compile(
    rf"""\b(?:(?P<before>visit|vis|v|t|time|day|d|w|m|h|cycle|pod|hours?|{_UNIT})\ (?P<count>{_ABOVE_0})
      | (?P<amount>{_ABOVE_0})\ (?P<after>min(?:ute)?s?|h|hrs?|hours?|d|days?|w|m|y|{_UNIT}))\b""",
    re.VERBOSE,
)
_NUMBERED = re.compile(r"([^0-9]*)([0-9]{1,9})([^0-9]*)")
# More columns than this with one stem are a numbered list, not visits.
_MOST_VISITS = 12


def named_as_baseline(name: str) -> bool:
    """Tell whether the name itself places the column before randomization."""
    return bool(_BASELINE.search(words(name))) and not _SINCE_BASELINE.search(words(name))


def named_as_identifier(name: str) -> bool:
    """Tell whether the name is one that patient or row numbers go by."""
    return bool(_IDENTIFIER.search(words(name)))


def named_as_date(name: str) -> bool:
    """Tell whether the name speaks of a date."""
    return bool(_DATE.search(words(name)))


def named_as_arm(name: str) -> bool:
    """Tell whether the whole name is one that arms go by."""
    return bool(_ARM.fullmatch(words(name)))


def later_by_name(name: str, outcome: str, names: Sequence[str]) -> str | None:
    """Return what in the name points past randomization, if anything does."""
    if named_as_baseline(name):
        return None
    if _LATER_TIME.search(words(name)):
        return "its name holds a visit or a time"
    if word := _FOLLOW_UP.search(words(name)):
        return f"its name holds {word[0]!r}"
    if _shares_time(name, outcome):
        return "its name holds the outcome's time, or another in the same unit"
    if _is_later_visit(name, outcome, names):
        return "it is named like the outcome, with a number that suggests follow-up"
    return None


def first_visit(name: str, names: Sequence[str]) -> str | None:
    """Return the column that has this name with a 0 for its last digits, as cd80 beside cd820.

    In a numbered list, the number before it is there too.
    """
    stem, number = name.rstrip("0123456789"), re.search(r"[0-9]{0,9}$", name)
    digits = number[0] if number else ""
    for cut in range(len(digits)):
        start, time = stem + digits[:cut], int(digits[cut:])
        if (
            len(start) > 1
            and digits[cut] != "0"
            and f"{start}0" in names
            and f"{start}{time - 1}" not in names
        ):
            return f"{start}0"
    return None


def _shares_time(name: str, outcome: str) -> bool:
    """With the outcome pain_30min, cough_30min and cough_90min are later too.

    The name must match each time in the outcome's: beside walk_6min_week12, walk_6min is a baseline.
    """
    own, end = _times(name), _times(outcome)
    # A first visit is the baseline, unless the outcome is from it too.
    return bool(end) and all(unit in own and own[unit] >= min(count, 2) for unit, count in end.items())


def _times(name: str) -> dict[str, int]:
    text = words(name)
    # In a bare V3 or t2, the number only counts the columns.
    found = () if re.fullmatch(r"[a-z] [0-9]+", text) else _TIME.finditer(text)
    return {
        (time["before"] or time["after"])[:2].rstrip("s"): int((time["count"] or time["amount"])[:9])
        for time in found
    }


def _is_later_visit(name: str, outcome: str, names: Sequence[str]) -> bool:
    """With the outcome sbp12, sbp24 is later; so is sbp4, if an sbp0 or sbp1 marks the baseline."""
    stem, end = _split_number(outcome)
    own_stem, own = _split_number(name)
    if len(stem) < 2 or own_stem != stem:
        return False
    times = [time for other, time in map(_split_number, names) if other == stem]
    return len(times) <= _MOST_VISITS and (own > end or own > min(times) <= 1)


def _split_number(name: str) -> tuple[str, int]:
    parts = _NUMBERED.fullmatch(words(name).replace(" ", ""))
    return (parts[1] + parts[3], int(parts[2])) if parts else ("", 0)
