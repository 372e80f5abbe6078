"""A past trial's outcomes and arms, read from its table."""

import re
import shlex
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.errors import InputError, listed
from arcs_sim.scenario.cohort import days_followed, read_arms, read_events
from arcs_sim.scenario.limits import MAGNITUDE
from arcs_sim.scenario.settings import SettingError
from arcs_sim.tables.doubts import doubts
from arcs_sim.tables.numbers import parse_number
from arcs_sim.tables.table import Labels, Table
from arcs_sim.tables.text import fold, words

_FEWEST_PATIENTS = 10
_FEWEST_EVENTS = 3
_PATIENTS_PER_ARM = 4
_MARKS_CENSORING = re.compile(r"\b(?:cnsr|censored)\b")


@dataclass(frozen=True)
class PastTrial:
    """A missing outcome is NaN, and a missing arm is −1. Without an arm column, everyone is in arm 0."""

    table: Table
    outcome_column: str
    outcomes: Floats
    """With `days`, 1 for an event and 0 for censoring."""
    event: str | None
    """The label that counts as 1, if the outcome has events."""
    arm_column: str | None
    arms: Ints
    arm_labels: tuple[str, ...]
    control: int | None
    event_column: str | None = None
    days: Floats | None = None
    """The time to each patient's event or censoring."""
    control_guessed: bool = False

    @property
    def kind(self) -> str:
        """The kind of outcome, as a scenario names it."""
        return "continuous" if self.event is None else "binary" if self.days is None else "survival"

    @property
    def binary(self) -> bool:
        """Whether the outcome has two values, and no time."""
        return self.kind == "binary"

    @property
    def has_events(self) -> bool:
        """Whether `outcomes` are 0 or 1."""
        return self.event is not None

    @property
    def usable(self) -> Flags:
        """The patients whose outcome and arm are both known."""
        return np.asarray(~np.isnan(self.outcomes) & (self.arms >= 0))


def read_past_trial(
    table: Table,
    outcome: str,
    event: str | None,
    arm: str | None,
    control: str | None,
    event_column: str | None = None,
) -> PastTrial:
    """Read the outcome and the arm, and refuse a trial that is too small to fit."""
    outcome, arm = table.find(outcome), None if arm is None else table.find(arm)
    if not len(table):
        raise InputError(f"{table.source} has no patients. Add a row for each below the column names.")
    if outcome == arm:
        raise InputError(f"--arm: {arm!r} is the outcome. Name the column of arms.")
    if control is not None and arm is None:
        raise InputError("--control: it names one of the arms. Add --arm COLUMN, or remove it.")
    days = None
    if event_column is None:
        outcomes, event = _read_outcomes(table.at_visit, outcome, event)
    else:
        if (event_column := table.find(event_column)) in (outcome, arm):
            raise InputError(
                f"--event-column: {event_column!r} is the outcome or the arm. Give the time in days as "
                "--outcome, and here the column that says whether it ended in an event."
            )
        outcomes, event = _read_event_flags(table.at_visit, event_column, event)
        days = _read_days(table.at_visit, outcome)
        outcomes, days = (np.where(np.isnan(outcomes + days), np.nan, each) for each in (outcomes, days))
    arms = read_arms(table, arm) if arm else Labels(("all",), np.zeros(len(table), np.int64))
    place = None if control is None else _find_level(arms, control, "--control", str(arm))
    trial = PastTrial(
        table, outcome, outcomes, event, arm, arms.codes, arms.levels, place, event_column, days
    )
    _check_size(trial)
    return trial


def _read_outcomes(table: Table, name: str, event: str | None) -> tuple[Floats, str | None]:
    labels = table.labels(name)
    if len(labels.levels) == 2:
        if event is not None:
            event = labels.levels[_find_level(labels, event, "--event", name)]
        try:
            events = read_events(table, name, event)
        except SettingError:
            raise _which_event(table, name, labels) from None
        return events, labels.levels[labels.codes[np.argmax(events == 1)]]
    values = _as_numbers(table, name)
    _refuse_doubts(table, name, values)
    if len(huge := np.flatnonzero(np.abs(values) > MAGNITUDE / 1e4)):
        raise InputError(f"{table.place(int(huge[0]))}: {name} is too large to simulate. Rescale it.")
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) == 2:
        # Two numbers, and placeholders such as "?" that count as missing only among numbers.
        labels = Labels(
            tuple(f"{value:.15g}" for value in distinct), (values == distinct[1]).astype(np.int64)
        )
        if event is None and labels.levels != ("0", "1"):
            raise _which_event(table, name, labels)
        level = _find_level(labels, event or "1", "--event", name)
        return np.where(np.isnan(values), np.nan, labels.codes == level), labels.levels[level]
    if event is not None:
        raise InputError(f"--event: {name!r} does not have two values, so it has no event. Remove it.")
    return values, None


