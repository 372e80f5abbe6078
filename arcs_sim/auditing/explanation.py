"""Why a patient got their arm, in plain words."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import overload

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.auditing.circumstances import circumstances
from arcs_sim.auditing.lists.odds import ListOdds, Odds
from arcs_sim.auditing.look_explanation import LookExplanation, explain_look
from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.log.events import CovariatesCorrected, Fact, PatientAssigned, PatientRandomized
from arcs_sim.log.read import Flaw, Log, damaged, read_log
from arcs_sim.phrasing import called, joined
from arcs_sim.trial.decide import Decider, randomized
from arcs_sim.trial.designs.coin import TIE
from arcs_sim.trial.designs.rule import Rule, Run
from arcs_sim.trial.designs.users import SENTENCE, as_recorded
from arcs_sim.trial.fold import fold
from arcs_sim.trial.state import State
from arcs_sim.trial.verified import Verifier, difference, verified
from arcs_sim.units import DAY


@dataclass(frozen=True)
class Explanation:
    """One allocation, with its grounds."""

    patient: str
    seq: int
    day: float
    arm: str
    probabilities: dict[str, float]
    """Empty where they cannot be known."""
    draw: float | None
    """None for an arm that was given outside the system."""
    imbalance: dict[str, float] | None
    selection: list[str] | None
    drivers: dict[str, float]
    """Each covariate's part in the imbalance under a treatment less that under control, largest first.

    With several treatments it is the patient's own, or for a control the likeliest.
    """
    follows: bool
    """Whether deciding again from the earlier events gives this very allocation, or could for a list."""
    text: dict[str, str]

    def __str__(self) -> str:
        return "\n".join(f"{topic}: {words}" for topic, words in self.text.items())


@overload
def explain(log: str | Path | Log, patient: str | int) -> Explanation: ...
@overload
def explain(log: str | Path | Log, *, look: int) -> LookExplanation: ...
def explain(
    log: str | Path | Log, patient: str | int | None = None, *, look: int | None = None
) -> Explanation | LookExplanation:
    """Explain a patient's allocation, or an interim look. In a simulation, 7 will do for P0007.

    The text has a "Warning" if any decision in the log fails the quick check.
    """
    if (patient is None) == (look is None):
        raise InputError("Give either --patient or --look.")
    log = read_log(log)
    final, flaw = _checked(log)
    if look is not None:
        return explain_look(log, final, look, flaw)
    found = _explain_patient(log, final, _find(log, final, str(patient)))
    if flaw:
        found.text.setdefault("Warning", f"The log is not faithful at {flaw}. Run arcs-sim audit.")
    return found


def explain_all(log: Log) -> Iterator[Explanation]:
    """Explain every allocation that was drawn, in one pass."""
    state, corrections = fold(log, 1), _corrections(log)
    decider, final = Decider(state), fold(log) if corrections else state
    for event in log:
        if isinstance(event, PatientRandomized):
            text = circumstances(fold(log, event.seq, state), event, corrections[event.patient], final)
            yield _explain(state, decider, event, text)


def _checked(log: Log) -> tuple[State, Flaw | None]:
    """Return the last state and the first flaw. A wrong decision can be explained, but not a wrong fact."""
    state, first = verified(log, 1), None
    verifier = Verifier(state)
    while flaw := verifier.walk(log[state.events :]):
        first = first or flaw
        if isinstance(log[flaw.seq], Fact):
            raise damaged(log.source, first)
        fold(log, flaw.seq + 1, state)
    return state, first


def _corrections(log: Log) -> dict[str, list[CovariatesCorrected]]:
    found = defaultdict(list)
    for event in log:
        if isinstance(event, CovariatesCorrected):
            found[event.patient].append(event)
    return found


def _find(log: Log, state: State, patient: str) -> PatientRandomized | PatientAssigned:
    if patient.isdecimal() and log.opened.mode == "simulated":
        patient = f"P{int(patient):04}"
    if patient not in state.rows:
        raise InputError(
            f"{log.source}: --patient: there is no patient {patient!r:.80}. {suggest(patient, state.ids)}"
        )
    for event in log:
        if isinstance(event, PatientRandomized | PatientAssigned) and event.patient == patient:
            return event
    why = "left before being randomized" if state.left_at[state.rows[patient]] >= 0 else "is still waiting"
    raise InputError(f"{log.source}: --patient: {patient!r} {why}, so there is no allocation to explain.")


def _explain_patient(log: Log, final: State, event: PatientRandomized | PatientAssigned) -> Explanation:
    text = circumstances(state := fold(log, event.seq), event, _corrections(log)[event.patient], final)
    if isinstance(event, PatientRandomized):
        return _explain(state, Decider(state), event, text)
    odds, shadow, drivers = None, None, {}
    if log.opened.mode == "adopted":
        follower = ListOdds(state := fold(log, 1))
        for each in final.assignments[: final.assignments.index(event) + 1]:
            odds = follower.take(fold(log, each.seq, state), each)
        if odds and odds.run:
            shadow, rule = randomized(state, event.time, odds.run), follower.decider.rule(state)
            text["Rule"] = rule.sentence(state, shadow)
            drivers = _add_grounds(text, state, rule, odds.run, shadow, event.arm)
        text |= _listed(state, odds)
    else:
        text["Rule"] = f"None: this arm was given outside the system, with no draw. Reason: {event.reason}"
    text["Arm"] = f"{event.patient} got {called(event.arm)} (event {event.seq})."
    if impossible := bool(odds and odds.sure and not odds.chances[odds.arm]):
        text["Warning"] = f"The design gave {called(event.arm)} no chance here. Run arcs-sim audit."
    return Explanation(
        patient=event.patient,
        seq=event.seq,
        day=event.time / DAY,
        arm=event.arm,
        probabilities=dict(zip(state.layout.names, odds.chances.tolist(), strict=True)) if odds else {},
        draw=None,
        imbalance=dict(shadow.imbalance) if shadow and shadow.imbalance else None,
        selection=list(state.selection.selected) if state.selection else None,
        drivers=drivers,
        follows=not impossible,
        text=text,
    )


def _listed(state: State, odds: Odds | None) -> dict[str, str]:
    if odds is None:
        return {"Rule": "The rule balances slots, which a list does not show, so the odds are unknown."}
    text = {}
    if odds.stratum:
        text["Rule"] = f"Permuted blocks in {odds.stratum}, over every way that the earlier arms fill them."
    elif not odds.run:
        text["Rule"] = "The biased coin balanced slots, which are hidden and so estimated from earlier arms."
    chances = zip(state.layout.names[::-1], odds.chances[::-1], strict=True)
    basis = "The design gave" if odds.sure else "If the other system selected as we do, the design gave"
    text["Odds"] = (
        f"{basis} {', '.join(f'{called(arm)} {each:.3g}' for arm, each in chances)}. A list has no draw."
    )
    return text


def _add_grounds(
    text: dict[str, str], state: State, rule: Rule, run: Run, event: PatientRandomized, arm: str
) -> dict[str, float]:
    """Add the imbalance and its drivers to the text, and return the drivers."""
    if not event.imbalance or np.isnan(run.imbalances).all():
        return {}
    names = state.layout.names
    chances = state.layout.by_arm(run.chances[0])
    treatment = max(state.open_arms[1:], key=chances.__getitem__) if arm == names[0] else names.index(arm)
    text["Imbalance"] = _imbalance(event.imbalance)
    if drivers := _drivers(state, run, rule.parts(state), treatment):
        pulls = [
            f"{name} toward {called(names[treatment if part < 0 else 0])} (by {abs(part):.3g})"
            for name, part in drivers.items()
        ]
        text["Driven by"] = listed(pulls, 4) + "."
    return drivers


def _explain(state: State, decider: Decider, event: PatientRandomized, text: dict[str, str]) -> Explanation:
    rule, custom = decider.rule(state), "rule" in state.opened.custom
    run = as_recorded(state, event) if custom else decider.allocate(state)
    expected = randomized(state, event.time, run)
    if found := difference(event.model_dump(), expected.model_dump()):
        text["Rule"] = f"The log names the rule {event.rule!r}."
    else:
        text["Rule"] = SENTENCE if custom else rule.sentence(state, event)
    drivers = _add_grounds(text, state, rule, run, event, expected.arm)
    text["Draw"] = _draw(event)
    text["Arm"] = f"{event.patient} got {called(event.arm)} (event {event.seq})."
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
        else f"{' and '.join(map(called, best))} {'are' if best[1:] else 'is'} favored"
    )
    sizes = [f"{each:.6g} under {called(arm)}" for arm, each in reversed(imbalance.items())]
    return f"{joined(sizes, 'and')}: {verdict}."


def _draw(event: PatientRandomized) -> str:
    *others, control = reversed(event.probabilities.items())
    if len(others) == 1:
        ((arm, chance),) = others
        side = "below" if event.draw < chance else "not below"
        return (
            f"The probability of {called(arm)} was {chance:.6g}. The draw, {event.draw:.6f}, was {side} it."
        )
    ends = itertools.accumulate(chance for _, chance in others)
    ranges = [
        f"{called(arm)} below {end:.6g}" for (arm, chance), end in zip(others, ends, strict=True) if chance
    ]
    return f"The draw was {event.draw:.6f}. It gives {', or else '.join([*ranges, called(control[0])])}."
