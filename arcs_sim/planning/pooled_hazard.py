"""The hazard of all arms together: the scenario's own, on a clock that the trial's events correct.

With u = log t − c, the cumulative hazard is exp(G(c + a + γ·u)). G is the scenario's log cumulative hazard by
log time, and c the log of its middle event's time. Under a Weibull scenario, whatever its covariates, a and γ
amount to another median and shape. Their priors are normal in a and log γ, and their posterior is on a grid.
"""

import math
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError
from arcs_sim.scenario.setup import Setup
from arcs_sim.units import DAY
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.survival import Empirical

_SAMPLE, _MOST_REPLICATES = 20_000, 1_000
_KNOTS = 16
_PRIOR_SDS = np.array([1.0, 0.25])
_GRID, _ZOOMS, _NEGLIGIBLE = 41, 3, 12
_MOST_TIMES = 256
_FAR = 60


class Clock(NamedTuple):
    """a and γ."""

    shift: Floats | float
    bend: Floats | float


class PooledHazard:
    """G is straight between knots and beyond them. `lags` holds a sample of the events' reporting lags."""

    def __init__(self, setup: Setup) -> None:
        spans, events, delays = _sample(setup)
        self.lags, times = (delays - spans)[events == 1], spans[(events == 1) & (spans > 0)]
        if len(np.unique(times)) < _KNOTS:
            raise InputError(
                f"{setup.scenario.source}: outcome: too few patients have an event to give a hazard to "
                "forecast from. Check median and follow_up."
            )
        knots = np.unique(np.quantile(times, np.linspace(0.01, 0.99, _KNOTS)))
        logs, heights = np.log(knots), np.log(Empirical(spans, events).at(knots))
        slopes = np.diff(heights) / np.diff(logs)
        self.middles, self.slopes = (logs[1:] + logs[:-1]) / 2, slopes
        self.center = float(np.log(np.median(times)))
        self.logs = np.concatenate([logs[:1] - _FAR, logs, logs[-1:] + _FAR])
        self.heights = np.concatenate(
            [heights[:1] - _FAR * slopes[0], heights, heights[-1:] + _FAR * slopes[-1]]
        )

    def _read(self, clock: Clock, times: Floats) -> Floats:
        return np.asarray(self.center + clock.shift + clock.bend * (np.log(times.clip(1)) - self.center))

    def at(self, clock: Clock, times: Floats) -> Floats:
        """Return the hazard gathered by each time."""
        logs = np.interp(self._read(clock, times), self.logs, self.heights)
        return np.where(times > 0, np.exp(logs.clip(max=_FAR)), 0)

    def reaches(self, clock: Clock, hazards: Floats) -> Floats:
        """Return the time by which so much is gathered."""
        read = np.interp(np.log(hazards), self.heights, self.logs)
        return np.asarray(np.exp(self.center + (read - self.center - clock.shift) / clock.bend))

    def posterior(self, events: Floats, exposures: Floats) -> tuple[Floats, Floats]:
        """Return a row of a and γ for each point of a grid, and its probability.

        `events` holds their times, and `exposures` rows of every patient's time, which are averaged.
        """
        # An event on the day of entry is taken to be at its middle, since a time of 0 has no logarithm.
        failures, per_failure = _thinned(events.clip(DAY / 2))
        times, per_time = _thinned(exposures.ravel())
        low, high = -6 * _PRIOR_SDS, 6 * _PRIOR_SDS
        for _ in range(_ZOOMS):
            points = np.stack(np.meshgrid(*np.linspace(low, high, _GRID).T), axis=-1).reshape(-1, 2)
            clock = Clock(points[:, :1], np.exp(points[:, 1:]))
            read = self._read(clock, failures)
            steepness = clock.bend * np.interp(read, self.middles, self.slopes)
            logs = (
                per_failure * (np.interp(read, self.logs, self.heights) + np.log(steepness)).sum(axis=1)
                - per_time / len(exposures) * self.at(clock, times).sum(axis=1)
                - np.square(points / _PRIOR_SDS).sum(axis=1) / 2
            )
            likely, step = points[logs > logs.max() - _NEGLIGIBLE], (high - low) / (_GRID - 1)
            low, high = likely.min(axis=0) - step, likely.max(axis=0) + step
        weights = np.exp(logs - logs.max())
        return np.hstack([clock.shift, clock.bend]), weights / weights.sum()


def _sample(setup: Setup) -> Floats:
    """Return the spans, event flags and delays of many of the scenario's patients, in its arms by ratio."""
    slots, parts = setup.terms.slots, []
    for number in range(min(math.ceil(_SAMPLE / setup.scenario.patients), _MOST_REPLICATES)):
        script = Replicate(setup, number).script
        assert script.spans is not None
        rows = np.arange(len(script.ids))
        arms = slots.arm_of[(rows + number) % slots.count]
        parts.append([each[rows, arms] for each in (script.spans, script.values == 1, script.delays)])
    return np.hstack(parts).astype(np.float64)


def _thinned(times: Floats) -> tuple[Floats, float]:
    """Return a bounded number of times that are spread as these are, and how many each stands for."""
    if len(times) <= _MOST_TIMES:
        return times, 1.0
    return np.quantile(times, (np.arange(_MOST_TIMES) + 0.5) / _MOST_TIMES), len(times) / _MOST_TIMES
