"""The figures of the ARCS paper (Guo, Liu and Xia, arXiv 2406.08968), beside ours."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from arcs_sim.diagnostics import detail
from arcs_sim.errors import InputError, suggest
from arcs_sim.scenario.designs import METHODS
from arcs_sim.scenario.examples import bundled
from arcs_sim.scenario.load import load_scenario
from arcs_sim.study.dispatch import Compute
from arcs_sim.study.study import OtherStudy, run_study

# Example 2 counts its factor's four indicators among its covariates.
_INDICATORS = {2: 4}
_APPENDIX_PATIENTS = 500


def published() -> pd.DataFrame:
    """Return a row for each figure in the paper's tables of simulated examples, its appendix included."""
    return pd.read_csv(Path(__file__).with_name("published.csv"), dtype={"batch": "Int64"}).rename(
        columns={"value": "published"}
    )


def tolerance(example: int, metric: str, figure: float, mc_se: float) -> float:
    """Return how far ours may lie from a published figure and still match it."""
    if metric in ("tpr", "fpr"):
        return 3 * mc_se + 0.03
    return 3 * mc_se + figure * (0.25 if example == 4 else 0.10 if metric == "effect_scaled_sd" else 0.15)


def verdict(method: str, figure: float, ours: float, allowed: float) -> str:
    """Return "match" or "miss", or "better" for an additive design that beats the paper."""
    if abs(ours - figure) <= allowed:
        return "match"
    return "better" if method.endswith("-add") and ours < figure else "miss"


def _design(method: str, batch: Any) -> dict[str, Any]:
    raw = {"standardize": False} if "standardize" in METHODS[method].model_fields else {}
    return {"method": method, **raw} | ({} if pd.isna(batch) else {"batch": int(batch)})


def _replicates(method: str, patients: int, asked: int) -> int:
    """Return a cell's replicates. The slow ones get a share of those asked for, but 20 or more."""
    long = patients == _APPENDIX_PATIENTS and method not in ("cr", "cov")
    return max(asked // (20 if long else 10 if method.endswith("-add") else 1), min(asked, 20))


def reproduce(
    out: Path,
    examples: Sequence[int],
    methods: Sequence[str],
    replicates: int,
    compute: Compute,
    force: bool = False,
    sizes: Sequence[int] = (),
) -> pd.DataFrame:
    """Run a resumable study in `out` for each column of the paper's tables, and judge each cell."""
    cells = published()
    for method in methods:
        if method not in set(cells["method"]):
            raise InputError(f"--method: the paper has no {method!r}. {suggest(method, cells['method'])}")
    for column, chosen in (("example", examples), ("method", methods), ("patients", sizes)):
        if not (kept := cells[column].isin(chosen or cells[column])).any():
            raise InputError(
                f"--{column}: the paper prints nothing for this choice. "
                f"Give one of {', '.join(map(str, sorted(set(cells[column]))))}."
            )
        cells = cells[kept]
    rows = {}
    for key, group in cells.groupby(
        ["example", "patients", "covariates", "method", "batch"], dropna=False, sort=False
    ):
        example, patients, covariates, method, batch = list[Any](key)
        design = _design(method, batch)
        name = f"example{example}-n{patients}-p{covariates}-{method}" + (
            f"-batch{batch}" if "batch" in design else ""
        )
        detail("Reproducing", study=name)
        count = _replicates(method, patients, replicates)
        overrides = {
            "patients": int(patients),
            "covariates.count": int(covariates) - _INDICATORS.get(example, 0),
            "designs": [design],
            "sweep": {},
            "replicates": count,
        }
        scenario = load_scenario(bundled()[f"example{example}"], overrides)
        run = functools.partial(
            run_study,
            scenario,
            out=out / name,
            workers=compute.workers,
            scheduler=compute.scheduler,
            progress=compute.progress,
        )
        try:
            study = run()
        except OtherStudy:  # Even under `force`, replicates that still hold are not redone.
            if not force:
                raise
            study = run(force=True)
        figures = {row["metric"]: row for row in study.summary.to_dict("records")}
        for index, metric, figure in zip(group.index, group["metric"], group["published"], strict=True):
            ours, error = figures[metric]["value"], figures[metric]["mc_se"]
            allowed = tolerance(example, metric, figure, error)
            rows[index] = {
                "ours": ours,
                "mc_se": error,
                "tolerance": allowed,
                "replicates": count,
                "verdict": verdict(method, figure, ours, allowed),
            }
    return cells.join(pd.DataFrame.from_dict(rows, orient="index")).reset_index(drop=True)
