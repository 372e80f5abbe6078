"""Time and memory of reading a large cohort, against pandas on the same clean file.

Run `python -m benchmarks.tables`. Times are processor seconds, the best of a few alternating runs.
"""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from arcs_sim.tables.read import read_patients

COLUMNS = 200
REPEATS = 5
DISTINCT_ROWS = 5_000


def write_cohort(path: Path, rows: int) -> None:
    """Write a patient number, measurements with 2% missing, counts, and a tenth of the columns as labels."""
    rng = np.random.default_rng(1)
    columns: dict[str, object] = {}
    for index in range(COLUMNS - 1):
        if index % 10 == 0:
            columns[f"label{index}"] = rng.choice(["Yes", "No", "Not asked"], DISTINCT_ROWS)
        elif index % 10 < 3:
            columns[f"count{index}"] = rng.poisson(40, DISTINCT_ROWS)
        else:
            values = rng.normal(50, 15, DISTINCT_ROWS).round(index % 5 + 1)
            columns[f"measure{index}"] = np.where(rng.random(DISTINCT_ROWS) < 0.02, np.nan, values)
    header, *lines = pd.DataFrame(columns).to_csv(index=False).splitlines(keepends=True)
    with path.open("w", encoding="utf-8", newline="") as stream:
        stream.write(f"patient,{header}")
        stream.writelines(f"{row + 1},{lines[row % DISTINCT_ROWS]}" for row in range(rows))


def load(path: Path) -> object:
    """Read a table, check that no patient repeats, and type every column."""
    table = read_patients(path)
    return [table.column(name) for name in table.names]


def seconds(reader: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    reader(path)
    return time.process_time() - start


def peak_megabytes(reader: Callable[[Path], object], path: Path) -> float:
    tracemalloc.start()
    reader(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000, help="rows of the larger file")
    largest = parser.parse_args().rows
    print(f"{COLUMNS} columns, pandas {pd.__version__}; memory is the peak that Python and NumPy allocate")
    print("   rows  file MB  pandas s  arcs-sim s  ratio  pandas MB  arcs-sim MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cohort.csv"
        for rows in (largest // 4, largest):
            write_cohort(path, rows)
            times = [(seconds(pd.read_csv, path), seconds(load, path)) for _ in range(REPEATS)]
            theirs, ours = np.min(times, axis=0)
            print(
                f"{rows:7d}  {path.stat().st_size / 1e6:7.0f}  {theirs:8.2f}  {ours:10.2f}  "
                f"{ours / theirs:5.2f}  {peak_megabytes(pd.read_csv, path):9.0f}  "
                f"{peak_megabytes(load, path):11.0f}"
            )


if __name__ == "__main__":
    main()
