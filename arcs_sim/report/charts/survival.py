"""A survival trial's Kaplan-Meier curves."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.arrays import Flags, Ints
from arcs_sim.inference.survival import kaplan_meier
from arcs_sim.phrasing import called
from arcs_sim.report.charts import canvas
from arcs_sim.units import DAY

_MOST_TICKS = 200
"""Past so many censored patients in an arm, their ticks would only blur its curve."""


def _draw_curve(axes: Axes, spans: Ints, events: Flags, arm: int, name: str) -> None:
    curve, look = kaplan_meier(spans, events), canvas.arm_style(arm, marker="")
    shares = np.append(1.0, curve.survival)
    days = np.concatenate([[0], curve.times, [spans.max()]]) / DAY
    axes.step(days, np.append(shares, shares[-1]), where="post", label=canvas.keyed(name), **look)
    if len(censored := np.unique(spans[~events])) <= _MOST_TICKS:
        heights = shares[curve.times.searchsorted(censored, side="right")]
        axes.plot(censored / DAY, heights, "|", color=look["color"], markersize=5, markeredgewidth=0.7)


def plot_survival(record: TrialRecord) -> Figure:
    """Plot each arm's Kaplan-Meier curve, with a tick for each censored patient and the numbers at risk."""
    seen, names = record.state.seen(), record.state.layout.names
    if seen.spans is None or not seen.spans.any():
        figure, (axes,) = canvas.panels(1, 1, 0.6)
        canvas.say_empty(axes, "Survival curves need a time to an event, and some follow-up.")
        return figure
    below = 0.19 * len(names)
    figure, (axes, table) = canvas.panels(2, 1, (3.5 + below) / 2, height_ratios=[2.6, below])
    last = seen.spans.max() / DAY
    ticks = [day for day in MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, last) if 0 <= day <= last]
    for arm, name in enumerate(names):
        spans, events = seen.spans[seen.arms == arm], seen.values[seen.arms == arm] > 0
        if len(spans):
            _draw_curve(axes, spans, events, arm, name)
        for day in ticks:
            at_risk = np.count_nonzero(spans >= round(day * DAY))
            table.text(day, arm, f"{at_risk:,}", ha="center", va="center", fontsize=8.5, color=canvas.INK)
    if (horizon := record.analysis.plan.horizon) and horizon <= last * DAY:
        axes.axvline(horizon / DAY, color=canvas.MUTED, linestyle=":", linewidth=1, label="Horizon")
    for each in (axes, table):
        each.set_xlim(-0.03 * last, 1.03 * last)
    axes.set(xticks=ticks, ylim=(0, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.describe(axes, "Kaplan-Meier curves", "Days since randomization", "Event-free")
    canvas.name_rows(table, list(map(called, names)))
    table.set(xticks=[], frame_on=False)
    table.grid(False)
    canvas.describe(table, "At risk", "")
    canvas.add_key(figure)
    return figure
