"""One simulated trial, with its log."""

from pathlib import Path

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.errors import InputError
from arcs_sim.log.events import Event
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
) -> TrialRecord:
    """Run one trial: the same one as that replicate of a study. The sweep is ignored.

    `design` names one of the scenario's designs (the first by default), or is a rule or a `Custom`.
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
    state = run_trial(Replicate(setup, int(replicate)), chosen, events.append, custom)
    return TrialRecord(chained(events), state, custom)
