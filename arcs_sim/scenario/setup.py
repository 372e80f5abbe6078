"""A scenario with its files read and its names resolved: all that a worker needs, with no disk."""

import hashlib
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from arcs_sim.errors import InputError
from arcs_sim.outcomes import KINDS
from arcs_sim.scenario import limits
from arcs_sim.scenario.cohort import Cohort, load_cohort, open_table
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.derived import with_derived
from arcs_sim.scenario.formula import Formula, parse_formula
from arcs_sim.scenario.model import Scenario
from arcs_sim.scenario.population import CohortCovariates
from arcs_sim.scenario.settings import require
from arcs_sim.scenario.terms import Terms
from arcs_sim.scenario.timing import RecordedArrivals, SiteArrivals
from arcs_sim.scenario.toml import located
from arcs_sim.tables.options import ReadOptions
from arcs_sim.units import DAY, HORIZON

# A date written as an integer (mmddyy, yyyymmdd, a spreadsheet's serial) is never smaller.
_SMALLEST_COMPACT_DATE = 10_000


@dataclass(frozen=True)
class Recorded:
    """Real arrivals, each a time and perhaps a site, in order."""

    arrivals: list[tuple[int, str | None]]
    start: datetime | None
    note: str


@dataclass(frozen=True)
class Formulas:
    """A scenario's arithmetic, parsed."""

    derived: list[Formula]
    mean: Formula | None
    effects: list[Formula]
    """One for each arm after control."""
    factor: Formula | None
    dropout_odds: Formula | None
    readout: Formula | None


