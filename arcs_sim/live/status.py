"""How a live trial stands."""

from typing import Any

from arcs_sim.log.read import Log
from arcs_sim.trial.fold import fold
from arcs_sim.units import DAY, date_at


def status(log: Log, unblind: bool) -> dict[str, Any]:
    """Return the counts. Only with `unblind` is there anything about arms or selections."""
    state = fold(log)
    found: dict[str, Any] = {
        "name": log.opened.name,
        "state": "sealed" if state.sealed else "paused" if state.paused else "open",
        "last_event": date_at(log.opened.start, state.now / DAY),
        "planned": state.target,
        "enrolled": len(state.ids),
        "randomized": state.randomized,
        "waiting": [state.ids[row] for row in state.waiting],
        "observed": state.observed,
        "pending": state.pending,
        "lost": state.lost,
        "withdrawn": len(state.withdrawn),
        "refits": len(state.refits),
        "events": len(log),
        "head": log.head,
    }
    if unblind:
        found |= {
            "arms": state.arm_sizes,
            "selection": list(state.selection.selected) if state.selection else None,
        }
    return found
