"""Running one design on one replicate."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from arcs_sim.errors import InputError
from arcs_sim.log.events import Event
from arcs_sim.scenario.designs import AnyDesign
from arcs_sim.scenario.designs.selecting import Refitting
from arcs_sim.scenario.load import vary
from arcs_sim.scenario.model import Scenario
from arcs_sim.trial.custom import Custom, Design
from arcs_sim.trial.runner import Trial
from arcs_sim.trial.runs import takes_runs
from arcs_sim.trial.state import State
from arcs_sim.world.clock import Calendar, run_in_steps
from arcs_sim.world.replicate import Replicate

DesignChoice: TypeAlias = str | Custom | Design


def run_trial(
    replicate: Replicate, design: AnyDesign, sink: Callable[[Event], object], custom: Custom | None = None
) -> State:
    """Run a trial to its seal, handing each event to `sink`, and return its last state."""
    opened = replicate.opening(design, custom)
    sink(opened)
    trial = Trial(State(opened), sink, custom)
    Calendar(replicate, trial).run()
    assert trial.state.sealed
    return trial.state


def run_unlogged(replicate: Replicate, design: AnyDesign, custom: Custom | None = None) -> State:
    """Return the state that `run_trial` would, less the patients' own events: by runs where it can."""
    trial = Trial(State(replicate.opening(design, custom)), lambda event: None, custom)
    if takes_runs(trial.state, custom):
        run_in_steps(replicate, trial)
    else:
        Calendar(replicate, trial).run()
    return trial.state


def with_designs(scenario: Scenario, choices: Sequence[DesignChoice]) -> tuple[Scenario, dict[str, Custom]]:
    """Return the scenario with just these designs, and the user's own code by design name."""
    tables, customs = [], {}
    for choice in choices:
        if isinstance(choice, str):
            tables.append(scenario.design(choice).model_dump(exclude_unset=True))
        else:
            custom = (
                choice
                if isinstance(choice, Custom)
                else Custom(getattr(choice, "__name__", type(choice).__name__), choice)
            )
            customs[custom.name] = custom
            tables.append(custom.table)
    scenario = vary(scenario, {"designs": tables})
    for name, custom in customs.items():
        design = scenario.design(name)
        if custom.rule is not None and (design.group != "single" or not callable(custom.rule)):
            raise InputError(
                f"design {name!r}: a rule is a function that allocates one patient at a time. "
                "Pass one, with an unpaired method."
            )
        if custom.selector is not None and not isinstance(design, Refitting):
            raise InputError(
                f"design {name!r}: {design.method} never selects, so it would ignore the selector. "
                "Use an arcs- method."
            )
    return scenario, customs
