"""Which columns pass as baseline covariates, and why the others do not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from arcs_sim.calibration.column_lists import resolve_columns
from arcs_sim.calibration.name_evidence import later_by_name, named_as_arm, named_as_baseline
from arcs_sim.calibration.past_trial import PastTrial
from arcs_sim.calibration.value_evidence import as_identifier, encodes_arm, later_by_values, marks_gaps
from arcs_sim.errors import InputError, listed
from arcs_sim.scenario.cohort import Cohort, candidates, read_cohort
from arcs_sim.scenario.settings import SettingError
from arcs_sim.scenario.toml import sentence
from arcs_sim.tables.doubts import doubts
from arcs_sim.tables.table import Table

Kind = Literal[
    "identifier", "arm", "post-randomization", "uninformative", "unreadable", "missing code", "code", "blank"
]

# With fewer recorded, a column is mostly the fill.
_LEAST_RECORDED = 0.1


@dataclass(frozen=True)
class Flag:
    """A doubt about a column. It is kept only if the user listed it."""

    column: str
    kind: Kind
    reason: str
    kept: bool


def to_screen(trial: PastTrial, columns: Sequence[str], exclude: Sequence[str]) -> list[str]:
    """Return the columns that `columns` lists, or else all that may be covariates, less those excluded."""
    table, reserved = trial.table, [trial.outcome_column, trial.event_column, trial.arm_column]
    # A time to an event has no value at baseline.
    own_baseline = trial.outcome_column if trial.days is None else None
    wanted = (
        resolve_columns(table, columns, "--columns", reserved) if columns else candidates(table, own_baseline)
    )
    unwanted = {*resolve_columns(table, exclude, "--exclude"), *reserved}
    return [name for name in wanted if name not in unwanted]


def screen(
    trial: PastTrial, names: Sequence[str], vouched: bool, progress: Callable[[int], None]
) -> tuple[list[str], list[Flag]]:
    """Return the baseline columns and the doubts. Columns that the user `vouched` for are all kept."""
    table, kept, flags = trial.table, [], []
    taken: set[str] = set()
    for done, name in enumerate(names, 1):
        try:
            doubt = _doubt(name, trial) or (None if vouched else _misread(name, table))
            if vouched or not doubt:
                _claim_names(name, table, taken)
                kept.append(name)
        except InputError as error:
            if vouched:
                raise
            doubt = "unreadable", str(error)
        if doubt:
            flags.append(Flag(name, *doubt, kept=vouched))
        progress(done)
    if markers := _markers(table, kept, flags, vouched):
        flags += markers
        kept = [name for name in kept if vouched or name not in {flag.column for flag in markers}]
    if not kept:
        reasons = listed([f"{flag.column} ({flag.reason.removesuffix('.')})" for flag in flags], 4)
        raise InputError(
            f"{table.source}: no baseline column is left. {f'Left out: {reasons}. ' if flags else ''}"
            "List the baseline columns with --columns."
        )
    return kept, flags


def read_covariates(table: Table, names: Sequence[str]) -> Cohort:
    """Read columns just as a scenario that lists them will."""
    try:
        return read_cohort(table, table.source, tuple(names), None, None, "continuous", None)
    except SettingError as error:
        raise InputError(sentence(f"{table.source}: {error}")) from None


def _markers(table: Table, kept: list[str], flags: list[Flag], vouched: bool) -> list[Flag]:
    """Flag the columns that only say whether a later measurement was made."""
    later = (flag.column for flag in flags if flag.kind == "post-randomization")
    gaps = {name: np.isnan(read_covariates(table, [name]).covariates[:, 0]) for name in later}
    gaps, doubted = {name: each for name, each in gaps.items() if each.any()}, {flag.column for flag in flags}
    found = []
    for name in (name for name in kept if gaps and name not in doubted):
        values = read_covariates(table, [name]).covariates
        if other := next((other for other, each in gaps.items() if marks_gaps(values, each)), None):
            found.append(Flag(name, "post-randomization", f"it tells whether {other} was recorded", vouched))
    return found


def _doubt(name: str, trial: PastTrial) -> tuple[Kind, str] | None:
    table = trial.table
    if reason := as_identifier(name, table.column(name)):
        return "identifier", reason
    values = read_covariates(table, [name]).covariates
    recorded = values[~np.isnan(values[:, 0])]
    if not len(recorded):
        return "uninformative", "it is empty"
    if encodes_arm(values, trial):
        return "arm", f"it follows from {trial.arm_column}"
    if trial.arm_column is None and named_as_arm(name):
        return "arm", "it is named like an arm; if it is one, give it as --arm"
    by_visit = None if named_as_baseline(name) else table.origin(name).doubt
    by_name = later_by_name(name, trial.outcome_column, table.names)
    if reason := by_visit or by_name or later_by_values(name, values, trial):
        return "post-randomization", reason
    if not np.ptp(recorded, axis=0).any():
        return _misread(name, table) or ("uninformative", "it has a single value")
    if len(recorded) < _LEAST_RECORDED * len(table):
        return "uninformative", f"it is missing for over {1 - _LEAST_RECORDED:.0%} of the patients"
    return None


def _misread(name: str, table: Table) -> tuple[Kind, str] | None:
    """Return the reader's own doubt, if it would spoil a fit. A listed column gets it as a warning."""
    for doubt in doubts(table, name, table.column(name)):
        if doubt.kind != "label":
            return doubt.kind, doubt.reason
    return None


def _claim_names(name: str, table: Table, taken: set[str]) -> None:
    """Refuse a clash such as that of a column `site_A` with the indicator of level A of `site`."""
    names = {name, *read_covariates(table, [name]).columns.names}
    if clashes := names & taken:
        raise InputError(
            f"{table.source}: {name!r} and an earlier column both give a covariate {min(clashes)!r}. "
            "Rename one."
        )
    taken |= names
