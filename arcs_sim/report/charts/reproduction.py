"""Our figures against the ARCS paper's."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from arcs_sim.report.charts import canvas

_VERDICTS = {"match": ("o", canvas.BLUE), "better": ("^", canvas.GREEN), "miss": ("X", canvas.VERMILION)}


def plot_reproduction(cells: pd.DataFrame) -> Figure:
    """Plot our figures against the published ones, and each gap as a multiple of its tolerance."""
    figure, (against, gaps) = canvas.panels(2, 2, 3.2)
    methods = list(cells["method"].unique())
    gaps.axvspan(-1, 1, color=canvas.SHADE, linewidth=0, label="Within tolerance")
    gaps.axvline(0, color=canvas.MUTED, linewidth=0.8)
    for verdict, (marker, color) in _VERDICTS.items():
        if len(some := cells[cells["verdict"] == verdict]):
            look: dict[str, Any] = {
                "marker": marker,
                "color": color,
                "s": 24,
                "alpha": 0.7,
                "linewidths": 0,
                "zorder": 3,
            }
            against.scatter(some["published"], some["ours"], label=verdict.capitalize(), **look)
            rows = [methods.index(method) for method in some["method"]]
            gaps.scatter((some["ours"] - some["published"]) / some["tolerance"], rows, **look)
    # Linear near 0, where a rate may lie.
    reach = (0, 2 * cells[["published", "ours"]].to_numpy(dtype=float).max())
    against.plot(reach, reach, color=canvas.MUTED, linewidth=0.8)
    against.set(xscale="symlog", yscale="symlog", xlim=reach, ylim=reach)
    for axis in (against.xaxis, against.yaxis):
        axis.set_major_formatter("{x:,.0f}")
    canvas.describe(
        against, "Ours against the paper's", "Published, in each metric's units (log scale)", "Ours"
    )
    canvas.name_rows(gaps, methods)
    gaps.locator_params(axis="x", nbins=6)
    canvas.describe(gaps, "Gaps, by method", "Ours less published, in tolerances")
    canvas.add_key(figure)
    return figure
