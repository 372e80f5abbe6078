"""A trial's estimate, and the whole trial in one picture."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.phrasing import called, percent
from arcs_sim.report.charts import canvas
from arcs_sim.report.charts.course import draw_enrollment, draw_imbalance
from arcs_sim.report.charts.covariates import draw_selection
from arcs_sim.report.findings.analysis import contrast, estimates_of

_KINDS = {
    "Adjusted": ("o", canvas.BLUE),
    "Stage-wise": ("D", canvas.GREEN),
    "Unadjusted": ("s", canvas.MUTED),
}
# A ratio past e^±20 is off any scale worth drawing.
_REACH = 20


def _ratio_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    if high / low < 12:
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
    elif high / low < 2000:
        axes.set_xticks([x for k in range(-3, 4) for m in (1, 2, 5) if low <= (x := m * 10.0**k) <= high])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")


def _draw_estimate(axes: Axes, record: TrialRecord) -> None:
    analysis = record.analysis
    found = {arm: estimates_of(analysis, arm) for arm in analysis.comparisons}
    if all(math.isnan(each.effect) for own in found.values() for each in own.values()):
        return canvas.say_empty(axes, f"Not estimable: {analysis.unadjusted.reason}.")

    def placed(*values: float) -> list[float]:
        return list(np.exp(np.clip(values, -_REACH, _REACH)) if analysis.ratio else values)

    axes.axvline(placed(0)[0], color=canvas.MUTED, linewidth=0.8)
    if analysis.plan.margin:
        axes.axvline(
            placed(analysis.plan.hypothesis.null)[0], color=canvas.VERMILION, linestyle="--", label="Margin"
        )
    several = len(found) > 1
    for place, own in enumerate(found.values()):
        for order, (kind, estimate) in enumerate(own.items()):
            row = place + 0.26 * (order - (len(own) - 1) / 2) if several else order
            marker, color = _KINDS[kind.split()[0]]
            axes.plot(placed(estimate.low, estimate.high), [row, row], color=color, linewidth=2)
            label = kind if several and not place else ""
            axes.plot(placed(estimate.effect), [row], marker, color=color, markersize=5.5, label=label)
    canvas.name_rows(axes, list(map(called, found) if several else next(iter(found.values()))))
    unit = ", as a share of patients" if record.state.kind.has_events else ", in the outcome's units"
    if analysis.ratio:
        _ratio_axis(axes)
        unit = " (log scale)"
    title = f"{analysis.estimand.capitalize()}, with {percent(analysis.plan.coverage)} intervals"
    return canvas.describe(axes, title, canvas.short(contrast(analysis), 60) + unit)


def plot_estimate(record: TrialRecord) -> Figure:
    """Plot each arm's estimates, with intervals at the plan's confidence."""
    arms = len(record.analysis.comparisons)
    figure, (axes,) = canvas.panels(1, 1, 0.85 + arms * (0.55 if record.analysis.planned_looks else 0.4))
    _draw_estimate(axes, record)
    canvas.add_key(figure)
    return figure


def plot_trial(record: TrialRecord) -> Figure:
    """Plot enrollment, imbalance, selection and the estimate together."""
    figure, (enrollment, imbalance, selection, estimate) = canvas.panels(4, 2, 2.8)
    draw_enrollment(enrollment, record)
    draw_imbalance(imbalance, record)
    draw_selection(selection, record, most=10)
    _draw_estimate(estimate, record)
    for axes in figure.axes:
        canvas.add_panel_key(axes)
    return figure