def _read_event_flags(table: Table, name: str, event: str | None) -> tuple[Floats, str]:
    column, levels = table.column(name), table.labels(name).levels
    count = len(column.levels if isinstance(column, Labels) else np.unique(column[~np.isnan(column)]))
    if count not in (1, 2):
        raise InputError(
            f"--event-column: {name!r} holds {listed(list(levels))}, but it needs two values: one for an "
            "event and one for censoring. Recode it, or name a label that stands for no value with --missing."
        )
    if event is None and _MARKS_CENSORING.search(words(name)):
        raise InputError(
            f"--event-column: by its name, {name!r} marks the patients without an event. "
            f"Which of {listed(list(levels))} is the event? Name it with --event."
        )
    if count == 1:
        try:
            return read_events(table, name, event), levels[0]
        except SettingError:
            raise _which_event(table, name, table.labels(name)) from None
    flags, label = _read_outcomes(table, name, event)
    return flags, str(label)


def _read_days(table: Table, name: str) -> Floats:
    try:
        days = table.numbers(name)
    except InputError as error:
        raise InputError(f"{error} With --event-column, --outcome is the days from randomization.") from None
    _refuse_doubts(table, name, days)
    return days_followed(table, name, days)


def _as_numbers(table: Table, name: str) -> Floats:
    """Return the outcome's numbers, which on a scale such as the modified Rankin may each have a label."""
    column = table.column(name)
    if not isinstance(column, Labels):
        return column
    _refuse_doubts(table, name, column)
    try:
        return table.numbers(name)
    except InputError:
        raise InputError(
            f"{table.source}: {name!r} holds {listed(list(column.levels))}, but an outcome is a number or "
            f"has two values. Recode it, or add --missing {shlex.quote(f'{name}=LABEL')} for a label that "
            "stands for no value."
        ) from None


def _refuse_doubts(table: Table, name: str, values: Floats | Labels) -> None:
    """A doubtful covariate can be left out, but every figure rests on the outcome."""
    for doubt in doubts(table, name, values):
        if doubt.kind in ("missing code", "blank"):
            raise InputError(f"{table.source}, column {name!r}: {doubt.reason}.")


def _which_event(table: Table, name: str, labels: Labels) -> InputError:
    return InputError(
        f"{table.source}: {name!r} is binary. Which of {listed(list(labels.levels))} is the event? "
        "Name it with --event."
    )


def _find_level(labels: Labels, wanted: str, flag: str, column: str) -> int:
    """Match a label as written, else whatever its case and spacing, else as a number (1.0 is 1)."""
    number = parse_number(wanted.strip(), ".")
    for matches in (
        [level == wanted for level in labels.levels],
        [fold(level) == fold(wanted) for level in labels.levels],
        [number is not None and parse_number(level, ".") == number for level in labels.levels],
    ):
        if sum(matches) == 1:
            return matches.index(True)
    raise InputError(
        f"{flag}: {column!r} holds {listed(list(labels.levels))}, not {wanted!r}. Name one of those."
    )


def _check_size(trial: PastTrial) -> None:
    source, name = trial.table.source, trial.outcome_column
    outcomes, arms = trial.outcomes[trial.usable], np.unique(trial.arms[trial.usable])
    if len(outcomes) < _FEWEST_PATIENTS:
        known = f"{name!r} and {trial.arm_column!r}" if trial.arm_column else repr(name)
        raise InputError(
            f"{source}: only {len(outcomes)} patients have {known}, and a fit needs {_FEWEST_PATIENTS}. "
            "Choose another column, or a larger trial."
        )
    if np.ptp(outcomes if trial.days is None else trial.days[trial.usable]) == 0:
        raise InputError(f"{source}: {name!r} is the same for every patient. Choose another outcome.")
    if trial.binary and (rarer := min(outcomes.sum(), (1 - outcomes).sum())) < _FEWEST_EVENTS:
        raise InputError(
            f"{source}: the rarer value of {name!r} occurs in {rarer:.0f} patients, and a fit needs "
            f"{_FEWEST_EVENTS}. Choose another outcome, or a larger trial."
        )
    if trial.days is not None and outcomes.sum() < _FEWEST_EVENTS:
        raise InputError(
            f"{source}: {trial.event_column!r} shows {outcomes.sum():.0f} events, and a fit needs "
            f"{_FEWEST_EVENTS}. Check --event, or choose a larger trial."
        )
    if len(arms) * _PATIENTS_PER_ARM > len(outcomes):
        raise InputError(
            f"--arm: {trial.arm_column!r} has {len(arms):,} values among {len(outcomes):,} patients, "
            "too many for arms. Name the column of arms."
        )
    if trial.control is not None and trial.control not in arms:
        raise InputError(
            f"--control: no patient in arm {trial.arm_labels[trial.control]!r} has an outcome. Name another."
        )
