"""What a worker does: some replicates of one sweep point, under every design."""

import functools
import itertools
import math
import shlex
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from arcs_sim.analysis.conclusion import Analysis, conclude
from arcs_sim.analysis.metrics import trial_curves, trial_metrics
from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError
from arcs_sim.scenario.designs import AnyDesign
from arcs_sim.scenario.overrides import toml_value
from arcs_sim.scenario.setup import Setup
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.state import State
from arcs_sim.units import DAY
from arcs_sim.world.arrivals import History
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import run_unlogged

_MOST_ABREAST, _CELLS_ABREAST = 32, 100_000


class ReplicateFailed(InputError):
    """A replicate raised an error, which stops its study."""


@dataclass(frozen=True)
class Measures:
    """What is measured beyond the metrics that cost next to nothing."""

    analysis: bool = False
    rerandomizations: int = 0
    calendar: bool = False
    """Keep each patient's dates, for a plan, in place of the usual curves."""


class Result(NamedTuple):
    """One trial's row of a study."""

    point: int
    design: int
    replicate: int
    metrics: dict[str, float]
    curves: dict[str, Floats]
    reason: str | None = None
    """Why the planned test could not be made, for the first arm that has none."""


@dataclass(frozen=True)
class Job:
    """One sweep point, with all that it needs: a worker reads no file."""

    point: int
    setup: Setup
    measures: Measures
    customs: dict[str, Custom] = field(default_factory=dict)
    history: History | None = None


@functools.cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def run_chunk(job: Job, numbers: Sequence[int]) -> list[Result]:
    """Run these replicates on one BLAS thread, so that no figure depends on where it was computed."""
    scenario, results = job.setup.scenario, list[Result]()
    # Small trials go through each stage abreast, which keeps its code in the processor's cache.
    # A user's code sees one trial after another.
    cells = scenario.patients * len(job.setup.columns.names)
    abreast = 1 if job.customs else max(1, min(_MOST_ABREAST, _CELLS_ABREAST // cells))
    with _threads().limit(limits=1):
        for start in range(0, len(numbers), abreast):
            stages = (_stages(job, number, results) for number in numbers[start : start + abreast])
            for _ in itertools.zip_longest(*stages):
                pass
    return sorted(results, key=lambda result: (result.replicate, result.design))


def _stages(job: Job, number: int, results: list[Result]) -> Iterator[None]:
    """Add a replicate's result under each design, and pause after each stage of the work."""
    replicate = None
    for place, design in enumerate(job.setup.scenario.designs):
        try:
            replicate = replicate or Replicate(job.setup, number, job.history)
            yield
            results.append(Result(job.point, place, number, *(yield from _measure(job, replicate, design))))
            yield
        except Exception as error:
            cause = error if isinstance(error, InputError) else repr(error)
            raise ReplicateFailed(
                f"Replicate {number} of design {design.label!r} failed: {cause}\nRepeat it with: "
                f"{_repeat(job, design, number)}"
            ) from error


def _measure(
    job: Job, replicate: Replicate, design: AnyDesign
) -> Generator[None, None, tuple[dict[str, float], dict[str, Floats], str | None]]:
    custom, measures = job.customs.get(design.label), job.measures
    state = run_unlogged(replicate, design, custom)
    yield
    analysis = conclude(state, measures.rerandomizations, custom, brief=True) if measures.analysis else None
    yield
    metrics, label = trial_metrics(state, analysis), state.layout.label
    yield
    truths = replicate.true_effects(state)
    if analysis:
        scale = analysis.plan.scale
        planned = truths if scale == "difference" else replicate.true_effects(state, scale)
        metrics |= _tests(state, analysis, planned)
        for arm, found in enumerate(analysis.comparisons.values(), 1) if measures.calendar else ():
            metrics[label("planned_effect", arm)] = planned[arm - 1]
            metrics[label("unadjusted_effect", arm)] = found.unadjusted.effect
    for arm, truth in enumerate(truths, 1):
        metrics[label("true_effect", arm)] = truth
        metrics[label("effect_bias", arm)] = metrics[label("effect", arm)] - truth
    tests = (each.adjusted for each in analysis.comparisons.values()) if analysis else ()
    reason = next((test.reason for test in tests if math.isnan(test.p_value)), None)
    yield
    if not measures.calendar:
        return metrics, trial_curves(state), reason
    return (
        metrics | {"sites_opened": len({*state.site_openings, *state.sites.values()})},
        _calendar(state),
        reason,
    )


def _tests(state: State, analysis: Analysis, truths: list[float]) -> dict[str, float]:
    several, metrics = len(truths) > 1, dict[str, float]()
    for arm, (found, truth) in enumerate(zip(analysis.comparisons.values(), truths, strict=True), 1):
        own = {"adjusted_effect": found.adjusted.effect, "adjusted_se": found.adjusted.se}
        for name, estimate in (("adjusted", found.adjusted), ("unadjusted", found.unadjusted)):
            own[f"{name}_p"] = estimate.p_value
            own[f"{name}_coverage"] = (
                math.nan if math.isnan(estimate.se) else float(estimate.low <= truth <= estimate.high)
            )
        if found.rerandomization_p is not None:
            own["rerandomization_p"] = found.rerandomization_p
        own |= {
            "adjusted_rejected": float(found.rejected),
            "adjusted_effect_bias": found.adjusted.effect - truth,
        }
        if several:
            own["dunnett_p"] = found.dunnett_p
        if found.restricted_mean:
            own["restricted_mean_effect"] = found.restricted_mean.effect
        metrics |= {state.layout.label(name, arm): value for name, value in own.items()}
    rejected = [found.rejected for found in analysis.comparisons.values()]
    return metrics | (
        {"adjusted_rejected": float(any(rejected)), "all_rejected": float(all(rejected))} if several else {}
    )


def _calendar(state: State) -> dict[str, Floats]:
    resolved = np.maximum(state.observed_at, state.lost_at)
    resolved[state.pending_rows] = state.cutoff or state.now
    counted = state.observed_at[state.kind.counts(state.outcomes) > 0]
    times = {"randomized": state.randomized_at, "resolved": resolved, "counted": counted}
    return {name: np.sort(each[each >= 0]) / DAY for name, each in times.items()}


def _repeat(job: Job, design: AnyDesign, number: int) -> str:
    if design.label in job.customs:
        return f"arcs_sim.simulate(scenario, your_design, replicate={number})"
    origin = job.setup.scenario.origin
    words = ["arcs-sim", "run", origin.file, f"--design={design.label}", "--replicate", str(number)]
    for key, value in origin.overrides.items():
        words += [] if key.startswith("sweep") else ["--set", f"{key}={toml_value(value)}"]
    return shlex.join([*words, "--out", f"replicate-{number}"])
