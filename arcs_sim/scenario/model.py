"""A whole scenario, as its file states it."""

import math
import re
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from arcs_sim.errors import InputError, suggest
from arcs_sim.outcomes import KINDS
from arcs_sim.scenario import limits
from arcs_sim.scenario.analysis import AnalysisPlan, Looks
from arcs_sim.scenario.arms import DEFAULT_ARMS, Arms, Slots, TrialArm, slots_of
from arcs_sim.scenario.designs import AnyDesign, DesignSettings
from arcs_sim.scenario.designs.selecting import Refitting
from arcs_sim.scenario.population import CohortCovariates, Covariates, Outcome, Readout
from arcs_sim.scenario.settings import Amount, SettingError, Settings, require, require_distinct
from arcs_sim.scenario.timing import Arrivals, Delay, MeanDelay, SteadyArrivals


def _read_date(value: object) -> object:
    with suppress(ValueError):
        return date.fromisoformat(value) if isinstance(value, str) else value
    return value


def _since(start: object, value: object, key: str) -> object:
    if isinstance(value, list):
        return [_since(start, each, f"{key}.{place}") for place, each in enumerate(value)]
    day = _read_date(value) if re.match(r"\d{4}-", str(value)) else value
    if type(day) is not date:
        return value
    if type(start) is not date:
        raise SettingError(key, f"{day} is a date, but there is no start_date. Add one, or give a duration")
    require(day >= start, key, f"{day} is before start_date, {start}. Check both")
    return (day - start).days


class Origin(NamedTuple):
    """A scenario's file as the user named it, the folder that its paths start from, and its overrides."""

    file: str
    folder: Path
    overrides: dict[str, Any]


class Costs(Settings):
    """Prices, in any one currency."""

    site: Amount = Field(0.0, ge=0, description="For each site that opens before the last patient is in.")
    patient: Amount = Field(0.0, ge=0, description="For each patient randomized.")
    day: Amount = Field(0.0, ge=0, description="For each day until follow-up ends.")


class Designed(Settings):
    """What a simulation's scenario and a live trial's protocol share."""

    name: str = Field("", max_length=1_000, description="A title for reports.")
    start_date: Annotated[date, BeforeValidator(_read_date)] | None = Field(
        None, description="The trial's opening, for calendar dates in results."
    )
    designs: list[DesignSettings] = Field(min_length=1, max_length=100, description="The designs to run.")
    arms: Arms = Field(
        default_factory=lambda: [TrialArm(name=name) for name in DEFAULT_ARMS],
        description="The arms; control and treatment, one to one, if left out.",
    )
    analysis: AnalysisPlan = Field(default_factory=AnalysisPlan, description="The test, fixed in advance.")
    looks: Looks | None = Field(None, description="Interim analyses.")
    _source: str = PrivateAttr("scenario")

    @property
    def source(self) -> str:
        """The file's name, for messages."""
        return self._source

    @property
    def start(self) -> datetime | None:
        """The instant of opening."""
        return None if self.start_date is None else datetime.combine(self.start_date, time())

    @property
    def slots(self) -> Slots:
        """The arms and their ratios."""
        return slots_of(self.arms)

    @property
    def held_looks(self) -> Looks | None:
        """The looks, unless their list is empty."""
        return self.looks if self.looks and self.looks.at else None

    def design(self, name: str | None = None) -> AnyDesign:
        """Return the design of that name, or else the first."""
        by_label = {design.label: design for design in self.designs}
        if name is not None and name not in by_label:
            raise InputError(f"{self.source}: designs: none is named {name!r}. {suggest(name, by_label)}")
        return self.designs[0] if name is None else by_label[name]

    @model_validator(mode="after")
    def _check_labels(self) -> Self:
        require_distinct((design.label for design in self.designs), "designs", "Give each its own name")
        return self


