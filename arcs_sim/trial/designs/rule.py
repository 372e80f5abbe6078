"""What an allocation rule is asked, and what it answers."""

from typing import Any

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.log.events import PatientRandomized
from arcs_sim.trial.state import State

COUNTS = "(arm sizes)"


class Run:
    """Patients in consecutive rows from `start`, and the grounds on which each gets a slot."""

    def __init__(self, state: State, start: int, draws: Floats, rule: str) -> None:
        self.start, self.stop, self.draws, self.rule = start, start + len(draws), draws, rule
        self.slots: Ints = state.slots[self.start : self.stop]
        self.chances: Floats = np.zeros((len(draws), state.layout.count))
        self.imbalances: Floats = self.chances + np.nan
        """Had the patient got each slot. NaN for a closed slot, and under a rule that has none."""
        self.partner: str | None = None
        self.strata: list[str] = []
        self.places: Ints | None = None
        """Each arm's open places in the patient's block."""

    def arguments(self, state: State) -> tuple[Ints, Ints, int, Floats, Floats, Floats]:
        """Return what every kernel's parameters end with. It fills `chances`, `imbalances` and `slots`."""
        return state.slots, state.open_slots, self.start, self.draws, self.chances, self.imbalances


class Rule:
    """An allocation rule. Its running sums take in a patient only when a later one is allocated."""

    name: str
    """What the log calls it."""
    reach: int | None = None
    """The longest run that it can take, if there is a limit."""
    reads_outcomes = False
    """Whether the odds depend on outcomes directly, and not only through a selection."""

    def __init__(self, state: State) -> None:
        self.done = 0
        """The rows that the running sums hold."""
        self._footing: tuple[Any, ...] = ()

    def run(self, state: State, start: int, draws: Floats) -> Run:
        """Allocate patients who have arrived, one after the other, and leave the state as it was."""
        footing = (state.selection_number, state.known.revision, len(state.open_slots), id(state.variables))
        if footing != self._footing or start < self.done:
            self._footing, self.done = footing, 0
            self.start_over(state)
        run = Run(state, start, draws, self.name)
        try:
            self.allocate(state, run)
            self.done = run.stop - 1
            run.slots = run.slots.copy()
        finally:
            # A kernel finds earlier patients' slots in one array, so it writes the run's there too.
            state.slots[run.start : run.stop] = -1
        return run

    def longest_run(self, state: State) -> int | None:
        """Return how many patients the rule can take before it must look at the state again."""
        return self.reach

    def forget(self) -> None:
        """Drop the running sums, which hold allocations that were never made."""
        self._footing = ()

    def start_over(self, state: State) -> None:
        """Empty the running sums, as the selection, the open arms or a past covariate changed."""

    def allocate(self, state: State, run: Run) -> None:
        """Fill in the run."""
        raise NotImplementedError

    def parts(self, state: State) -> dict[str, Floats]:
        """Split the imbalance of the patient just run among the covariates, with a value for each open slot.

        Only differences between slots have a meaning.
        """
        return {}

    def sentence(self, state: State, event: PatientRandomized) -> str:
        """Say how the patient's odds came about."""
        raise NotImplementedError


def balanced_columns(state: State) -> list[int]:
    """Return the selection in force, or what stands in for one, and what is always balanced."""
    always = state.variables.expand(state.refitting.always) if state.refitting else []
    if state.selection:
        return sorted({*always, *(state.columns.index[name] for name in state.selection.selected)})
    return sorted({*always, *range(len(state.columns.names))}) if _balances_all(state) else always


def balanced_in_words(state: State) -> str:
    """Say what `balanced_columns` holds."""
    always = state.refitting.always if state.refitting else []
    parts = ["the selection"] if state.selection and state.selection.selected else []
    parts += [f"all {len(state.columns.names):,} covariates"] * _balances_all(state)
    return " and ".join([*parts, *always]) or "no covariate, which is a tie"


def _balances_all(state: State) -> bool:
    return state.selection is None and (state.refitting is None or state.refitting.starts_with_all)
