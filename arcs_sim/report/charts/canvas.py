"""What all charts share: their size, colors and way of showing users' text."""

import functools
import math
import textwrap
from collections.abc import Container, Sequence
from typing import Any

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from arcs_sim.phrasing import called

WIDTH = 8.6
INK, MUTED, RULE, SHADE = "#1c2733", "#5b6773", "#c5ccd3", "#e6eaee"
# Okabe and Ito's colors, which stay distinct under color blindness. Tol's wine replaces their faint yellow.
BLUE, VERMILION, GREEN, ORANGE, PINK, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
_COLORS = (BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, INK, "#882255")
_MARKERS = "osD^vPX<>*h"
_DASHES = ("-", "--", ":", "-.")
_NAMED = "\N{ZERO WIDTH SPACE}"
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Hiragino Sans",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Arial Unicode MS",
    "Last Resort High-Efficiency",
)


@functools.cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["sans-serif", *(name for name in _FALLBACK_FONTS if name in installed)]


def literal() -> dict[str, Any]:
    """Return the text properties under which a name shows as it was typed."""
    return {"parse_math": False, "usetex": False, "fontfamily": _fonts()}


def short(name: str, most: int = 32) -> str:
    """Return a name on one line, cut in the middle because similar names tend to differ at an end."""
    name = "".join(each if each.isprintable() else " " for each in name)
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def settings_below(title: str) -> str:
    """Return a sweep point's title as lines to go under an axis label."""
    return "".join(f"\n{line}" for line in textwrap.wrap(short(title, 90), 28))


def design_style(place: int, **changes: Any) -> dict[str, Any]:
    """Return a design's look. Its marker sets it apart in black and white too."""
    return {
        "color": _COLORS[place % len(_COLORS)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "linestyle": _DASHES[place // len(_COLORS) % len(_DASHES)],
        "markersize": 4.5,
        "linewidth": 1.4,
        **changes,
    }


def arm_style(arm: int, **changes: Any) -> dict[str, Any]:
    """Return an arm's look. Control is dark, and the first treatment blue."""
    colors = (INK, *(color for color in _COLORS if color != INK))
    return design_style(arm - 1 if arm else len(_COLORS) - 1, **{"color": colors[arm], **changes})


def keyed(name: str) -> str:
    """Return an arm's name as a label that a legend keeps, even if it starts with an underscore."""
    return _NAMED + short(called(name))


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure of so many panels, each `height` inches tall."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(
        figsize=(WIDTH, rows * height + 0.4),
        layout=ConstrainedLayoutEngine(h_pad=0.09, w_pad=0.08, hspace=0, wspace=0),
    )
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for axes in grid[count:]:
        axes.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(RULE)
        axes.tick_params(labelsize=8.5, color=RULE, labelcolor=MUTED, which="both")
        axes.grid(axis="y", color=SHADE, linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, grid[:count]


def describe(axes: Axes, title: str, x: str, y: str = "") -> None:
    """Title a panel and label its axes."""
    axes.set_title(title, loc="left", y=1, fontsize=10.5, color=INK, **literal())
    axes.set_xlabel(x, fontsize=9, color=MUTED, **literal())
    axes.set_ylabel(y, fontsize=9, color=MUTED, **literal())


def name_rows(axes: Axes, names: Sequence[str], labeled: bool = True) -> None:
    """Make the y axis a list of names, from the top down."""
    axes.set_yticks(range(len(names)), [short(name) if labeled else "" for name in names], **literal())
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.set_ylim(len(names) - 0.4, -0.6)


def whole_ticks() -> MaxNLocator:
    """Return a locator for an axis of counts."""
    return MaxNLocator(nbins="auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)


def say_empty(axes: Axes, reason: str) -> None:
    """Say why a panel has nothing in it."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", color=MUTED)


def add_panel_key(axes: Axes) -> None:
    """Put a legend under one panel, if it labeled anything."""
    handles, labels = axes.get_legend_handles_labels()
    if handles:
        look: dict[str, Any] = {"ncols": 2, "frameon": False, "fontsize": 7.5, "borderaxespad": 0}
        legend = axes.legend(
            handles, [""] * len(handles), loc="upper left", bbox_to_anchor=(0, -0.27), **look
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label.removeprefix(_NAMED), **literal())


def add_key(
    figure: Figure, designs: Sequence[str] = (), only: Container[str] | None = None, **changes: Any
) -> None:
    """Put one legend under the figure, of these designs and then of whatever its panels labeled."""
    entries: list[tuple[Artist, str]] = [
        (Line2D([], [], **design_style(place, **changes)), short(name))
        for place, name in enumerate(designs)
        if only is None or name in only
    ]
    labeled = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    entries += [(handle, label.removeprefix(_NAMED)) for label, handle in labeled.items()]
    if not entries:
        return
    widths = [len(label) + 9 for _, label in entries]
    columns = len(entries) if sum(widths) <= 125 else 125 // max(widths)
    # The texts are set afterward, since matplotlib drops a label that starts with an underscore.
    legend = figure.legend(
        [handle for handle, _ in entries],
        [""] * len(entries),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=8.5,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, color=INK, **literal())
    figure.set_figheight(figure.get_figheight() + 0.19 * math.ceil(len(entries) / columns))
