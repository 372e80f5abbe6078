"""What a plan holds."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from arcs_sim.arrays import Flags, Floats
from arcs_sim.outcomes import KINDS
from arcs_sim.outcomes.kind import Kind
from arcs_sim.scenario.analysis import AnalysisPlan, Looks
from arcs_sim.study.summary import mean_and_error
from arcs_sim.units import date_at

QUANTILES = {"q05": 0.05, "q10": 0.1, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q90": 0.9, "q95": 0.95}


@dataclass(frozen=True)
class Figure:
    """A mean over replicates, with its Monte Carlo standard error."""

    value: float
    mc_se: float

    @classmethod
    def of(cls, values: Floats | Flags) -> "Figure":
        """Average the values that are defined."""
        known = values[~np.isnan(values)].astype(np.float64)
        return cls(*mean_and_error(known)) if len(known) else cls(np.nan, np.nan)


@dataclass(frozen=True)
class Milestone:
    """When something happens, in days from the trial's opening, among the trials that have `reached` it."""

    mean: Figure
    days: dict[str, float]
    dates: dict[str, str | None] | None
    chance_by_deadline: Figure | None
    """Among all trials."""
    reached: Figure

    @classmethod
    def of(cls, days: Floats, start: datetime | None, deadline: float | None) -> "Milestone":
        """Summarize each replicate's day, which is NaN if it never came."""
        came = ~np.isnan(days)
        quantiles = quantiles_of(days[came]) if came.any() else dict.fromkeys(QUANTILES, np.nan)
        dates = {name: date_at(start, day) for name, day in quantiles.items()} if start else None
        in_time = None if deadline is None else Figure.of(days <= deadline)
        return cls(Figure.of(days), quantiles, dates, in_time, Figure.of(came))


def quantiles_of(values: Floats) -> dict[str, float]:
    """Return the quantiles that a plan reports."""
    return dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values())).tolist(), strict=True))


@dataclass(frozen=True)
class SampleSize:
    """The size at which power crosses the target."""

    power: float
    patients: int
    low: int
    high: int
    """With `low`, a 95% interval for Monte Carlo error: of `events` if there are any, or else of patients."""
    events: int | None = None
    powers: dict[str, Figure] | None = None
    """With several arms, each one's power at this size."""
    power_any: Figure | None = None
    power_all: Figure | None = None


@dataclass(frozen=True)
class ArmPlan:
    """One arm against control. A ratio is on the log scale."""

    effect: float
    """The truth, on the scale of the test."""
    null: bool
    """Whether a rejection is a false positive."""
    power: Figure
    adjusted_se: Figure
    unadjusted_sd: float
    adjusted_sd: float


@dataclass(frozen=True)
class LookPlan:
    """One interim look."""

    look: int
    known: int
    """The outcomes, or events, that it waits for."""
    held: Milestone
    stop: Figure | None
    futility: Figure | None
    """The part of `stop` that is for futility."""


@dataclass(frozen=True)
class Stopping:
    """What the looks come to."""

    early: Figure
    pipeline: Figure
    """Among the trials that stop early."""
    reversed: Figure
    """Among the trials that stop early."""
    stops: int
    saving_lost: Figure | None


@dataclass(frozen=True)
class DesignPlan:
    """One design's prospects at the scenario's size. The precision is that of the first comparison."""

    design: str
    last_patient_in: Milestone
    last_outcome_in: Milestone
    """For survival, the last analysis."""
    power: Figure
    """How often the planned test rejects, for any arm. It is undefined if no trial had a test."""
    adjusted_se: Figure
    unadjusted_sd: float
    adjusted_sd: float
    waiting_days: Figure
    patients_lost: Figure
    cost: Figure | None
    cost_quantiles: dict[str, float] | None
    sample_size: SampleSize | None
    arms: dict[str, ArmPlan]
    power_all: Figure
    untested: dict[str, int]
    """By reason, the trials in which some arm had no test."""
    patients_randomized: Figure
    length_days: Figure
    events: Figure | None
    target_event: Milestone | None
    looks: list[LookPlan]
    stopping: Stopping | None


@dataclass(frozen=True, repr=False)
class Plan:
    """How long a trial takes, and what it buys."""

    name: str
    patients: int
    effect: float
    """The first comparison's, as the scenario states it, or its mean if it is a formula."""
    replicates: int
    start: datetime | None
    deadline_day: float | None
    as_of_day: float | None
    """Where the record of a reforecast ends."""
    recruited: int | None
    designs: list[DesignPlan]
    timeline: pd.DataFrame
    """`design`, `day`, quantiles of patients randomized (`q05` to `q95`), `pending_mean`, `pending_q95`, and
    for survival `events_q05` to `events_q95`."""
    power_curve: pd.DataFrame
    """`design`, `patients`, `power`, `mc_se`, `source` ("simulated" or "approximated"), and any `events`."""
    analysis: AnalysisPlan
    looks: Looks | None
    outcome_kind: str
    power_for: str
    """Whose rejection `power_curve` and `sample_size` are about: "any", "all" or an arm."""
    events: int | None
    """The target."""
    events_so_far: int | None
    notes: list[str]
    """What a reforecast rests on."""

    @property
    def kind(self) -> Kind:
        """The kind of outcome."""
        return KINDS[self.outcome_kind]

    @property
    def estimand(self) -> str:
        """What the test compares the arms by."""
        return self.kind.estimand(self.analysis.scale)

    @property
    def ratio(self) -> bool:
        """Whether the arms' effects are logs of ratios."""
        return self.kind.is_ratio(self.analysis.scale)

    @property
    def null(self) -> bool:
        """Whether every rejection is a false positive."""
        return all(arm.null for arm in self.designs[0].arms.values())

    @property
    def goal(self) -> str:
        """`power_for` in words."""
        words = {} if self.power_for in self.designs[0].arms else {"any": "any arm", "all": "all arms"}
        return f"for {words.get(self.power_for, self.power_for)}"

    def to_dict(self) -> dict[str, Any]:
        """Return what plan.json holds."""
        frames = {name: getattr(self, name).to_dict("records") for name in ("timeline", "power_curve")}
        settings = {"analysis": self.analysis, "looks": self.looks}
        return (
            asdict(self)
            | frames
            | {name: each and each.model_dump(mode="json") for name, each in settings.items()}
        )

    def __repr__(self) -> str:
        return f"<Plan for {self.patients:,} patients: see .designs, .timeline and .power_curve>"
