"""Planning a trial by simulating it."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd

from arcs_sim.errors import InputError
from arcs_sim.log.read import Log, read_log
from arcs_sim.planning.event_forecast import forecast_events
from arcs_sim.planning.forecast import Figure, Milestone, Plan
from arcs_sim.planning.prospects import prospects, timeline_of
from arcs_sim.planning.reforecast import SoFar, so_far
from arcs_sim.planning.sizing import Sizer, check_power, goal_of
from arcs_sim.planning.trials import Trials, simulate
from arcs_sim.scenario.load import load_setup
from arcs_sim.scenario.model import Scenario
from arcs_sim.scenario.setup import Setup
from arcs_sim.study.dispatch import Compute, Progress
from arcs_sim.units import DAY, parse_time

_DAYS_DRAWN = 201


def plan(
    scenario: Scenario | str | Path,
    *,
    deadline: str | float | None = None,
    power: float | None = None,
    power_for: str | None = None,
    log: str | Path | Log | None = None,
    as_of: str | float | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Forecast each design's dates, power and cost. The sweep is ignored.

    `power` also searches for the smallest trial that reaches it, for "any" arm unless `power_for` says "all"
    or names one. `log` starts every forecast from that trial's record up to `as_of`. Times are days,
    durations or ISO dates.
    """
    setup = load_setup(scenario, {"sweep": {}} | ({} if replicates is None else {"replicates": replicates}))
    scenario, start, past, goal = setup.scenario, setup.start, None, goal_of(setup, power_for)
    if power is not None:
        check_power(setup, power, goal)
    if log is not None:
        log = read_log(log)
        start = log.opened.start or start
        past = so_far(log, setup, parse_time(as_of, start, "--as-of") if as_of is not None else None)
    elif as_of is not None:
        raise InputError("--as-of: it dates a reforecast. Add --from LOG, or remove it.")
    deadline_day = None if deadline is None else parse_time(deadline, start, "--deadline") / DAY

    history, compute = past.history if past else None, Compute(workers, progress=progress)
    tested = simulate(setup, history, compute)
    calendars = _calendars(setup, past, tested, compute) if past else tested
    sizers = {design: Sizer(design, trials, goal, history, compute) for design, trials in tested.items()}
    dated = functools.partial(Milestone.of, start=start, deadline=deadline_day)
    designs = [
        prospects(design, tested[design], calendars[design], dated, sizer.run(power))
        for design, sizer in sizers.items()
    ]
    end = max(float(np.quantile(trials.ends, 0.99)) for trials in calendars.values())
    days, stated = np.linspace(0, max(end, 1), _DAYS_DRAWN), setup.formulas.effects[0].constant
    truths = np.concatenate([trials.column("true_effect", 1) for trials in tested.values()])
    return Plan(
        name=scenario.name,
        patients=scenario.patients,
        effect=Figure.of(truths).value if stated is None else stated,
        replicates=scenario.replicates,
        start=start,
        deadline_day=deadline_day,
        as_of_day=history.now / DAY if history else None,
        recruited=past.recruited if past else None,
        designs=designs,
        timeline=pd.concat(
            [timeline_of(design, trials, days) for design, trials in calendars.items()], ignore_index=True
        ),
        power_curve=pd.DataFrame([row for sizer in sizers.values() for row in sizer.curve])
        .drop_duplicates()
        .sort_values("events" if scenario.outcome.events else "patients", kind="stable", ignore_index=True),
        analysis=scenario.analysis,
        looks=setup.terms.looks,
        outcome_kind=scenario.outcome.kind,
        power_for=goal.name,
        events=scenario.outcome.events,
        events_so_far=int(past.follow_up.failed.sum()) if past and past.follow_up else None,
        notes=past.notes if past else [],
    )


def _calendars(setup: Setup, past: SoFar, tested: dict[str, Trials], compute: Compute) -> dict[str, Trials]:
    """Return a reforecast's futures. No look stops them, since only the real arms could tell if one will."""
    if not (past.follow_up or setup.terms.looks):
        return tested
    unstopped = load_setup(setup.scenario, {"looks": {"at": []}})
    if past.follow_up:
        return dict.fromkeys(tested, forecast_events(unstopped, past.history, past.follow_up))
    return simulate(unstopped, past.history, compute, analysis=False)
