"""One design's simulated trials, and the figures that a plan reads from them."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Flags, Floats
from arcs_sim.planning.forecast import Figure
from arcs_sim.scenario.setup import Setup
from arcs_sim.study.dispatch import Compute, fill
from arcs_sim.study.job import Job, Measures, Result
from arcs_sim.study.store import Store
from arcs_sim.world.arrivals import History


@dataclass(frozen=True)
class Goal:
    """The rejections that count as success: of any of these arms, or of `every` one."""

    name: str
    arms: tuple[int, ...]
    every: bool = False

    def met(self, rejected: Flags) -> Flags:
        """Judge trials whose last axis tells, for each arm after control, whether it was rejected."""
        own = rejected[..., [arm - 1 for arm in self.arms]]
        return np.asarray(own.all(axis=-1) if self.every else own.any(axis=-1))


@dataclass(frozen=True)
class Trials:
    """The replicates of a design under one setup."""

    setup: Setup
    results: list[Result]

    @property
    def arms(self) -> tuple[int, ...]:
        """The arms after control."""
        return tuple(range(1, len(self.setup.terms.slots.names)))

    def column(self, metric: str, arm: int | None = None) -> Floats:
        """Return each trial's value of a metric, which may be one arm's."""
        name = metric if arm is None else self.setup.terms.slots.label(metric, arm)
        return np.array([trial.metrics[name] for trial in self.results], dtype=np.float64)

    def by_arm(self, metric: str) -> Floats:
        """Return a row for each trial, and a column for each arm after control."""
        return np.column_stack([self.column(metric, arm) for arm in self.arms])

    def successes(self, goal: Goal) -> Flags:
        """Return whether the plan's own test meets the goal in each trial."""
        return goal.met(self.by_arm("adjusted_rejected") > 0)

    def power(self, goal: Goal) -> Figure:
        """Return how often the goal is met: undefined if no trial had the tests that it takes."""
        successes = self.successes(goal)
        tested = successes | goal.met(~np.isnan(self.by_arm("adjusted_p")))
        return Figure.of(successes) if tested.any() else Figure(np.nan, np.nan)

    @property
    def untested(self) -> dict[str, int]:
        """How many trials lacked a test of some arm for each reason, the commonest first."""
        return dict(Counter(trial.reason for trial in self.results if trial.reason).most_common())

    def truth(self, arm: int) -> Figure:
        """Return an arm's true effect, on the scale of the test."""
        return Figure.of(self.column("planned_effect", arm))

    def distance(self, arm: int) -> float:
        """Return how far the truth lies from the null, toward benefit: 0 if noise could explain it."""
        truth, hypothesis = self.truth(arm), self.setup.terms.analysis.hypothesis
        gap = (hypothesis.benefit or 1) * (truth.value - hypothesis.null)
        noise = np.nan_to_num(3 * truth.mc_se) + 1e-9 * abs(hypothesis.null)
        return gap if abs(gap) > noise else 0.0

    def is_null(self, arm: int) -> bool:
        """Return whether rejecting for this arm is a false positive."""
        distance = self.distance(arm)
        return distance <= 0 if self.setup.terms.analysis.sides == 1 else distance == 0

    @property
    def stopped(self) -> Flags:
        """Whether a look stopped each trial."""
        looks = self.setup.terms.looks
        return self.column("stopped_early") > 0 if looks else np.zeros(len(self.results), dtype=np.bool_)

    def day_of(self, count: int) -> Floats:
        """Return when each trial knew so many outcomes, or events: NaN if never."""
        curves = (trial.curves["counted"] for trial in self.results)
        return np.array([days[count - 1] if count <= len(days) else np.nan for days in curves])

    @property
    def ends(self) -> Floats:
        """The day on which each trial's follow-up is over."""
        if self.setup.terms.kind.timed:
            return self.column("duration_days")
        return np.array([trial.curves["resolved"][-1] for trial in self.results])


def simulate(
    setup: Setup, history: History | None, compute: Compute, analysis: bool = True
) -> dict[str, Trials]:
    """Return each design's trials."""
    scenario = setup.scenario
    with closing(Store(None)) as store:
        job = Job(0, setup, Measures(analysis, calendar=True), history=history)
        fill(store, [job], scenario.replicates, compute)
        return {
            design.label: Trials(setup, list(store.results(0, place, scenario.replicates)))
            for place, design in enumerate(scenario.designs)
        }
