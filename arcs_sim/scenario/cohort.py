"""A table of real patients as numeric covariates, with their outcomes and past arms."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.scenario import limits
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.population import CohortCovariates, Outcome, Readout
from arcs_sim.scenario.settings import SettingError, require, require_distinct
from arcs_sim.tables.options import ReadOptions
from arcs_sim.tables.text import fold
from arcs_sim.units import DAY, HORIZON

if TYPE_CHECKING:
    from arcs_sim.tables.table import Labels, Table

_DIABETES = "scikit-learn's diabetes cohort"
_YES = re.compile(r"1(?:[_ ].*)?|yes|y|true|t")
_NO = re.compile(r"0(?:[_ ].*)?|no|n|false|f")


@dataclass(frozen=True)
class Cohort:
    """Real patients. A missing value is NaN, and a missing arm is −1."""

    columns: Columns
    covariates: Floats
    outcomes: Floats | None
    arms: Ints | None
    notes: tuple[str, ...]
    events: Floats | None = None
    """Where `outcomes` are days: 1 for an event, and 0 for censoring."""
    readouts: Floats | None = None

    @property
    def incomplete(self) -> list[str]:
        """The covariates that some patient lacks."""
        return [
            name
            for name, group in self.columns.variables.items()
            if np.isnan(self.covariates[:, group[0]]).any()
        ]

    def _arm_means(self, values: Floats | None) -> Floats:
        assert values is not None
        seen = ~np.isnan(values)
        means = np.full(len(values), values[seen].mean())
        for arm in () if self.arms is None else np.unique(self.arms[seen & (self.arms >= 0)]):
            means[self.arms == arm] = values[seen & (self.arms == arm)].mean()
        return means

    @functools.cached_property
    def arm_means(self) -> Floats:
        """The mean outcome in each patient's past arm; the overall mean where that is unknown."""
        return self._arm_means(self.outcomes)

    @functools.cached_property
    def level_readouts(self) -> Floats:
        """The readouts, with each past arm moved to their overall mean."""
        assert self.readouts is not None
        return np.asarray(self.readouts + (np.nanmean(self.readouts) - self._arm_means(self.readouts)))


def open_table(folder: Path, file: str, options: ReadOptions) -> "Table":
    """Read a file that a scenario names. Sweep points share one reading of it."""
    path = folder / file
    if not path.exists():
        path = folder / file.replace("\\", "/")
    stat = path.stat() if path.is_file() else None
    require(stat, "file", f"there is no file {path}. Give its path from the scenario's folder")
    settings = options.model_dump_json(include=set(ReadOptions.model_fields))
    return _read_table(path, stat and (stat.st_mtime_ns, stat.st_size), settings)


@functools.lru_cache(maxsize=2)
def _read_table(path: Path, version: object, options: str) -> "Table":
    from arcs_sim.tables.read import read_patients

    return read_patients(path, ReadOptions.model_validate_json(options))


def load_cohort(
    covariates: CohortCovariates, outcome: Outcome, readout: Readout | None, folder: Path
) -> Cohort:
    """Read the cohort that a scenario names."""
    try:
        table = _diabetes() if covariates.file is None else open_table(folder, covariates.file, covariates)
    except SettingError as error:
        raise SettingError(f"covariates.{error.key}", str(error)) from None
    title = Path(covariates.file).name if covariates.file else _DIABETES
    columns = tuple(covariates.columns or ())
    return read_cohort(
        table,
        title,
        columns,
        outcome.column,
        outcome.arm_column,
        outcome.kind,
        outcome.event,
        outcome.event_column,
        readout.column if readout else None,
    )


@functools.cache
def _diabetes() -> "Table":
    """The 442 patients of Efron, Hastie, Johnstone and Tibshirani (2004), in their own units."""
    import tempfile

    from sklearn.datasets import load_diabetes

    from arcs_sim.tables.read import read_table

    # Going through a file gives them the same checks and messages as any cohort.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "diabetes.csv")
        load_diabetes(as_frame=True, scaled=False).frame.to_csv(path, index=False)
        return read_table(path)


@functools.lru_cache(maxsize=2)
def read_cohort(
    table: "Table",
    title: str,
    names: tuple[str, ...],
    outcome: str | None,
    arm: str | None,
    kind: str,
    event: str | None,
    event_column: str | None = None,
    readout: str | None = None,
) -> Cohort:
    """Take the named baseline columns (all others if none is named), the outcome and the arm from a table."""
    for key, wanted in (
        ("covariates.columns", names),
        ("outcome.column", [outcome]),
        ("outcome.arm_column", [arm]),
        ("outcome.event_column", [event_column]),
        ("readout.column", [readout]),
    ):
        for name in filter(None, wanted):
            require(table.has(name), key, f"{title} has no column {name!r}. {suggest(name, table.names)}")
    reserved = {table.find(name) for name in (outcome, arm, event_column, readout) if name}
    for name in names:
        require(
            table.find(name) not in reserved,
            "covariates.columns",
            f"{name!r} is the outcome, a readout or the arm, not a baseline covariate. Remove it",
        )
    names = names or tuple(name for name in candidates(table, outcome) if name not in reserved)
    require(names, "covariates.columns", f"{title} has no column left for covariates. Add one")
    read = {name: table.column(name) for name in names}
    require_distinct(names, "covariates", "List it once, or rename one")
    columns, covariates = _encode(table, read)
    outcomes = None
    if outcome:
        outcomes = (
            read_events(table, outcome, event)
            if kind == "binary"
            else _bounded(table.at_visit, outcome, table.at_visit.numbers(outcome))
        )
        require(
            not np.isnan(outcomes).all(), "outcome.column", f"{outcome!r} is empty in {title}. Choose another"
        )
    events = readouts = None
    if outcome and outcomes is not None and event_column:
        events = read_events(table, event_column, event, "outcome.event_column")
        outcomes = days_followed(table.at_visit, outcome, np.where(np.isnan(events), np.nan, outcomes))
        require(
            (events[~np.isnan(outcomes)] == 1).any(),
            "outcome.event_column",
            f"{title} holds no event. Check it",
        )
    if readout:
        readouts = _bounded(table.at_visit, readout, table.at_visit.numbers(readout))
        require(
            not np.isnan(readouts).all(), "readout.column", f"{readout!r} is empty in {title}. Choose another"
        )
    arms = read_arms(table, arm) if arm else None
    warnings = [line for name, column in read.items() for line in _warnings(table, name, column)]
    if outcome and outcomes is not None and kind != "binary":
        warnings += _warnings(table.at_visit, outcome, outcomes, baseline=False)
    if arm and arms:
        warnings += _warnings(table, arm, arms, baseline=False)
    notes = (*_describe(table, title, columns, covariates, outcomes), *warnings)
    return Cohort(columns, covariates, outcomes, arms.codes if arms else None, notes, events, readouts)


