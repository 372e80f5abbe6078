"""A study's metrics, by design and along the sweep."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError, suggest
from arcs_sim.report.charts import canvas
from arcs_sim.report.metrics import GROUPS, METRICS, SPREADS
from arcs_sim.report.summary import Summary
from arcs_sim.report.sweep import Sweep, lay_out, spaced
from arcs_sim.study.results import Study
from arcs_sim.study.summary import LEVEL

SLICES_SHOWN = 3
_SLANTED: dict[str, Any] = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"}
_BENCHMARKS = {
    "adjusted_coverage": (1 - LEVEL, "Nominal coverage"),
    "unadjusted_coverage": (1 - LEVEL, "Nominal coverage"),
    "correct_guesses": (0.5, "Fair coin"),
}


def _benchmark(summary: Summary, metric: str) -> tuple[Floats, dict[str, Any]]:
    """Return what theory says at each sweep point, NaN where it is silent, and the look of its line."""
    level, label = _BENCHMARKS.get(metric, (np.nan, ""))
    levels = np.full(len(summary.titles), level)
    if metric in SPREADS.values():
        levels, label = summary.floors(), "Floor, 2 × noise SD"
    return levels, {"color": canvas.INK, "linestyle": ":", "linewidth": 1.2, "label": label}


def _draw_by_design(axes: Axes, summary: Summary, metric: str, labeled: bool) -> None:
    values, low, high = (each[:, 0] for each in summary.interval(metric))
    for place, value in enumerate(values):
        style = canvas.design_style(place, markersize=5.5)
        axes.plot([low[place], high[place]], [place, place], color=style["color"], linewidth=1.4)
        axes.plot(value, place, **style)
    levels, look = _benchmark(summary, metric)
    if not np.isnan(levels[0]):
        axes.axvline(levels[0], **look)
    axes.locator_params(axis="x", nbins=5)
    canvas.name_rows(axes, summary.designs, labeled)
    canvas.describe(axes, METRICS[metric].title, METRICS[metric].unit)


def _crowded(sweep: Sweep) -> bool:
    return any(len(name) * len(sweep.categories) > 28 for name in sweep.categories)


def _draw_along(axes: Axes, summary: Summary, metric: str, sweep: Sweep, points: list[int]) -> None:
    values, low, high = (each[:, points] for each in summary.interval(metric))
    positions, count = sweep.positions[points], len(summary.designs)
    for place in range(count):
        style = canvas.design_style(place, **({"linestyle": ""} if sweep.categories else {}))
        # Numbers stay where they belong. Categories have room to set the designs side by side.
        x = positions + (0.6 * (place - (count - 1) / 2) / count if sweep.categories else 0)
        axes.vlines(x, low[place], high[place], color=style["color"], linewidth=1, alpha=0.7)
        axes.plot(x, values[place], **style)
    levels, look = _benchmark(summary, metric)
    if not np.isnan(levels[points]).all():
        if sweep.categories:
            axes.hlines(levels[points], positions - 0.4, positions + 0.4, **look)
        else:
            axes.plot(positions, levels[points], **look)
    if sweep.categories:
        shown = spaced(len(sweep.categories), 12)
        names = [canvas.short(sweep.categories[place], 24) for place in shown]
        axes.set_xticks(shown, names, **(_SLANTED if _crowded(sweep) else {}), **canvas.literal())
    canvas.describe(axes, METRICS[metric].title, canvas.short(sweep.label, 40), METRICS[metric].unit)


def _share_scales(grid: list[Axes], metrics: list[str], along: bool) -> None:
    """Adjusted and unadjusted figures, and the slices of one metric, are only comparable on one scale."""
    kinds: dict[str, list[Axes]] = {}
    for axes, metric in zip(grid, metrics, strict=True):
        kinds.setdefault(metric.removeprefix("unadjusted_").removeprefix("adjusted_"), []).append(axes)
    for kind, alike in kinds.items():
        limits = [axes.get_ylim() if along else axes.get_xlim() for axes in alike]
        low, high = float(np.min(limits)), float(np.max(limits))
        low = low if kind in ("effect_mean", "coverage", "correct_guesses") else -0.03 * high
        for axes in alike:
            (axes.set_ylim if along else axes.set_xlim)(low, high + 0.05 * (high - low))


def plot_metrics(study: Study, group: str = "precision") -> Figure:
    """Plot a group of metrics by design and swept value, with 95% Monte Carlo intervals.

    The groups are precision, inference, balance, selection, predictability and calendar.
    """
    if group not in GROUPS:
        raise InputError(f"group: there is no group {group!r}. {suggest(group, GROUPS)}")
    summary, sweep = Summary(study), lay_out(study)
    metrics = summary.measured(group)
    if group == "calendar":
        metrics = [metric for metric in metrics if np.nanmax(summary.figures(metric)[0]) > 0]
    if not metrics:
        figure, (axes,) = canvas.panels(1, 1, 0.6)
        canvas.say_empty(axes, "These metrics are undefined, or 0 throughout.")
        return figure
    columns = 2 if len(metrics) in (2, 4) or group in ("precision", "inference") else 3
    if sweep is None:
        figure, grid = canvas.panels(len(metrics), columns, 1 + 0.2 * len(summary.designs))
        for place, (axes, metric) in enumerate(zip(grid, metrics, strict=True)):
            _draw_by_design(axes, summary, metric, labeled=place % columns == 0)
        _share_scales(grid, metrics, along=False)
        canvas.add_key(figure)
        return figure
    titles = list(sweep.slices)
    titles = [titles[place] for place in spaced(len(titles), SLICES_SHOWN)]
    cells = [(metric, title) for metric in metrics for title in titles]
    if len(titles) > 1:
        columns = len(titles)
    figure, grid = canvas.panels(len(cells), columns, 2.5 + 0.2 * any(titles) + 0.5 * _crowded(sweep))
    for axes, (metric, title) in zip(grid, cells, strict=True):
        _draw_along(axes, summary, metric, sweep, sweep.slices[title])
        axes.set_xlabel(axes.get_xlabel() + canvas.settings_below(title))
    _share_scales(grid, [metric for metric, _ in cells], along=True)
    canvas.add_key(figure, summary.designs)
    return figure


def plot_tradeoffs(study: Study) -> Figure:
    """Plot precision against duration and against predictability, for each design and sweep point."""
    summary, sweep = Summary(study), lay_out(study)
    pairs = [
        (spread, cost)
        for spread in summary.spreads().values()
        for cost in ("duration_days", "correct_guesses")
    ]
    figure, grid = canvas.panels(max(len(pairs), 1), 2, 2.5 if pairs else 0.6, sharey=True)
    if not pairs:
        canvas.say_empty(grid[0], "Precision needs two replicates with an estimate.")
        return figure
    paths = list(sweep.slices.values()) if sweep and not sweep.categories else []
    for axes, (spread, cost) in zip(grid, pairs, strict=True):
        (x, left, right), (y, low, high) = summary.interval(cost), summary.interval(spread)
        for place in range(len(summary.designs)):
            style = canvas.design_style(place, linestyle="")
            faint = {"color": style["color"], "linewidth": 0.8, "alpha": 0.5}
            axes.vlines(x[place], low[place], high[place], **faint)
            axes.hlines(y[place], left[place], right[place], **faint)
            for points in paths:
                axes.plot(x[place, points], y[place, points], **faint)
            axes.plot(x[place], y[place], **style)
        title, unit = METRICS[cost]
        against = "duration" if cost == "duration_days" else "predictability"
        canvas.describe(
            axes,
            f"{METRICS[spread].title}, against {against}",
            f"{title} ({unit.lower()})",
            METRICS[spread].unit,
        )
    grid[0].set_ylim(bottom=0)
    for axes in grid[::2]:
        axes.set_xlim(0, 1.05 * axes.get_xlim()[1])
    canvas.add_key(figure, summary.designs)
    return figure
