"""A rule passed from Python: shown what is known, and checked in what it answers."""

import numbers
from collections.abc import Mapping

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError
from arcs_sim.log.events import PatientRandomized
from arcs_sim.trial.custom import Design, TrialView
from arcs_sim.trial.designs.coins import draw_with
from arcs_sim.trial.designs.rule import Rule, Run
from arcs_sim.trial.state import State
from arcs_sim.units import DAY

SENTENCE = "A rule passed from Python set the odds. The log holds its answer, not its reasons."


class UsersRule(Rule):
    """The chance of an arm that a look has closed goes to the others, in proportion to theirs."""

    name = "custom"
    reach = 1
    reads_outcomes = True

    def __init__(self, state: State, rule: Design) -> None:
        super().__init__(state)
        self.rule = rule

    def allocate(self, state: State, run: Run) -> None:
        rows, values, names = state.randomized_rows, state.baseline.values, state.layout.names
        ratios = state.open_ratios
        spans = state.seen().spans if state.kind.timed else None
        view = TrialView(
            names=state.columns.names,
            covariates=values[rows],
            arms=state.arms[rows],
            outcomes=state.outcomes[rows],
            newcomer=values[run.start].copy(),
            selected=state.columns.expand(state.selection.selected) if state.selection else None,
            arm_names=names,
            ratios=tuple(ratios.tolist()),
            sites=tuple(map(state.sites.get, [*rows.tolist(), run.start])) if state.sites else (),
            days=None if spans is None else spans / DAY,
        )
        chances = _read(answer := self.rule(view), names)
        if chances is None or not (open_chances := chances * (ratios > 0)).any():
            wanted = f"{len(names)} probabilities that sum to 1, some of it for an open arm"
            raise InputError(
                f"design {state.design.label!r}: the rule returned {answer!r:.100}. "
                f"Return {'a probability from 0 to 1' if len(names) == 2 else wanted}."
            )
        draw_with(state, run, chances if ratios.all() else open_chances / open_chances.sum())

    def sentence(self, state: State, event: PatientRandomized) -> str:
        return SENTENCE


def as_recorded(state: State, event: PatientRandomized) -> Run:
    """Return the allocation that the recorded probabilities give, for a rule whose code is not at hand."""
    chances = np.array([event.probabilities.get(name, 0.0) for name in state.layout.names])
    run = Run(
        state,
        state.waiting[0],
        np.array([state.draws.uniform("allocation", state.randomized)]),
        UsersRule.name,
    )
    run.slots = run.slots.copy()
    draw_with(state, run, chances)
    return run


def _read(answer: object, names: tuple[str, ...]) -> Floats | None:
    if isinstance(answer, numbers.Real):
        answer = [1 - float(answer), answer]
    elif isinstance(answer, Mapping) and answer.keys() <= set(names):
        answer = [answer.get(name, 0.0) for name in names]
    if not isinstance(answer, list | tuple | np.ndarray) or getattr(answer, "ndim", 1) != 1:
        return None
    if len(answer) != len(names) or not all(isinstance(each, numbers.Real) for each in answer):
        return None
    chances = np.array(answer, dtype=np.float64)
    return chances if (chances >= 0).all() and abs(chances.sum() - 1) < 1e-9 else None
