"""Storing a simulated trial's events."""

import os
from collections.abc import Iterable
from pathlib import Path

from arcs_sim.log.chain import linked
from arcs_sim.log.events import Event
from arcs_sim.log.read import Log


def chained(events: list[Event]) -> Log:
    """Return the events as a log, with the head that their file would have."""
    return Log(events, [head for _, head in linked(events)])


def write_log(events: Iterable[Event], path: Path) -> None:
    """Write the events to a new file, and sync it."""
    with path.open("xb") as file:
        for line, _ in linked(events):
            file.write(line + b"\n")
        file.flush()
        os.fsync(file.fileno())
