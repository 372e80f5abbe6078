"""Taking the arrivals and outcomes between two decisions as one run, with no event for each.

The state, the schedule and the rules are those of a logged trial, and so are the arms and figures. A run must
end before anything falls due, and the work here is to see that moment coming.
"""

from collections.abc import Iterator

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.scenario.columns import SITE
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.decide import arm_chances
from arcs_sim.trial.designs.rule import Run
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.schedule import next_due
from arcs_sim.trial.script import NEVER, Script
from arcs_sim.trial.state import State


def takes_runs(state: State, custom: Custom | None) -> bool:
    """Return whether each patient gets an arm on arriving, from a rule of ours."""
    looks = state.terms.looks
    return not (state.design.holds_patients or (looks and looks.pause) or (custom and custom.rule))


class Runs:
    """Tells a script to a trial. `draws` holds the allocation draw of each of its patients."""

    def __init__(self, trial: Trial, script: Script, draws: Floats) -> None:
        self.trial, self.state, self.script, self.draws = trial, trial.state, script, draws
        state, count = trial.state, len(script.arrivals)
        state.make_room(count)
        self.due_at: Ints = np.full(count, NEVER)
        """When each pending patient will be heard of."""
        self.oldest = 0
        """No row before this one is pending."""
        reads = state.refitting is not None and state.refitting.use_readouts and script.readouts is not None
        self.readout_at: Ints | None = np.full(count, NEVER) if reads else None
        self.counting: Ints | None = None
        if self._awaited_count() is not None:
            counts = state.kind.counts(script.values)
            self.counting = np.where(counts, script.arrivals[:, None] + script.delays, NEVER)
            self.latest: Ints = np.maximum.reduce(self.counting.T.copy())
            self.counts_at = self.latest.copy()
            """When each outcome will count toward a decision: at the latest, until the patient has an arm."""
        self.known = script.covariates
        if state.known is not state.baseline:
            self.known = np.hstack([script.covariates, _indicators(script, state)])
        # A column's first value stands for the patients before, so nobody earlier may share its run.
        gaps = np.isnan(self.known[0])
        self.revisions = (
            np.unique((~np.isnan(self.known[:, gaps])).argmax(axis=0)).tolist() if gaps.any() else []
        )

    @property
    def recruiting(self) -> bool:
        """Whether more patients will come."""
        return not self.state.full and self.state.randomized < len(self.due_at)

    def steps(self) -> Iterator[int]:
        """Go on until nothing more is to be heard, and yield the time reached after each step."""
        state = self.state
        while True:
            due = next_due(state)
            if due and due.time <= state.now:
                self.trial.take(due)
                if state.cutoff is not None:
                    rows = state.pending_rows
                    self.due_at[rows[~self.script.owed(state, rows)]] = NEVER
                continue
            horizon = min(due.time if due else NEVER, self._count_reached())
            if not self.recruiting:
                if not len(coming := self.due_at[self.due_at < NEVER]):
                    return
                self._hear(min(horizon, int(coming.max())))
            elif (stop := self._run_end(horizon)) > state.randomized:
                self._allocate(stop)
            else:
                self._hear(horizon)
            yield state.now

    def _awaited_count(self) -> int | None:
        """Return the least number of outcomes, not yet reached, at which a decision may fall due."""
        state, design = self.state, self.state.refitting
        by_outcomes = design is not None and design.refit_trigger == "observed" and not state.full
        counts = (state.next_look_count, state.terms.ending.events, state.next_count if by_outcomes else None)
        return min((count for count in counts if count is not None and count > state.counted), default=None)

    def _count_reached(self) -> int:
        if self.counting is None or self.state.cutoff is not None or (count := self._awaited_count()) is None:
            return NEVER
        times = self.counts_at if self.recruiting else self.counts_at[: self.state.randomized]
        return int(np.partition(times, count - 1)[count - 1]) if count <= len(times) else NEVER

    def _run_end(self, horizon: int) -> int:
        state, arrivals = self.state, self.script.arrivals
        start, design = state.randomized, state.refitting
        # Within a second decisions come before arrivals, so there patients are taken one at a time.
        stop = max(int(arrivals.searchsorted(horizon)), start + (arrivals.item(start) <= state.now))
        ends = [stop, state.target or stop, *(row for row in self.revisions if row > start)]
        if design and design.refit_trigger == "randomized":
            ends.append(state.next_count)
        if longest := self.trial.decider.rule(state).longest_run(state):
            ends.append(start + longest)
        return min(ends)

    def _allocate(self, stop: int) -> None:
        state, script, start = self.state, self.script, self.state.randomized
        rule = self.trial.decider.rule(state)
        if rule.reads_outcomes:
            self._hear(script.arrivals.item(start))
        state.baseline.extend(script.covariates[state.baseline.rows : stop])
        if state.known is not state.baseline:
            state.known.extend(self.known[state.known.rows : stop])
        run = rule.run(state, start, self.draws[start:stop])
        rows, arms = np.arange(start, stop), state.layout.arm_of[run.slots]
        if self.counting is not None:
            # These arms may bring the count sooner. Those who arrive after that are allocated again later.
            self.counts_at[start:stop] = self.counting[rows, arms]
            if (end := max(int(script.arrivals.searchsorted(self._count_reached())), start + 1)) < stop:
                self.counts_at[end:stop] = self.latest[end:stop]
                rows, arms, stop = rows[: end - start], arms[: end - start], end
                rule.forget()
        times = script.arrivals[start:stop]
        self._record(run, arms, times)
        self.due_at[start:stop] = np.minimum(times + script.delays[rows, arms], NEVER)
        if self.readout_at is not None:
            self.readout_at[start:stop] = times + script.readout_delay(rows, arms)
        self._hear(state.last_in)

    def _record(self, run: Run, arms: Ints, times: Ints) -> None:
        state, count = self.state, len(arms)
        rows = slice(run.start, run.start + count)
        state.enlist(self.script.ids[rows], times, self.script.sites[rows])
        state.allocate(rows, run.slots[:count], times, state.selection_number)
        state.chances[rows] = arm_chances(state, run)[:count]
        if run.places is not None:
            run.places[np.arange(count), arms] -= 1
            for stratum, last in dict(zip(run.strata, range(count), strict=False)).items():
                state.blocks[stratum] = run.places[last].tolist()

    def _hear(self, time: int) -> None:
        """Record all that is due by this time of the patients so far."""
        state, script, first = self.state, self.script, self.oldest
        state.now = time
        if self.readout_at is not None and script.readouts is not None:
            (rows,) = (self.readout_at <= time).nonzero()
            state.readouts[rows] = script.readouts[rows, state.arms[rows]]
            state.readout_at[rows], self.readout_at[rows] = self.readout_at[rows], NEVER
        rows = first + (self.due_at[first : state.randomized] <= time).nonzero()[0]
        if not len(rows):
            return
        arms, times = state.arms[rows], self.due_at[rows]
        self.due_at[rows], values = NEVER, script.values[rows, arms]
        if script.spans is not None:
            state.spans[rows] = script.spans[rows, arms]
        if np.count_nonzero(lost := np.isnan(values)):
            state.lose(rows[lost], times[lost])
            rows, times, values = rows[~lost], times[~lost], values[~lost]
        state.observe(rows, times, values)
        awaited = self.due_at[first : state.randomized] < NEVER
        self.oldest += int(awaited.argmax()) if state.pending else len(awaited)


def _indicators(script: Script, state: State) -> Floats:
    levels = state.variables.factors[SITE]
    places = {site: place for place, site in enumerate(levels)}
    codes = np.array([places.get(site or "", -1) for site in script.sites or [None] * len(script.ids)])[
        :, None
    ]
    return np.where(codes < 0, np.nan, codes == np.arange(len(levels)))
