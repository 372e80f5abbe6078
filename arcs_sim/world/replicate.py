"""One replicate of a scenario: the patients and arrivals that every design meets."""

from collections.abc import Iterator

from arcs_sim.draws import Draws
from arcs_sim.log.events import TrialOpened
from arcs_sim.scenario.designs import AnyDesign
from arcs_sim.scenario.setup import Setup
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.runner import versions
from arcs_sim.world.arrivals import History, Visit, visits
from arcs_sim.world.patients import Patients, draw_patients

# A trial that loses more than this many patients from its queue for each one wanted is taken to be stuck.
_TURNOVER = 200


class Replicate:
    """The truth behind one row of a study."""

    def __init__(self, setup: Setup, number: int, history: History | None = None) -> None:
        self.setup, self.history = setup, history
        self.draws = Draws(str(setup.scenario.seed), number)
        self.most_arrivals = min(setup.capacity[0], _TURNOVER * setup.scenario.patients + 1_000)
        self._patients = draw_patients(setup, self.draws, setup.scenario.patients)

    def patients(self, count: int) -> Patients:
        """Return at least the first `count` patients."""
        if count > len(self._patients.delays):
            self._patients = draw_patients(self.setup, self.draws, min(2 * count, self.most_arrivals))
        return self._patients

    def visits(self) -> Iterator[Visit]:
        """Return recruitment from its start."""
        return visits(self.setup, self.draws, self.history)

    def opening(self, design: AnyDesign, custom: Custom | None) -> TrialOpened:
        """Return the first event of this replicate's trial under a design."""
        setup, scenario, names = self.setup, self.setup.scenario, self.setup.columns.names
        return TrialOpened(
            seq=0,
            time=0,
            mode="simulated",
            name=scenario.name,
            seed=self.draws.seed,
            replicate=self.draws.replicate,
            start=setup.start,
            patients=scenario.patients,
            design=design,
            custom=custom.parts if custom else (),
            covariates=names,
            factors={name: list(levels) for name, levels in setup.columns.factors.items()},
            outcome_kind=scenario.outcome.kind,
            prognostic=tuple(names[column] for column in setup.prognostic),
            true_covariates=tuple(names[column] for column in setup.formula.columns)
            if setup.formula
            else None,
            world=setup.world,
            versions=versions(),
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
