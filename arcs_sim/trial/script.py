"""The facts that a trial will be told, under whichever arm each patient gets. No decision ever reads it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.log import events as ev
from arcs_sim.trial.baseline import as_logged
from arcs_sim.trial.state import State

NEVER = 2**61


class News(NamedTuple):
    """A fact that comes so long after a patient's randomization."""

    delay: int
    type: type[ev.Fact]
    fields: dict[str, Any]


@dataclass(frozen=True)
class Script:
    """A row for each patient who may arrive. What depends on the arm has a column for each."""

    ids: Sequence[str]
    arrivals: Ints
    sites: Sequence[str | None]
    """Empty if there are none."""
    covariates: Floats
    """NaN where missing."""
    values: Floats
    """NaN for a patient who is lost."""
    delays: Ints
    """Until the value or the loss is known, which may be `NEVER`."""
    spans: Ints | None = None
    """Until the event, the loss or the end of follow-up, where outcomes are times."""
    readouts: Floats | None = None
    readout_delays: Ints | None = None
    """A readout comes only while the outcome is awaited."""

    def arrival(self, row: int) -> dict[str, Any]:
        """Return the fields of a patient's arrival."""
        own = self.covariates[row]
        covariates = as_logged(own) if math.isnan(own.sum()) else tuple(own.tolist())
        return {
            "patient": self.ids[row],
            "covariates": covariates,
            "site": self.sites[row] if self.sites else None,
        }

    def readout_delay(self, rows: int | Ints, arms: int | Ints) -> Ints:
        """Return the time until each patient's readout, or `NEVER`."""
        assert self.readouts is not None and self.readout_delays is not None
        delays = self.readout_delays[rows]
        return np.where(
            ~np.isnan(self.readouts[rows, arms]) & (delays <= self.delays[rows, arms]), delays, NEVER
        )

    def news(self, row: int, arm: int) -> Iterator[News]:
        """Yield what becomes known of a patient in an arm, in order."""
        patient, value, delay = self.ids[row], self.values.item(row, arm), self.delays.item(row, arm)
        if self.readouts is not None and (early := int(self.readout_delay(row, arm))) < NEVER:
            yield News(early, ev.ReadoutObserved, {"patient": patient, "value": self.readouts.item(row, arm)})
        fields = {"patient": patient, "after": None if self.spans is None else self.spans.item(row, arm)}
        if delay < NEVER and math.isnan(value):
            yield News(delay, ev.PatientDroppedOut, fields)
        elif delay < NEVER:
            yield News(delay, ev.OutcomeObserved, fields | {"value": value})

    def owed(self, state: State, rows: Ints) -> Flags:
        """Return which of these pending patients the trial will hear of: after its end, only events."""
        arms = state.arms[rows]
        if state.cutoff is None or self.spans is None:
            return np.asarray(self.delays[rows, arms] < NEVER)
        in_time = state.randomized_at[rows] + self.spans[rows, arms] <= state.cutoff
        return np.asarray(in_time & (self.values[rows, arms] == 1))
