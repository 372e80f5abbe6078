"""A study's tables, for the terminal and the page alike."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping

from arcs_sim.phrasing import called, with_error
from arcs_sim.report.metrics import metric_of
from arcs_sim.report.summary import Summary
from arcs_sim.report.sweep import written
from arcs_sim.report.tables import Table
from arcs_sim.units import write_day

Place = tuple[int, ...]
"""A design, or two to compare, and last a sweep point."""


def _places(summary: Summary) -> list[Place]:
    return [(design, point) for point in range(len(summary.titles)) for design in range(len(summary.designs))]


def _names(summary: Summary, place: Place) -> list[str]:
    swept = summary.study.points[place[-1]][0]
    return [
        *(written(swept[key]) for key in summary.study.scenario.sweep),
        *(summary.designs[each] for each in place[:-1]),
    ]


def _tables(
    summary: Summary,
    titles: Mapping[str, str],
    heads: list[str],
    places: list[Place],
    write: Callable[..., str],
) -> Iterator[Table]:
    """Yield a table of the metrics that each arm has, and one of the whole trial's."""
    # An arm's own name may be "Any arm", so a row is known by its label too.
    parts = {
        metric: {
            (part.title, bool(part.title) and ":" in part.label): part.label for part in summary.parts(metric)
        }
        for metric in titles
    }
    for by_arm in (True, False):
        metrics = [
            metric for metric, own in parts.items() if own and any(title for title, _ in own) == by_arm
        ]
        arms = sorted(
            dict.fromkeys(arm for metric in metrics for arm in parts[metric]), key=lambda arm: not arm[1]
        )
        rows = [
            [
                *_names(summary, place),
                *[arm[0]] * by_arm,
                *(write(parts[metric][arm], *place) if arm in parts[metric] else "" for metric in metrics),
            ]
            for place in places
            for arm in arms
        ]
        if rows:
            headers = [
                *summary.study.scenario.sweep,
                *heads,
                *["Arm"] * by_arm,
                *(titles[metric] for metric in metrics),
            ]
            yield Table(headers, rows, len(headers) - len(metrics))


def metric_tables(summary: Summary, titles: Mapping[str, str]) -> list[Table]:
    """Return these metrics under these titles, with a row for each sweep point, design and arm."""
    return list(_tables(summary, titles, ["Design"], _places(summary), summary.written))


def group_tables(summary: Summary, group: str) -> list[Table]:
    """Return a group's metrics. The arms' shares stand side by side."""
    titles: dict[str, str] = {}
    for metric in summary.measured(group):
        if metric == "share":
            titles |= {label: f"Share on {called(arm)}" for arm, label in summary.parts(metric)}
        else:
            titles[metric] = summary.named(metric).title
    return metric_tables(summary, titles)


def written_difference(summary: Summary, label: str, one: int, other: int, point: int) -> str:
    """Return a paired difference with its error. That of two rates is in percentage points."""
    value, error = summary.difference(label, one, other, point)
    if metric_of(label).kind == "rate" and not math.isnan(value):
        return f"{with_error(100 * value, 100 * error)} points"
    return with_error(value + 0.0, error)


def paired_tables(summary: Summary, versus: int) -> list[Table]:
    """Return the main metrics of each design less those of each earlier one among the first `versus`."""
    titles = {
        "adjusted_rejection_rate": summary.words["rejections"],
        "adjusted_effect_scaled_sd": "Scaled SD, adjusted",
        "effect_scaled_sd": "Scaled SD, unadjusted",
        "mahalanobis": "Mahalanobis",
        **({"patients_randomized": "Expected size"} if summary.has("stopped_early") else {}),
        **({"mean_outcome": "Mean outcome"} if summary.adaptive else {}),
    }
    pairs = [
        (one, other)
        for other, one in itertools.combinations(range(len(summary.designs)), 2)
        if other < versus
    ]
    places: list[Place] = [(*pair, point) for point in range(len(summary.titles)) for pair in pairs]
    return list(
        _tables(summary, titles, ["Design", "Less"], places, lambda *at: written_difference(summary, *at))
    )


def stop_tables(summary: Summary) -> list[Table]:
    """Return the chance of stopping at each look, and its mean day among the trials that held it."""
    looks = range(1, max(len(terms.looks.at) if terms.looks else 0 for terms in summary.terms) + 1)
    chances = {f"stopped_at_look_{look}": f"Stops at look {look}" for look in looks}
    chances |= {"stopped_early": "At any", "stopped_for_futility": "For futility"}
    days = {f"look_{look}_day": f"Look {look}, mean date" for look in looks} | {
        "last_analysis_day": "Last analysis"
    }

    def when(label: str, design: int, point: int) -> str:
        day = float(summary.raw(label)[0][design, point])
        return "-" if math.isnan(day) else write_day(summary.study.points[point][1].start, round(day))

    return (
        [*metric_tables(summary, chances), *_tables(summary, days, ["Design"], _places(summary), when)]
        if looks
        else []
    )
