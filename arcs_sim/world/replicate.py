"""One replicate of a scenario: the patients and arrivals that every design meets."""

import itertools
from collections.abc import Iterator
from functools import cached_property

from arcs_sim.arrays import Floats
from arcs_sim.draws import Draws
from arcs_sim.errors import InputError
from arcs_sim.log.events import TrialOpened
from arcs_sim.outcomes.kind import Scale
from arcs_sim.scenario.designs import AnyDesign
from arcs_sim.scenario.setup import Setup
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.opening import opening
from arcs_sim.trial.state import State
from arcs_sim.world.arrivals import History, Visit, recruitment
from arcs_sim.world.follow_up import script_of
from arcs_sim.world.patients import Patients
from arcs_sim.world.responses import binary, continuous
from arcs_sim.world.survival import survival

_RESPONSES = {"continuous": continuous, "binary": binary, "survival": survival}
# A trial that loses more than this many patients from its queue for each one wanted is taken to be stuck.
_TURNOVER = 200


class Replicate:
    """The truth behind one row of a study."""

    def __init__(self, setup: Setup, number: int, history: History | None = None) -> None:
        self.setup, self.history = setup, history
        self.draws = Draws(str(setup.scenario.seed), number)
        self.most_arrivals = min(setup.capacity[0], _TURNOVER * setup.scenario.patients + 1_000)
        self._draw(setup.scenario.patients)

    def _draw(self, count: int) -> None:
        found = self.recruitment = recruitment(self.setup, self.draws, count, self.history)
        arrivals, self._asked = found.times[found.eligible], count
        if len(arrivals) < self.setup.scenario.patients:
            raise InputError(self.shortfall(len(arrivals), 0))
        patients = Patients(self.setup, self.draws, arrivals, found.sites[found.eligible])
        self._responses = _RESPONSES[self.setup.scenario.outcome.kind](patients)
        self.script = script_of(patients, self._responses)
        """At least as many patients as `visits` has brought so far."""

    @cached_property
    def allocation_draws(self) -> Floats:
        """The draws of all the trial's allocations, which every design shares."""
        return self.draws.uniforms("allocation", 0, self.setup.scenario.patients)

    def visits(self) -> Iterator[Visit]:
        """Yield recruitment from its start, for as long as anyone comes."""
        told = 0
        while True:
            for visit in itertools.islice(self.recruitment.visits(), told, None):
                told += 1
                yield visit
            if len(self.script.ids) < self._asked or self._asked == self.most_arrivals:
                return
            self._draw(min(2 * self._asked, self.most_arrivals))

    def true_effects(self, state: State, scale: Scale = "difference") -> list[float]:
        """Return each later arm's effect among the patients whom a trial randomized."""
        rows = state.randomized_rows
        return self._responses.truth(rows, state.followed(state.cutoff or state.now)[rows], scale)

    def opening(self, design: AnyDesign, custom: Custom | None) -> TrialOpened:
        """Return the first event of this replicate's trial under a design."""
        setup, mean = self.setup, self.setup.formulas.mean
        return opening(
            setup.terms,
            design,
            setup.prognostic,
            mode="simulated",
            name=setup.scenario.name,
            seed=self.draws.seed,
            replicate=self.draws.replicate,
            start=setup.start,
            custom=custom.parts if custom else (),
            derived=setup.scenario.covariates.derived,
            true_covariates=tuple(setup.columns.names[column] for column in mean.columns) if mean else None,
            world=setup.world,
        )

    def shortfall(self, arrived: int, left: int) -> str:
        """Say why recruitment cannot finish."""
        scenario = self.setup.scenario
        start = f"{scenario.source}: recruitment can never reach {scenario.patients:,} patients: "
        if left:
            return start + (
                f"{left:,} of the {arrived:,} who could come left the queue. "
                "Raise patience, or allow more arrivals."
            )
        return start + (
            f"only {arrived:,} come before the rate falls to zero, the sites reach their caps or 1,000 "
            "years pass. Raise arrivals.rate, or the last of arrivals.periods."
        )
