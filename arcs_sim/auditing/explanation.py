"""Why a patient got their arm, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from arcs_sim.auditing.faithful import difference
from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.log.events import ARMS, PatientRandomized
from arcs_sim.log.read import Log, read_log
from arcs_sim.trial.decide import Decider, randomized
from arcs_sim.trial.designs.choice import balances_everything
from arcs_sim.trial.fold import fold
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, write_day

_RULES = {
    "opening": (
        "The trial was in its opening blocks of two: a fair coin for one patient, the other arm for the next."
    ),
    "unpaired": "No partner came in time, so a fair coin decided.",
    "fair_coin": "This design is a fair coin, and looks at nothing.",
    "counts": "The biased coin looked only at the arms' sizes.",
    "moments": "The biased coin balanced means and covariances of {on}.",
    "mahalanobis": (
        "The patient was paired with {partner}, who got the other arm. "
        "The biased coin compared the two ways by the Mahalanobis distance on {on}."
    ),
    "partner": "The patient was paired with {partner}, and got the arm that {partner} did not.",
    "score": "The biased coin balanced {score}.",
    "margins": "The biased coin balanced the counts of patients who share this patient's levels.",
    "atkinson": "Atkinson's coin leaned against the arm that a regression on the covariates would predict.",
    "rerandomization": (
        "All patients were shuffled until the two halves were balanced. "
        "The draw is this patient's place in that shuffle."
    ),
    "block": (
        "The block for {block.stratum} had {block.places[treatment]} treatment and {block.places[control]} "
        "control places left."
    ),
    "custom": "A rule passed from Python set the odds. The log holds its answer, not its reasons.",
}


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
    """Each covariate's part in the imbalance under treatment less that under control, largest first."""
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
    why = "left before being randomized" if state.rows[patient] in state.left_at else "is still waiting"
    raise InputError(f"{log.source}: --patient: {patient!r} {why}, so there is no allocation to explain.")


def explain_all(log: Log) -> Iterator[Explanation]:
    """Explain every allocation, in one pass."""
    state = fold(log, 1)
    decider = Decider(state)
    for event in log:
        if isinstance(event, PatientRandomized):
            yield _explain(fold(log, event.seq, state), decider, event)


def _explain(state: State, decider: Decider, event: PatientRandomized) -> Explanation:
    drivers: dict[str, float] = {}
    chance = event.probabilities["treatment"]
    if "rule" in state.opened.custom:
        found = difference(event.draw, state.draws.uniform("allocation", state.randomized), "draw")
        found = found or difference(event.arm, ARMS[event.draw < chance], "arm")
    else:
        expected = randomized(state, event.time, decider.choose(state))
        found = difference(event.model_dump(), expected.model_dump())
        if expected.imbalance:
            parts = decider.allocator.drivers(state)
            drivers = {
                name: parts[name] for name in sorted(parts, key=lambda name: -abs(parts[name])) if parts[name]
            }
    text = {"Known": _known(state, event)}
    if state.refitting:
        text["Selection"] = _selection(state)
    text["Rule"] = _rule(state, event) if found is None else f"The log names the rule {event.rule!r}."
    if event.imbalance:
        verdict = "a tie" if chance == 0.5 else f"{ARMS[chance > 0.5]} is favored"
        text["Imbalance"] = (
            f"{event.imbalance['treatment']:.6g} if treated and {event.imbalance['control']:.6g} if a "
            f"control: {verdict}."
        )
    if drivers:
        pulls = [f"{name} toward {ARMS[part < 0]} (by {abs(part):.3g})" for name, part in drivers.items()]
        text["Driven by"] = listed(pulls, 4) + "."
    side = "below" if event.draw < chance else "not below"
    text["Draw"] = (
        f"The probability of treatment was {chance:.6g}. The draw, {event.draw:.6f}, was {side} it."
    )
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
    sizes, waited = state.arm_sizes, event.time - state.arrived_at[state.rows[event.patient]]
    wait = f", after a wait of {waited / DAY:.3g} days" if waited else ""
    return (
        f"{event.patient} was randomized on {write_day(state.opened.start, event.time / DAY)}{wait}. "
        f"{state.randomized:,} patients came before ({sizes['treatment']:,} treatment, {sizes['control']:,} "
        "control), "
        f"with {len(state.observed_at):,} outcomes in and {len(state.pending):,} pending."
    )


def _selection(state: State) -> str:
    if state.selection is None:
        return "None had been made yet."
    refit = state.refits[state.selection.refit]
    when = write_day(state.opened.start, refit.time / DAY)
    return (
        f"Refit {refit.refit}, on {when}, saw {sum(refit.outcomes.values()):,} outcomes and selected "
        f"{listed(list(state.selection.selected), 12)}."
    )


def _rule(state: State, event: PatientRandomized) -> str:
    if balances_everything(state):
        on = f"all {len(state.columns.names):,} covariates"
    else:
        on = "the selection" if event.selection else "no covariate, which is a tie"
    score = "the predicted outcome and the selection" if event.selection else "the means of all covariates"
    return _RULES.get(event.rule, "").format(on=on, score=score, partner=event.partner, block=event.block)
