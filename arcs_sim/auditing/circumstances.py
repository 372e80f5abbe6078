"""What was known when a patient got their arm, in plain words."""

import numpy as np

from arcs_sim.errors import listed
from arcs_sim.log import events as ev
from arcs_sim.phrasing import called, counted
from arcs_sim.scenario.designs.classical import Leveled
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, write_day


def circumstances(
    state: State,
    event: ev.PatientRandomized | ev.PatientAssigned,
    corrections: list[ev.CovariatesCorrected],
    final: State,
) -> dict[str, str]:
    """Return the topics before the rule. `corrections` are the patient's, and `final` is after them."""
    text = {"Known": _known(state, event)}
    if (row := state.rows.get(event.patient)) is not None:
        text |= _filled(state, row)
        if later := [each for each in corrections if each.seq > event.seq]:
            text["Corrected"] = _corrected(state, final, row, later)
    if state.refitting:
        text["Selection"] = _selection(state)
    return text


def _known(state: State, event: ev.PatientRandomized | ev.PatientAssigned) -> str:
    row, sizes = state.rows.get(event.patient), state.arm_sizes
    waited = 0 if row is None else event.time - int(state.arrived_at[row])
    wait = f", after a wait of {waited / DAY:.3g} days" if waited else ""
    verb = "randomized" if isinstance(event, ev.PatientRandomized) else "assigned"
    undated = state.opened.mode == "adopted" and state.opened.start is None
    when = "at an unknown date" if undated else f"on {write_day(state.opened.start, event.time / DAY)}"
    if state.kind.timed:
        known = f"{counted(state.counted, 'event')} reported and {state.pending:,} still followed"
    else:
        known = f"{state.observed:,} outcomes in and {state.pending:,} pending"
    if state.terms.readouts:
        known += f", and {counted(int(np.count_nonzero(~np.isnan(state.readouts))), 'readout')}"
    return (
        f"{event.patient} was {verb} {when}{wait}. {state.randomized:,} patients came before "
        f"({', '.join(f'{size:,} {called(arm)}' for arm, size in reversed(sizes.items()))}), with {known}."
    )


def _value(state: State, row: int, name: str) -> str:
    own = state.baseline.recorded[row, state.columns.variables[name]]
    if np.isnan(own[0]):
        return "missing"
    return (
        state.columns.factors[name][int(own.argmax())] if name in state.columns.factors else f"{own[0]:.15g}"
    )


def _filled(state: State, row: int) -> dict[str, str]:
    columns, gaps = state.columns, np.isnan(state.baseline.recorded[row])
    if not gaps.any():
        return {}
    missing = {name: group[0] for name, group in columns.variables.items() if gaps[group[0]]}
    if isinstance(state.design, Leveled):
        return {"Missing": f"{listed(list(missing))}. This design takes missing as a level of its own."}
    fills = [
        f"{name} with the levels' shares"
        if name in columns.factors
        else f"{name} with {state.baseline.values[row, column]:.6g}"
        for name, column in missing.items()
    ]
    return {"Missing": f"Gaps were filled by the mean of earlier patients: {listed(fills)}."}


def _corrected(state: State, final: State, row: int, later: list[ev.CovariatesCorrected]) -> str:
    values = [(name, _value(state, row, name), _value(final, row, name)) for name in state.columns.variables]
    values.append(("the site", state.sites.get(row, "none"), final.sites.get(row, "none")))
    changes = [f"{name} from {then} to {now}" for name, then, now in values if then != now]
    events = "; ".join(f"event {each.seq}: {each.reason}" for each in later)
    what = listed(changes) if changes else "and then corrected back"
    return f"Later corrected, {what} ({events}). The arm rests on what was entered at the time."


def _selection(state: State) -> str:
    if state.selection is None:
        return "None had been made yet."
    refit = state.refits[state.selection.refit]
    what = "readouts" if refit.readouts else "patients' follow-up" if state.kind.timed else "outcomes"
    when = write_day(state.opened.start, refit.time / DAY)
    ours = " That refit is ours, not the other system's." if state.opened.mode == "adopted" else ""
    return (
        f"Refit {refit.refit}, on {when}, saw {sum(refit.outcomes.values()):,} "
        f"{what} and selected {listed(list(state.selection.selected), 12)}.{ours}"
    )
