"""A trial as it stood at any time, or as it might have gone under another design."""

import bisect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from arcs_sim.analysis.conclusion import Analysis, conclude
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.log.events import Event
from arcs_sim.log.read import Log, read_log
from arcs_sim.log.write import chained
from arcs_sim.scenario.model import Designed
from arcs_sim.scenario.toml import located, validate
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.opening import terms_of
from arcs_sim.trial.rerun import Rerun
from arcs_sim.trial.verified import verified
from arcs_sim.units import parse_time

WHAT_IF = (
    "What-if: the recorded patients under another design, assuming no treatment effect. "
    "These arms were never given."
)


def replay(
    log: str | Path | Log, until: str | float | None = None, design: str | Mapping[str, Any] | None = None
) -> TrialRecord:
    """Rebuild a trial from its log, with no simulation.

    `until` is a number of days, a duration or an ISO date. `design` is a method's name or a `[[designs]]`
    table: the recorded patients then meet that design instead, keeping their outcomes.
    """
    log = read_log(log)
    if until is not None:
        time = parse_time(until, log.opened.start, "--until")
        stop = bisect.bisect_right(log.events, time, key=lambda event: event.time)
        log = log.before(max(stop, 1))
    state = verified(log)
    if design is None:
        return TrialRecord(log, state)
    table = {"method": design} if isinstance(design, str) else dict(design)
    other = validate(Designed, {"designs": [table]}, "--design").design()
    rerun = Rerun(state)
    # Rerandomization waits for everyone, and here everyone is those recorded.
    count = len(rerun.rows)
    patients = min(count, state.target or count) if other.group == "all" else state.target
    sites = state.terms.sites or tuple(dict.fromkeys(state.sites.values())) or None
    opened = rerun.opening(
        design=other.as_logged(state.layout.count), patients=patients, custom=(), sites=sites
    )
    with located("--design"):
        other.check(terms_of(opened))
    events: list[Event] = []
    imagined = rerun.run(opened, events.append)
    return TrialRecord(chained(events), imagined, what_if=True)


def analyze(log: str | Path | Log, rerandomizations: int = 999, *, custom: Custom | None = None) -> Analysis:
    """Estimate the effect from a log, and test it. `custom` supplies a custom design's code."""
    return conclude(verified(read_log(log)), rerandomizations, custom)
