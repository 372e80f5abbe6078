"""Whether a looser selection than the paper describes gives its figures for the additive designs.

Usage: python -m benchmarks.combine [replicates [combine ...]]
"""

import sys

from arcs_sim import load_scenario, run_study
from arcs_sim.phrasing import with_error
from arcs_sim.reproduction.reproduce import published, tolerance
from benchmarks.reporting import markdown


def column(example: int, method: str, combine: str, replicates: int) -> dict[str, tuple[float, float]]:
    """Return each metric's value and Monte Carlo standard error."""
    design = {"method": method, "standardize": False, "combine": combine}
    study = run_study(load_scenario(f"example{example}", {"designs": [design]}), replicates=replicates)
    return {row["metric"]: (row["value"], row["mc_se"]) for row in study.summary.to_dict("records")}


def judged(example: int, metric: str, figure: float, ours: float, error: float) -> str:
    """Return our figure, and its side if it lies outside the reproduction's tolerance."""
    outside = abs(ours - figure) > tolerance(example, metric, figure, error)
    return with_error(ours, error) + ((", lower" if ours < figure else ", higher") if outside else "")


if __name__ == "__main__":
    count, rules = int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:] or ["pooled", "any"]
    cells, rows = published(), []
    for (example, method), group in cells[cells["method"].str.endswith("-add")].groupby(
        ["example", "method"]
    ):
        found = [column(example, method, rule, count) for rule in rules]
        place = [example, f"`{method}`"]
        for metric, figure in zip(group["metric"], group["published"], strict=True):
            ours = (judged(example, metric, figure, *each[metric]) for each in found)
            rows.append([*place, f"`{metric}`", f"{figure:,}", *ours])
        rows += [
            [*place, f"`{rate}`", "", *(with_error(*each[rate]) for each in found)] for rate in ("tpr", "fpr")
        ]
    markdown(["Example", "Method", "Metric", "Paper", *(f"`{rule}`" for rule in rules)], rows)
