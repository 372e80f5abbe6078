"""Timing, and the Markdown that docs/figures.md quotes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from arcs_sim import load_scenario, run_study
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


def figures(study: Study, metric: str, design: str, scale: float = 1, arm: str = "") -> list[str]:
    """Return a design's figure at each sweep point, with its Monte Carlo standard error."""
    summary = study.summary
    rows = summary[
        (summary["metric"] == metric) & (summary["design"] == design) & (summary.get("arm", "") == arm)
    ]
    return [
        with_error(scale * value, scale * error)
        for value, error in zip(rows["value"], rows["mc_se"], strict=True)
    ] or ["-"]


def example1(
    methods: Iterable[str | dict[str, Any]], keys: Mapping[str, Any], replicates: int, **options: Any
) -> Study:
    """Run a study of Example 1 with these designs, and these keys changed."""
    designs = [{"method": each} if isinstance(each, str) else each for each in methods]
    return run_study(
        load_scenario("example1", {**keys, "designs": designs}), replicates=replicates, **options
    )


def arms_of(*ratios: int) -> list[dict[str, Any]]:
    """Return `[[arms]]` tables named A, B, …"""
    return [{"name": "ABCDEFGH"[place], "ratio": ratio} for place, ratio in enumerate(ratios)]
