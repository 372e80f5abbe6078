"""arcs-score with and without its hedge, beside the other designs, on several outcome models.

Usage: python -m benchmarks.score [actg175.txt]
"""

import sys
from pathlib import Path
from typing import Any

from arcs_sim import load_scenario, run_study
from benchmarks.real_trials import TRIALS
from benchmarks.reporting import figures, markdown

DESIGNS = [
    {"method": "arcs-score"},
    {"method": "arcs-score", "name": "no hedge", "weights": [0.3, 1, 0.1, 0, 0]},
    *({"method": method} for method in ("arcs-cov", "cov", "cr")),
]
MODELS: dict[str, dict[str, Any]] = {
    "Three strong covariates (Example 1)": {},
    "Fifty weak covariates": {"outcome.mean": " + ".join(f"0.3*x{j}" for j in range(1, 150, 3))},
    "Squares and a product (Example 4)": {"outcome.mean": "x1 + x2 + x1**2 + x2**2 + x1*x2"},
    "No signal": {"outcome.mean": "0"},
}


def row(title: str, overrides: dict[str, Any]) -> list[str]:
    """Compare the designs on one model."""
    study = run_study(load_scenario("example1", {"designs": DESIGNS, "replicates": 1_000, **overrides}))
    return [
        title,
        *(figures(study, "effect_scaled_sd", design.label)[0] for design in study.scenario.designs),
    ]


if __name__ == "__main__":
    for file in sys.argv[1:]:
        outcome, columns, _ = TRIALS["actg175.txt"]
        MODELS["ACTG 175, 200 patients"] = {
            "patients": 200,
            "outcome": outcome,
            "covariates": {"kind": "cohort", "file": str(Path(file).absolute()), "columns": columns},
        }
    markdown(
        ["Outcome", *(design.get("name", f"`{design['method']}`") for design in DESIGNS)],
        (row(*model) for model in MODELS.items()),
    )