def candidates(table: "Table", outcome: str | None) -> list[str]:
    """Return the columns that may be covariates: all but the keys, and the outcome's value at baseline."""
    own = [name for name in table.names if name not in table.keys]
    return own + (table.baseline_of(outcome) if outcome else [])


def read_arms(table: "Table", name: str) -> "Labels":
    """Read the past arms. One that changes between visits, as in a crossover, is that of the chosen visit."""
    return (table.at_visit if table.origin(name).varies else table).labels(name)


def _warnings(table: "Table", name: str, column: "Floats | Labels", baseline: bool = True) -> list[str]:
    from arcs_sim.tables.doubts import warnings

    late = table.origin(name).doubt if baseline else None
    return warnings(table, name, column) + [f"Warning about {name}: {late}."] * bool(late)


def _bounded(table: "Table", name: str, values: Floats) -> Floats:
    if len(huge := np.flatnonzero(np.abs(values) > limits.MAGNITUDE)):
        raise InputError(
            f"{table.place(int(huge[0]), name)}: {name} passes the limit of {limits.MAGNITUDE:g}. Rescale it."
        )
    return values


def days_followed(table: "Table", name: str, days: Floats) -> Floats:
    """Return times from randomization, or raise an `InputError` at one that cannot be."""
    if len(bad := np.flatnonzero((days < 0) | (days > HORIZON / DAY))):
        raise InputError(
            f"{table.place(int(bad[0]), name)}: {name} is {days[bad[0]]:g} days, "
            "which is before randomization or over 1,000 years after it. Correct it."
        )
    return days


def _encode(table: "Table", read: dict[str, "Floats | Labels"]) -> tuple[Columns, Floats]:
    levels = {name: None if isinstance(each, np.ndarray) else each.levels for name, each in read.items()}
    for name, each in levels.items():
        count = len(each or ())
        require(
            count <= limits.LEVELS,
            "covariates.columns",
            f"{name!r} has {count:,} different labels, like an identifier; the limit is {limits.LEVELS}. "
            "List the baseline columns without it",
        )
    columns = Columns.of(levels.items())
    covariates = np.empty((len(table), len(columns.names)), order="F")
    for name, column in read.items():
        group = columns.variables[name]
        if isinstance(column, np.ndarray):
            covariates[:, group[0]] = _bounded(table, name, column)
        else:
            codes = column.codes[:, None]
            covariates[:, group] = np.where(codes < 0, np.nan, codes == np.arange(len(group)))
    return columns, covariates


def read_events(table: "Table", name: str, event: str | None, key: str = "outcome.column") -> Floats:
    """Read a binary column as 1, 0 or NaN."""
    labels = table.at_visit.labels(name)
    levels = [fold(level) for level in labels.levels]
    shown = listed(list(labels.levels))
    require(
        len(levels) <= 2,
        key,
        f"a binary outcome has two values, and {name!r} has {shown}. Recode it, or name a label that "
        f'stands for no value, as in missing = ["{name}=LABEL"]',
    )
    if event is None:
        plain = all(_YES.fullmatch(level) or _NO.fullmatch(level) for level in levels)
        events = [bool(_YES.fullmatch(level)) for level in levels]
        require(
            plain and len(set(events)) == len(events),
            "outcome.event",
            f"which of {shown} is the event? Name it with this setting",
        )
    else:
        require(fold(event) in levels, "outcome.event", f"{name!r} holds {shown}. Name one of those")
        events = [level == fold(event) for level in levels]
    return np.array([*events, np.nan])[labels.codes]


def _describe(
    table: "Table", title: str, columns: Columns, covariates: Floats, outcomes: Floats | None
) -> tuple[str, ...]:
    numbers = len(columns.variables) - len(columns.factors)
    how = f" ({'; '.join(table.notes)})" if table.notes and title != _DIABETES else ""
    notes = [
        f"Read {title}: {len(table):,} patients, {numbers} numeric covariates and {len(columns.factors)} "
        f"factors{how}."
    ]
    if columns.factors:
        notes.append(
            "Factors (levels): "
            f"{listed([f'{name} ({len(levels)})' for name, levels in columns.factors.items()])}."
        )
    gaps = np.isnan(covariates).sum(axis=0)
    if missing := [
        f"{name} ({gaps[group[0]]})" for name, group in columns.variables.items() if gaps[group[0]]
    ]:
        notes.append(f"Missing baseline values, filled by the mean of earlier patients: {listed(missing)}.")
    if outcomes is not None and (absent := int(np.isnan(outcomes).sum())):
        notes.append(f"{absent:,} patients have no outcome. They are randomized, and then count as lost.")
    return tuple(notes)