class Scenario(Designed):
    """A trial to simulate, and the designs to try on it."""

    seed: int = Field(0, ge=0, description="The root of all randomness.")
    patients: int = Field(ge=1, le=limits.PATIENTS, description="How many patients are randomized.")
    replicates: int = Field(
        1_000,
        ge=1,
        le=limits.REPLICATES,
        description="Trials for each design and sweep point of a study or plan.",
    )
    covariates: Covariates = Field(description="Who the patients are.")
    outcome: Outcome = Field(description="How they fare.")
    arrivals: Arrivals = Field(
        default_factory=SteadyArrivals, description="When they come; one a day if left out."
    )
    delay: Delay = Field(default_factory=MeanDelay, description="When outcomes come; at once if left out.")
    readout: Readout | None = Field(None, description="An early measurement.")
    costs: Costs | None = Field(None, description="Prices for `plan`.")
    sweep: dict[str, Any] = Field({}, description="Dotted keys with lists of values, crossed in a study.")
    _origin: Origin = PrivateAttr(Origin("scenario", Path(), {}))

    @property
    def origin(self) -> Origin:
        """Where the scenario came from."""
        return self._origin

    @model_validator(mode="before")
    @classmethod
    def _read_calendar_dates(cls, table: Any) -> Any:
        """Turn dates among the sites' openings and the periods' starts into times from `start_date`."""
        if not (isinstance(table, dict) and isinstance(arrivals := table.get("arrivals"), dict)):
            return table
        start, arrivals = _read_date(table.get("start_date")), dict(arrivals)
        if "opens" in arrivals:
            arrivals["opens"] = _since(start, arrivals["opens"], "arrivals.opens")
        if isinstance(periods := arrivals.get("periods"), list):
            arrivals["periods"] = [
                period | {"start": _since(start, period["start"], f"arrivals.periods.{place}.start")}
                if isinstance(period, dict) and "start" in period
                else period
                for place, period in enumerate(periods)
            ]
        return table | {"arrivals": arrivals}

    @field_validator("sweep")
    @classmethod
    def _flatten_sweep(cls, sweep: dict[str, Any]) -> dict[str, Any]:
        """TOML reads an unquoted `delay.mean = [...]` as a nested table, which means the same."""
        flat: dict[str, Any] = {}
        for key, values in sweep.items():
            if isinstance(values, dict):
                flat |= {f"{key}.{inner}": each for inner, each in cls._flatten_sweep(values).items()}
            else:
                flat[key] = values
        return flat

    @model_validator(mode="after")
    def _check(self) -> Self:
        cohort = isinstance(self.covariates, CohortCovariates)
        require(cohort or not self.outcome.column, "outcome.column", "only a cohort has columns. Give mean")
        timed, readout = KINDS[self.outcome.kind].timed, self.readout
        require(
            cohort or not (readout and readout.column),
            "readout.column",
            "only a cohort has columns. Give mean",
        )
        require(
            not (timed and readout),
            "readout",
            "a survival trial refits on follow-up so far instead. Remove it",
        )
        require(
            not (timed and self.delay.dropout),
            "delay.dropout",
            "a survival trial loses patients over time. Use outcome.loss",
        )
        for design in self.designs:
            if isinstance(design, Refitting):
                stuck = design.pause and self.delay.dropout == 1
                require(
                    not stuck,
                    "delay.dropout",
                    f"everyone drops out, so {design.label} would pause for outcomes that never come. "
                    "Lower it, or remove pause",
                )
        for key, values in self.sweep.items():
            require(isinstance(values, list) and values, f"sweep.{key}", "give a list of one or more values")
            # Results are labeled by design and arm, so their identities must hold at every point.
            fixed = re.fullmatch(r"replicates|sweep.*|(designs|arms)(\.\d+|.*\.name|.*\.method)?", key)
            require(
                not fixed,
                f"sweep.{key}",
                "this key cannot be swept. Remove it; to compare methods, list them as designs",
            )
            require_distinct(map(str, values[: limits.SWEEP_POINTS]), f"sweep.{key}", "List each value once")
        points = math.prod(len(values) for values in self.sweep.values())
        require(
            points <= limits.SWEEP_POINTS,
            "sweep",
            f"{points:,} points pass the limit of {limits.SWEEP_POINTS:,}. Split the study",
        )
        return self
