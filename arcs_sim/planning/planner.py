"""Planning a trial by simulating it."""

import math
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arcs_sim.arrays import Flags, Floats
from arcs_sim.errors import InputError
from arcs_sim.log.read import Log, read_log
from arcs_sim.planning.forecast import DesignPlan, Figure, Milestone, Plan, quantiles_of, timeline_of
from arcs_sim.planning.reforecast import recruitment_so_far
from arcs_sim.planning.sample_size import SampleSize, approximate_power, smallest_size
from arcs_sim.scenario.load import load_setup
from arcs_sim.scenario.model import Scenario
from arcs_sim.scenario.setup import Setup
from arcs_sim.study.dispatch import Compute, Progress, fill
from arcs_sim.study.job import Job, Measures, Result
from arcs_sim.study.store import Store
from arcs_sim.study.summary import LEVEL, spread_and_error
from arcs_sim.units import DAY, parse_time
from arcs_sim.world.arrivals import History

_DAYS_DRAWN = 201


def plan(
    scenario: Scenario | str | Path,
    *,
    deadline: str | float | None = None,
    power: float | None = None,
    log: str | Path | Log | None = None,
    as_of: str | float | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Forecast each design's dates, power and cost. The sweep is ignored.

    `power` also searches for the smallest trial that reaches it. `log` starts every forecast from that
    trial's recruitment up to `as_of`. Times are days, durations or ISO dates.
    """
    setup = load_setup(scenario, {"sweep": {}} | ({} if replicates is None else {"replicates": replicates}))
    scenario, start, history = setup.scenario, setup.start, None
    if power is not None and not LEVEL < power < 1:
        raise InputError(
            f"--power: {power:g} cannot be reached, or needs no trial. "
            f"Give a share between {LEVEL} and 1, like 0.8."
        )
    if power is not None and scenario.outcome.effect == 0:
        raise InputError(
            f"{scenario.source}: outcome.effect: with no effect, power {power:g} cannot be reached. "
            "Set the effect to detect."
        )
    if log is not None:
        log = read_log(log)
        start = log.opened.start or start
        history = recruitment_so_far(
            log, scenario, parse_time(as_of, start, "--as-of") if as_of is not None else None
        )
    elif as_of is not None:
        raise InputError("--as-of: it dates a reforecast. Add --from LOG, or remove it.")
    deadline_day = None if deadline is None else parse_time(deadline, start, "--deadline") / DAY

    planner = _Planner(setup, history, Compute(workers, progress=progress))
    results = planner.simulate(setup)
    designs = []
    for design, trials in results.items():
        cost = _cost(scenario, trials)
        designs.append(
            DesignPlan(
                design=design,
                last_patient_in=Milestone.of(_column(trials, "enrollment_days"), start, deadline_day),
                last_outcome_in=Milestone.of(_last_outcome(trials), start, deadline_day),
                power=Figure.of(_rejects(trials)),
                adjusted_se=Figure.of(_column(trials, "adjusted_se")),
                unadjusted_sd=_spread(trials, "effect"),
                adjusted_sd=_spread(trials, "adjusted_effect"),
                waiting_days=Figure.of(_column(trials, "waiting_days")),
                patients_lost=Figure.of(_column(trials, "patients_lost")),
                cost=None if cost is None else Figure.of(cost),
                cost_quantiles=None if cost is None else quantiles_of(cost),
                sample_size=planner.size(design, trials, power),
            )
        )
    end = max(float(np.quantile(_last_outcome(trials), 0.99)) for trials in results.values())
    days = np.linspace(0, max(end, 1), _DAYS_DRAWN)
    return Plan(
        name=scenario.name,
        patients=scenario.patients,
        effect=float(np.mean([_column(trials, "true_effect") for trials in results.values()]))
        if isinstance(scenario.outcome.effect, str)
        else scenario.outcome.effect,
        replicates=scenario.replicates,
        start=start,
        deadline_day=deadline_day,
        as_of_day=history.now / DAY if history else None,
        recruited=sum(visit.kind == "patient_arrived" for visit in history.visits) if history else None,
        designs=designs,
        timeline=pd.concat(
            [timeline_of(design, trials, days) for design, trials in results.items()], ignore_index=True
        ),
        power_curve=pd.DataFrame(planner.powers)
        .drop_duplicates()
        .sort_values("patients", kind="stable", ignore_index=True),
    )


def _column(trials: list[Result], metric: str) -> Floats:
    return np.array([trial.metrics[metric] for trial in trials], dtype=np.float64)


def _spread(trials: list[Result], metric: str) -> float:
    values = _column(trials, metric)
    return spread_and_error(values[~np.isnan(values)])[0]


def _rejects(trials: list[Result]) -> Flags:
    return _column(trials, "adjusted_rejected") > 0


def _follow_up_ends(trials: list[Result]) -> Floats:
    return np.array([trial.curves["resolved"][-1] for trial in trials])


def _last_outcome(trials: list[Result]) -> Floats:
    """A trial that loses every outcome counts as ending with its follow-up."""
    days = _column(trials, "duration_days")
    return np.where(np.isnan(days), _follow_up_ends(trials), days)


def _cost(scenario: Scenario, trials: list[Result]) -> Floats | None:
    if (prices := scenario.costs) is None:
        return None
    sites = np.maximum(_column(trials, "sites_opened"), 1)
    return np.asarray(
        prices.site * sites + prices.patient * scenario.patients + prices.day * _follow_up_ends(trials)
    )


@dataclass
class _Planner:
    """Simulates a scenario at whatever sizes are needed, and notes the power of each."""

    setup: Setup
    history: History | None
    compute: Compute
    powers: list[dict[str, Any]] = field(default_factory=list)

    def simulate(self, setup: Setup) -> dict[str, list[Result]]:
        scenario = setup.scenario
        with closing(Store(None)) as store:
            job = Job(0, setup, Measures(analysis=True, calendar=True), history=self.history)
            fill(store, [job], scenario.replicates, self.compute)
            results = {
                design.label: list(store.results(0, place, scenario.replicates))
                for place, design in enumerate(scenario.designs)
            }
        for design, trials in results.items():
            power = Figure.of(_rejects(trials))
            self._note(design, scenario.patients, power.value, power.mc_se, "simulated")
        return results

    def _note(self, design: str, patients: int, power: float, mc_se: float, source: str) -> None:
        self.powers.append(
            {"design": design, "patients": patients, "power": power, "mc_se": mc_se, "source": source}
        )

    def size(self, design: str, trials: list[Result], power: float | None) -> SampleSize | None:
        scenario = self.setup.scenario
        effect, se = (Figure.of(_column(trials, metric)).value for metric in ("true_effect", "adjusted_se"))
        signal = abs(effect) / se / math.sqrt(scenario.patients)
        if math.isnan(signal):
            if power is not None:
                raise InputError(
                    f"--power: under {design}, no trial of {scenario.patients:,} patients gives a standard "
                    "error. Start from more patients."
                )
            return None
        table = scenario.design(design).model_dump(exclude_unset=True)

        def rejections(patients: int) -> Flags:
            return _rejects(
                self.simulate(load_setup(scenario, {"patients": patients, "designs": [table]}))[design]
            )

        found = None if power is None else smallest_size(power, signal, rejections, self.setup.capacity)
        largest = min(max(2 * scenario.patients, 1.3 * found.high if found else 0), self.setup.capacity[0])
        sizes = np.unique(
            np.linspace(min(scenario.patients, found.low if found else math.inf) / 2, largest, 25).round()
        )
        for size, chance in zip(sizes.tolist(), approximate_power(signal, sizes).tolist(), strict=True):
            self._note(design, int(size), chance, math.nan, "approximated")
        return found
