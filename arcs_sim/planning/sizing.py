"""A design's power at other sizes: in events if they end the trial, or else in patients."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from arcs_sim.arrays import Flags
from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.planning.approximation import Approximation
from arcs_sim.planning.forecast import Figure, SampleSize
from arcs_sim.planning.sample_size import Limits, Unreachable, smallest_size
from arcs_sim.planning.trials import Goal, Trials, simulate
from arcs_sim.scenario.load import load_setup
from arcs_sim.scenario.setup import Setup
from arcs_sim.study.dispatch import Compute
from arcs_sim.world.arrivals import History

_SMALLEST = 8
_SIZES_DRAWN = 25
# A target that more than this share of trials never reach is too high for so few patients.
_SHORT = 0.05


def goal_of(setup: Setup, power_for: str | None) -> Goal:
    """Return the goal that an arm's name, "any" or "all" means. An arm's name comes first."""
    names = setup.terms.slots.names[1:]
    if power_for in names:
        return Goal(power_for, (names.index(power_for) + 1,))
    if power_for not in (None, "any", "all"):
        raise InputError(
            f"--power-for: {power_for!r} is not any, all or an arm other than control. "
            f"{suggest(str(power_for), ['any', 'all', *names])}"
        )
    return Goal(power_for or "any", tuple(range(1, len(names) + 1)), every=power_for == "all")


def check_power(setup: Setup, power: float, goal: Goal) -> None:
    """Refuse a power that can be seen to be out of reach before anything is simulated."""
    plan = setup.terms.analysis
    if not plan.alpha < power < 1:
        raise InputError(
            f"--power: {power:g} cannot be reached, or needs no trial. "
            f"Give a share between {plan.alpha:g} and 1, like 0.8."
        )
    if not plan.margin:
        _check_effects(setup, power, goal, [each.constant == 0 for each in setup.formulas.effects])


def _check_effects(setup: Setup, power: float, goal: Goal, nulls: list[bool]) -> None:
    lacking = [arm for arm in goal.arms if nulls[arm - 1]]
    if not lacking or not (goal.every or len(lacking) == len(goal.arms)):
        return
    scenario, plan = setup.scenario, setup.terms.analysis
    first = scenario.arms[lacking[0]]
    key = "outcome.effect" if first.effect is None else f"arms.{first.name}.effect"
    whose = f" in {listed([scenario.arms[arm].name for arm in lacking])}" if len(nulls) > 1 else ""
    cause, fix = "no effect on average", "Set the effect to detect"
    if plan.margin:
        cause, fix = f"a harm of the margin, {plan.margin:g}, or more", "Set a smaller harm, often 0"
    elif plan.sides == 1:
        cause, fix = f"no effect toward {plan.better} outcomes", "Set the effect, or correct analysis.better"
    raise InputError(
        f"{scenario.source}: {key}: with {cause}{whose}, power {power:g} cannot be reached. {fix}."
    )


class Sizer:
    """Simulates one design at whatever sizes are needed, and keeps the power at each in `curve`."""

    def __init__(
        self, design: str, trials: Trials, goal: Goal, history: History | None, compute: Compute
    ) -> None:
        self.design, self.trials, self.goal, self.history, self.compute = (
            design,
            trials,
            goal,
            history,
            compute,
        )
        self.scenario, self.terms = trials.setup.scenario, trials.setup.terms
        self.events = self.terms.ending.events
        self.size = self.events or self.scenario.patients
        # With a least follow-up, the patients decide how many events there are, whatever the target.
        self.keeps_patients = bool(self.events) and self.terms.ending.min_follow_up is None
        self.curve: list[dict[str, Any]] = []
        self._note(self.size, trials.power(goal), "simulated")

    def run(self, power: float | None) -> SampleSize | None:
        """Return the size that has this power, if one is asked for, and complete the curve."""
        approximation, found = self._approximation(), None
        if power is not None:
            nulls = [self.trials.is_null(arm) for arm in self.trials.arms]
            _check_effects(self.trials.setup, power, self.goal, nulls)
            if approximation is None:
                reason = next(iter(self.trials.untested), "there is no standard error")
                raise InputError(
                    f"--power: under {self.design}, no trial of {self.scenario.patients:,} patients has a "
                    f"test, since {reason}. Start from more patients, or change [analysis]."
                )
            found = self._search(power, approximation.size_for(power))
        if approximation:
            low, high = (found.low, found.high) if found else (self.size, 0)
            largest = min(max(2 * self.size, 1.3 * high), self._limits().most)
            for size in np.unique(np.linspace(min(self.size, low) / 2, largest, _SIZES_DRAWN).round()):
                self._note(int(size), Figure(approximation.power(size), math.nan), "approximated")
        return found

    def _approximation(self) -> Approximation | None:
        trials, reached = self.trials, "events" if self.events else "patients_randomized"
        # A trial that stopped early has the standard error of the size that it reached.
        sizes = np.where(trials.stopped, trials.column(reached), self.size)
        errors = [Figure.of(trials.column("adjusted_se", arm) * np.sqrt(sizes)).value for arm in trials.arms]
        signals = np.array([trials.distance(arm) for arm in trials.arms]) / errors
        if not self.goal.met(~np.isnan(signals)):
            return None
        return Approximation(self.terms, np.nan_to_num(signals), self.goal)

    def _limits(self) -> Limits:
        gaps = np.diff([0, *(self.terms.looks.at if self.terms.looks else ()), 1])
        least, (most, reason) = max(_SMALLEST, math.ceil(1 / gaps.min())), self.trials.setup.capacity
        if not self.events:
            return Limits(least, most, "patients", reason)
        if self.keeps_patients:
            return Limits(least, self.scenario.patients, "events", "there are no more patients")
        most = most * self.events // self.scenario.patients
        return Limits(least, most, "events", f"their patients are limited: {reason}")

    def _patients(self, size: int) -> int:
        patients = self.scenario.patients
        return patients if self.keeps_patients else math.ceil(size * patients / self.size)

    def _search(self, power: float, guess: float) -> SampleSize:
        if self.keeps_patients:
            with suppress(Unreachable):
                return self._found(power, guess)
            self.keeps_patients = False
            del self.curve[1:]
        return self._found(power, guess)

    def _found(self, power: float, guess: float) -> SampleSize:
        size, low, high = smallest_size(power, guess, self._successes, self._limits())
        found = SampleSize(power, self._patients(size), low, high, size if self.events else None)
        if len(arms := self.trials.arms) == 1:
            return found
        trials = self._simulate(size)
        return replace(
            found,
            powers={self.terms.slots.names[arm]: trials.power(Goal("", (arm,))) for arm in arms},
            power_any=trials.power(Goal("any", arms)),
            power_all=trials.power(Goal("all", arms, every=True)),
        )

    def _successes(self, size: int) -> Flags:
        trials = self._simulate(size)
        if self.keeps_patients and (np.isnan(trials.day_of(size)) & ~trials.stopped).mean() > _SHORT:
            raise Unreachable
        return trials.successes(self.goal)

    def _simulate(self, size: int) -> Trials:
        overrides = {
            "patients": self._patients(size),
            "designs": [self.scenario.design(self.design).model_dump(exclude_unset=True)],
        }
        setup = load_setup(self.scenario, overrides | ({"outcome.events": size} if self.events else {}))
        trials = simulate(setup, self.history, self.compute)[self.design]
        self._note(size, trials.power(self.goal), "simulated")
        return trials

    def _note(self, size: int, power: Figure, source: str) -> None:
        row = {"design": self.design, "patients": self._patients(size), "power": power.value}
        self.curve.append(
            row | {"mc_se": power.mc_se, "source": source} | ({"events": size} if self.events else {})
        )
