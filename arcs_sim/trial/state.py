"""What is known at a point in the log. `evolve` is the only thing that changes it."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.draws import Draws
from arcs_sim.log import events as ev
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.designs import Refitting
from arcs_sim.scenario.settings import SettingError
from arcs_sim.trial.baseline import Baseline


class ImpossibleEvent(ValueError):
    """An event cannot follow those before it."""


@dataclass(frozen=True, slots=True)
class Sight:
    """The patients whose outcomes were observed at some moment, in order of arrival."""

    refit: int
    time: int
    rows: Ints
    baseline: Floats
    """Every arrival's covariates; `rows` picks from it."""
    treated: Flags
    outcomes: Floats


class State:
    """A patient's row is their place in the order of arrival. Patients are randomized in that order."""

    def __init__(self, opened: ev.TrialOpened) -> None:
        self.opened = opened
        self.design = opened.design
        self.refitting = opened.design if isinstance(opened.design, Refitting) else None
        self.columns = _columns(opened)
        self.draws = Draws(opened.seed, opened.replicate)
        self.target = opened.patients
        self.binary = opened.outcome_kind == "binary"
        self.events = 1
        self.now = opened.time

        room = min(opened.patients or 64, 8_192)
        self.ids: list[str] = []
        self.rows: dict[str, int] = {}
        self.baseline = Baseline(len(opened.covariates), room)
        self.signs = np.zeros(room)
        """1 for treatment, −1 for control, 0 if not randomized."""
        self.outcomes = np.full(room, np.nan)
        self.arrived_at: list[int] = []
        self.randomized_at: dict[int, int] = {}
        self.observed_at: dict[int, int] = {}
        self.lost_at: dict[int, int] = {}
        """Randomized patients whose outcome will never come."""
        self.left_at: dict[int, int] = {}
        """Patients who went away unrandomized."""
        self.gave_up = 0
        """How many of those ran out of patience."""
        self.withdrawn: set[int] = set()
        self.sites: dict[int, str] = {}
        self.site_openings: dict[str, int] = {}

        self.waiting: deque[int] = deque()
        self.pending: set[int] = set()
        self.randomized = 0
        self.lead = 0
        """Treated patients less controls."""
        self.allocations: list[ev.PatientRandomized] = []
        self.half_paired = False
        self.last_in_stratum: dict[str, ev.PatientRandomized] = {}

        self.refits: list[ev.RefitDue] = []
        self.selections: list[ev.SelectionUpdated] = []
        self.next_count = self.refitting.first_refit if self.refitting else 0
        self.fitting: deque[Sight] = deque()
        self.selection: ev.SelectionUpdated | None = None
        self.paused = self.closed = self.final_refit = self.sealed = False

    @property
    def trigger_count(self) -> int:
        """The count that refits are scheduled by."""
        by_outcomes = self.refitting is not None and self.refitting.refit_trigger == "observed"
        return len(self.observed_at) if by_outcomes else self.randomized

    @property
    def arm_sizes(self) -> dict[ev.Arm, int]:
        """How many patients each arm holds."""
        treated = (self.randomized + self.lead) // 2
        return {"control": self.randomized - treated, "treatment": treated}

    @property
    def randomized_rows(self) -> Ints:
        """The rows that have an arm, in the order of `allocations`."""
        return np.flatnonzero(self.signs)

    def row(self, patient: str) -> int:
        """Return the row of a patient who has arrived."""
        if patient not in self.rows:
            raise ImpossibleEvent(f"patient {patient!r} has not been enrolled")
        return self.rows[patient]

    def arm(self, row: int) -> ev.Arm | None:
        """Return a row's arm, if it has one."""
        return ev.ARMS[int(self.signs[row] > 0)] if self.signs[row] else None

    def sight(self) -> Sight:
        """Return what a refit that started now would see."""
        rows = np.flatnonzero(~np.isnan(self.outcomes[: len(self.ids)]))
        return Sight(
            len(self.refits), self.now, rows, self.baseline.values, self.signs[rows] > 0, self.outcomes[rows]
        )


def _columns(opened: ev.TrialOpened) -> Columns:
    try:
        columns = Columns.shared(
            opened.covariates, tuple((name, tuple(levels)) for name, levels in opened.factors.items())
        )
        columns.check_design(opened.design, opened.patients)
    except SettingError as error:
        raise ImpossibleEvent(f"{error.key}: {error}") from None
    check_names(columns, [*opened.prognostic, *(opened.true_covariates or ())])
    return columns


def check_names(columns: Columns, names: Iterable[str]) -> None:
    """Raise unless each name is a column."""
    for name in names:
        if name not in columns.index:
            raise ImpossibleEvent(f"{name!r} is not a covariate of this trial")
