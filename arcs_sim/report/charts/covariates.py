"""A trial's covariates: which were selected, and how far the arms differ in each."""

import math
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from arcs_sim.analysis.record import TrialRecord
from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.phrasing import called, counted
from arcs_sim.report import fair_coin
from arcs_sim.report.charts import canvas
from arcs_sim.report.intervals import Z

_ROWS = 30
_ROW_HEIGHT = 0.17


def _cells(axes: Axes, cells: list[tuple[int, float, float]], color: str, label: str, gap: float) -> None:
    """Each cell is a column, with its top and bottom."""
    half = 0.5 - gap
    corners = [
        [(column - half, top), (column + half, top), (column + half, bottom), (column - half, bottom)]
        for column, top, bottom in cells
    ]
    if corners:
        axes.add_collection(PolyCollection(corners, color=color, linewidths=0.4, label=label))


def draw_selection(axes: Axes, record: TrialRecord, most: int = _ROWS) -> int:
    """Draw the map of covariates by refits, and return how many rows it has."""
    state, true = record.state, record.log.opened.true_covariates or ()
    times = Counter(name for event in state.selections for name in event.selected)
    if not times:
        reason = "No refit selected a covariate." if state.selections else "No refit has been fitted."
        canvas.say_empty(axes, reason if state.refitting else "This design selects no covariates.")
        return 0
    ranked = sorted(
        {*times, *true}, key=lambda name: (name not in true, -times[name], state.columns.index[name])
    )
    rows = {name: row for row, name in enumerate(ranked[:most])}
    gap = 0.05 if len(state.refits) <= 60 else 0
    for label, color, is_true in (
        ("Selected, true", canvas.BLUE, True),
        (
            "Selected, spurious" if true else "Selected",
            canvas.ORANGE if true else canvas.BLUE,
            False,
        ),
    ):
        cells = [
            (event.refit, rows[name] - 0.4, rows[name] + 0.4)
            for event in state.selections
            for name in event.selected
            if name in rows and (name in true) == is_true
        ]
        _cells(axes, cells, color, label, gap)
    unfitted = sorted(set(range(len(state.refits))) - {event.refit for event in state.selections})
    _cells(
        axes,
        [(refit, -0.5, len(rows) - 0.5) for refit in unfitted],
        canvas.SHADE,
        "Skipped or unfinished",
        gap,
    )
    canvas.name_rows(axes, list(rows))
    axes.set_xlim(-0.5, len(state.refits) - 0.5)
    axes.xaxis.set_major_locator(canvas.whole_ticks())
    axes.set_gid("refit")
    title = f"{len(times):,} of {counted(len(state.columns.names), 'covariate')} ever selected"
    canvas.describe(axes, title + (f" ({most} shown)" if len(ranked) > most else ""), "Refit")
    return len(rows)


def plot_selection(record: TrialRecord) -> Figure:
    """Plot which covariates each refit selected: the true ones first, then the most often selected."""
    figure, (axes,) = canvas.panels(1, 1, 1)
    figure.set_figheight(1.1 + _ROW_HEIGHT * draw_selection(axes, record))
    canvas.add_key(figure)
    return figure


def _mark_roles(
    axes: Axes, record: TrialRecord, gaps: Floats, rows: Ints, selected: Flags, true: Flags
) -> None:
    for label, which, marker, color, face in (
        ("In the last selection", selected, "o", canvas.BLUE, canvas.BLUE),
        ("Not selected" if record.state.selection else "Covariate", ~selected, "o", canvas.MUTED, "white"),
        ("In the true model", true, "D", canvas.VERMILION, "none"),
    ):
        if which.any():
            size = 8 if marker == "D" else 5
            axes.plot(gaps[which], rows[which], marker, color=color, mfc=face, markersize=size, label=label)


def plot_differences(record: TrialRecord) -> Figure:
    """Plot each covariate's standardized difference from control. Past 30, the smallest share a row."""
    balance, layout, sizes = record.balance, record.state.layout, list(record.state.arm_sizes.values())
    figure, (axes,) = canvas.panels(1, 1, 0.9 + _ROW_HEIGHT * min(len(balance), _ROWS))
    arms = [arm for arm in range(1, len(sizes)) if min(sizes[0], sizes[arm]) > 1]
    gaps = balance[[layout.label("standardized_difference", arm) for arm in arms]].to_numpy(dtype=float)
    if np.isnan(gaps).all():
        figure.set_figheight(1)
        canvas.say_empty(axes, "Standardized differences need two patients in each arm, and some variation.")
        return figure
    names, several = balance["covariate"].tolist(), len(sizes) > 2
    selected = balance["selected"].to_numpy(dtype=bool)
    true = np.isin(names, record.log.opened.true_covariates or ())
    # An undefined difference means that the covariate separates the arms, so it ranks as the largest.
    order = np.lexsort((-np.nan_to_num(np.abs(gaps), nan=np.inf).max(axis=1), ~selected, ~true))
    rows = np.minimum(np.argsort(order), _ROWS - 1)
    labels = [names[column] for column in order[:_ROWS]]
    if len(names) > _ROWS:
        labels[-1] = f"{len(names) - _ROWS + 1:,} others"
    margin = Z * math.sqrt(1 / sizes[0] + 1 / min(sizes[arm] for arm in arms))
    band = fair_coin.RANGE + ", for the smallest arm" * several
    axes.axvspan(-margin, margin, color=canvas.SHADE, linewidth=0, label=band)
    axes.axvline(0, color=canvas.MUTED, linewidth=0.8)
    if several:
        for arm, own in zip(arms, gaps.T, strict=True):
            look = canvas.arm_style(arm, linestyle="", alpha=0.85)
            axes.plot(own, rows, label=canvas.keyed(layout.names[arm]), **look)
    else:
        _mark_roles(axes, record, gaps[:, 0], rows, selected, true)
    for row in np.unique(rows[np.isnan(gaps).any(axis=1)]):
        axes.text(0, row, " separates the arms", va="center", fontsize=8, color=canvas.VERMILION)
    reach = 1.1 * max(margin, np.nanmax(np.abs(gaps)))
    axes.set_xlim(-reach, reach)
    canvas.name_rows(axes, labels)
    control, first = (canvas.short(called(name)) for name in layout.names[:2])
    contrast = f"{'Each arm' if several else first} less {control}, in standard deviations"
    canvas.describe(axes, "Standardized differences", contrast)
    canvas.add_key(figure)
    return figure