@dataclass(frozen=True)
class Setup:
    """A checked scenario, ready to simulate."""

    scenario: Scenario
    columns: Columns
    cohort: Cohort | None
    formulas: Formulas
    recorded: Recorded | None
    prognostic: list[int]
    """The columns that balance is measured on."""

    @property
    def start(self) -> datetime | None:
        """The instant of opening, where it is known."""
        return self.recorded.start if self.recorded else self.scenario.start

    @cached_property
    def sites(self) -> tuple[str, ...] | None:
        """The sites at which patients arrive, if there are any."""
        if isinstance(self.scenario.arrivals, SiteArrivals):
            return tuple(self.scenario.arrivals.site_names)
        recorded = self.recorded.arrivals if self.recorded else []
        return tuple(dict.fromkeys(site for _, site in recorded if site is not None)) or None

    @cached_property
    def terms(self) -> Terms:
        """What each design is run under."""
        scenario = self.scenario
        return Terms(
            scenario.slots,
            self.columns,
            self.sites,
            KINDS[scenario.outcome.kind],
            scenario.patients,
            scenario.outcome.ending,
            scenario.analysis,
            scenario.held_looks,
            scenario.readout is not None,
        )

    @property
    def names_site(self) -> bool:
        """Whether a design or the analysis uses the recruiting site."""
        return any(design.variables(self.terms) is not self.columns for design in self.scenario.designs)

    @property
    def notes(self) -> list[str]:
        """What was read and how, and what may not be meant."""
        notes = [
            *(self.cohort.notes if self.cohort else ()),
            *([self.recorded.note] if self.recorded else ()),
        ]
        if self.sites and (own := self.columns.own_site):
            notes.append(
                f"Warning: the covariate {own!r} is unrelated to the site at which a patient arrives, "
                "yet it is what a design or analysis that names site gets. "
                "Remove or rename it to use the real site."
            )
        scenario = self.scenario
        varied = "outcome.effect" in {*scenario.sweep, *scenario.origin.overrides}
        if varied and all(arm.effect is not None for arm in scenario.arms[1:]):
            notes.append(
                "Warning: outcome.effect changes nothing, since every arm has its own effect. "
                f"Set arms.{scenario.arms[1].name}.effect, and the others likewise."
            )
        return notes

    @cached_property
    def capacity(self) -> tuple[int, str]:
        """The most patients that can ever arrive, and what limits them."""
        covariates, arrivals = self.scenario.covariates, self.scenario.arrivals
        most = min(limits.PATIENTS, limits.CELLS // len(self.columns.names))
        bounds = [(most, f"the limit with {len(self.columns.names):,} covariates is {most:,}. Ask for fewer")]
        if self.cohort and isinstance(covariates, CohortCovariates) and not covariates.replace:
            rows = len(self.cohort.covariates)
            bounds.append(
                (rows, f"the cohort holds {rows:,}. Ask for fewer, or set covariates.replace = true")
            )
        if self.recorded:
            rows = len(self.recorded.arrivals)
            bounds.append((rows, f"only {rows:,} arrivals are recorded. Ask for fewer"))
        if isinstance(arrivals, SiteArrivals) and arrivals.caps is not None:
            total = sum(arrivals.caps)
            bounds.append((total, f"the sites' caps add up to {total:,}. Raise arrivals.cap, or add sites"))
        return min(bounds)

    @cached_property
    def world(self) -> dict[str, Any]:
        """The settings of the simulated world as a log records them: with defaults, and without files."""
        files = {"file", *ReadOptions.model_fields}
        given = {"arms", "readout"} & self.scenario.model_fields_set
        return self.scenario.model_dump(
            mode="json",
            include={"covariates", "outcome", "arrivals", "delay", *given},
            exclude={"covariates": files if self.cohort else set(), "arrivals": files},
        )

    def fingerprint(self) -> str:
        """A digest of everything that decides a replicate's result, the files' contents included."""
        decisive = self.scenario.model_dump_json(include={"seed", "patients", "designs", "analysis", "looks"})
        digest = hashlib.sha256(
            repr((decisive, self.world, self.columns, self.recorded and self.recorded.arrivals)).encode()
        )
        for part in ("covariates", "outcomes", "arms", "events", "readouts") if self.cohort else ():
            digest.update(b"" if (array := getattr(self.cohort, part)) is None else array.tobytes())
        return digest.hexdigest()


def set_up(scenario: Scenario) -> Setup:
    """Read the scenario's files, and make the checks that need them."""
    covariates, outcome, source = scenario.covariates, scenario.outcome, scenario.source
    recorded = cohort = None
    if isinstance(scenario.arrivals, RecordedArrivals):
        with located(source, "arrivals"):
            recorded = _read_arrivals(scenario.arrivals, scenario)
    with located(source):
        if isinstance(covariates, CohortCovariates):
            cohort = load_cohort(covariates, outcome, scenario.readout, scenario.origin.folder)
            columns = cohort.columns
        else:
            numbers = [(f"x{column + 1}", None) for column in range(covariates.count)]
            columns = Columns.of([*numbers, *((factor.name, factor.levels) for factor in covariates.factors)])
        columns, derived = with_derived(columns, covariates.derived)
        formulas = _parse(scenario, columns, derived)
        named = columns.expand(columns.find(name, "outcome.prognostic") for name in outcome.prognostic or ())
        prognostic = (
            named or (formulas.mean.columns if formulas.mean else []) or list(range(len(columns.names)))
        )
        setup = Setup(scenario, columns, cohort, formulas, recorded, prognostic)
        most, reason = setup.capacity
        require(
            scenario.patients <= most,
            "patients",
            f"recruitment can never reach {scenario.patients:,}: {reason}",
        )
        require(
            setup.sites or not outcome.site_sd,
            "outcome.site_sd",
            'the trial has no sites. Use arrivals of kind "sites", or remove it',
        )
        setup.terms.check()
        if (
            cohort
            and cohort.events is not None
            and outcome.events
            and isinstance(covariates, CohortCovariates)
        ):
            held = int(np.nansum(cohort.events))
            require(
                outcome.events <= held or covariates.replace,
                "outcome.events",
                f"the cohort holds only {held:,} events. Lower it, or set covariates.replace = true",
            )
    for place, design in enumerate(scenario.designs):
        with located(source, f"designs.{place}"):
            design.check(setup.terms)
    return setup


def _parse(scenario: Scenario, columns: Columns, derived: list[Formula]) -> Formulas:
    def parsed(text: str | float | None, key: str, *extras: str) -> Formula | None:
        return None if text is None else parse_formula(text, columns, key, extras)

    outcome, delay = scenario.outcome, scenario.delay
    common = parse_formula(outcome.effect, columns, "outcome.effect")
    return Formulas(
        derived,
        parsed(0 if outcome.median and outcome.mean is None else outcome.mean, "outcome.mean", "day"),
        [parsed(arm.effect, f"arms.{arm.name}.effect") or common for arm in scenario.arms[1:]],
        parsed(delay.factor, "delay.factor", "outcome", "treated"),
        parsed(delay.dropout_odds, "delay.dropout_odds", "outcome", "treated"),
        parsed(scenario.readout.mean if scenario.readout else None, "readout.mean", "outcome"),
    )


def _read_arrivals(arrivals: RecordedArrivals, scenario: Scenario) -> Recorded:
    table = open_table(scenario.origin.folder, arrivals.file, arrivals)
    start, column = scenario.start, arrivals.column
    try:
        days = table.numbers(column)
    except InputError:
        days = None
    if days is not None and arrivals.date_order is None and not (days >= _SMALLEST_COMPACT_DATE).any():
        seconds, form = days * DAY, "days"
    else:
        dates = table.dates(column)
        start = start or datetime.combine(min(filter(None, dates), default=datetime.min), time())
        seconds = np.array([np.nan if date is None else (date - start).total_seconds() for date in dates])
        form = "dates"
    if len(bad := np.flatnonzero(~((seconds >= 0) & (seconds <= HORIZON)))):
        raise InputError(
            f"{table.place(int(bad[0]))}: {column} is missing, or outside the trial's time. "
            "Correct it, or start_date."
        )
    sites = table.labels(arrivals.site_column).by_row() if arrivals.site_column else [None] * len(table)
    note = f"Read {Path(arrivals.file).name}: {len(table):,} arrivals as {form} ({'; '.join(table.notes)})."
    return Recorded(
        [(round(seconds[row]), sites[row]) for row in seconds.argsort(kind="stable")], start, note
    )
