"""Running a design again on a trial's recorded arrivals, covariates, outcomes and delays."""

import heapq
from collections.abc import Callable
from typing import Any

import numpy as np

from arcs_sim.arrays import Floats, Ints
from arcs_sim.log import events as ev
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.runs import Runs, takes_runs
from arcs_sim.trial.schedule import Phase, next_due
from arcs_sim.trial.script import NEVER, News, Script
from arcs_sim.trial.state import State
from arcs_sim.units import HORIZON


class Rerun:
    """Each patient keeps their outcome whatever their new arm, as if treatment had no effect.

    Corrections and amendments count from the start. A patient who withdrew before getting an arm is left out,
    one who was never randomized is lost at once, and an outcome that is still pending never comes. An arm
    given in an emergency is given again. No looks are held.
    """

    def __init__(self, past: State) -> None:
        self.past = past
        rows = [row for row in range(len(past.ids)) if past.arms[row] >= 0 or row not in past.withdrawn]
        self.rows: Ints = np.array(rows, dtype=np.int64)
        """The past row of each patient of the script."""
        self.script = _script(past, self.rows)
        self.given = {each.patient: each for each in past.assignments if past.opened.mode != "adopted"}

    def opening(self, **changes: Any) -> ev.TrialOpened:
        """Return the past trial's opening, fit to be run again, with these fields changed."""
        opened = self.past.opened
        mode = "live" if opened.mode == "adopted" else opened.mode
        stated = {
            "format": ev.FORMAT,
            "ratios": self.past.layout.ratios,
            "analysis": self.past.terms.analysis,
        }
        return opened.model_copy(update=stated | {"mode": mode, "looks": None} | changes)

    def arms(self, seed: str, custom: Custom | None) -> Ints:
        """Return the arm that each of the past's rows gets under another seed, or −1."""
        ending = self.past.opened.ending
        endless = ending and ending.model_copy(update={"events": None, "min_follow_up": None})
        trial = Trial(State(self.opening(seed=seed, ending=endless)), lambda event: None, custom)
        state, count = trial.state, len(self.rows)
        if count and takes_runs(state, custom) and not self.given:
            runs = Runs(trial, self.script, state.draws.uniforms("allocation", 0, count))
            for _ in runs.steps():
                if not runs.recruiting:
                    break
        else:
            self._tell(trial, seal=False)
        arms, arrived = np.full(len(self.past.ids), -1), len(state.ids)
        arms[self.rows[:arrived]] = state.arms[:arrived]
        return arms

    def run(self, opened: ev.TrialOpened, sink: Callable[[ev.Event], object]) -> State:
        """Run the design that `opened` names as far as the recorded facts go, and seal it if the past was."""
        sink(opened)
        trial = Trial(State(opened), sink)
        self._tell(trial, seal=True)
        return trial.state

    def _tell(self, trial: Trial, seal: bool) -> None:
        """Stop short of the final refit, which changes no arm, unless asked to `seal`."""
        state, past, script = trial.state, self.past, self.script
        agenda: list[tuple[int, Phase, int, int, News | None]] = [
            (time, Phase.ARRIVAL, row, 0, None) for row, time in enumerate(script.arrivals.tolist())
        ]
        while True:
            due, event = next_due(state), None
            if agenda and (due is None or agenda[0][:2] <= due[:2]):
                time, _, row, _, news = heapq.heappop(agenda)
                if news:
                    trial.record(news.type(seq=state.events, time=time, **news.fields))
                elif not state.full:
                    trial.record(event := self._arrival(state.events, time, row))
            elif due and (agenda or due.time <= max(past.now, state.now) or (state.paused and state.waiting)):
                event = trial.take(due)
            elif past.closed and not state.closed and (state.waiting or seal):
                trial.record(ev.TrialClosed(seq=state.events, time=max(past.closed_at or 0, state.now)))
                trial.settle(state.now + HORIZON + 1, Phase.AT_ONCE)
            else:
                return
            if isinstance(event, ev.PatientRandomized | ev.PatientAssigned):
                row = state.rows[event.patient]
                for place, news in enumerate(script.news(row, 0)):
                    heapq.heappush(agenda, (event.time + news.delay, Phase.OUTCOME, row, place, news))

    def _arrival(self, seq: int, time: int, row: int) -> ev.Event:
        fields = self.script.arrival(row)
        if given := self.given.get(fields["patient"]):
            return ev.PatientAssigned(seq=seq, time=time, arm=given.arm, reason=given.reason, **fields)
        return ev.PatientArrived(seq=seq, time=time, **fields)


def _script(past: State, rows: Ints) -> Script:
    def every_arm(values: Any) -> Any:
        return np.repeat(values[:, None], len(past.layout.names), axis=1)

    start, never_in = past.randomized_at[rows], past.arms[rows] < 0
    heard = np.maximum(past.observed_at[rows], past.lost_at[rows])
    values: Floats = past.outcomes[rows]
    spans = None
    if past.kind.timed:
        # Someone last seen event-free is censored there, as of the end.
        seen = (heard < 0) & (past.spans[rows] >= 0)
        values, heard = np.where(seen, 0.0, values), np.where(seen, past.now, heard)
        # An event's corrected date may lie after the day on which it was first entered.
        heard = np.where(heard < 0, heard, np.maximum(heard, start + past.spans[rows]))
        spans = every_arm(np.maximum(past.spans[rows], 0))
    readout = past.terms.readouts
    return Script(
        ids=[past.ids[row] for row in rows],
        arrivals=past.arrived_at[rows],
        sites=[past.sites.get(row) for row in rows.tolist()] if past.sites else [],
        covariates=past.baseline.recorded[rows],
        values=every_arm(values),
        delays=every_arm(np.where(never_in, 0, np.where(heard < 0, NEVER, heard - start))),
        spans=spans,
        readouts=every_arm(past.readouts[rows]) if readout else None,
        readout_delays=past.readout_at[rows] - start if readout else None,
    )
