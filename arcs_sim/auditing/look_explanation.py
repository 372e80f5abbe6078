"""What an interim look saw and decided, in plain words."""

import math
from dataclasses import dataclass

from arcs_sim.auditing.disclosures import advice, course
from arcs_sim.auditing.rounding import look_differs
from arcs_sim.errors import InputError, listed
from arcs_sim.log import events as ev
from arcs_sim.log.read import Flaw, Log
from arcs_sim.phrasing import counted, figure
from arcs_sim.trial import looks
from arcs_sim.trial.fold import fold
from arcs_sim.trial.planned import adjusted_for
from arcs_sim.trial.state import State
from arcs_sim.units import DAY, write_day


@dataclass(frozen=True)
class LookExplanation:
    """One look, with its grounds."""

    look: int
    seq: int
    day: float
    decision: str
    """A verdict, or "skipped"."""
    fraction: float | None
    statistics: dict[str, float]
    """Each open arm's z."""
    critical_value: float | None
    follows: bool
    """Whether testing again from the earlier events gives this very look."""
    text: dict[str, str]

    def __str__(self) -> str:
        return "\n".join(f"{topic}: {words}" for topic, words in self.text.items())


def explain_look(log: Log, final: State, number: int, flaw: Flaw | None) -> LookExplanation:
    """Explain a look, counted from 1, given the state at the log's end and the first `flaw` on the way."""
    event = _find(log, final, number)
    state = fold(log, event.seq)
    wrong = flaw if flaw and flaw.seq == event.seq else look_differs(event, looks.hold(state, event.time))
    text = {"Known": _known(state, event)}
    if held := event if isinstance(event, ev.LookHeld) else None:
        text |= {"Test": _test(state, held), "Bound": _bound(state, held), "Decision": _decision(state, held)}
        text["Then"] = _sequel(final, held)
    else:
        assert isinstance(event, ev.LookSkipped)
        text["Decision"] = f"The look was skipped, and spent nothing: {event.reason.rstrip('.')}."
    if found := wrong or flaw:
        text["Warning"] = f"The log is not faithful at {found}. Run arcs-sim audit."
    return LookExplanation(
        look=event.look,
        seq=event.seq,
        day=event.time / DAY,
        decision=held.decision if held else "skipped",
        fraction=held.fraction if held else None,
        statistics={arm: each.z for arm, each in held.statistics.items()} if held else {},
        critical_value=held.critical_value if held else None,
        follows=wrong is None,
        text=text,
    )


def _find(log: Log, state: State, number: int) -> ev.LookHeld | ev.LookSkipped:
    for look in state.looks:
        if look.look == number:
            return look
    if not 1 <= number <= len(state.look_counts):
        why = f"the trial plans {counted(len(state.look_counts), 'interim look')}, counted from 1"
    elif state.looks and number < state.looks[-1].look:
        why = "its share was passed together with the next look's, which took its place"
    else:
        why = f"it waits for {counted(state.look_counts[number - 1], state.kind.noun)}, and was not reached"
    raise InputError(f"{log.source}: --look: there is no look {number}: {why}.")


def _known(state: State, look: ev.LookDue) -> str:
    when = write_day(state.opened.start, look.time / DAY)
    return (
        f"Look {look.look} of {len(state.look_counts)} came on {when} "
        f"(event {look.seq}), with {look.known:,} of the {state.terms.planned:,} planned {state.kind.noun}s. "
        f"{look.randomized:,} patients had been randomized, and {look.pending:,} were still followed."
    )


def _test(state: State, look: ev.LookHeld) -> str:
    plan, kind, results = state.terms.analysis, state.kind, []
    for arm, each in look.statistics.items():
        effect = each.effect
        if effect is not None and kind.is_ratio(plan.scale):
            effect = math.exp(min(effect, 700))
        estimate = "" if effect is None else f"{kind.estimand(plan.scale)} {figure(effect)}, "
        results.append(f"{arm}: {estimate}z = {each.z:.3f}")
    adjustment = adjusted_for(state, plan, state.seen(look.time))
    learned = ["a cross-fitted score"] if plan.learned == "score" else adjustment.learned
    terms = [*adjustment.named, *(learned if adjustment.learned else ())]
    return (
        f"Against {state.layout.names[0]}, {f'adjusted for {listed(terms)}' if terms else 'unadjusted'}. "
        f"{'; '.join(results)}.{' A positive z is toward benefit.' if plan.better else ''}"
    )


def _bound(state: State, look: ev.LookHeld) -> str:
    plan, settings = state.terms.analysis, state.terms.looks
    assert settings is not None
    spending = settings.spending if isinstance(settings.spending, str) else f"γ = {settings.spending:g}"
    sides, measure = ("two-sided", "|z|") if plan.sides == 2 else ("one-sided", "z")
    comparisons = len(state.layout.names) - 1
    level = f"a {sides} {plan.alpha:g}{f' split among {comparisons} arms' if comparisons > 1 else ''}"
    bound = (
        "nothing to spend"
        if look.critical_value is None
        else f"the bound {measure} ≥ {look.critical_value:.3f}"
    )
    futility = "" if look.futility is None else f" An arm is futile under z = {look.futility:g}."
    return f"At a share of {look.fraction:.3g}, {spending} spending of {level} gives {bound}.{futility}"


def _decision(state: State, look: ev.LookHeld) -> str:
    if look.crossed:
        found = f"{' and '.join(look.crossed)} crossed the bound ({look.decision})"
    else:
        futile = f", and {' and '.join(look.futile)} fell under the futility bound" if look.futile else ""
        found = f"No arm crossed the bound{futile}"
    return (
        f"{found}: the {'recommendation' if state.opened.mode == 'live' else 'decision'} was {advice(look)}."
    )


def _sequel(final: State, look: ev.LookHeld) -> str:
    ruling = next((each for each in final.rulings if each.look == look.look), None)
    if ruling is None:
        return "No decision on it is in force."
    when = f"on {write_day(final.opened.start, ruling.time / DAY)} (event {ruling.seq})"
    pipeline = f" The pipeline held {counted(final.pipeline, 'patient')}." if ruling.stop else ""
    if isinstance(ruling, ev.LookTookForce):
        return f"It took force {when}.{pipeline}"
    chosen = course(ruling.stop, ruling.closed)
    against = "" if chosen == advice(look) else ", against the recommendation"
    return f"The committee chose {chosen} {when}{against}.{pipeline} Reason: {ruling.reason}"
