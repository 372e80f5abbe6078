"""A figure as SVG that can stand inside a page."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# The prolog, page-wide styles and group ids would all clash in a page of several charts.
_CLASHING = re.compile(
    r'\A.*?(?=<svg)|<style.*?</style>|<metadata>.*?</metadata>|(?<=<g) id="[^"]*"', re.DOTALL
)
_PATH = re.compile(r'(?<=<path d=")[^"]*')


@dataclass(frozen=True)
class Frame:
    """A panel that the slider veils: its margins as shares of the chart, and what its x axis spans."""

    axis: str
    left: float
    right: float
    top: float
    bottom: float
    start: float
    end: float

    @classmethod
    def of(cls, axes: Axes) -> "Frame":
        """Measure a panel that has been laid out."""
        box = axes.get_position()
        return cls(str(axes.get_gid()), box.x0, 1 - box.x1, 1 - box.y1, box.y0, *axes.get_xlim())


@dataclass(frozen=True)
class Chart:
    """A drawn figure."""

    svg: Markup
    frames: list[Frame]


def _compact(path: re.Match[str]) -> str:
    return " ".join(re.sub(r"(\.\d\d)\d+", r"\1", path[0]).split())


def chart(plot: Callable[..., Figure], *arguments: Any, **options: Any) -> Chart:
    """Draw a plot in matplotlib's default style, so that no user's settings change a page."""
    settings = {"svg.fonttype": "none", "svg.hashsalt": f"{plot.__name__}{options}"}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure, text = plot(*arguments, **options), io.StringIO()
        figure.savefig(text, format="svg", metadata={"Date": None})
    svg = _PATH.sub(_compact, _CLASHING.sub("", text.getvalue()))
    return Chart(Markup(svg), [Frame.of(axes) for axes in figure.axes if axes.get_gid()])
