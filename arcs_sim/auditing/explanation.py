"""Why a patient got their arm, in plain words."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.auditing.faithful import difference
from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.log.events import PatientRandomized
from arcs_sim.log.read import Log, read_log
from arcs_sim.trial.decide import Decider, randomized
from arcs_sim.trial.designs.coin import TIE
from arcs_sim.trial.designs.rule import Run
from arcs_sim.trial.designs.users import SENTENCE, as_recorded
from arcs_sim.trial.fold import fold
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, write_day


@dataclass(frozen=True)
class Explanation:
    """One allocation, with its grounds."""

    patient: str
    seq: int
    day: float
    arm: str
    probabilities: dict[str, float]
    draw: float
    imbalance: dict[str, float] | None
    selection: list[str] | None
    drivers: dict[str, float]
    """Each covariate's part in the imbalance under a treatment less that under control, largest first.

    With several treatments it is the patient's own, or for a control the likeliest.
    """
    follows: bool
    """Whether deciding again from the earlier events gives this very allocation."""
    text: dict[str, str]

    def __str__(self) -> str:
        return "\n".join(f"{topic}: {words}" for topic, words in self.text.items())


def explain(log: str | Path | Log, patient: str) -> Explanation:
    """Explain a patient's allocation. In a simulation, 7 will do for P0007."""
    log, patient = read_log(log), str(patient)
    state = fold(log)
    if patient.isdecimal() and log.opened.mode == "simulated":
        patient = f"P{int(patient):04}"
    if patient not in state.rows:
        raise InputError(
            f"{log.source}: --patient: there is no patient {patient!r}. {suggest(patient, state.ids)}"
        )
    for event in state.allocations:
        if event.patient == patient:
            before = fold(log, event.seq)
            return _explain(before, Decider(before), event)
    why = "left before being randomized" if state.left_at[state.rows[patient]] >= 0 else "is still waiting"
    raise InputError(f"{log.source}: --patient: {patient!r} {why}, so there is no allocation to explain.")


def explain_all(log: Log) -> Iterator[Explanation]:
    """Explain every allocation, in one pass."""
    state = fold(log, 1)
    decider = Decider(state)
    for event in log:
        if isinstance(event, PatientRandomized):
            yield _explain(fold(log, event.seq, state), decider, event)


def _explain(state: State, decider: Decider, event: PatientRandomized) -> Explanation:
    names, rule, custom = state.layout.names, decider.rule(state), "rule" in state.opened.custom
    run = as_recorded(state, event) if custom else decider.allocate(state)
    expected = randomized(state, event.time, run)
    found = difference(event.model_dump(), expected.model_dump())
    likeliest = max(names[1:], key=expected.probabilities.__getitem__)
    treatment = likeliest if expected.arm == names[0] else expected.arm
    drivers = _drivers(state, run, rule.parts(state), names.index(treatment)) if expected.imbalance else {}
    text = {"Known": _known(state, event)}
    if state.refitting:
        text["Selection"] = _selection(state)
    if found:
        text["Rule"] = f"The log names the rule {event.rule!r}."
    else:
        text["Rule"] = SENTENCE if custom else rule.sentence(state, event)
    if event.imbalance:
        text["Imbalance"] = _imbalance(event.imbalance)
    if drivers:
        pulls = [
            f"{name} toward {treatment if part < 0 else names[0]} (by {abs(part):.3g})"
            for name, part in drivers.items()
        ]
        text["Driven by"] = listed(pulls, 4) + "."
    text["Draw"] = _draw(event)
    text["Arm"] = f"{event.patient} got {event.arm} (event {event.seq})."
    if found:
        text["Warning"] = (
            "This does not follow from earlier events: {} is {} in the log, and should be {}. "
            "Run arcs-sim audit.".format(*found)
        )
    return Explanation(
        patient=event.patient,
        seq=event.seq,
        day=event.time / DAY,
        arm=event.arm,
        probabilities=dict(event.probabilities.items()),
        draw=event.draw,
        imbalance=dict(event.imbalance.items()) if event.imbalance else None,
        selection=None if event.selection is None else list(event.selection),
        drivers=drivers,
        follows=found is None,
        text=text,
    )


def _known(state: State, event: PatientRandomized) -> str:
    sizes, waited = state.arm_sizes, event.time - int(state.arrived_at[state.rows[event.patient]])
    wait = f", after a wait of {waited / DAY:.3g} days" if waited else ""
    return (
        f"{event.patient} was randomized on {write_day(state.opened.start, event.time / DAY)}{wait}. "
        f"{state.randomized:,} patients came before "
        f"({', '.join(f'{size:,} {arm}' for arm, size in reversed(sizes.items()))}), "
        f"with {state.observed:,} outcomes in and {state.pending:,} pending."
    )


def _selection(state: State) -> str:
    if state.selection is None:
        return "None had been made yet."
    refit = state.refits[state.selection.refit]
    what = "readouts" if refit.readouts else "patients" if state.kind.timed else "outcomes"
    when = write_day(state.opened.start, refit.time / DAY)
    return (
        f"Refit {refit.refit}, on {when}, saw {sum(refit.outcomes.values()):,} "
        f"{what} and selected {listed(list(state.selection.selected), 12)}."
    )


def _drivers(state: State, run: Run, parts: dict[str, Floats], arm: int) -> dict[str, float]:
    """Compare the best slot of an arm with the best of control."""
    imbalances, arms = run.imbalances[0, state.open_slots], state.layout.arm_of[state.open_slots]
    own, control = (np.where(arms == each, imbalances, np.inf).argmin() for each in (arm, 0))
    gaps = {name: float(part[own] - part[control]) for name, part in parts.items()}
    return {name: gaps[name] for name in sorted(gaps, key=lambda name: -abs(gaps[name])) if gaps[name]}


def _imbalance(imbalance: dict[str, float]) -> str:
    least = min(imbalance.values())
    best = [arm for arm, each in imbalance.items() if each - least <= TIE * each]
    verdict = (
        "a tie"
        if len(best) == len(imbalance)
        else f"{' and '.join(best)} {'are' if best[1:] else 'is'} favored"
    )
    *others, last = (f"{each:.6g} under {arm}" for arm, each in reversed(imbalance.items()))
    return f"{', '.join(others)} and {last}: {verdict}."


def _draw(event: PatientRandomized) -> str:
    *others, control = reversed(event.probabilities.items())
    if len(others) == 1:
        ((arm, chance),) = others
        side = "below" if event.draw < chance else "not below"
        return f"The probability of {arm} was {chance:.6g}. The draw, {event.draw:.6f}, was {side} it."
    ends = itertools.accumulate(chance for _, chance in others)
    ranges = [f"{arm} below {end:.6g}" for (arm, chance), end in zip(others, ends, strict=True) if chance]
    return f"The draw was {event.draw:.6f}. It gives {', or else '.join([*ranges, control[0]])}."
