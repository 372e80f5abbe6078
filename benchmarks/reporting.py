"""Timing, and the Markdown that docs/figures.md quotes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence

from arcs_sim.phrasing import with_error
from arcs_sim.study.results import Study


def best_seconds(work: Callable[..., object], *arguments: object, repeats: int = 3) -> float:
    """Return the shortest of several timings."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def run_command(*words: object) -> tuple[float, float]:
    """Run `arcs-sim`, and return its seconds and its peak memory in MB (on Linux)."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "arcs_sim", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def markdown(headers: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print a table."""
    for row in (headers, ["---"] * len(headers)):
        print("|", " | ".join(map(str, row)), "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def figures(study: Study, metric: str, design: str, scale: float = 1) -> list[str]:
    """Return a design's figure at each sweep point, with its Monte Carlo standard error."""
    rows = study.summary[(study.summary["metric"] == metric) & (study.summary["design"] == design)]
    return [
        with_error(scale * value, scale * error)
        for value, error in zip(rows["value"], rows["mc_se"], strict=True)
    ] or ["-"]
