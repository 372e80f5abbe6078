"""One simulated trial, with its log."""

import itertools
from collections.abc import Callable
from pathlib import Path

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.errors import InputError
from arcs_sim.log.events import Event, PatientRandomized
from arcs_sim.log.write import chained
from arcs_sim.scenario.load import load_setup
from arcs_sim.scenario.model import Scenario
from arcs_sim.scenario.setup import set_up
from arcs_sim.trial.custom import Custom
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import DesignChoice, run_trial, with_designs


def simulate(
    scenario: Scenario | str | Path,
    design: DesignChoice | None = None,
    *,
    seed: int | None = None,
    replicate: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> TrialRecord:
    """Run one trial: the same one as that replicate of a study. The sweep is ignored.

    `design` names one of the scenario's designs (the first by default), or is a rule or a `Custom`.
    `progress` is called with the patients randomized and their planned number.
    """
    if replicate < 0:
        raise InputError(f"replicate: {replicate} is negative. Replicates are numbered from 0.")
    setup = load_setup(scenario, None if seed is None else {"seed": seed})
    customs: dict[str, Custom] = {}
    if design is not None:
        narrowed, customs = with_designs(setup.scenario, [design])
        setup = set_up(narrowed)
    chosen = setup.scenario.design()
    custom = customs.get(chosen.label)
    events: list[Event] = []
    counts = itertools.count(1)

    def keep(event: Event) -> None:
        events.append(event)
        if progress and isinstance(event, PatientRandomized):
            progress(next(counts), setup.scenario.patients)

    state = run_trial(Replicate(setup, int(replicate)), chosen, keep, custom)
    return TrialRecord(chained(events), state, custom, fresh=True)
