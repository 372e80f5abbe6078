"""What a worker does: some replicates of one sweep point, under every design."""

import functools
import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from arcs_sim.analysis.metrics import trial_curves, trial_metrics
from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError
from arcs_sim.scenario.designs import AnyDesign
from arcs_sim.scenario.overrides import toml_value
from arcs_sim.scenario.setup import Setup
from arcs_sim.trial.custom import Custom
from arcs_sim.trial.state import State
from arcs_sim.units import DAY
from arcs_sim.version import __version__
from arcs_sim.world.arrivals import History
from arcs_sim.world.replicate import Replicate
from arcs_sim.world.simulation import run_trial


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


@dataclass(frozen=True)
class Job:
    """One sweep point, with all that it needs: a worker reads no file."""

    point: int
    setup: Setup
    measures: Measures
    customs: dict[str, Custom] = field(default_factory=dict)
    history: History | None = None
    version: str = __version__

    @property
    def chunk_size(self) -> int:
        """How many replicates make about half a second's work."""
        scenario = self.setup.scenario
        designs = sum(100 if design.additive else 1 for design in scenario.designs)
        return max(1, min(50, 10_000 // (scenario.patients * designs * (1 + self.measures.rerandomizations))))


@functools.cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def run_chunk(job: Job, numbers: Sequence[int]) -> list[Result]:
    """Run these replicates on one BLAS thread, so that no figure depends on where it was computed."""
    if job.version != __version__:
        raise InputError(
            f"A worker has arcs-sim {__version__}, and the study {job.version}. Install the same on both."
        )
    results = []
    with _threads().limit(limits=1):
        for number in numbers:
            replicate = None
            for place, design in enumerate(job.setup.scenario.designs):
                try:
                    replicate = replicate or Replicate(job.setup, number, job.history)
                    results.append(Result(job.point, place, number, *_measure(job, replicate, design)))
                except Exception as error:
                    cause = error if isinstance(error, InputError) else repr(error)
                    raise ReplicateFailed(
                        f"Replicate {number} of design {design.label!r} failed: {cause}\nRepeat it with: "
                        f"{_repeat(job, design, number)}"
                    ) from error
    return results


def _measure(job: Job, replicate: Replicate, design: AnyDesign) -> tuple[dict[str, float], dict[str, Floats]]:
    custom, measures = job.customs.get(design.label), job.measures
    state = run_trial(replicate, design, lambda event: None, custom)
    metrics = trial_metrics(state)
    truth = float(replicate.patients(len(state.ids)).effects[state.randomized_rows].mean())
    if measures.analysis:
        from arcs_sim.analysis.conclusion import conclude

        analysis = conclude(state, measures.rerandomizations, custom)
        metrics["adjusted_effect"], metrics["adjusted_se"] = analysis.adjusted.effect, analysis.adjusted.se
        for name, estimate in (("adjusted", analysis.adjusted), ("unadjusted", analysis.unadjusted)):
            metrics[f"{name}_p"] = estimate.p_value
            metrics[f"{name}_coverage"] = (
                math.nan if math.isnan(estimate.se) else float(estimate.low <= truth <= estimate.high)
            )
        if analysis.rerandomization_p is not None:
            metrics["rerandomization_p"] = analysis.rerandomization_p
    if not measures.calendar:
        return metrics, trial_curves(state)
    return metrics | {"sites_opened": len(state.site_openings), "true_effect": truth}, _calendar(state)


def _calendar(state: State) -> dict[str, Floats]:
    times = {"randomized": state.randomized_at, "resolved": state.observed_at | state.lost_at}
    return {name: np.sort(list(each.values())) / DAY for name, each in times.items()}


def _repeat(job: Job, design: AnyDesign, number: int) -> str:
    if design.label in job.customs:
        return f"arcs_sim.simulate(scenario, your_design, replicate={number})"
    origin = job.setup.scenario.origin
    words = ["arcs-sim", "run", origin.file, f"--design={design.label}", "--replicate", str(number)]
    for key, value in origin.overrides.items():
        words += [] if key.startswith("sweep") else ["--set", f"{key}={toml_value(value)}"]
    return shlex.join([*words, "--out", f"replicate-{number}"])
