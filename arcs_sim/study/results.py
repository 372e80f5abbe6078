"""A study's tables."""

from collections import Counter, defaultdict
from collections.abc import Iterator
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
from arcs_sim.study.summary import RunningCurve, differences, summarize

Point = tuple[dict[str, Any], Setup]
# The pairs grow as the square of the designs, so each is compared with at most so many of the first.
MOST_VERSUS = 12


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
    differences: pd.DataFrame
    """Like `summary`, for each `design` less an earlier one, `versus`, on the patients that they share."""
    reasons: dict[str, dict[str, int]]
    """By design, how many trials had no planned test for each reason."""

    def __repr__(self) -> str:
        return (
            f"<Study of {len(self.replicates):,} trials: see .summary, .differences, .replicates and .curves>"
        )


def cell(value: object) -> object:
    """Return a swept value as it stands in a table: as written, and as TOML text if it is a list or table."""
    return toml_value(value) if isinstance(value, list | dict) else value


def _by_arm(label: str, figures: dict[str, Any], several: bool) -> dict[str, Any]:
    metric, _, arm = label.partition(":")
    return {"metric": metric, **figures} | ({"arm": arm} if several else {})


def _curve_rows(running: dict[str, RunningCurve], setup: Setup, several: bool) -> Iterator[dict[str, Any]]:
    stops = curve_patients(setup.scenario.patients, len(setup.prognostic))
    for name, mean in running.items():
        by = "patient" if name.startswith(("mahalanobis", "imbalance_phi")) else "refit"
        for step, value, error, used in mean.points():
            place = {"by": by, "step": stops[step] if by == "patient" else step}
            yield _by_arm(name, place | {"value": value, "mc_se": error, "replicates": used}, several)


def tabulate(scenario: Scenario, points: list[Point], store: Store) -> Study:
    """Read the store back, one design and point at a time."""
    count, several = scenario.replicates, len(scenario.arms) > 2
    summary, replicates, curves, paired = [], [], [], []
    earlier: defaultdict[int, dict[str, dict[str, Floats]]] = defaultdict(dict)
    reasons: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for place, design in enumerate(design.label for design in scenario.designs):
        for point, (swept, setup) in enumerate(points):
            where = {key: cell(value) for key, value in swept.items()}
            labels = {"design": design} | where
            metrics: defaultdict[str, Floats] = defaultdict(lambda: np.full(count, np.nan))
            running: defaultdict[str, RunningCurve] = defaultdict(RunningCurve)
            for result in store.results(point, place, count):
                for name, value in result.metrics.items():
                    metrics[name][result.replicate] = value
                for name, curve in result.curves.items():
                    running[name].add(curve)
                if result.reason:
                    reasons[design][result.reason] += 1
            sizes = setup.scenario.patients, setup.scenario.analysis.alpha
            replicates.append(pd.DataFrame({**labels, "replicate": np.arange(count), **metrics}))
            summary += [
                labels | _by_arm(name, {"value": value, "mc_se": error}, several)
                for name, value, error in summarize(metrics, *sizes)
            ]
            paired += [
                {"design": design, "versus": versus}
                | where
                | _by_arm(name, {"value": value, "mc_se": error}, several)
                for versus, others in earlier[point].items()
                for name, value, error in differences(metrics, others, *sizes)
            ]
            if place < MOST_VERSUS:
                earlier[point][design] = metrics
            curves += [labels | row for row in _curve_rows(running, setup, several)]
    figures = pd.DataFrame(summary)
    return Study(
        scenario,
        points,
        figures,
        pd.concat(replicates, ignore_index=True),
        pd.DataFrame(curves),
        pd.DataFrame(paired, columns=["design", "versus", *figures.columns[1:]]),
        {design: dict(counts.most_common()) for design, counts in reasons.items()},
    )
