"""Text, tables, JSON and progress. Users' text is never read as markup, and piped output is plain."""

import dataclasses
import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from arcs_sim.report.tables import Table

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PIPED_WIDTH = 140
_PIPED_PROGRESS_SECONDS = 15


def printable(text: str) -> str:
    """Spell out the control characters that a terminal would obey."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(*lines: str) -> None:
    """Print each line."""
    for line in lines:
        print(printable(line), flush=True)


def say_notes(notes: Sequence[str]) -> None:
    """Print any notes, set apart from what follows."""
    if notes:
        say(*notes, "")


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = dataclasses.asdict(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif hasattr(value, "model_dump"):
        value = value.model_dump(mode="json")
    elif hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value.isoformat() if isinstance(value, date) else value


def to_json(value: object, indent: int | None = 2) -> str:
    """Return strict JSON, with null for what is undefined."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False, default=str)


def table(headers: Sequence[str] | None, rows: Iterable[Sequence[object]], right: Iterable[int] = ()) -> None:
    """Print a table, with the columns in `right` aligned as numbers."""
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    cells, right = [[Text(printable(str(cell))) for cell in row] for row in rows], set(right)
    columns = [
        Column(Text(printable(header)), justify="right" if place in right else "left", overflow="fold")
        for place, header in enumerate(headers or [""] * max(map(len, cells), default=0))
    ]
    grid = Table(*columns, box=None, show_header=headers is not None, pad_edge=False)
    for row in cells:
        grid.add_row(*row)
    terminal = sys.stdout.isatty()
    console = Console(width=None if terminal else _PIPED_WIDTH, force_terminal=terminal)
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show_table(content: "Table") -> None:
    """Print a table that a page has too."""
    table(content.headers, content.rows, right=range(content.labels, len(content.headers)))


@contextmanager
def progress(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total) that draws a bar on standard error, or rare lines if piped."""
    if not sys.stderr.isatty():
        yield _PlainProgress(unit)
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.BarColumn(), bars.MofNCompleteColumn(), f"{unit}, time left", bars.TimeRemainingColumn())
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)

        def show(done: int, total: int) -> None:
            shown = bar.tasks[0]
            if shown.total != total or done < shown.completed:  # Resumed work must not count as speed.
                bar.reset(task, total=total, completed=done)
            bar.update(task, completed=done)

        yield show


class _PlainProgress:
    def __init__(self, unit: str) -> None:
        self.unit = unit
        self.since, self.done, self.total = time.monotonic(), 0, 0

    def __call__(self, done: int, total: int) -> None:
        elapsed = time.monotonic() - self.since
        if total == self.total and done > self.done:
            if elapsed < _PIPED_PROGRESS_SECONDS and done < total:
                return
            if done < total:
                left = elapsed * (total - done) / (done - self.done)
                print(f"{done:,} of {total:,} {self.unit}, about {left:,.0f} s left", file=sys.stderr)
        self.since, self.done, self.total = time.monotonic(), done, total
