"""As much of the audit as a page can wait for."""

from collections.abc import Callable

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.auditing.verdicts import Audit, audit

# Rough costs, in seconds. They are not timed afresh, so that the same log always gives the same page.
_BUDGET = 4.0
_FIT = 0.02
_CELL = 6e-6


def quick_to_confirm(record: TrialRecord) -> bool:
    """Whether a second solver can confirm every fit within a few seconds."""
    state = record.state
    cells = len(state.columns.names) * sum(
        sum(state.refits[event.refit].outcomes.values()) for event in state.selections
    )
    seconds = _FIT * sum(len(event.fits) for event in state.selections) + _CELL * cells
    slower = 10 if state.design.additive or state.kind.has_events else 1
    return slower * seconds <= _BUDGET


def quick_audit(record: TrialRecord, progress: Callable[[int, int], None] | None = None) -> Audit:
    """Audit the record's log, leaving out the third verdict where it is slow."""
    return audit(record.log, custom=record.custom, confirm=quick_to_confirm(record), progress=progress)
