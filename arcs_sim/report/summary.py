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
        cells = [tuple(cell(swept[key]) for key in study.scenario.sweep) for swept, _ in study.points]
        self._absent = np.full((2, len(self.designs), len(cells)), np.nan)
        self._figures: dict[str, Floats] = {}
        for metric, rows in study.summary.groupby("metric"):
            keys = zip(*(rows[key] for key in ("design", *study.scenario.sweep)), strict=True)
            found = dict(zip(keys, zip(rows["value"], rows["mc_se"], strict=True), strict=True))
            table = [[found.get((design, *at), (np.nan, np.nan)) for at in cells] for design in self.designs]
            self._figures[str(metric)] = np.array(table, dtype=float).transpose(2, 0, 1)

    def figures(self, metric: str) -> tuple[Floats, Floats]:
        """Return a metric's values and their Monte Carlo standard errors."""
        values, errors = self._figures.get(metric, self._absent)
        return values, errors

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
        """Return each point's 2·noise_sd, or NaN unless the outcome is continuous and has a `mean`."""
        outcomes = [setup.scenario.outcome for _, setup in self.study.points]
        return np.array(
            [
                2 * each.noise if each.kind == "continuous" and each.mean is not None else np.nan
                for each in outcomes
            ]
        )
