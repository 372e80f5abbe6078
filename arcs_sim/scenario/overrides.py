"""Changing settings by dotted key, for `--set` and for sweeps."""

import copy
import json
import tomllib
from collections.abc import Mapping
from typing import Any

from arcs_sim.errors import InputError, suggest
from arcs_sim.scenario.arms import DEFAULT_ARMS
from arcs_sim.scenario.designs import METHODS
from arcs_sim.scenario.settings import SettingError, require

# Their values are text even where they look like numbers.
_TEXT_KEYS = (
    "name",
    "outcome.mean",
    "outcome.column",
    "outcome.arm_column",
    "outcome.event",
    "outcome.event_column",
    "readout.mean",
    "readout.column",
)


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read KEY=VALUE, where the value is TOML or else plain text."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text}: write it as KEY=VALUE, like patients=200.")
    try:
        value = tomllib.loads(f"value = {written}")["value"]
    except (ValueError, RecursionError):
        return key, written
    return key, written if key in _TEXT_KEYS and not isinstance(value, str) else value


def toml_value(value: object) -> str:
    """Write a value as TOML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml_value(key)} = {toml_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def apply_overrides(table: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of `table` with each dotted key set."""
    table = copy.deepcopy(table)
    for key, value in overrides.items():
        if key.startswith("arms."):
            table.setdefault("arms", [{"name": name} for name in DEFAULT_ARMS])
        parts = key.replace('"', "").split(".", 1) if key.startswith("sweep.") else key.split(".")
        _assign(table, parts, copy.deepcopy(value), key)
    return table


def _assign(holder: Any, parts: list[str], value: Any, key: str) -> None:
    head, *rest = parts
    require(
        isinstance(holder, dict | list), key, "this goes inside a value that is not a table. Check the key"
    )
    if isinstance(holder, list):
        for place, remaining in _members(holder, parts, key):
            if remaining:
                _assign(holder[place], remaining, value, key)
            else:
                holder[place] = value
    elif rest:
        _assign(holder.setdefault(head, {}), rest, value, key)
    else:
        holder[head] = value


def _members(members: list[Any], parts: list[str], key: str) -> list[tuple[int, list[str]]]:
    """Pick members by position or by name; a bare setting picks every design that has it."""
    head, *rest = parts
    tables = {place: member for place, member in enumerate(members) if isinstance(member, dict)}
    names = {
        place: str(member.get("method") if member.get("name") is None else member["name"])
        for place, member in tables.items()
    }
    # A name may hold dots, as "0.5 mg" does. Arms are often numbered, so there a name comes first.
    named = [
        (place, parts[len(own) :])
        for place, name in names.items()
        if parts[: len(own := name.split("."))] == own
    ]
    if head.isdecimal() and int(head) < len(members) and not (named and key.startswith("arms.")):
        return [(int(head), rest)]
    if named:
        return [min(named, key=lambda member: len(member[1]))]
    settings = {
        place: METHODS[method].model_fields
        for place, member in tables.items()
        if (method := str(member.get("method"))) in METHODS
    }
    if picked := [(place, parts) for place, fields in settings.items() if head in fields]:
        return picked
    known = [*names.values(), *(field for fields in settings.values() for field in fields)]
    raise SettingError(key, f"no entry has the position, name or setting {head!r}. {suggest(head, known)}")
