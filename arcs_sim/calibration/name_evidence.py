"""What a column's name suggests, by the naming habits of English-language trial data."""

import re
from collections.abc import Sequence

from arcs_sim.tables.text import fold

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
    r"""\b(?:post(?!\ (?:code|menop)) | after | follow\ ?up | fu | futime | final | change | chg | delta
      | outcome | endpoint | response | responder | cens(?:or\w*)? | death | died | dead | survival
      | drop\ ?out | withdr[ae]w\w* | discontinu\w+ | completed | adherence | compliance | discharge
      | adverse | s?aes?)\b | ^(?:time|days|weeks|months)$""",
    re.VERBOSE,
)
_BASELINE = re.compile(r"\b(?:baseline|base|bl|screening|pre|prior|prev|previous|past|history|hx)\b")
_SINCE_BASELINE = re.compile(rf"\b(?:change|chg|delta|{_UNIT} {_ABOVE_0})\b")
_IDENTIFIER = re.compile(
    r"\b(?:(?:p|pt|pat|patient|u?subj|subject)?id(?:num|no)?|patient|subject|participant|record|mrn|row\w*)\b"
)
_DATE = re.compile(r"\b(?:date|dob|datetime|timestamp)\b")
_ARM = re.compile(
    r"(?:(?:study|trial|assigned|randomi[sz]ed) )?"
    r"(?:arms?|group|treat|treated|treatment|trt|tx|rx|allocation|intervention)(?: (?:arm|group|code))?"
)
_NUMBERED = re.compile(r"([^0-9]*)([0-9]{1,9})([^0-9]*)")
# More columns than this with one stem are a numbered list, not visits.
_MOST_VISITS = 12


def _words(name: str) -> str:
    """Split at punctuation, digits and camel case: "sbpWeek12" gives "sbp week 12"."""
    return " ".join(re.findall(r"[0-9]+|[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def named_as_baseline(name: str) -> bool:
    """Tell whether the name itself places the column before randomization."""
    return bool(_BASELINE.search(_words(name))) and not _SINCE_BASELINE.search(_words(name))


def named_as_identifier(name: str) -> bool:
    """Tell whether the name is one that patient or row numbers go by."""
    return bool(_IDENTIFIER.search(_words(name)))


def named_as_date(name: str) -> bool:
    """Tell whether the name speaks of a date."""
    return bool(_DATE.search(_words(name)))


def named_as_arm(name: str) -> bool:
    """Tell whether the whole name is one that arms go by."""
    return bool(_ARM.fullmatch(_words(name)))


def later_by_name(name: str, outcome: str, names: Sequence[str]) -> str | None:
    """Return what in the name points past randomization, if anything does."""
    if named_as_baseline(name):
        return None
    if _LATER_TIME.search(_words(name)):
        return "its name holds a visit or a time"
    if word := _FOLLOW_UP.search(_words(name)):
        return f"its name holds {word[0]!r}"
    if _is_later_visit(name, outcome, names):
        return "it is named like the outcome, with a number that suggests follow-up"
    return None


def _is_later_visit(name: str, outcome: str, names: Sequence[str]) -> bool:
    """With the outcome sbp12, sbp24 is later; so is sbp4, if an sbp0 or sbp1 marks the baseline."""
    stem, end = _split_number(outcome)
    own_stem, own = _split_number(name)
    if len(stem) < 2 or own_stem != stem:
        return False
    times = [time for other, time in map(_split_number, names) if other == stem]
    return len(times) <= _MOST_VISITS and (own > end or own > min(times) <= 1)


def _split_number(name: str) -> tuple[str, int]:
    parts = _NUMBERED.fullmatch(_words(name).replace(" ", ""))
    return (parts[1] + parts[3], int(parts[2])) if parts else ("", 0)
