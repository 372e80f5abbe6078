"""What an interim look finds, and what it decides."""

import bisect
import hashlib
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from arcs_sim.log import events as ev
from arcs_sim.outcomes.kind import Observed
from arcs_sim.trial.planned import planned_test
from arcs_sim.trial.state import State

if TYPE_CHECKING:
    from arcs_sim.inference.estimate import Contrasts


def digest(seen: Observed) -> str:
    """Return the hash of the outcomes that a refit or a look saw."""
    data = seen.rows.astype("<i8").tobytes() + seen.values.astype("<f8").tobytes()
    return hashlib.sha256(
        data + (b"" if seen.spans is None else seen.spans.astype("<i8").tobytes())
    ).hexdigest()


def statistics(state: State, contrasts: "Contrasts", arms: list[int]) -> dict[str, ev.Statistic]:
    """Return the statistic of each of these arms that has one, signed so that benefit is positive."""
    sign, found = state.terms.analysis.benefit or 1, {}
    for arm in arms:
        estimate = contrasts.estimates[arm - 1]
        if math.isfinite(estimate.z):
            numbers = (estimate.effect, estimate.se, contrasts.freedom)
            effect, se, freedom = (each if math.isfinite(each) else None for each in numbers)
            found[state.layout.names[arm]] = ev.Statistic(
                z=sign * estimate.z, effect=effect, se=se, freedom=freedom
            )
    return found


def bound_at(state: State, earlier: list[ev.LookHeld], fraction: float, final: bool) -> float:
    """Return the critical value at a share, given the looks before it."""
    assert state.terms.looks is not None
    # A last analysis that knows no more than a look did takes that look's place.
    fractions = (*(look.fraction for look in earlier if look.fraction < fraction), fraction)
    return state.terms.looks.bounds(fractions, state.terms.analysis, len(state.layout.names), final)[-1]


def crossings(
    state: State, found: Mapping[str, ev.Statistic], bound: float
) -> tuple[ev.Verdict, tuple[str, ...]]:
    """Return what crossing the bound shows, if any arm does, and the arms that do."""
    plan = state.terms.analysis
    crossed = tuple(
        name for name, each in found.items() if (abs(each.z) if plan.sides == 2 else each.z) >= bound
    )
    if not crossed or not plan.better:
        return "difference" if crossed else "continue", crossed
    return "efficacy" if any(found[name].z > 0 for name in crossed) else "harm", crossed


def hold(state: State, time: int) -> ev.LookHeld | ev.LookSkipped:
    """Return the look that is due. If several shares were passed at once, it is the last of them."""
    arms, seen = state.open_arms[1:], state.seen(time)
    contrasts, _ = planned_test(state, state.terms.analysis, seen)
    reason = contrasts.estimates[arms[0] - 1].reason or "there is no test"
    return judge(state, time, seen, statistics(state, contrasts, arms), reason)


def judge(
    state: State, time: int, seen: Observed, found: dict[str, ev.Statistic], reason: str
) -> ev.LookHeld | ev.LookSkipped:
    """Return the look that has these statistics. With none, it is skipped for the `reason`."""
    terms, arms = state.terms, state.open_arms[1:]
    assert terms.looks and terms.planned
    number = bisect.bisect_right(state.look_counts, state.counted)
    due: dict[str, Any] = {
        "seq": state.events,
        "time": time,
        "look": number,
        "sees": state.events - 1,
        "known": state.counted,
        "randomized": state.randomized,
        "pending": state.pending,
    }
    if not found:
        return ev.LookSkipped(**due, reason=reason)
    fraction = state.counted / terms.planned
    bound = bound_at(state, state.held_looks, fraction, False)
    decision, crossed = crossings(state, found, bound)
    futility = terms.looks.futility[number - 1] if terms.looks.futility else None
    futile = tuple(
        name for name, each in found.items() if futility is not None and each.z < futility and not crossed
    )
    return ev.LookHeld(
        **due,
        digest=digest(seen),
        fraction=fraction,
        statistics=found,
        critical_value=bound if math.isfinite(bound) else None,
        futility=futility,
        decision="futility" if len(futile) == len(arms) else decision,
        crossed=crossed,
        futile=futile,
    )


def enact(state: State, time: int) -> ev.LookTookForce:
    """Return the event by which the awaited look's decision takes force."""
    look = state.awaited
    assert look is not None
    stop = look.decision != "continue"
    return ev.LookTookForce(
        seq=state.events, time=time, look=look.look, stop=stop, closed=() if stop else look.futile
    )
