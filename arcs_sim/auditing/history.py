"""A trial as it stood at any time, or as it might have gone under another design."""

import bisect
import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from arcs_sim.analysis.conclusion import Analysis, conclude
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.errors import InputError
from arcs_sim.log.events import Event
from arcs_sim.log.read import Log, read_log
from arcs_sim.log.write import chained
from arcs_sim.scenario.analysis import AnalysisPlan
from arcs_sim.scenario.model import Designed
from arcs_sim.scenario.overrides import apply_overrides
from arcs_sim.scenario.toml import describe_errors, located, validate
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.opening import terms_of
from arcs_sim.trial.rerun import Rerun
from arcs_sim.trial.state import State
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


def analyze(
    log: str | Path | Log,
    rerandomizations: int = 999,
    *,
    custom: Custom | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Analysis:
    """Estimate the effect from a log, and test it. `custom` supplies a custom design's code.

    `overrides`, such as `{"analysis.learn": "none"}`, change the plan, and the result is then not `planned`.
    """
    state = verified(read_log(log))
    return conclude(state, rerandomizations, custom, plan=changed_plan(state, overrides or {}))


def changed_plan(state: State, overrides: Mapping[str, Any]) -> AnalysisPlan:
    """Return the log's plan with these dotted keys set, checked against the trial."""
    for key in overrides:
        if not key.startswith("analysis."):
            raise InputError(f"--set {key:.80}: only the analysis can change now, as in analysis.alpha=0.01.")
    with located("--set"):
        table = apply_overrides({"analysis": state.terms.analysis.model_dump(exclude_none=True)}, overrides)
        try:
            plan = AnalysisPlan.model_validate(table["analysis"])
        except ValidationError as failure:
            raise InputError(f"--set: analysis.{describe_errors(failure, table['analysis'])[0]}") from None
        dataclasses.replace(state.terms, analysis=plan).check()
    return plan
