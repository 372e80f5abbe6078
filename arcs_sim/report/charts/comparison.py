"""A study's metrics, by design and along the sweep."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcs_sim.errors import InputError, suggest
from arcs_sim.phrasing import called
from arcs_sim.report.benchmarks import benchmark
from arcs_sim.report.charts import canvas
from arcs_sim.report.metrics import GROUPS
from arcs_sim.report.summary import Part, Summary
from arcs_sim.report.sweep import Sweep, lay_out, spaced
from arcs_sim.study.results import Study

SLICES_SHOWN = ARMS_SHOWN = 3
_SLANTED: dict[str, Any] = {"rotation": 25, "ha": "right", "rotation_mode": "anchor"}
_COSTS = ("duration_days", "correct_guesses", "informed_guesses")


def _theory(title: str) -> dict[str, Any]:
    """Return the look of a benchmark's line. One with no title is just the axis's zero."""
    if not title:
        return {"color": canvas.MUTED, "linewidth": 0.6}
    return {"color": canvas.INK, "linestyle": ":", "linewidth": 1.2, "label": title}


def _mark_no_delay(axes: Axes, summary: Summary, label: str, x: Any, y: Any) -> None:
    """Beside the expected size, mark what it would be with no delay."""
    if label == "patients_randomized" and summary.has("patients_without_delay"):
        axes.plot(x, y, "o", color=canvas.MUTED, mfc="white", markersize=4, zorder=1.9, label="With no delay")


def _draw_at_one_point(axes: Axes, summary: Summary, metric: str, beside: list[str]) -> list[str]:
    """The rows are the designs, or else the arms, each with the designs side by side.

    Return their names, which are left off if the panel `beside` this one has the same.
    """
    parts, places = summary.parts(metric), np.arange(len(summary.designs))
    by_arm = bool(parts[0].title)
    for row, (_, label) in enumerate(parts):
        values, low, high = (each[:, 0] for each in summary.interval(label))
        rows = row + 0.7 * (places - places.mean()) / len(places) if by_arm else places
        for place, y in enumerate(rows.tolist()):
            style = canvas.design_style(place, markersize=4.5 if by_arm else 5.5)
            axes.plot([low[place], high[place]], [y, y], color=style["color"], linewidth=1.4)
            axes.plot(values[place], y, **style)
        _mark_no_delay(axes, summary, label, summary.raw("patients_without_delay")[0][:, 0], rows)
        levels, title = benchmark(summary, label)
        if not np.isnan(levels[0]):
            ends = [row - 0.5, row + 0.5] if by_arm else [-0.6, len(places) - 0.4]
            axes.plot([levels[0]] * 2, ends, **_theory(title))
    axes.locator_params(axis="x", nbins=5)
    names = [called(part.title) for part in parts] if by_arm else summary.designs
    canvas.name_rows(axes, names, names != beside)
    canvas.describe(axes, canvas.short(summary.named(metric).title, 44), summary.named(metric).unit)
    return names


def _crowded(sweep: Sweep) -> bool:
    return any(len(name) * len(sweep.categories) > 28 for name in sweep.categories)


def _draw_along(
    axes: Axes, summary: Summary, metric: str, part: Part, sweep: Sweep, points: list[int]
) -> None:
    values, low, high = (each[:, points] for each in summary.interval(part.label))
    positions, count = sweep.positions[points], len(summary.designs)
    for place in range(count):
        style = canvas.design_style(place, **({"linestyle": ""} if sweep.categories else {}))
        # Numbers stay where they belong. Categories have room to set the designs side by side.
        x = positions + (0.6 * (place - (count - 1) / 2) / count if sweep.categories else 0)
        axes.vlines(x, low[place], high[place], color=style["color"], linewidth=1, alpha=0.7)
        axes.plot(x, values[place], **style)
        _mark_no_delay(axes, summary, part.label, x, summary.raw("patients_without_delay")[0][place, points])
    levels, title = benchmark(summary, part.label)
    look = _theory(title)
    if not np.isnan(levels[points]).all():
        if sweep.categories:
            axes.hlines(levels[points], positions - 0.4, positions + 0.4, **look)
        else:
            axes.plot(positions, levels[points], **look)
    if sweep.categories:
        shown = spaced(len(sweep.categories), 12)
        names = [canvas.short(sweep.categories[place], 24) for place in shown]
        axes.set_xticks(shown, names, **(_SLANTED if _crowded(sweep) else {}), **canvas.literal())
    named = summary.named(metric)
    title = canvas.short(named.title, 44) + (
        f"\n{canvas.short(called(part.title), 28)}" if part.title else ""
    )
    canvas.describe(axes, title, canvas.short(sweep.label, 40), named.unit)


def _share_scales(grid: list[Axes], summary: Summary, metrics: list[str], along: bool) -> None:
    """Adjusted and unadjusted figures, and the slices of one metric, are only comparable on one scale."""
    kinds: dict[tuple[str, str], list[Axes]] = {}
    for axes, metric in zip(grid, metrics, strict=True):
        family = re.sub("^((un)?adjusted|rerandomization|correct|informed)_", "", metric)
        kinds.setdefault((family, summary.named(metric).unit), []).append(axes)
    for (family, _), alike in kinds.items():
        limits = [axes.get_ylim() if along else axes.get_xlim() for axes in alike]
        low, high = float(np.min(limits)), float(np.max(limits))
        floating = family in ("coverage", "guesses", "patients_randomized", "share", "share_treated")
        if not floating and summary.named(metrics[grid.index(alike[0])]).kind != "signed":
            low = -0.03 * high
        for axes in alike:
            (axes.set_ylim if along else axes.set_xlim)(low, high + 0.05 * (high - low))


def _plot_at_one_point(summary: Summary, metrics: list[str], columns: int) -> Figure:
    arms, designs = (
        max(sum(bool(part.title) for part in summary.parts(each)) for each in metrics),
        len(summary.designs),
    )
    height = 1 + (arms * (0.14 + 0.08 * designs) if arms else 0.2 * designs)
    figure, grid = canvas.panels(len(metrics), columns, height)
    names: list[str] = []
    for place, (axes, metric) in enumerate(zip(grid, metrics, strict=True)):
        names = _draw_at_one_point(axes, summary, metric, names if place % columns else [])
    _share_scales(grid, summary, metrics, along=False)
    canvas.add_key(figure, summary.designs if arms else (), linestyle="")
    return figure


def _parts_shown(summary: Summary, metric: str) -> list[Part]:
    parts = summary.parts(metric)
    arms = [part for part in parts if ":" in part.label]
    most = ARMS_SHOWN + (metric == "share")
    return [*(arms[place] for place in spaced(len(arms), most)), *parts[len(arms) :]]


def _plot_along(summary: Summary, metrics: list[str], columns: int, sweep: Sweep) -> Figure:
    titles = list(sweep.slices)
    titles = [titles[place] for place in spaced(len(titles), SLICES_SHOWN)]
    cells = [
        (metric, part, title)
        for metric in metrics
        for part in _parts_shown(summary, metric)
        for title in titles
    ]
    arms = any(part.title for _, part, _ in cells)
    if len(titles) > 1:
        columns = len(titles)
    elif arms:
        columns = 2 if len(cells) % 3 and not len(cells) % 2 else 3
    figure, grid = canvas.panels(len(cells), columns, 2.3 + 0.2 * any(titles) + 0.5 * _crowded(sweep))
    for axes, (metric, part, title) in zip(grid, cells, strict=True):
        _draw_along(axes, summary, metric, part, sweep, sweep.slices[title])
        axes.set_xlabel(axes.get_xlabel() + canvas.settings_below(title))
    _share_scales(grid, summary, [metric for metric, _, _ in cells], along=True)
    canvas.add_key(figure, summary.designs)
    return figure


def plot_group(summary: Summary, group: str, metrics: list[str]) -> Figure:
    """Plot some of a group's metrics."""
    if group == "calendar":
        metrics = [metric for metric in metrics if np.nanmax(summary.figures(metric)[0]) > 0]
    if not metrics:
        figure, (axes,) = canvas.panels(1, 1, 0.6)
        canvas.say_empty(axes, "These metrics are undefined, or 0 throughout.")
        return figure
    columns = 2 if len(metrics) in (2, 4) or group in ("precision", "inference") else 3
    if sweep := lay_out(summary.study, by_delay=group in ("looks", "allocation")):
        return _plot_along(summary, metrics, columns, sweep)
    return _plot_at_one_point(summary, metrics, columns)


