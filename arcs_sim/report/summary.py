"""A study's summary as arrays, with a row for each design and a column for each sweep point."""

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.report.intervals import Z, share_interval
from arcs_sim.report.metrics import GROUPS, SPREADS
from arcs_sim.report.sweep import point_title
from arcs_sim.study.results import Study, cell


class Summary:
    """What a study lacks is NaN."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.designs = [design.label for design in study.scenario.designs]
        self.titles = [point_title(swept) for swept, _ in study.points]
        keys = ["metric", "design", *study.scenario.sweep]
        self._figures = {
            tuple(row[key] for key in keys): (row["value"], row["mc_se"])
            for row in study.summary.to_dict("records")
        }
        self._cells = [[cell(swept[key]) for key in study.scenario.sweep] for swept, _ in study.points]

    def figures(self, metric: str) -> tuple[Floats, Floats]:
        """Return a metric's values and their Monte Carlo standard errors."""
        found = np.array(
            [
                [self._figures.get((metric, design, *cells), (np.nan, np.nan)) for cells in self._cells]
                for design in self.designs
            ],
            dtype=float,
        )
        return found[..., 0], found[..., 1]

    def has(self, metric: str) -> bool:
        """Whether a metric is defined anywhere."""
        return not np.isnan(self.figures(metric)[0]).all()

    def measured(self, group: str) -> list[str]:
        """Return those of a group's metrics that are defined anywhere."""
        return [metric for metric in GROUPS[group].metrics if self.has(metric)]

    def spreads(self) -> dict[str, str]:
        """Return the scaled SDs that are defined anywhere, by the kind of estimate."""
        return {kind: metric for kind, metric in SPREADS.items() if self.has(metric)}

    def used(self, metric: str) -> Floats:
        """Return how many replicates a metric was taken over."""
        undefined, _ = self.figures(f"{metric.removesuffix('_scaled_sd')}_undefined")
        return self.study.scenario.replicates - np.nan_to_num(undefined)

    def interval(self, metric: str) -> tuple[Floats, Floats, Floats]:
        """Return a metric's values, and the ends of their 95% Monte Carlo intervals."""
        values, errors = self.figures(metric)
        if metric.endswith(("_rejection_rate", "_coverage")):
            return values, *share_interval(values, self.used(metric))
        least = -np.inf if metric.endswith("effect_mean") else 0
        most = 1 if metric in ("tpr", "fpr", "correct_guesses", "share_before_selection") else np.inf
        return values, np.maximum(values - Z * errors, least), np.minimum(values + Z * errors, most)

    def floors(self) -> Floats:
        """Return each point's 2·noise_sd, which bounds the scaled SD only for a continuous outcome with a `mean`."""
        outcomes = [setup.scenario.outcome for _, setup in self.study.points]
        return np.array(
            [
                2 * each.noise if each.kind == "continuous" and each.mean is not None else np.nan
                for each in outcomes
            ]
        )
