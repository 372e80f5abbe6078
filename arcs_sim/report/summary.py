"""A study's summary as arrays, with a row for each design and a column for each sweep point.

A label is a metric's name, or METRIC:ARM for one arm of several.
"""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from arcs_sim.arrays import Flags, Floats
from arcs_sim.phrasing import called, percent, share, with_error
from arcs_sim.report.intervals import Z, share_interval
from arcs_sim.report.metrics import GROUPS, SPREADS, Metric, metric_of
from arcs_sim.report.sweep import point_title
from arcs_sim.scenario.designs.adaptive import Adaptive
from arcs_sim.scenario.terms import Terms
from arcs_sim.study.results import Study, cell

Answer = TypeVar("Answer", bound=Hashable)
_NIL = 1e-9


class Part(NamedTuple):
    """One of a metric's figures: an arm's, or with no title the whole trial's."""

    title: str
    label: str


def _scale(terms: Terms, adjusted: bool) -> tuple[str, bool]:
    """Return what an estimate is of, and whether it is a ratio's log. The plain one ignores the plan."""
    scale = terms.analysis.scale if adjusted else "difference"
    return terms.kind.estimand(scale), terms.kind.is_ratio(scale)


class Summary:
    """What a study lacks is NaN. A mean of log ratios is turned into a ratio."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.designs = [design.label for design in study.scenario.designs]
        self.titles = [point_title(swept) for swept, _ in study.points]
        self.terms = [setup.terms for _, setup in study.points]
        self._figures = self._arrays(study.summary, ["design"])

    @cached_property
    def _differences(self) -> dict[str, Floats]:
        return self._arrays(self.study.differences, ["design", "versus"])

    def _arrays(self, table: pd.DataFrame, designs: list[str]) -> dict[str, Floats]:
        """Return by label the values and errors, with an axis for each of `designs` and for the points."""
        keys, found = list(self.study.scenario.sweep), dict[str, Floats]()
        places = {design: place for place, design in enumerate(self.designs)}
        points: dict[tuple[object, ...], list[int]] = {}
        for point, (swept, _) in enumerate(self.study.points):
            points.setdefault(tuple(cell(swept[key]) for key in keys), []).append(point)
        shape = (*[len(places)] * len(designs), len(self.titles), 2)
        for row in table.to_dict("records"):
            label = f"{row['metric']}:{row['arm']}" if row.get("arm") else row["metric"]
            if label not in found:
                found[label] = np.full(shape, np.nan)
            own = found[label][tuple(places[row[key]] for key in designs)]
            own[points[tuple(row[key] for key in keys)]] = row["value"], row["mc_se"]
        return found

    def common(self, question: Callable[[Terms], Answer]) -> Answer | None:
        """Return an answer that is the same at every sweep point, or else None."""
        first, *others = {question(terms) for terms in self.terms}
        return None if others else first

    def raw(self, label: str) -> tuple[Floats, Floats]:
        """Return values and their Monte Carlo standard errors, as summary.csv has them."""
        found = self._figures.get(label, np.full((len(self.designs), len(self.titles), 2), np.nan))
        return found[..., 0], found[..., 1]

    def figures(self, label: str) -> tuple[Floats, Floats]:
        """Return values and their Monte Carlo standard errors, as they are shown."""
        (values, errors), name = self.raw(label), label.partition(":")[0]
        if name not in ("effect_mean", "adjusted_effect_mean", "true_effect"):
            return values, errors
        logs = [_scale(terms, name.startswith("adjusted"))[1] for terms in self.terms]
        ratios = np.exp(np.minimum(values, 300))
        return np.where(logs, ratios, values), np.where(logs, ratios * errors, errors)

    def difference(self, label: str, one: int, other: int, point: int) -> tuple[float, float]:
        """Return one design's value less another's on the same patients, and that difference's error."""
        if label not in self._differences:
            return np.nan, np.nan
        value, error = self._differences[label][max(one, other), min(one, other), point].tolist()
        return value if one > other else -value, error

    def written(self, label: str, design: int, point: int) -> str:
        """Return a figure with its error."""
        value, error = (float(each[design, point]) for each in self.figures(label))
        if metric_of(label).kind == "rate" and not np.isnan(value):
            return share(value, error, int(self.used(label)[design, point]))
        return with_error(value, error)

    def parts(self, metric: str) -> list[Part]:
        """Return those of a metric's figures that are defined anywhere."""
        labels = [label for label in self._figures if label.startswith(f"{metric}:")]
        found = [Part(label.partition(":")[2], label) for label in labels]
        if found and metric == "adjusted_rejection_rate":
            found += [Part("Any arm", metric), Part("All arms", "all_rejection_rate")]
        else:
            found.append(Part("", metric))
        return [part for part in found if not np.isnan(self.raw(part.label)[0]).all()]

    def has(self, metric: str) -> bool:
        """Whether a metric is defined anywhere."""
        return bool(self.parts(metric))

    def measured(self, group: str) -> list[str]:
        """Return those of a group's metrics that are defined anywhere, and that say something."""
        metrics = [metric for metric in GROUPS[group].metrics if self.has(metric)]
        if group == "looks" and not self.has("stopped_early"):
            return []
        return [metric for metric in metrics if metric != "share_treated" or "share" not in metrics]

    def spreads(self) -> dict[str, str]:
        """Return the scaled SDs that are defined anywhere, by the kind of estimate."""
        return {kind: metric for kind, metric in SPREADS.items() if self.has(metric)}

    def used(self, label: str) -> Floats:
        """Return how many replicates a figure was taken over."""
        name, colon, arm = label.partition(":")
        undefined, _ = self.raw(
            f"{name.removesuffix('_scaled_sd').removesuffix('_bias')}_undefined{colon}{arm}"
        )
        return self.study.scenario.replicates - np.nan_to_num(undefined)

    def interval(self, label: str) -> tuple[Floats, Floats, Floats]:
        """Return values, and the ends of their Monte Carlo intervals."""
        (values, errors), kind = self.figures(label), metric_of(label).kind
        if kind == "rate":
            return values, *share_interval(values, self.used(label))
        least, most = -np.inf if kind == "signed" else 0, 1 if kind == "share" else np.inf
        return values, np.maximum(values - Z * errors, least), np.minimum(values + Z * errors, most)

    @property
    def adaptive(self) -> list[int]:
        """The designs that move the arms' shares."""
        return [place for place, each in enumerate(self.study.scenario.designs) if isinstance(each, Adaptive)]

    @cached_property
    def truths(self) -> tuple[Flags, Flags]:
        """At each point, whether every rejection is a false positive, and whether every one is power."""
        found = [self.raw(part.label) for part in self.parts("true_effect")]
        nulls, alternatives = np.zeros((2, len(self.terms)), dtype=np.bool_)
        for point, terms in enumerate(self.terms if found else ()):
            plan, (effects, errors) = terms.analysis, np.array(found)[:, :, 0, point].T
            errors, effects = errors[~np.isnan(effects)], effects[~np.isnan(effects)]
            gains = np.abs(effects) if plan.sides == 2 else plan.benefit * effects
            least = -_NIL if plan.margin else _NIL + 3 * np.nan_to_num(errors)
            nulls[point] = len(effects) and not plan.margin and (np.abs(effects) < _NIL).all()
            alternatives[point] = len(effects) and (gains > least).all()
        return nulls, alternatives

    @cached_property
    def words(self) -> dict[str, str]:
        """What fills the fields of titles and units."""
        nulls, alternatives = self.truths
        coverage, timed = self.common(lambda each: each.analysis.coverage), self.terms[0].kind.timed
        words = {
            "rejections": "False positives"
            if nulls.all()
            else "Power"
            if alternatives.all()
            else "Rejections",
            "coverage": f"{percent(coverage)} coverage" if coverage else "Coverage",
            "treated": self.common(lambda each: called(each.slots.names[1])) or "treatment",
            "outcome": "Share with the event"
            if self.common(lambda each: each.kind.has_events)
            else "Outcome units",
            "end": "Last analysis" if timed else "Last outcome in",
            "missing": "Lost to follow-up" if timed else "Outcomes missing",
        }
        for kind in ("plain", "adjusted"):
            first, *others = {_scale(terms, kind == "adjusted") for terms in self.terms}
            estimand, log = ("effect on each point's scale", False) if others else first
            words |= {
                kind: "log " * log + estimand,
                f"{kind}_effect": estimand,
                f"{kind}_shown": estimand + ", geometric mean" * log,
                f"{kind}_mean": estimand.capitalize(),
            }
        return words

    def named(self, metric: str) -> Metric:
        """Return a metric with its title and unit filled in."""
        found = metric_of(metric)
        title, unit = (text.format(**self.words) for text in (found.title, found.unit))
        return found._replace(title=title, unit=unit[0].upper() + unit[1:])
