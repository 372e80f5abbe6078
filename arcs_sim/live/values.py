"""From the numbers and levels that people give to the log's columns."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.scenario import limits
from arcs_sim.scenario.derived import evaluated
from arcs_sim.tables.text import fold
from arcs_sim.trial.baseline import as_logged
from arcs_sim.trial.state import State

Given = dict[int, float | None]
"""Values by column."""
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_ANSWERS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}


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


def spelled(written: str, known: Iterable[str], what: str) -> str:
    """Return the known name that is meant, whatever its case."""
    names = list(known)
    found = written if written in names else {fold(name): name for name in names}.get(fold(written))
    if found is None:
        raise InputError(f"there is no {what} {written!r:.80}. {suggest(written, names)}")
    return found


def given_values(state: State, covariates: Mapping[str, Any], site: str | None) -> Given:
    """Turn named numbers and levels into columns. The site stands for a covariate of that name."""
    columns, given = state.columns, Given()
    for written, value in covariates.items():
        name = written if written in columns.variables else spelled(written, columns.variables, "covariate")
        if name in state.opened.derived:
            raise InputError(f"{name} is worked out from the other covariates. Leave it out.")
        if columns.variables[name][0] in given:
            raise InputError(f"{name} is given twice. Give it once.")
        given.update(zip(columns.variables[name], _encode(state, name, value), strict=True))
    own = columns.own_site
    if site and own and own in columns.factors and columns.variables[own][0] not in given:
        given.update(zip(columns.variables[own], _encode(state, own, site), strict=True))
    return given


def completed(state: State, given: Given, row: int | None = None) -> tuple[float | None, ...]:
    """Return every column, the derived ones too. With a `row`, those not given keep its values."""
    columns = state.columns
    values = np.full(len(columns.names), np.nan) if row is None else state.baseline.recorded[row].copy()
    values[list(given)] = np.array(list(given.values()), dtype=float)
    entered = (name for name in columns.variables if name not in state.opened.derived)
    if row is None and (absent := [name for name in entered if columns.variables[name][0] not in given]):
        raise InputError(f"covariates are missing: {listed(absent)}. Give each one.")
    for column, formula in state.formulas.items():
        values[column] = evaluated(values[None], formula)[0]
    return as_logged(values)


def _encode(state: State, name: str, value: object) -> list[float | None]:
    levels = state.columns.factors.get(name)
    text = "" if value is None else fold(str(value))
    if levels:
        folded = [fold(level) for level in levels]
        if text in folded:
            return [float(level == text) for level in folded]
        # Another system may send the level 1 as 1.0.
        same = [bool(_NUMBER.fullmatch(each) and float(each) == value) for each in folded]
        if isinstance(value, float) and sum(same) == 1:
            return list(map(float, same))
    if text in ("", "na"):
        return [None] * len(levels or [name])
    if levels:
        raise InputError(
            f"{name}: unknown level {value!r:.80}. {suggest(text, levels)} "
            "A new level needs arcs-sim trial amend."
        )
    return [number(name, value)]
