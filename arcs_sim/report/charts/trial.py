"""A trial's estimate, and the whole trial in one picture."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.report.charts import canvas
from arcs_sim.report.charts.course import draw_enrollment, draw_imbalance
from arcs_sim.report.charts.covariates import draw_selection


def _draw_estimate(axes: Axes, record: TrialRecord) -> None:
    analysis = record.analysis
    if math.isnan(analysis.unadjusted.effect):
        return canvas.say_empty(axes, "An estimate needs an outcome in each arm.")
    axes.axvline(0, color=canvas.MUTED, linewidth=0.8)
    for row, (estimate, color) in enumerate(
        [(analysis.adjusted, canvas.BLUE), (analysis.unadjusted, canvas.MUTED)]
    ):
        axes.plot([estimate.low, estimate.high], [row, row], color=color, linewidth=2)
        axes.plot(estimate.effect, row, "o", color=color, markersize=7)
    canvas.name_rows(axes, ["Adjusted", "Unadjusted"])
    unit = "as a share of patients" if record.state.kind.has_events else "in the outcome's units"
    return canvas.describe(
        axes, f"{analysis.estimand.capitalize()}, with 95% intervals", f"Treatment less control, {unit}"
    )


def plot_estimate(record: TrialRecord) -> Figure:
    """Plot the adjusted and unadjusted estimates with their 95% intervals."""
    figure, (axes,) = canvas.panels(1, 1, 1.25)
    _draw_estimate(axes, record)
    return figure


def plot_trial(record: TrialRecord) -> Figure:
    """Plot enrollment, imbalance, selection and the estimate together."""
    figure, (enrollment, imbalance, selection, estimate) = canvas.panels(4, 2, 2.8)
    draw_enrollment(enrollment, record)
    draw_imbalance(imbalance, record)
    draw_selection(selection, record, most=10)
    _draw_estimate(estimate, record)
    for axes in (enrollment, imbalance, selection):
        if axes.get_legend_handles_labels()[0]:
            axes.legend(
                loc="upper left",
                bbox_to_anchor=(0, -0.27),
                ncols=2,
                frameon=False,
                fontsize=7.5,
                borderaxespad=0,
            )
    return figure
