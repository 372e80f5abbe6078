"""A study's tables."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from arcs_sim.analysis.metrics import curve_patients
from arcs_sim.arrays import Floats
from arcs_sim.scenario.model import Scenario
from arcs_sim.scenario.overrides import toml_value
from arcs_sim.scenario.setup import Setup
from arcs_sim.study.store import Store
from arcs_sim.study.summary import RunningCurve, summarize

Point = tuple[dict[str, Any], Setup]


@dataclass(frozen=True, repr=False)
class Study:
    """Designs × sweep points × replicates."""

    scenario: Scenario
    points: list[Point]
    summary: pd.DataFrame
    """`design`, the swept keys, `metric`, `value`, `mc_se`, and with three or more arms `arm`."""
    replicates: pd.DataFrame
    """`design`, the swept keys, `replicate`, and each per-trial metric."""
    curves: pd.DataFrame
    """`design`, the swept keys, `metric`, `by`, `step`, `value`, `mc_se`, `replicates`."""

    def __repr__(self) -> str:
        return f"<Study of {len(self.replicates):,} trials: see .summary, .replicates and .curves>"


def cell(value: object) -> object:
    """Return a swept value as it stands in a table: as written, and as TOML text if it is a list or table."""
    return toml_value(value) if isinstance(value, list | dict) else value


def _by_arm(label: str, figures: dict[str, Any], several: bool) -> dict[str, Any]:
    metric, _, arm = label.partition(":")
    return {"metric": metric, **figures} | ({"arm": arm} if several else {})


def tabulate(scenario: Scenario, points: list[Point], store: Store) -> Study:
    """Read the store back, one design and point at a time."""
    count, several = scenario.replicates, len(scenario.arms) > 2
    summary, replicates, curves = [], [], []
    for place in range(len(scenario.designs)):
        for point, (swept, setup) in enumerate(points):
            labels = {"design": scenario.designs[place].label} | {
                key: cell(value) for key, value in swept.items()
            }
            metrics: defaultdict[str, Floats] = defaultdict(lambda: np.full(count, np.nan))
            running: defaultdict[str, RunningCurve] = defaultdict(RunningCurve)
            for result in store.results(point, place, count):
                for name, value in result.metrics.items():
                    metrics[name][result.replicate] = value
                for name, curve in result.curves.items():
                    running[name].add(curve)
            patients = setup.scenario.patients
            replicates.append(pd.DataFrame({**labels, "replicate": np.arange(count), **metrics}))
            summary += [
                labels | _by_arm(name, {"value": value, "mc_se": error}, several)
                for name, value, error in summarize(metrics, patients, setup.scenario.analysis.alpha)
            ]
            stops = curve_patients(patients, len(setup.prognostic))
            for name, mean in running.items():
                by = "patient" if name.startswith(("mahalanobis", "imbalance_phi")) else "refit"
                curves += [
                    labels
                    | _by_arm(
                        name,
                        {
                            "by": by,
                            "step": stops[step] if by == "patient" else step,
                            "value": value,
                            "mc_se": error,
                            "replicates": used,
                        },
                        several,
                    )
                    for step, value, error, used in mean.points()
                ]
    return Study(
        scenario,
        points,
        pd.DataFrame(summary),
        pd.concat(replicates, ignore_index=True),
        pd.DataFrame(curves),
    )
