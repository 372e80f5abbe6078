"""A study's sweep, laid out along an axis."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.study.results import Study, cell
from arcs_sim.units import DAY, parse_duration, parse_rate


@dataclass(frozen=True)
class Sweep:
    """One swept key on the x axis. Each combination of the other keys is a slice."""

    label: str
    positions: Floats
    """Each point's place on the axis."""
    categories: list[str]
    """The values at places 0, 1, 2 and so on, where they are not numbers."""
    slices: dict[str, list[int]]
    """By title, the points of each slice, from left to right."""


def written(value: object) -> str:
    """Return a swept value as the scenario gives it."""
    return str(value).lower() if isinstance(value, bool) else str(cell(value))


def point_title(swept: dict[str, object]) -> str:
    """Return "delay.mean = 60 days", or nothing without a sweep."""
    return ", ".join(f"{key} = {written(value)}" for key, value in swept.items())


def spaced(count: int, most: int) -> list[int]:
    """Return at most so many evenly spaced places, the first and last among them."""
    return [round(place) for place in np.linspace(0, count - 1, min(count, most)).tolist()]


def _settings_named(name: str, settings: object) -> Iterator[object]:
    if isinstance(settings, dict):
        yield from [settings[name]] if name in settings else []
        settings = list(settings.values())
    for inner in settings if isinstance(settings, list) else ():
        yield from _settings_named(name, inner)


def _as_numbers(study: Study, key: str) -> tuple[list[float], str] | None:
    """Return each point's value and their unit. The checked scenario shows if a bare number is days."""
    values = [swept[key] for swept, _ in study.points]
    if any(isinstance(value, bool | list | dict) for value in values):
        return None
    section, name = key.partition(".")[0], key.rpartition(".")[2]
    settings = study.points[0][1].scenario.model_dump(mode="json", include={section})
    for setting in map(str, _settings_named(name, settings)):
        if re.fullmatch(r"\d+ (days|seconds)", setting):
            return [parse_duration(value) / DAY for value in values], " (days)"
        if re.fullmatch(r"[\d.e+-]+/day", setting):
            return [parse_rate(value) for value in values], " (per day)"
    return (values, "") if all(isinstance(value, int | float) for value in values) else None


def lay_out(study: Study, by_delay: bool = False) -> Sweep | None:
    """Put on the axis the key with the most values, a numeric one if any. None for a single point.

    With `by_delay`, a numeric key of the delay comes first.
    """
    if len(study.points) < 2:
        return None
    values = study.scenario.sweep
    numbers = {key: _as_numbers(study, key) for key in values if len(values[key]) > 1}
    axis = max(
        numbers,
        key=lambda key: (numbers[key] is not None, by_delay and key.startswith("delay."), len(values[key])),
    )
    names = [written(swept[axis]) for swept, _ in study.points]
    categories = [] if numbers[axis] else list(dict.fromkeys(names))
    positions, unit = numbers[axis] or ([categories.index(name) for name in names], "")
    slices: dict[str, list[int]] = {}
    for point in np.argsort(positions, kind="stable").tolist():
        others = {key: value for key, value in study.points[point][0].items() if key != axis}
        slices.setdefault(point_title(others), []).append(point)
    return Sweep(axis + unit, np.array(positions, dtype=float), categories, slices)
