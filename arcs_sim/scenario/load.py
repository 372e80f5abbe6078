"""From a file to a checked scenario, and from a scenario to its variants."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arcs_sim.scenario.examples import locate
from arcs_sim.scenario.model import Origin, Scenario
from arcs_sim.scenario.overrides import apply_overrides
from arcs_sim.scenario.setup import Setup, set_up
from arcs_sim.scenario.toml import located, read_toml, validate


def load_scenario(scenario: str | Path | Scenario, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario, with any dotted keys overridden.

    `scenario` is a TOML file, a bundled example's name, or a scenario to vary. Bad input raises `InputError`.
    """
    return load_setup(scenario, overrides).scenario


def load_setup(scenario: str | Path | Scenario, overrides: Mapping[str, Any] | None = None) -> Setup:
    """Like `load_scenario`, with the files that the scenario names read too."""
    if isinstance(scenario, Scenario):
        return set_up(vary(scenario, overrides) if overrides else scenario)
    path = locate(scenario)
    origin = Origin(str(scenario), path.parent.absolute(), {})
    return set_up(_build(read_toml(path), overrides or {}, str(scenario), origin))


def vary(scenario: Scenario, overrides: Mapping[str, Any], source: str | None = None) -> Scenario:
    """Return the scenario with dotted keys overridden."""
    table = scenario.model_dump(exclude_unset=True)
    return _build(table, overrides, source or scenario.source, scenario.origin)


def _build(table: dict[str, Any], overrides: Mapping[str, Any], source: str, origin: Origin) -> Scenario:
    with located(source):
        scenario = validate(Scenario, apply_overrides(table, overrides), source)
    if pinned := scenario.sweep.keys() & overrides.keys():  # Or else the sweep would silently undo them.
        sweep = {key: values for key, values in scenario.sweep.items() if key not in pinned}
        scenario = scenario.model_copy(update={"sweep": sweep})
    scenario._origin = origin._replace(overrides={**origin.overrides, **overrides})
    return scenario


def sweep_points(scenario: Scenario) -> list[tuple[dict[str, Any], Setup]]:
    """Return each point's swept values and its checked setup. Without a sweep there is one point."""
    points = []
    for values in itertools.product(*scenario.sweep.values()):
        point = dict(zip(scenario.sweep, values, strict=True))
        where = ", ".join(f"{key} = {value!r}" for key, value in point.items())
        source = f"{scenario.source} (sweep point {where})" if point else scenario.source
        points.append((point, set_up(vary(scenario, {**point, "sweep": {}}, source))))
    return points
