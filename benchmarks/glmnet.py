"""Times R's cv.glmnet, the peer that the ARCS paper used. Needs Rscript with the glmnet package."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from arcs_sim.arrays import Floats, Ints


def cv_glmnet_seconds(problems: list[tuple[Floats, Floats, Ints]]) -> list[float]:
    """Return the best of three times for each (X, y, folds), taken inside a warmed-up R on one core."""
    rscript = shutil.which("Rscript")
    if rscript is None:
        raise SystemExit("This benchmark needs R with glmnet. On Debian: apt-get install r-cran-glmnet")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "problems.bin"
        with file.open("wb") as stream:
            for X, y, folds in problems:
                np.concatenate([X.shape, X.ravel(order="F"), y, folds], dtype=np.float64).tofile(stream)
        finished = subprocess.run(
            [rscript, str(Path(__file__).with_suffix(".R")), str(file), str(len(problems))],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
    if finished.returncode:
        raise SystemExit(f"R could not time cv.glmnet:\n{finished.stderr}")
    return [float(line) for line in finished.stdout.split()]
