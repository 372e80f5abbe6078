"""Five designs on three real trials' patients and their own outcomes.

Usage: python -m benchmarks.real_trials FOLDER, which holds actg175.txt, opt.csv and indo_rct.csv.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arcs_sim import load_scenario, run_study
from arcs_sim.tables.read import read_table
from benchmarks.reporting import figures, markdown

# Each file's outcome, baseline columns, and the three covariates that a protocol might name in advance.
TRIALS: dict[str, tuple[dict[str, Any], list[Any], list[str]]] = {
    "actg175.txt": (
        {"column": "cd420", "arm_column": "arms"},
        [
            "age",
            "wtkg",
            "hemo",
            "homo",
            "drugs",
            "karnof",
            "oprior",
            "z30",
            "zprior",
            "preanti",
            "race",
            "gender",
            "str2",
            "strat",
            "symptom",
            "cd40",
            "cd80",
        ],
        ["strat", "cd40", "symptom"],
    ),
    "opt.csv": (
        {"column": "V5.PD.avg", "arm_column": "Group"},
        [3, *range(5, 12), *range(13, 30), *range(38, 49), *range(90, 94), *range(105, 121)],
        ["Clinic", "BL.PD.avg", "Age"],
    ),
    "indo_rct.csv": (
        {"kind": "binary", "column": "outcome", "arm_column": "rx"},
        [*range(3, 7), *range(8, 33)],
        ["site", "risk", "gender"],
    ),
}
METRICS = ("mahalanobis", "effect_scaled_sd", "adjusted_effect_scaled_sd", "informed_guesses")


def compare(file: Path) -> Iterator[list[str]]:
    """Run 200 patients with no delay, which is ARCS at its best."""
    outcome, columns, named = TRIALS[file.name]
    header = read_table(file).names
    designs = [{"method": method} for method in ("cr", "cov")]
    designs += [{"method": "atkinson", "covariates": named}]
    designs += [{"method": method, "batch": 20} for method in ("arcs-cov", "arcs-score")]
    overrides = {
        "patients": 200,
        "covariates": {
            "kind": "cohort",
            "file": str(file),
            "columns": [header[each - 1] if isinstance(each, int) else each for each in columns],
        },
        "outcome": outcome | {"prognostic": named},
        "designs": designs,
    }
    study = run_study(load_scenario("example1", overrides), replicates=5_000, analysis=True)
    for method in (design["method"] for design in designs):
        yield [file.stem, f"`{method}`", *(figures(study, metric, method)[0] for metric in METRICS)]


if __name__ == "__main__":
    rows = (row for name in TRIALS for row in compare(Path(sys.argv[1], name).absolute()))
    markdown(["Trial", "Design", "Mahalanobis", "Scaled SD", "Adjusted", "Guessed"], rows)
