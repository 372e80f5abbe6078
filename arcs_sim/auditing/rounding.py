"""Which differences another processor's rounding can explain, and whether they changed an arm.

The solvers break ties among columns by their order, so a choice among equally good solutions is no excuse.
"""

import math

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.errors import listed
from arcs_sim.log import events as ev
from arcs_sim.log.read import Flaw
from arcs_sim.trial import refit
from arcs_sim.trial.decide import Decider
from arcs_sim.trial.state import State
from arcs_sim.trial.verified import TOLERANCE, difference, mismatch

# How far rounding can move a held-out error, or a fit, as a share of its own size. The linear Lasso is
# solved exactly, and the others by steps, which rounding may end one sooner or later.
_SLACK = {"linear": 1e-8, "logistic": 1e-5, "additive": 1e-3}


class NearTie:
    """A recorded selection that differs from ours by rounding. It follows what ours would have done."""

    def __init__(
        self, recorded: ev.SelectionUpdated, ours: ev.SelectionUpdated, other: Decider | None
    ) -> None:
        self.recorded, self.ours, self.other = recorded, ours, other
        self.changed: list[str] = []

    def follow(self, state: State, event: ev.PatientRandomized) -> None:
        """Allocate the patient under our fits too, if the recorded ones are still in force."""
        if state.selection is self.recorded and self.other:
            state.selection = self.ours
            try:
                slot = self.other.allocate(state).slots[0]
            finally:
                state.selection = self.recorded
            if state.layout.names[state.layout.arm_of[slot]] != event.arm:
                self.changed.append(event.patient)

    def __str__(self) -> str:
        field, recorded, ours = difference(self.recorded.model_dump(), self.ours.model_dump()) or ("",) * 3
        if self.other is None:
            effect = "Without the custom rule, it could have changed an arm"
        elif self.changed:
            effect = f"It changed an arm: ours gives another to {listed(self.changed, 4)}"
        else:
            effect = "It changed no arm"
        return f"event {self.recorded.seq}: {field} is {recorded} in the log and {ours} here. {effect}."


def only_rounding(state: State, recorded: ev.SelectionUpdated, ours: ev.SelectionUpdated) -> bool:
    """Return whether each recorded fit that differs from ours could be ours, rounded otherwise."""
    from arcs_sim.auditing.independent import posed

    same_shape = (recorded.refit, recorded.fits.keys()) == (ours.refit, ours.fits.keys())
    if not same_shape or "selector" in state.opened.custom:
        return False
    problems = posed(state)
    differing = [
        group
        for group, fit in ours.fits.items()
        if difference(recorded.fits[group].model_dump(), fit.model_dump(), f"fits.{group}")
    ]
    return bool(differing) and all(
        _rounds_to(state, problems[group], recorded.fits[group]) for group in differing
    )


def _rounds_to(state: State, problem: refit.Problem, recorded: ev.FitRecord) -> bool:
    from arcs_sim.auditing.independent import confirm_fit

    design, kind = state.refitting, state.fitting[0].kind
    assert design is not None
    model, ours = refit.model_of(design, kind), refit.solve(problem, design, kind)
    slack = _SLACK[model]
    if (
        not all(recorded.coefficients.values())
        or abs(recorded.explained - refit.explained(ours)) > 2 * slack
        or confirm_fit(state, problem, recorded).status == "refuted"
    ):
        return False
    theirs = np.array([recorded.coefficients.get(name, 0.0) for name in state.columns.names])
    disputed = (theirs != 0) != (ours.coefficients != 0)
    added = np.flatnonzero(disputed & (theirs != 0)).tolist()
    if any(_is_copy(problem.covariates, column) for column in added):
        return False
    place, own = (int(np.abs(ours.penalties - each).argmin()) for each in (recorded.penalty, ours.penalty))
    if place == 0 and theirs.any():
        return False
    if place != own:
        return math.isclose(ours.cv_errors[place], ours.cv_errors[own], rel_tol=slack)
    scales = 1.0 if model == "additive" else problem.covariates.std(axis=0)
    gap = np.abs((theirs - ours.coefficients) * scales).max()
    size = max(problem.outcomes.std(), np.abs(ours.coefficients * scales).max())
    return bool(gap <= slack * size) and not (model == "linear" and disputed.any())


def _is_copy(covariates: Floats, column: int) -> bool:
    """Whether a column equals an earlier one but for its scale, as a factor's second indicator does."""
    centered = covariates[:, : column + 1] - covariates[:, : column + 1].mean(axis=0)
    lengths = np.linalg.norm(centered, axis=0)
    products = np.abs(centered[:, -1] @ centered[:, :-1])
    return bool((products > (1 - 1e-12) * lengths[:-1] * lengths[-1]).any())


def look_differs(recorded: ev.LookDue, ours: ev.LookDue) -> Flaw | None:
    """Compare a look's statistics with ours. The quick check has seen that the rest follows from them.

    An estimate near 0 keeps few of its digits, so it is measured against its standard error.
    """
    if not (isinstance(recorded, ev.LookHeld) and isinstance(ours, ev.LookHeld)):
        return mismatch(recorded, ours)
    found = dict(ours.statistics)
    for arm, own in ours.statistics.items():
        if theirs := recorded.statistics.get(arm):
            close = {
                key: value
                for key, value, wanted, unit in (
                    ("z", theirs.z, own.z, 1.0),
                    ("effect", theirs.effect, own.effect, own.se or 0.0),
                )
                if value is not None and wanted is not None and abs(value - wanted) <= TOLERANCE * unit
            }
            found[arm] = own.model_copy(update=close)
    return mismatch(recorded, ours.model_copy(update={"statistics": found}))
