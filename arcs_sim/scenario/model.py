"""A whole scenario, as its file states it."""

import math
import re
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from arcs_sim.errors import InputError, suggest
from arcs_sim.scenario import limits
from arcs_sim.scenario.designs import AnyDesign, DesignSettings, Refitting
from arcs_sim.scenario.population import CohortCovariates, Covariates, Outcome
from arcs_sim.scenario.settings import Amount, Settings, require, require_distinct
from arcs_sim.scenario.timing import Arrivals, Delay, MeanDelay, SteadyArrivals


def _read_date(value: object) -> object:
    with suppress(ValueError):
        return date.fromisoformat(value) if isinstance(value, str) else value
    return value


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
    _source: str = PrivateAttr("scenario")

    @property
    def source(self) -> str:
        """The file's name, for messages."""
        return self._source

    @property
    def start(self) -> datetime | None:
        """The instant of opening."""
        return None if self.start_date is None else datetime.combine(self.start_date, time())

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
    costs: Costs | None = Field(None, description="Prices for `plan`.")
    sweep: dict[str, Any] = Field({}, description="Dotted keys with lists of values, crossed in a study.")
    _origin: Origin = PrivateAttr(Origin("scenario", Path(), {}))

    @property
    def origin(self) -> Origin:
        """Where the scenario came from."""
        return self._origin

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
        for place, design in enumerate(self.designs):
            if isinstance(design, Refitting):
                stuck = design.pause and self.delay.dropout == 1
                require(
                    not stuck,
                    "delay.dropout",
                    f"everyone drops out, so {design.label} would pause for outcomes that never come. "
                    "Lower it, or remove pause",
                )
            check_outcome_kind(design, self.outcome.kind, f"designs.{place}")
        for key, values in self.sweep.items():
            require(isinstance(values, list) and values, f"sweep.{key}", "give a list of one or more values")
            # Results are labeled by design, so a design's identity must hold at every point.
            fixed = re.fullmatch(r"replicates|sweep.*|designs(\.\d+|.*\.name|.*\.method)?", key)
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


def check_outcome_kind(design: AnyDesign, kind: str, place: str) -> None:
    """Raise a `SettingError` if the design does not fit this kind of outcome."""
    if isinstance(design, Refitting):
        binary = kind == "binary"
        require(
            not (binary and design.additive),
            f"{place}.method",
            "the additive selector needs a continuous outcome. Drop the -add",
        )
        require(
            binary or design.min_events == 5,
            f"{place}.min_events",
            "a continuous outcome has no events. Remove it",
        )
