"""A study's trials against the first release, cv.glmnet and rpact, and the first run, on one core."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.glmnet import cv_glmnet_seconds
from benchmarks.lasso import fits_of_trials
from benchmarks.reporting import markdown

ROOT, RELEASE = Path(__file__).parents[1], "663015d"
ONE_THREAD = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
FACTORS = {
    "patients": 400,
    "covariates": {
        "count": 0,
        "factors": [{"name": f"f{size}", "levels": list("abcd")[:size]} for size in (2, 3, 4)],
    },
    "outcome.mean": "f2_a + f3_a + f4_a",
}
SURVIVAL = {
    "patients": 300,
    "covariates.count": 1,
    "outcome": {"kind": "survival", "median": 150, "effect": -0.356675, "events": 210},
    "analysis": {"learn": "none", "sides": 1, "alpha": 0.025, "better": "lower"},
    "looks.at": [1 / 3, 2 / 3],
    "designs": [{"method": "cr"}],
}
# A whole study through the public interface, its tables included, so that either release can run it.
_STUDY = """
import json, sys, time, arcs_sim
scenario, count = arcs_sim.load_scenario("example1", json.loads(sys.argv[1])), int(sys.argv[2])
times = []
for replicates in (2, count, count, count):
    start = time.process_time()
    study = arcs_sim.run_study(scenario, replicates=replicates, workers=1)
    times.append(time.process_time() - start)
print(min(times[1:]) / count, study.summary.set_index("metric")["value"].get("adjusted_rejection_rate", 0))
"""


def _output(command: list[str], folder: Path = ROOT) -> list[float]:
    env = ONE_THREAD | {"PYTHONPATH": str(folder)}
    return [float(word) for word in subprocess.check_output(command, cwd=folder, env=env).split()]


def study(overrides: dict[str, object], replicates: int, folder: Path = ROOT) -> list[float]:
    """Return the CPU seconds a trial, and the power, under the code in `folder`."""
    return _output([sys.executable, "-c", _STUDY, json.dumps(overrides), str(replicates)], folder)


def first_run(folder: Path) -> float:
    """Return the CPU seconds of `run diabetes` with no kernel compiled."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "arcs_sim", "run", "diabetes", "--out", f"{scratch}/out"]
        env, before = ONE_THREAD | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": scratch}, os.times()
        subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
        return sum(os.times()[2:4]) - sum(before[2:4])


def glmnet_seconds(trials: int = 10) -> float:
    """Return cv.glmnet's time for the 20 fits of an `arcs-cov` trial."""
    return sum(cv_glmnet_seconds(fits_of_trials(trials))) / trials


def rows(release: Path) -> Iterator[tuple[str, float, str, float]]:
    """Yield each piece of work with our time, the peer and its time."""
    for design in ({"method": "minimization"}, {"method": "blocks", "strata": ["f2", "f3", "f4"]}):
        keys = FACTORS | {"designs": [design]}
        title = f"`{design['method']}` on three factors, 400 patients"
        yield title, study(keys, 1_000)[0], "The first release", study(keys, 60, release)[0]
    ours, _ = study({"designs": [{"method": "arcs-cov", "standardize": False}]}, 200)
    yield "`arcs-cov`, 120 patients, 150 covariates", ours, "cv.glmnet's 20 fits alone", glmnet_seconds()
    # The machine's speed drifts, so close races are run in turns, and each side keeps its best.
    turns = [(study(SURVIVAL, 2_000), _output(["Rscript", "benchmarks/rpact.R"])) for _ in range(3)]
    (ours, power), (peer, theirs) = map(min, zip(*turns, strict=True))
    title = f"Survival, 300 patients, three analyses (power {power:.3f})"
    yield title, ours, f"rpact (power {theirs:.3f})", peer
    ours, peer = map(min, zip(*((first_run(ROOT), first_run(release)) for _ in range(3)), strict=True))
    yield "The first `run diabetes`, compiling included", ours, "The first release", peer


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as old:
        with tarfile.open(
            fileobj=io.BytesIO(subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT))
        ) as files:
            files.extractall(old, filter="data")
        markdown(
            ["Work", "Ours, ms", "Peer", "Its ms", "Its time over ours"],
            (
                (work, f"{1e3 * ours:,.2f}", name, f"{1e3 * peer:,.2f}", f"{peer / ours:.3g}")
                for work, ours, name, peer in rows(Path(old))
            ),
        )
