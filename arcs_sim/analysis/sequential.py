"""A trial with looks, as a whole: each analysis, the stop, and what the pipeline made of it."""

import math
from dataclasses import dataclass

from scipy.special import ndtr

from arcs_sim.inference.boundaries import Stagewise, stagewise
from arcs_sim.inference.estimate import Contrasts
from arcs_sim.inference.wald import quantile
from arcs_sim.log import events as ev
from arcs_sim.trial.looks import bound_at, crossings, statistics
from arcs_sim.trial.state import State
from arcs_sim.units import DAY


@dataclass(frozen=True)
class Look:
    """One analysis against its bound. The last one's number follows the planned looks'."""

    look: int
    day: float
    known: int
    fraction: float
    critical_value: float
    """NaN for a look that was skipped."""
    futility: float | None
    z: dict[str, float]
    """By arm, positive toward benefit."""
    decision: str
    """A look's own, or "skipped"; or for a last analysis that crosses no bound, "not_rejected"."""
    crossed: tuple[str, ...] = ()
    futile: tuple[str, ...] = ()
    reason: str | None = None
    """Why it was skipped."""


@dataclass(frozen=True)
class Stop:
    """An early end. The look's decision stands, whatever the pipeline shows."""

    look: int
    day: float
    decision: str
    pipeline: int
    with_pipeline: Look
    """The look repeated as if it had been held at the share since reached."""
    reversed: bool


def _recorded(state: State, look: ev.LookHeld | ev.LookSkipped) -> Look:
    day = look.time / DAY
    if isinstance(look, ev.LookSkipped):
        share = look.known / (state.terms.planned or 1)
        return Look(look.look, day, look.known, share, math.nan, None, {}, "skipped", reason=look.reason)
    bound = math.inf if look.critical_value is None else look.critical_value
    z = {name: each.z for name, each in look.statistics.items()}
    return Look(
        look.look,
        day,
        look.known,
        look.fraction,
        bound,
        look.futility,
        z,
        look.decision,
        look.crossed,
        look.futile,
    )


def course(state: State, contrasts: Contrasts, known: int) -> tuple[list[Look], Stop | None]:
    """Return the looks, with the last analysis once the trial has run its course, and any stop.

    `contrasts` is the planned test on all `known` outcomes, or events.
    """
    looks, held = [_recorded(state, look) for look in state.looks], state.held_looks
    stopped = state.stopped_at is not None
    if not (stopped or state.closed):
        return looks, None
    fraction, found = known / (state.terms.planned or 1), statistics(state, contrasts, state.open_arms[1:])
    earlier = held[:-1] if stopped else held
    bound = bound_at(state, earlier, fraction, final=not stopped) if known else math.nan
    decision, crossed = crossings(state, found, bound)
    last = Look(
        held[-1].look if stopped else len(state.look_counts) + 1,
        (state.cutoff or state.closed_at or state.now) / DAY,
        known,
        fraction,
        bound,
        None,
        {name: each.z for name, each in found.items()},
        decision if crossed else "not_rejected",
        crossed,
    )
    if state.stopped_at is None:
        return [*looks, last], None
    first = held[-1]
    differs = last.decision != (first.decision if first.crossed else "not_rejected")
    return looks, Stop(first.look, state.stopped_at / DAY, first.decision, state.pipeline, last, differs)


def after_the_looks(state: State, looks: list[Look], contrasts: Contrasts, arm: int) -> Stagewise | None:
    """Return an arm's stage-wise inference at the last analysis that tested it. Futility does not bind."""
    plan, name = state.terms.analysis, state.layout.names[arm]
    tested = [look for look in looks if name in look.z]
    if not tested:
        return None
    last = tested[-1]
    recorded = {look.look: look.statistics for look in state.held_looks}
    naive = recorded.get(last.look, statistics(state, contrasts, [arm]))[name]
    stages = [*(look for look in tested if look.fraction < last.fraction), last]
    upper = [look.critical_value for look in stages]
    lower = [-bound if plan.sides == 2 else -math.inf for bound in upper]
    alpha = plan.alpha / (len(state.layout.names) - 1)
    found = stagewise([look.fraction for look in stages], upper, lower, naive.z, 1.0, alpha, plan.sides)
    if naive.effect is None or naive.se is None:
        return Stagewise(found.p_value, math.nan, math.nan, math.nan)
    # Each distance from z goes back to the scale of t, so that with no earlier look these are the naive ones.
    gaps = (naive.z - mean for mean in found[1:])
    steps = (math.copysign(quantile(float(ndtr(-abs(gap))), naive.freedom or math.inf), gap) for gap in gaps)
    effect, *ends = (naive.effect - (plan.benefit or 1) * naive.se * step for step in steps)
    return Stagewise(found.p_value, effect, min(ends), max(ends))


def look_metrics(state: State, looks: list[Look], stop: Stop | None) -> dict[str, float]:
    """Return how the trial ended, and when each look was held. Only a stop leaves a pipeline."""
    metrics = {
        "stopped_early": float(stop is not None),
        "stopped_for_futility": float(stop is not None and stop.decision == "futility"),
        "pipeline": stop.pipeline if stop else 0,
        "reversed": float(stop is not None and stop.reversed),
    }
    days = {look.look: look.day for look in looks}
    for number in range(1, len(state.look_counts) + 1):
        metrics[f"stopped_at_look_{number}"] = float(stop is not None and stop.look == number)
        metrics[f"look_{number}_day"] = days.get(number, math.nan)
    metrics["last_analysis_day"] = days.get(len(state.look_counts) + 1, math.nan)
    if not state.kind.timed:
        # With no delay, the trial would have stopped with just those whom the look had heard of.
        look, size = state.held_looks[-1] if stop else None, state.target or 0
        metrics["patients_without_delay"] = look.randomized - look.pending if look else size
    return metrics
