"""What is known of each patient, in arrays, so that one patient or a run of them can be recorded alike."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.outcomes.kind import Observed
from arcs_sim.scenario.columns import SITE, Columns
from arcs_sim.scenario.terms import Terms
from arcs_sim.tables.text import fold
from arcs_sim.trial.baseline import Baseline, as_logged, grown
from arcs_sim.trial.opening import ImpossibleEvent

_WHOLE = (
    "slots",
    "arms",
    "arrived_at",
    "randomized_at",
    "observed_at",
    "lost_at",
    "left_at",
    "spans",
    "footing",
    "readout_at",
)
_REAL = ("outcomes", "readouts", "chances")


class Roster:
    """A patient's row is their place in the order of arrival.

    The arrays have room to spare. What has not happened is −1, or NaN among numbers.
    """

    def __init__(self, terms: Terms, variables: Columns) -> None:
        self.terms = terms
        self.kind, self.layout, self.columns = terms.kind, terms.slots, terms.columns
        self.variables = variables
        """`columns`, and then the site's indicators if the design or the analysis names the site."""
        room = min(terms.patients or 64, 8_192)
        self.ids: list[str] = []
        self._rows: dict[str, int] = {}
        self._spellings: dict[str, list[str]] = {}
        self._spelled = 0
        self.sites: dict[int, str] = {}
        self.baseline = Baseline(len(self.columns.names), room)
        self.known = self.baseline if variables is self.columns else Baseline(len(variables.names), room)
        """The values of `variables`."""

        whole = np.full((len(_WHOLE), room), -1)
        self.slots: Ints = whole[0]
        self.arms: Ints = whole[1]
        self.arrived_at: Ints = whole[2]
        self.randomized_at: Ints = whole[3]
        self.observed_at: Ints = whole[4]
        self.lost_at: Ints = whole[5]
        """For randomized patients whose outcome will never come."""
        self.left_at: Ints = whole[6]
        """For patients who went away unrandomized."""
        self.spans: Ints = whole[7]
        """Seconds from randomization to an event, or to when the patient was last known free of it."""
        self.footing: Ints = whole[8]
        """The refit whose selection was in force at the patient's allocation."""
        self.readout_at: Ints = whole[9]
        self.outcomes: Floats = np.full(room, np.nan)
        self.readouts: Floats = np.full(room, np.nan)
        self.chances: Floats = np.full((room, len(self.layout.names)), np.nan)
        """Each arm's probability. NaN for an arm that was given outside the system."""

        self.waiting: deque[int] = deque()
        self.withdrawn: dict[int, bool] = {}
        """Whether the withdrawal is why the patient has no outcome."""
        self.sightings: dict[int, list[int]] = {}
        """Each span at which a patient was known event-free."""
        self.leaps: list[tuple[int, int]] = []
        """Each time at which the clock was reset, and by how much."""
        self.randomized = self.observed = self.lost = self.left = 0
        self.counted = 0
        """The outcomes, or for survival the events, that are known."""
        self.gave_up = 0
        """How many left because their patience ran out."""
        self.last_in = 0
        """The time of the latest allocation."""

    @property
    def rows(self) -> dict[str, int]:
        """Each patient's row. A study never asks, so it is filled on demand."""
        for row in range(len(self._rows), len(self.ids)):
            self._rows[self.ids[row]] = row
        return self._rows

    @property
    def pending(self) -> int:
        """How many randomized patients are neither observed nor lost."""
        return self.randomized - self.observed - self.lost

    @property
    def randomized_rows(self) -> Ints:
        """The rows that have an arm."""
        return (self.arms >= 0).nonzero()[0]

    @property
    def pending_rows(self) -> Ints:
        """The rows whose outcome is awaited."""
        return ((self.arms >= 0) & (self.observed_at < 0) & (self.lost_at < 0)).nonzero()[0]

    @property
    def arm_sizes(self) -> dict[str, int]:
        """How many patients each arm holds."""
        return self.by_arm(self.arms[self.arms >= 0])

    def by_arm(self, arms: Ints) -> dict[str, int]:
        """Count these patients under their arms' names."""
        names = self.layout.names
        return dict(zip(names, np.bincount(arms, minlength=len(names)).tolist(), strict=True))

    def row(self, patient: str) -> int:
        """Return the row of a patient who has arrived."""
        if patient not in self.rows:
            raise ImpossibleEvent(f"patient {patient!r} has not been enrolled")
        return self.rows[patient]

    def namesakes(self, patient: str) -> list[str]:
        """Return the patients whose names differ from this one in case or spacing at most."""
        for name in self.ids[self._spelled :]:
            self._spellings.setdefault(fold(name), []).append(name)
        self._spelled = len(self.ids)
        return self._spellings.get(fold(patient), [])

    def arm(self, row: int) -> str | None:
        """Return the name of a row's arm, if it has one."""
        return self.layout.names[self.arms[row]] if self.arms[row] >= 0 else None

    def arm_index(self, name: str) -> int:
        """Return the place of the arm that an event names."""
        if name not in self.layout.names:
            raise ImpossibleEvent(f"{name!r} is not an arm of this trial")
        return self.layout.names.index(name)

    def is_pending(self, row: int) -> bool:
        """Return whether a patient's outcome is awaited."""
        return bool(self.arms[row] >= 0 and self.observed_at[row] < 0 and self.lost_at[row] < 0)

    def outcomes_until(self, time: int) -> Observed:
        """Return the recorded outcomes. Where they are times, nobody is followed past `time`."""
        count = len(self.ids)
        return self.kind.observed(
            self.arms[:count], self.outcomes[:count], self.spans[:count], lambda: self.followed(time)
        )

    def followed(self, time: int) -> Ints:
        """Return how long each randomized patient could have been followed by a time."""
        so_far, most = np.maximum(time - self.origins(slice(len(self.ids))), 0), self.terms.ending.follow_up
        return so_far if most is None else np.minimum(so_far, most)

    def origins(self, rows: int | slice) -> Ints:
        """Return when follow-up began, so that time which only a wrong date made up counts for nobody."""
        origins: Ints = self.randomized_at[rows]
        for time, by in self.leaps:
            origins = np.where(origins < time, np.minimum(origins + by, time), origins)
        return origins

    def with_site(self, covariates: Sequence[float | None], site: str | None) -> tuple[float | None, ...]:
        """Return a patient's values of `variables`."""
        levels = self.variables.factors[SITE]
        return (*covariates, *(None if site is None else float(site == level) for level in levels))

    def widen(self, terms: Terms, variables: Columns) -> None:
        """Go on under amended terms. No earlier patient has a new level or site."""
        count, width, owners = len(self.ids), len(self.columns.names), terms.columns.owners
        recorded = np.zeros((count, len(terms.columns.names)))
        recorded[:, :width] = self.baseline.recorded[:count]
        for column in range(width, recorded.shape[1]):
            recorded[np.isnan(recorded[:, terms.columns.variables[owners[column]][0]]), column] = np.nan
        self.terms, self.columns, self.variables = terms, terms.columns, variables
        revision = self.known.revision + 1
        self.known = self.baseline = Baseline(recorded.shape[1], len(self.arms))
        self.baseline.extend(recorded)
        if variables is not self.columns:
            self.known = Baseline(len(variables.names), len(self.arms))
            for row, values in enumerate(recorded):
                self.known.append(self.with_site(as_logged(values), self.sites.get(row)))
        self.known.revision += revision

    def make_room(self, count: int) -> None:
        """See that the arrays can hold so many patients."""
        while count > len(self.arms):
            for name in (*_WHOLE, *_REAL):
                setattr(self, name, grown(getattr(self, name), -1 if name in _WHOLE else np.nan))

    def enlist(self, ids: Sequence[str], times: int | Ints, sites: Sequence[str | None]) -> None:
        """Add arrivals. Their covariates go to `baseline` and `known`."""
        start, stop = len(self.ids), len(self.ids) + len(ids)
        self.make_room(stop)
        self.ids += ids
        self.sites.update((row, site) for row, site in enumerate(sites, start) if site is not None)
        self.arrived_at[start:stop] = times

    def allocate(self, rows: slice, slots: int | Ints, times: int | Ints, footing: int) -> None:
        """Give patients who have left the line their slots."""
        self.slots[rows], self.arms[rows] = slots, self.layout.arm_of[slots]
        self.randomized_at[rows], self.footing[rows] = times, footing
        self.randomized += rows.stop - rows.start
        self.last_in = int(self.randomized_at[rows.stop - 1])

    def observe(self, rows: int | Ints, times: int | Ints, values: Floats) -> None:
        """Record pending patients' outcomes."""
        self.outcomes[rows], self.observed_at[rows] = values, times
        self.observed += values.size
        self.counted += int(np.count_nonzero(self.kind.counts(values)))

    def lose(self, rows: int | Ints, times: int | Ints) -> None:
        """Record that pending patients' outcomes will never come."""
        self.lost_at[rows] = times
        self.lost += np.size(rows)

    def await_again(self, row: int) -> None:
        """Forget a patient's outcome or loss, and go back to when they were last seen."""
        if self.observed_at[row] >= 0:
            self.observed -= 1
            self.counted -= int(self.kind.counts(self.outcomes[row]))
        self.lost -= int(self.lost_at[row] >= 0)
        self.outcomes[row], self.observed_at[row], self.lost_at[row] = np.nan, -1, -1
        self.spans[row] = (self.sightings.get(row) or [-1])[-1]
