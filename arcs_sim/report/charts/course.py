"""A trial's course in time: enrollment, and imbalance against a fair coin."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcs_sim.analysis.balance import fair_coin_distance
from arcs_sim.analysis.metrics import prognostic_values, randomized_values
from arcs_sim.analysis.record import TrialRecord
from arcs_sim.arrays import Floats
from arcs_sim.log.events import RefitSkipped
from arcs_sim.report.charts import canvas
from arcs_sim.report.findings.trial import measured_on
from arcs_sim.report.intervals import Z, fair_coin_range
from arcs_sim.units import DAY

_COUNTS = {
    "randomized": ("Randomized", canvas.BLUE, "-"),
    "observed": ("Outcomes observed", canvas.GREEN, "--"),
    "pending": ("Outcomes pending", canvas.ORANGE, "-"),
    "lost": ("Outcomes lost", canvas.PINK, "-."),
    "waiting": ("Waiting", canvas.INK, ":"),
}


def _over_time(axes: Axes, record: TrialRecord, title: str, unit: str) -> None:
    canvas.describe(axes, title, "Days since opening", unit)
    last = record.state.now / DAY or 1
    axes.set_xlim(-0.01 * last, 1.01 * last)
    axes.set_gid("day")


def draw_enrollment(axes: Axes, record: TrialRecord) -> None:
    """Draw the counts over time, with a tick for each refit."""
    timeline = record.timeline
    days = np.append(timeline["day"], record.state.now / DAY)
    for name, (label, color, dashes) in _COUNTS.items():
        counts = np.append(timeline[name], timeline[name].iloc[-1])
        if counts.any() or name in ("randomized", "pending"):
            # Wider, to show from under a count that equals it.
            width = 2.8 if name == "randomized" else 1.4
            axes.step(days, counts, where="post", color=color, linestyle=dashes, linewidth=width, label=label)
        if name == "pending":
            axes.fill_between(days, counts, step="post", color=color, alpha=0.2, linewidth=0)
    top = max(record.state.randomized, timeline["waiting"].max(), 1)
    for label, marker, color, skipped in (
        ("Refit", "v", canvas.INK, False),
        ("Refit skipped", "x", canvas.MUTED, True),
    ):
        if due := [
            each.time / DAY for each in record.state.refits if isinstance(each, RefitSkipped) == skipped
        ]:
            axes.plot(due, [1.07 * top] * len(due), marker, color=color, markersize=4, label=label)
    axes.set_ylim(0, 1.12 * top)
    axes.yaxis.set_major_locator(canvas.whole_ticks())
    _over_time(axes, record, "Enrollment and outcomes", "Patients")


def plot_enrollment(record: TrialRecord) -> Figure:
    """Plot patients randomized and outcomes pending over time, with the refits marked."""
    figure, (axes,) = canvas.panels(1, 1, 2.5)
    draw_enrollment(axes, record)
    canvas.add_key(figure)
    return figure


def _draw_against_coin(
    axes: Axes, days: Floats, values: Floats, mean: Floats, low: Floats, high: Floats
) -> None:
    axes.fill_between(
        days, low, high, step="post", color=canvas.SHADE, linewidth=0, label="Fair coin, 95% range"
    )
    axes.step(days, mean, "--", where="post", color=canvas.MUTED, linewidth=1, label="Fair coin, mean")
    # With hundreds of covariates only some counts are measured, and a line between them would be made up.
    known = np.flatnonzero(~np.isnan(values))
    dotted = len(known) == 1 or bool((np.diff(known) > 1).any())
    look = canvas.design_style(0, markersize=3, **{"linestyle" if dotted else "marker": ""})
    axes.step(days, values, where="post", label="This trial", **look)


def _draw_distance(axes: Axes, record: TrialRecord, column: str, coin: Floats | int, title: str) -> None:
    days, patients, values = record.imbalance[["day", "randomized", column]].to_numpy(dtype=float).T
    if np.isnan(values).all():
        return canvas.say_empty(axes, "Imbalance needs a patient in each arm.")
    mean = np.minimum(coin, 2 * (patients - 1))
    _draw_against_coin(axes, days, values, mean, *fair_coin_range(patients, mean))
    axes.set_ylim(bottom=0)
    return _over_time(axes, record, title, "Mahalanobis distance")


def draw_imbalance(axes: Axes, record: TrialRecord) -> None:
    """Draw imbalance on the covariates that the metrics use."""
    coin = fair_coin_distance(prognostic_values(record.state)[0])
    _draw_distance(axes, record, "mahalanobis", coin, f"Imbalance on {canvas.short(measured_on(record), 40)}")


def _coin_on_selections(record: TrialRecord) -> Floats:
    means: list[float] = []
    for selection, run in itertools.groupby(event.selection for event in record.state.allocations):
        count = len(list(run))
        if selection is None:
            means += [np.nan] * count
        else:
            values, _ = randomized_values(record.state, selection)
            means += [fair_coin_distance(values[: len(means) + count])] * count
    return np.array(means)


def plot_imbalance(record: TrialRecord) -> Figure:
    """Plot imbalance in the covariates and in the arms' sizes, against what a fair coin would give."""
    selects = any(event.selection for event in record.state.allocations)
    figure, grid = canvas.panels(2 + selects, 1, 2)
    draw_imbalance(grid[0], record)
    if selects:
        title = "Imbalance on the selection in force"
        _draw_distance(grid[1], record, "selection_mahalanobis", _coin_on_selections(record), title)
    days, patients, lead = record.imbalance[["day", "randomized", "treatment_lead"]].to_numpy(dtype=float).T
    margin = Z * np.sqrt(patients)
    _draw_against_coin(grid[-1], days, lead, np.zeros(len(days)), -margin, margin)
    _over_time(grid[-1], record, "Treatment arm less control arm", "Patients")
    for axes in grid[:-1]:
        axes.set_xlabel("")
    figure.align_ylabels()
    canvas.add_key(figure)
    return figure
