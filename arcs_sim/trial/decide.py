"""The one deciding step. Simulation, live use and audit all call `Decider.decide`."""

import hashlib
import json

import numpy as np

from arcs_sim.log import events as ev
from arcs_sim.trial import refit
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.designs.catalog import allocator_for
from arcs_sim.trial.designs.choice import Choice
from arcs_sim.trial.schedule import Due, group_size
from arcs_sim.trial.state import State


class Decider:
    """Turns a due step into its event.

    The event is a function of the state alone. An allocator's running sums are only a memo: a new `Decider`
    at any point of a log gives the same answer.
    """

    def __init__(self, state: State, custom: Custom | None = None) -> None:
        self.allocator = allocator_for(state, custom.rule if custom else None)
        self.selector = custom.selector if custom else None
        self.opening = 0 if custom and custom.rule else state.design.opening

    def decide(self, state: State, due: Due) -> ev.Event:
        """Return the event, without changing the state."""
        seq, time = state.events, due.time
        match due.step:
            case "randomize":
                return randomized(state, time, self.choose(state))
            case "refit":
                return self._refit(state, time)
            case "update":
                return self._update(state, time)
            case "dismiss":
                ended = state.closed or state.randomized == state.target
                patient = state.ids[state.waiting[0]]
                return ev.PatientLeft(
                    seq=seq, time=time, patient=patient, reason="trial_ended" if ended else "patience"
                )
            case "pause":
                return ev.RandomizationPaused(seq=seq, time=time, pending=len(state.pending))
            case "resume":
                return ev.RandomizationResumed(seq=seq, time=time)
            case "seal":
                return _sealed(state, time)

    def choose(self, state: State) -> Choice:
        """Return the odds for the next waiting patient."""
        if state.half_paired:
            last = state.allocations[-1]
            return Choice(float(last.arm == "control"), "partner", partner=last.patient)
        if state.randomized < self.opening:
            return Choice(
                float(state.allocations[-1].arm == "control") if state.randomized % 2 else 0.5, "opening"
            )
        if state.design.group == "pair" and min(group_size(state), len(state.waiting)) < 2:
            return Choice(0.5, "unpaired")
        return self.allocator.choose(state)

    def _refit(self, state: State, time: int) -> ev.Event:
        assert state.refitting is not None
        sight = state.sight()
        treated = int(np.count_nonzero(sight.treated))
        found = {
            "seq": state.events,
            "time": time,
            "refit": len(state.refits),
            "final": state.closed,
            "sees": state.events - 1,
            "outcomes": {"control": len(sight.rows) - treated, "treatment": treated},
            "pending": len(state.pending),
        }
        if reason := refit.shortage(sight, state.refitting, state.binary):
            return ev.RefitSkipped.model_validate({**found, "reason": reason})
        data = sight.rows.astype("<i8").tobytes() + sight.outcomes.astype("<f8").tobytes()
        return ev.RefitStarted.model_validate({**found, "digest": hashlib.sha256(data).hexdigest()})

    def _update(self, state: State, time: int) -> ev.Event:
        design, sight, names = state.refitting, state.fitting[0], state.columns.names
        assert design is not None
        fits = {
            group: refit.solve(problem, design, state.binary, self.selector)
            for group, problem in refit.problems(sight, design, state.binary, state.draws).items()
        }
        records = {}
        for group, fit in fits.items():
            used = fit.coefficients.nonzero()[0]
            coefficients = dict(
                zip([names[column] for column in used.tolist()], fit.coefficients[used].tolist(), strict=True)
            )
            records[group] = ev.FitRecord(
                penalty=fit.penalty,
                intercept=fit.intercept,
                explained=refit.explained(fit),
                coefficients=coefficients,
            )
        selected = tuple(names[column] for column in refit.chosen(list(fits.values())))
        return ev.SelectionUpdated(
            seq=state.events, time=time, refit=sight.refit, selected=selected, fits=records
        )


def randomized(state: State, time: int, choice: Choice) -> ev.PatientRandomized:
    """Return the event of the next waiting patient's draw against these odds."""
    probability, rule, imbalance, partner, block, draw = choice
    if draw is None:
        draw = state.draws.uniform("allocation", state.randomized)
    return ev.PatientRandomized(
        seq=state.events,
        time=time,
        patient=state.ids[state.waiting[0]],
        arm="treatment" if draw < probability else "control",
        # Rounding keeps 1 − 0.9 from being written as 0.09999999999999998.
        probabilities={"control": round(1 - probability, 15), "treatment": probability},
        draw=draw,
        rule=rule,
        imbalance=imbalance,
        selection=state.selection.selected if state.selection else None,
        partner=partner,
        block=block,
    )


def _sealed(state: State, time: int) -> ev.TrialSealed:
    arrived = len(state.ids)
    digest = hashlib.sha256(json.dumps(state.ids).encode())
    for array in (state.baseline.recorded, state.signs, state.outcomes):
        digest.update(np.ascontiguousarray(array[:arrived], dtype="<f8").data)
    return ev.TrialSealed(
        seq=state.events,
        time=time,
        arrived=arrived,
        randomized=state.randomized,
        arms=state.arm_sizes,
        observed=len(state.observed_at),
        missing=state.randomized - len(state.observed_at),
        refits=len(state.refits),
        digest=digest.hexdigest(),
    )
