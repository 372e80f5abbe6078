"""What people tell a live trial: one command, or one line of a feed."""

import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from arcs_sim.errors import InputError, listed
from arcs_sim.log.chain import check_bulk
from arcs_sim.log.events import Undoable
from arcs_sim.scenario import limits
from arcs_sim.scenario.settings import Range, Settings
from arcs_sim.scenario.toml import describe_errors

# The fields that each type needs, and those that it may add besides `date` and `expect`.
_FIELDS = {
    "enroll": ({"patient", "covariates"}, {"site", "occurred"}),
    "assign": ({"patient", "arm", "reason"}, {"covariates", "site", "occurred"}),
    "outcome": ({"patient", "value"}, {"occurred"}),
    "readout": ({"patient", "value"}, {"occurred"}),
    "seen": ({"patient", "occurred"}, set()),
    "dropout": ({"patient"}, {"occurred"}),
    "withdraw": ({"patient"}, {"reason", "occurred"}),
    "correct": ({"patient", "reason"}, {"value", "covariates", "site", "occurred"}),
    "undo": ({"patient", "reason"}, {"what", "occurred"}),
    "site": ({"site"}, {"occurred"}),
    "amend": ({"reason"}, {"patients", "sites", "levels", "ranges", "occurred"}),
    "decide": ({"look", "stop", "reason"}, {"closed", "occurred"}),
    "reset-clock": ({"reason"}, set()),
    "advance": (set(), set()),
    "close": (set(), {"occurred"}),
}


def _label(value: object) -> object:
    text = unicodedata.normalize("NFC", str(value)).strip() if type(value) in (int, str) else value
    if isinstance(text, str) and not text.isprintable():
        raise ValueError(f"{text!r:.80} holds a character that cannot be printed. Remove it")
    return text


Label = Annotated[str, BeforeValidator(_label), Field(min_length=1, max_length=300)]
Short = Annotated[str, Field(max_length=100)]


class Entry(Settings):
    """One thing to record."""

    type: Literal[
        "enroll", "assign", "outcome", "readout", "seen", "dropout", "withdraw", "correct", "undo",
        "site", "amend", "decide", "reset-clock", "advance", "close",
    ]  # fmt: skip
    date: Short | None = None
    occurred: Short | None = None
    expect: Short | None = None
    patient: Label | None = None
    site: Label | None = None
    covariates: dict[str, Any] | None = None
    value: Any = None
    reason: Label | None = None
    arm: Label | None = None
    what: Undoable = "outcome"
    patients: int | None = Field(None, ge=1, le=limits.PATIENTS)
    sites: list[Label] = Field([])
    levels: dict[Label, list[Label]] = Field({})
    ranges: dict[Label, Range] = Field({})
    look: int = 0
    stop: bool = False
    closed: list[Label] = Field([])


def read_entry(fields: Mapping[str, Any]) -> Entry:
    """Check an entry's shape."""
    fields = {key: value for key, value in fields.items() if value is not None}
    try:
        check_bulk(fields)
        entry = Entry.model_validate(fields)
    except ValidationError as failure:
        raise InputError(describe_errors(failure, fields)[0]) from None
    except ValueError as error:
        raise InputError(f"{error}. Send one entry at a time.") from None
    needed, optional = _FIELDS[entry.type]
    if absent := needed - fields.keys():
        raise InputError(f"{entry.type} needs {listed(sorted(absent))}. Add it.")
    if extra := fields.keys() - needed - optional - {"type", "date", "expect"}:
        raise InputError(f"{entry.type} takes no {listed(sorted(extra))}. Remove it.")
    if entry.type == "correct" and (entry.value is None) == (not (entry.covariates or entry.site)):
        raise InputError("correct needs either a value, or else covariates or a site. Give one.")
    if entry.type == "amend" and not any((entry.patients, entry.sites, *entry.levels.values(), entry.ranges)):
        raise InputError("amend needs patients, sites, levels or ranges. Give one.")
    if entry.stop and entry.closed:
        raise InputError("a trial that stops closes no single arm. Give one or the other.")
    return entry
