"""What is known at a point in the log. Only `evolve`, and `runs` for many events at once, change it."""

from collections import deque
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.draws import Draws
from arcs_sim.log import events as ev
from arcs_sim.outcomes import KINDS
from arcs_sim.outcomes.kind import Kind, Observed
from arcs_sim.scenario.designs.selecting import Refitting
from arcs_sim.scenario.formula import Formula, parse_formula
from arcs_sim.trial.opening import terms_of
from arcs_sim.trial.roster import Roster


class Sight(NamedTuple):
    """What a refit saw."""

    refit: int
    time: int
    baseline: Floats
    """Every arrival's covariates; the rows of `seen` pick from it."""
    seen: Observed
    kind: Kind
    open_arms: list[int]


class State(Roster):
    """The patients, and where the trial stands in its refits, its looks and its end."""

    def __init__(self, opened: ev.TrialOpened) -> None:
        terms = terms_of(opened)
        super().__init__(terms, opened.design.variables(terms))
        self.opened = opened
        """The opening, with any amendments so far."""
        self.design = opened.design
        self.refitting = opened.design if isinstance(opened.design, Refitting) else None
        self.draws = Draws(opened.seed, opened.replicate)
        self.target = opened.patients
        self.opening = opened.design.opening(self.layout.count)
        """How many patients go in opening blocks."""
        self.events = 1
        self.now = opened.time
        self.site_openings: dict[str, int] = {}

        self.allocations: list[ev.PatientRandomized] = []
        """Empty where patients were taken in runs."""
        self.assignments: list[ev.PatientAssigned] = []
        self.half_paired = False
        self.blocks: dict[str, list[int]] = {}
        """By stratum, the places that each arm still has in the current block."""

        self.refits: list[ev.RefitDue] = []
        self.selections: list[ev.SelectionUpdated] = []
        self.next_count = self.refitting.first_refit(self.layout.count) if self.refitting else 0
        self.fitting: deque[Sight] = deque()
        self.selection: ev.SelectionUpdated | None = None

        self.looks: list[ev.LookHeld | ev.LookSkipped] = []
        self.look_counts = terms.looks.counts(terms.planned or 0) if terms.looks else []
        self.awaited: ev.LookHeld | None = None
        """The look whose decision is not yet in force."""
        self.rulings: list[ev.LookTookForce | ev.CommitteeDecided] = []
        self.open_arms = list(range(len(self.layout.names)))
        self.open_slots: Ints = np.arange(self.layout.count)
        self.closed_after: dict[int, int] = {}
        """For each closed arm, how many patients had been randomized when it closed."""
        self.stopped_at: int | None = None
        self.pipeline = 0
        self.cutoff: int | None = None
        """The time at which a survival trial's follow-up ended."""
        self.closed_at: int | None = None
        self.paused = self.closed = self.final_refit = self.sealed = False

    @cached_property
    def formulas(self) -> dict[int, Formula]:
        """Each derived covariate's arithmetic, by its column."""
        return {
            self.columns.index[name]: parse_formula(text, self.columns, f"covariates.derived.{name}")
            for name, text in self.opened.derived.items()
        }

    @property
    def start(self) -> datetime | None:
        """The date from which the present second counts: the opening's, unless the clock was reset."""
        start = self.opened.start
        return start and start - timedelta(seconds=sum(by for _, by in self.leaps))

    @property
    def full(self) -> bool:
        """Whether randomization is over."""
        return self.randomized == self.target or self.stopped_at is not None or self.cutoff is not None

    @property
    def held(self) -> bool:
        """Whether randomization waits, for a refit or for a look's decision."""
        return self.paused or (self.awaited is not None and bool(self.terms.looks and self.terms.looks.pause))

    @property
    def trigger_count(self) -> int:
        """The count that refits are scheduled by."""
        by_outcomes = self.refitting is not None and self.refitting.refit_trigger == "observed"
        return self.counted if by_outcomes else self.randomized

    @property
    def open_ratios(self) -> Ints:
        """Each arm's ratio, or 0 once it is closed."""
        return np.bincount(self.layout.arm_of[self.open_slots], minlength=len(self.layout.names))

    @property
    def held_looks(self) -> list[ev.LookHeld]:
        """The looks at which a test was made."""
        return [look for look in self.looks if isinstance(look, ev.LookHeld)]

    @property
    def next_look_count(self) -> int | None:
        """How many outcomes, or events, the next look waits for, if one is left."""
        done = self.looks[-1].look if self.looks else 0
        over = done == len(self.look_counts) or self.stopped_at is not None or self.cutoff is not None
        return None if over else self.look_counts[done]

    @property
    def selection_number(self) -> int:
        """The refit whose selection is in force, or −1."""
        return self.selection.refit if self.selection else -1

    def seen(self, time: int | None = None) -> Observed:
        """Return what can be analyzed at a time that no event lies beyond: by default, now."""
        ends = (self.cutoff, self.closed_at, time, self.now)
        return self.outcomes_until(next(end for end in ends if end is not None))

    def sight(self, time: int, readouts: bool = False) -> Sight:
        """Return what a refit that started at this time would see: the outcomes, or else the readouts."""
        kind = KINDS["continuous"] if readouts else self.kind
        seen = (
            kind.observed(self.arms, self.readouts, self.spans, self.spans.copy)
            if readouts
            else self.seen(time)
        )
        return Sight(len(self.refits), time, self.baseline.values, seen, kind, self.open_arms)
