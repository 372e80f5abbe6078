"""The one deciding step. Simulation, live use and audit all call `Decider.decide`."""

import hashlib
import json
import math

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.log import events as ev
from arcs_sim.trial import looks, refit
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.designs.catalog import rule_for
from arcs_sim.trial.designs.coins import OpeningBlocks
from arcs_sim.trial.designs.rule import Rule, Run
from arcs_sim.trial.schedule import Due
from arcs_sim.trial.state import State


class Decider:
    """Turns a due step into its event.

    The event is a function of the state alone. A rule's running sums are only a memo: a new `Decider` at any
    point of a log gives the same answer.
    """

    def __init__(self, state: State, custom: Custom | None = None) -> None:
        self.own_rule = rule_for(state, custom.rule if custom else None)
        self.opening = OpeningBlocks(state) if state.opening and not (custom and custom.rule) else None
        self.selector = custom.selector if custom else None

    def decide(self, state: State, due: Due) -> ev.Event:
        """Return the event, without changing the state."""
        seq, time = state.events, due.time
        match due.step:
            case "randomize":
                return randomized(state, time, self.allocate(state))
            case "refit":
                return _refit(state, time)
            case "update":
                return self._update(state, time)
            case "look":
                return looks.hold(state, time)
            case "enact":
                return looks.enact(state, time)
            case "end":
                return ev.FollowUpEnded(seq=seq, time=time, events=state.counted)
            case "dismiss":
                patient, ended = state.ids[state.waiting[0]], state.closed or state.full
                return ev.PatientLeft(
                    seq=seq, time=time, patient=patient, reason="trial_ended" if ended else "patience"
                )
            case "pause":
                return ev.RandomizationPaused(seq=seq, time=time, pending=state.pending)
            case "resume":
                return ev.RandomizationResumed(seq=seq, time=time)
            case "seal":
                return _sealed(state, time)

    def rule(self, state: State) -> Rule:
        """Return the rule for the next waiting patient."""
        return self.opening if self.opening and state.randomized < state.opening else self.own_rule

    def allocate(self, state: State) -> Run:
        """Return the odds and the slot of the next waiting patient, as a run of one."""
        draw = state.draws.uniform("allocation", state.randomized)
        return self.rule(state).run(state, state.waiting[0], np.array([draw]))

    def _update(self, state: State, time: int) -> ev.Event:
        design, sight, names = state.refitting, state.fitting[0], state.columns.names
        assert design is not None
        records, found = {}, []
        for group, problem in refit.problems(state, sight, design).items():
            fit = refit.solve(problem, design, sight.kind, self.selector)
            found.append(used := fit.coefficients.nonzero()[0].tolist())
            records[group] = ev.FitRecord(
                penalty=fit.penalty,
                intercept=fit.intercept,
                explained=refit.explained(fit),
                coefficients=dict(
                    zip([names[column] for column in used], fit.coefficients[used].tolist(), strict=True)
                ),
            )
        selected = tuple(names[column] for column in sorted(refit.chosen(found, design.combining)))
        return ev.SelectionUpdated(
            seq=state.events, time=time, refit=sight.refit, selected=selected, fits=records
        )


def _refit(state: State, time: int) -> ev.Event:
    assert state.refitting is not None
    sight, readouts = refit.best_sight(state, state.refitting, time)
    found = {
        "seq": state.events,
        "time": time,
        "refit": len(state.refits),
        "final": state.closed,
        "sees": state.events - 1,
        "outcomes": state.by_arm(sight.seen.arms),
        "pending": state.pending,
        "readouts": readouts,
    }
    if reason := refit.shortage(state, sight, state.refitting):
        return ev.RefitSkipped.model_validate({**found, "reason": reason})
    return ev.RefitStarted.model_validate({**found, "digest": looks.digest(sight.seen)})


def arm_chances(state: State, run: Run) -> Floats:
    """Return each patient's chance of each arm. Rounding keeps 1 − 0.9 from being 0.09999999999999998."""
    chances = state.layout.by_arm(run.chances)
    if state.layout.count > 2:
        return chances.round(15)
    chances[:, 0] = (1 - chances[:, 1]).round(15)
    return chances


def randomized(state: State, time: int, run: Run) -> ev.PatientRandomized:
    """Return the event of a run of one. An arm's imbalance is that of its best slot."""
    layout, slot = state.layout, int(run.slots[0])
    names = layout.names
    least = np.minimum.reduceat(run.imbalances[0], layout.firsts).tolist()
    return ev.PatientRandomized(
        seq=state.events,
        time=time,
        patient=state.ids[run.start],
        arm=names[layout.arm_of[slot]],
        probabilities=dict(zip(names, arm_chances(state, run)[0].tolist(), strict=True)),
        draw=float(run.draws[0]),
        rule=run.rule,
        imbalance={name: each for name, each in zip(names, least, strict=True) if not math.isnan(each)}
        or None,
        selection=state.selection.selected if state.selection else None,
        partner=run.partner,
        block=ev.Block(stratum=run.strata[0], places=dict(zip(names, run.places[0].tolist(), strict=True)))
        if run.places is not None
        else None,
        slot=slot if layout.count > len(names) else None,
    )


def _sealed(state: State, time: int) -> ev.TrialSealed:
    arrived = len(state.ids)
    digest = hashlib.sha256(json.dumps(state.ids).encode())
    # Control is −1 and no arm is 0, as in format 1.
    arms = np.where(state.arms > 0, state.arms, -1 - state.arms)
    for array in (state.baseline.recorded, arms, state.outcomes, *[state.spans] * state.kind.timed):
        digest.update(np.ascontiguousarray(array[:arrived], dtype="<f8").data)
    return ev.TrialSealed(
        seq=state.events,
        time=time,
        arrived=arrived,
        randomized=state.randomized,
        arms=state.arm_sizes,
        observed=state.observed,
        missing=state.randomized - state.observed,
        refits=len(state.refits),
        digest=digest.hexdigest(),
    )
