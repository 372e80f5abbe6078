"""A trial's statistics against their bounds."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.analysis.sequential import Look
from arcs_sim.report.charts import canvas


def _draw_bounds(axes: Axes, record: TrialRecord, held: list[Look]) -> None:
    """The looks that were never reached stand at their planned shares."""
    terms = record.state.terms
    assert terms.looks is not None
    shares, bounds = [look.fraction for look in held], [look.critical_value for look in held]
    futility = [look.futility for look in held]
    done = record.analysis.looks[-1].look
    if done <= len(terms.looks.at):
        ahead = [(place, share) for place, share in enumerate([*terms.looks.at, 1.0]) if place >= done]
        ahead = [(place, share) for place, share in ahead if share > max(shares, default=0)]
        shares += [share for _, share in ahead]
        bounds += terms.looks.bounds(tuple(shares), terms.analysis, len(terms.slots.names), True)[len(held) :]
        futility += [dict(enumerate(terms.looks.futility or ())).get(place) for place, _ in ahead]
    upper = np.array([bound if math.isfinite(bound) else np.nan for bound in bounds])
    look: dict[str, Any] = {"marker": "_", "markersize": 16, "markeredgewidth": 2, "linewidth": 0.8}
    axes.plot(shares, upper, color=canvas.INK, linestyle="--", label="Bound", **look)
    if terms.analysis.sides == 2:
        axes.plot(shares, -upper, color=canvas.INK, linestyle="--", **look)
    if any(each is not None for each in futility):
        lower = np.array(futility, dtype=float)
        axes.plot(shares, lower, color=canvas.MUTED, linestyle=":", label="Futility bound", **look)


def plot_looks(record: TrialRecord) -> Figure:
    """Plot each arm's statistic at each look against the bounds, and with the pipeline after a stop."""
    analysis = record.analysis
    figure, (axes,) = canvas.panels(1, 1, 2.8 if analysis.looks else 0.6)
    if not (held := [look for look in analysis.looks if look.z]):
        canvas.say_empty(axes, "No look has made a test.")
        return figure
    axes.axhline(0, color=canvas.RULE, linewidth=0.8)
    _draw_bounds(axes, record, held)
    later = analysis.stop.with_pipeline if analysis.stop else None
    later = later if later and later.known != held[-1].known else None
    for arm, name in enumerate(analysis.comparisons, 1):
        style = canvas.arm_style(arm, markersize=6)
        z = [look.z.get(name, np.nan) for look in held]
        axes.plot([look.fraction for look in held], z, label=canvas.keyed(name), **style)
        if later and name in later.z:
            axes.plot(later.fraction, later.z[name], mfc="white", **style)
    if later:
        label = "With the pipeline, and its bound"
        axes.plot(np.nan, np.nan, "o", color=canvas.MUTED, mfc="white", label=label)
        bounds = [later.critical_value, -later.critical_value][: record.state.terms.analysis.sides]
        axes.plot([later.fraction] * len(bounds), bounds, "_", color=canvas.MUTED, markersize=16)
    axes.set_xlim(0, max(1.04, axes.get_xlim()[1]))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    canvas.describe(
        axes, "The statistic against its bounds", f"Share of the planned {record.state.kind.noun}s", "z"
    )
    canvas.add_key(figure)
    return figure
