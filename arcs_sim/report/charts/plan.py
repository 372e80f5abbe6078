"""A plan's recruitment and power."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from pandas import DataFrame

from arcs_sim.errors import listed
from arcs_sim.phrasing import percent
from arcs_sim.planning.forecast import Plan
from arcs_sim.report.charts import canvas
from arcs_sim.report.intervals import share_interval

_FAN = (("q05", "q95", 0.16, "90% of trials"), ("q25", "q75", 0.32, "50% of trials"))


def _draw_fan(axes: Axes, plan: Plan, timeline: DataFrame) -> None:
    days = timeline["day"]
    axes.plot(days, timeline["q50"], color=canvas.BLUE, linewidth=1.8, label="Randomized, median")
    for low, high, alpha, label in _FAN:
        axes.fill_between(
            days, timeline[low], timeline[high], color=canvas.BLUE, alpha=alpha, linewidth=0, label=label
        )
    pending = "Still followed, mean" if plan.kind.timed else "Outcomes pending, mean"
    axes.plot(days, timeline["pending_mean"], "-.", color=canvas.ORANGE, label=pending)
    if plan.kind.timed:
        axes.plot(days, timeline["events_q50"], color=canvas.GREEN, linewidth=1.8, label="Events, median")
        for low, high, alpha, _ in _FAN:
            band = timeline[f"events_{low}"], timeline[f"events_{high}"]
            axes.fill_between(days, *band, color=canvas.GREEN, alpha=alpha, linewidth=0)
    if plan.events:
        axes.axhline(plan.events, color=canvas.GREEN, linestyle=":", linewidth=1, label="Target of events")
    if plan.deadline_day is not None:
        axes.axvline(plan.deadline_day, color=canvas.VERMILION, linestyle="--", label="Deadline")
    if plan.as_of_day is not None:
        axes.axvline(plan.as_of_day, color=canvas.INK, linestyle=":", label="Forecast starts")
    axes.set_xlim(left=0)
    axes.set_ylim(0, 1.05 * max(plan.patients, timeline["q95"].max()))
    axes.yaxis.set_major_locator(canvas.whole_ticks())


def plot_recruitment(plan: Plan) -> Figure:
    """Plot recruitment, with any events and the deadline. Designs that recruit alike share a panel."""
    alike: dict[bytes, tuple[DataFrame, list[str]]] = {}
    for design, timeline in plan.timeline.groupby("design", sort=False):
        course = timeline.drop(columns="design").to_numpy(dtype=float).tobytes()
        alike.setdefault(course, (timeline, []))[1].append(canvas.short(str(design), 24))
    figure, grid = canvas.panels(len(alike), 2, 2.8)
    since = f"Days since opening on {plan.start:%Y-%m-%d}" if plan.start else "Days since opening"
    for axes, (timeline, designs) in zip(grid, alike.values(), strict=True):
        _draw_fan(axes, plan, timeline)
        canvas.describe(axes, listed(designs, 3 if len(alike) == 1 else 1), since, "Patients")
    canvas.add_key(figure)
    return figure


def plot_power(plan: Plan) -> Figure:
    """Plot power against size: markers where it was simulated, and dashed lines where it is approximated."""
    figure, (axes,) = canvas.panels(1, 1, 3)
    designs = [design.design for design in plan.designs]
    unit, curves = "events" if plan.events else "patients", plan.power_curve.dropna(subset="power")
    for (design, source), curve in curves.groupby(["design", "source"], sort=False):
        style = canvas.design_style(designs.index(str(design)), linestyle="", markersize=6)
        sizes, power = curve[[unit, "power"]].to_numpy(dtype=float).T
        if source == "simulated":
            axes.vlines(sizes, *share_interval(power, plan.replicates), color=style["color"], linewidth=1)
            axes.plot(sizes, power, **style)
        else:
            axes.plot(sizes, power, color=style["color"], linestyle="--", linewidth=1.1)
    axes.plot(np.nan, np.nan, "o", color=canvas.MUTED, label="Simulated, 95% interval")
    if (plan.power_curve["source"] == "approximated").any():
        axes.plot(np.nan, np.nan, "--", color=canvas.MUTED, label="Approximated")
    if size := plan.designs[0].sample_size:
        axes.axhline(size.power, color=canvas.INK, linestyle=":", linewidth=1, label="Target")
    axes.set_ylim(0, 1.03)
    axes.xaxis.set_major_locator(canvas.whole_ticks())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    measure = "False-positive rate" if plan.null else "Power"
    title = f"{measure} of the adjusted test at {percent(plan.analysis.alpha)}"
    title += f", {canvas.short(plan.goal)}" if len(plan.designs[0].arms) > 1 else ""
    canvas.describe(axes, title, "Target of events" if plan.events else "Patients planned", measure)
    canvas.add_key(figure, designs, linestyle="")
    return figure
