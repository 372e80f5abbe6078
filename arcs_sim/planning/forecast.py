"""What a plan holds, worked out from simulated trials."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from arcs_sim.arrays import Flags, Floats
from arcs_sim.planning.sample_size import SampleSize
from arcs_sim.study.job import Result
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
    """When something happens, in days from the trial's opening."""

    mean: Figure
    days: dict[str, float]
    dates: dict[str, str | None] | None
    chance_by_deadline: Figure | None

    @classmethod
    def of(cls, days: Floats, start: datetime | None, deadline: float | None) -> "Milestone":
        """Summarize each replicate's day."""
        quantiles = quantiles_of(days)
        dates = {name: date_at(start, day) for name, day in quantiles.items()} if start else None
        return cls(
            Figure.of(days),
            quantiles,
            dates,
            None if deadline is None else Figure.of(days <= deadline),
        )


def quantiles_of(values: Floats) -> dict[str, float]:
    """Return the quantiles that a plan reports."""
    return dict(zip(QUANTILES, np.quantile(values, list(QUANTILES.values())).tolist(), strict=True))


@dataclass(frozen=True)
class DesignPlan:
    """One design's prospects at the scenario's size."""

    design: str
    last_patient_in: Milestone
    last_outcome_in: Milestone
    power: Figure
    """How often the adjusted test rejects at 5%."""
    adjusted_se: Figure
    unadjusted_sd: float
    adjusted_sd: float
    waiting_days: Figure
    patients_lost: Figure
    cost: Figure | None
    cost_quantiles: dict[str, float] | None
    sample_size: SampleSize | None


@dataclass(frozen=True, repr=False)
class Plan:
    """How long a trial takes, and what it buys."""

    name: str
    patients: int
    effect: float
    replicates: int
    start: datetime | None
    deadline_day: float | None
    as_of_day: float | None
    """Where the recorded recruitment of a reforecast ends."""
    recruited: int | None
    designs: list[DesignPlan]
    timeline: pd.DataFrame
    """`design`, `day`, quantiles of patients randomized (`q05` to `q95`), `pending_mean`, `pending_q95`."""
    power_curve: pd.DataFrame
    """`design`, `patients`, `power`, `mc_se`, and `source`: "simulated" or "approximated"."""

    def to_dict(self) -> dict[str, Any]:
        """Return what plan.json holds."""
        return asdict(self) | {
            name: getattr(self, name).to_dict("records") for name in ("timeline", "power_curve")
        }

    def __repr__(self) -> str:
        return f"<Plan for {self.patients:,} patients: see .designs, .timeline and .power_curve>"


def timeline_of(design: str, results: Sequence[Result], days: Floats) -> pd.DataFrame:
    """Return the patients randomized and the outcomes pending on each of these days."""
    randomized, resolved = (
        np.array([result.curves[name].searchsorted(days, side="right") for result in results])
        for name in ("randomized", "resolved")
    )
    pending = randomized - resolved
    fan = dict(zip(QUANTILES, np.quantile(randomized, list(QUANTILES.values()), axis=0), strict=True))
    return pd.DataFrame(
        {
            "design": design,
            "day": days,
            **fan,
            "pending_mean": pending.mean(axis=0),
            "pending_q95": np.quantile(pending, 0.95, axis=0),
        }
    )