def plot_metrics(study: Study, group: str = "precision") -> Figure:
    """Plot a group of metrics by design, arm and swept value, with Monte Carlo intervals.

    The groups are precision, inference, looks, allocation, balance, selection, predictability and calendar.
    """
    if group not in GROUPS:
        raise InputError(f"group: there is no group {group!r}. {suggest(group, GROUPS)}")
    summary = Summary(study)
    return plot_group(summary, group, summary.measured(group))


def plot_tradeoffs(study: Study) -> Figure:
    """Plot precision, for the first arm after control, against duration and against predictability."""
    summary, sweep = Summary(study), lay_out(study)
    pairs = [(spread, cost) for spread in summary.spreads().values() for cost in _COSTS]
    figure, grid = canvas.panels(max(len(pairs), 1), len(_COSTS), 2.2 if pairs else 0.6, sharey="row")
    if not pairs:
        canvas.say_empty(grid[0], "Precision needs two replicates with an estimate.")
        return figure
    paths = list(sweep.slices.values()) if sweep and not sweep.categories else []
    for axes, (spread, cost) in zip(grid, pairs, strict=True):
        arm, label = summary.parts(spread)[0]
        (x, left, right), (y, low, high) = summary.interval(cost), summary.interval(label)
        for place in range(len(summary.designs)):
            style = canvas.design_style(place, linestyle="")
            faint = {"color": style["color"], "linewidth": 0.8, "alpha": 0.5}
            axes.vlines(x[place], low[place], high[place], **faint)
            axes.hlines(y[place], left[place], right[place], **faint)
            for points in paths:
                axes.plot(x[place, points], y[place, points], **faint)
            axes.plot(x[place], y[place], **style)
        axes.locator_params(axis="x", nbins=4)
        first, named = cost == "duration_days", summary.named(spread)
        title = named.title + (f": {canvas.short(called(arm), 14)}" if arm else "")
        across = f"{summary.named(cost).title} ({'days' if first else 'share'})"
        canvas.describe(axes, title * first, across, named.unit * first)
    for axes in grid[:: len(_COSTS)]:
        axes.set_ylim(bottom=0)
        axes.set_xlim(0, 1.05 * axes.get_xlim()[1])
    canvas.add_key(figure, summary.designs)
    return figure
