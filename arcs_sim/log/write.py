"""Storing a simulated trial's events."""

import os
from collections.abc import Iterable
from pathlib import Path

from arcs_sim.log.chain import GENESIS, digest, encode
from arcs_sim.log.events import Event
from arcs_sim.log.read import Log


def chained(events: Iterable[Event]) -> Log:
    """Return the events as a log, with the head that their file would have."""
    log = Log(list(events))
    for event in log:
        log.hashes.append(digest(encode(event, log.head)))
    return log


def write_log(events: Iterable[Event], path: Path) -> None:
    """Write the events to a new file, and sync it."""
    head = GENESIS
    with path.open("xb") as file:
        for event in events:
            line = encode(event, head)
            file.write(line + b"\n")
            head = digest(line)
        file.flush()
        os.fsync(file.fileno())
