"""How a live trial stands."""

from typing import Any

from arcs_sim.log import events as ev
from arcs_sim.log.read import Log
from arcs_sim.trial.state import State
from arcs_sim.trial.verified import verified
from arcs_sim.units import DAY, date_at


def status(log: Log, unblind: bool) -> dict[str, Any]:
    """Return the counts. Only with `unblind` is there anything about arms, selections or what looks found."""
    state = verified(log)
    found: dict[str, Any] = {
        "name": log.opened.name,
        "state": _stage(state),
        "last_event": date_at(state.start, state.now / DAY),
        "planned": state.target,
        "enrolled": len(state.ids),
        "randomized": state.randomized,
        "assigned": len(state.assignments),
        "waiting": [state.ids[row] for row in state.waiting],
        "observed": state.observed,
        **({"with_event": state.counted} if state.kind.timed else {}),
        "pending": state.pending,
        "lost": state.lost,
        "withdrawn": len(state.withdrawn),
        "refits": len(state.refits),
    }
    if state.terms.looks:
        found |= {"looks": len(state.looks), "awaits_decision": awaited_look(state)}
    found |= {"events": len(log), "head": log.head}
    if unblind:
        found |= {
            "arms": state.arm_sizes,
            "selection": list(state.selection.selected) if state.selection else None,
        }
    if unblind and state.terms.looks:
        found["recommendations"] = [_recommendation(state, look) for look in state.looks]
    return found


def awaited_look(state: State) -> int | None:
    """Return the look that the committee may still answer."""
    return state.awaited.look if state.awaited and not state.closed else None


def _stage(state: State) -> str:
    if state.sealed:
        return "sealed"
    if state.stopped_at is not None:
        return "stopped"
    return "ended" if state.cutoff is not None else "paused" if state.held else "open"


def _recommendation(state: State, look: ev.LookHeld | ev.LookSkipped) -> dict[str, Any]:
    if isinstance(look, ev.LookSkipped):
        return {"look": look.look, "decision": "skipped", "reason": look.reason}
    answer = next((each for each in state.rulings if each.look == look.look), None)
    return {
        **look.model_dump(include={"look", "decision", "critical_value", "crossed", "futile"}),
        "z": {arm: each.z for arm, each in look.statistics.items()},
        "answer": answer and answer.model_dump(include={"stop", "closed", "reason"}),
    }
