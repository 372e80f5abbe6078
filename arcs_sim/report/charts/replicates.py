"""Inside a study's means: how imbalance varies, where trials stop, and how selection improves."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from arcs_sim.report.charts import canvas
from arcs_sim.report.intervals import Z
from arcs_sim.report.metrics import METRICS
from arcs_sim.report.summary import Summary
from arcs_sim.report.sweep import spaced
from arcs_sim.study.results import Study, cell

POINTS_SHOWN = 3


def plot_spread(study: Study) -> Figure:
    """Plot the quantiles of final imbalance over replicates, at up to three evenly spaced sweep points.

    With several arms, a trial's imbalance is the largest of theirs.
    """
    summary, points = Summary(study), spaced(len(study.points), POINTS_SHOWN)
    shape = len(summary.designs), len(study.points), study.scenario.replicates
    distances = study.replicates.filter(regex="^mahalanobis").max(axis=1).to_numpy(dtype=float).reshape(shape)
    figure, grid = canvas.panels(len(points), POINTS_SHOWN, 1 + 0.27 * len(summary.designs), sharex=True)
    for axes, point in zip(grid, points, strict=True):
        for place, values in enumerate(distances[:, point]):
            if len(values := values[~np.isnan(values)]):
                low, lower, median, upper, high = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95])
                color = canvas.design_style(place)["color"]
                axes.hlines([place] * 2, [low, lower], [high, upper], color=color, linewidth=[1.2, 8])
                axes.plot(median, place, "o", color=canvas.INK, mfc="white", markersize=5)
        canvas.name_rows(axes, summary.designs, labeled=axes is grid[0])
        title = "Spread of final imbalance" if axes is grid[0] else ""
        canvas.describe(axes, title, "Mahalanobis distance" + canvas.settings_below(summary.titles[point]))
    grid[0].set_xlim(left=0)
    return figure


def plot_stops(study: Study) -> Figure:
    """Plot the share of trials that end at each look, at up to three evenly spaced sweep points."""
    summary = Summary(study)
    looks = {point: len(terms.looks.at) for point, terms in enumerate(summary.terms) if terms.looks}
    if not looks:
        figure, (axes,) = canvas.panels(1, 1, 0.6)
        canvas.say_empty(axes, "This study has no looks.")
        return figure
    points, rows = (
        [list(looks)[place] for place in spaced(len(looks), POINTS_SHOWN)],
        range(len(summary.designs)),
    )
    colors = colormaps["Blues"](np.linspace(0.95, 0.4, max(looks.values())))
    figure, grid = canvas.panels(len(points), POINTS_SHOWN, 0.9 + 0.27 * len(rows))
    for axes, point in zip(grid, points, strict=True):
        ended = np.zeros(len(rows))
        for look in range(1, looks[point] + 1):
            stopped = summary.raw(f"stopped_at_look_{look}")[0][:, point]
            axes.barh(rows, stopped, 0.7, ended, color=colors[look - 1], label=f"Look {look}")
            ended = ended + stopped
        axes.barh(rows, 1 - ended, 0.7, ended, color=canvas.SHADE, label="Last analysis")
        axes.set_xlim(0, 1)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        canvas.name_rows(axes, summary.designs, labeled=axes is grid[0])
        title = "Where the trials end" if axes is grid[0] else ""
        canvas.describe(axes, title, "Share of trials" + canvas.settings_below(summary.titles[point]))
    canvas.add_key(figure)
    return figure


def plot_selection_rates(study: Study) -> Figure:
    """Plot TPR and FPR by refit with Monte Carlo bands, at up to three evenly spaced sweep points."""
    summary, points, curves = Summary(study), spaced(len(study.points), POINTS_SHOWN), study.curves
    rates = [rate for rate in ("tpr", "fpr") if len(curves) and (curves["metric"] == rate).any()]
    if not rates:
        figure, (axes,) = canvas.panels(1, 1, 0.6)
        canvas.say_empty(axes, "TPR and FPR need refits during the trial, and a known true model.")
        return figure
    swept = len(points) > 1
    figure, grid = canvas.panels(
        len(rates) * len(points), len(points) if swept else 2, 2.5, sharey=swept and "row"
    )
    for axes, (rate, point) in zip(grid, [(rate, point) for rate in rates for point in points], strict=True):
        here = curves[curves["metric"] == rate]
        for key, value in study.points[point][0].items():
            here = here[here[key] == cell(value)]
        for place, design in enumerate(summary.designs):
            refit, mean, error = (
                here.loc[here["design"] == design, ["step", "value", "mc_se"]].to_numpy(dtype=float).T
            )
            style, (low, high) = (
                canvas.design_style(place),
                np.clip([mean - Z * error, mean + Z * error], 0, 1),
            )
            axes.fill_between(refit, low, high, color=style["color"], alpha=0.15, linewidth=0)
            axes.plot(refit, mean, **style, markevery=max(len(refit) // 10, 1))
        axes.xaxis.set_major_locator(canvas.whole_ticks())
        if rate == "tpr":
            axes.set_ylim(-0.03, 1.03)
        where = canvas.settings_below(summary.titles[point])
        canvas.describe(axes, f"{METRICS[rate].title} by refit", "Refit" + where, METRICS[rate].unit)
    selecting = set(curves.loc[curves["metric"].isin(rates), "design"])
    canvas.add_key(figure, summary.designs, only=selecting)
    return figure
