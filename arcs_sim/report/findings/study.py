"""What a study found. A design is named only where it is ahead by more than Monte Carlo error."""

import math
from collections import Counter

import numpy as np
from scipy.special import stdtrit

from arcs_sim.errors import listed
from arcs_sim.phrasing import counted, figure, with_error
from arcs_sim.report.metrics import SPREADS
from arcs_sim.report.summary import Summary
from arcs_sim.study.summary import LEVEL

# With fewer replicates, the standard error of a standard deviation is itself too rough to judge by.
_FEWEST = 20
_NO_LEADER = "no one design leads beyond Monte Carlo error"

Cell = tuple[int, int]
"""A design's place, and a sweep point."""


def _apart(summary: Summary, metric: str, one: Cell, other: Cell, comparisons: int) -> bool:
    """Whether two scaled SDs differ on the log scale, at 5% shared among so many comparisons.

    No relative error is taken to be less than that of normal data, 1/√(2(replicates − 1)), since a small
    sample tends to understate it.
    """
    spreads, errors, counts = (
        np.array([table[one], table[other]]) for table in (*summary.figures(metric), summary.used(metric))
    )
    if counts.min() < _FEWEST or not (spreads > 0).all():
        return False
    relative = np.maximum(errors / spreads, (2 * (counts - 1)) ** -0.5)
    critical = stdtrit(counts.min() - 1, 1 - LEVEL / 2 / comparisons)
    return bool(abs(np.log(spreads[0] / spreads[1])) > critical * np.hypot(*relative))


def _leader(summary: Summary, metric: str, point: int) -> str | None:
    best, *others = np.argsort(summary.figures(metric)[0][:, point]).tolist()
    ahead = (_apart(summary, metric, (best, point), (other, point), len(summary.titles)) for other in others)
    return summary.designs[best] if all(ahead) else None


def _written(summary: Summary, metric: str, cell: Cell) -> str:
    values, errors = summary.figures(metric)
    return with_error(values[cell], errors[cell])


def _range(summary: Summary, metric: str) -> str:
    values, _ = summary.figures(metric)
    low, high = (
        _written(summary, metric, divmod(int(place), len(summary.titles)))
        for place in (np.nanargmin(values), np.nanargmax(values))
    )
    return f"the scaled SD is {low}" if low == high else f"the scaled SD runs from {low} to {high}"


def _at_one_point(summary: Summary, metric: str) -> str:
    designs = summary.designs
    best, *others = np.argsort(summary.figures(metric)[0][:, 0]).tolist()
    if _leader(summary, metric, 0):
        return (
            f"{designs[best]} is the most precise: its scaled SD is {_written(summary, metric, (best, 0))}, "
            f"against {_written(summary, metric, (others[0], 0))} for the next, {designs[others[0]]}"
        )
    pairs = math.comb(len(designs), 2)
    behind = [designs[other] for other in others if _apart(summary, metric, (best, 0), (other, 0), pairs)]
    trailing = f" (clearly behind: {listed(behind, 4)})" if behind else ""
    return f"{_NO_LEADER}{trailing}: {_range(summary, metric)}"


def _over_the_sweep(summary: Summary, metric: str) -> str:
    points = len(summary.titles)
    wins = Counter(_leader(summary, metric, point) for point in range(points))
    unclear = ", with no clear leader elsewhere" if wins.pop(None, 0) else ""
    if not wins:
        return f"{_NO_LEADER} at any sweep point: {_range(summary, metric)}"
    (first, most), *others = wins.most_common()
    share = "all" if most == points else f"{most:,} of"
    rest = "".join(f", {design} at {count:,}" for design, count in others)
    return (
        f"{first} is the most precise at {share} {points:,} sweep points{rest}{unclear}; "
        f"across designs and points, {_range(summary, metric)}"
    )


def _comparison(summary: Summary, metric: str) -> str:
    if len(summary.designs) == 1:
        return f"{_range(summary, metric)} under {summary.designs[0]}"
    if summary.used(metric).max() < _FEWEST:
        return f"there are too few replicates to rank the designs: {_range(summary, metric)}"
    return (_over_the_sweep if len(summary.titles) > 1 else _at_one_point)(summary, metric)


def _sweep_effect(summary: Summary) -> list[str]:
    """Tell what the sweep does, from its first point to its last, to the first design that it moves."""
    last, spreads = len(summary.titles) - 1, summary.spreads()
    for place, design in enumerate(summary.designs):
        ends = (place, 0), (place, last)
        if _apart(summary, SPREADS["unadjusted"], *ends, comparisons=len(summary.designs)):
            changes = ", and ".join(
                "from {} to {} {}".format(*(_written(summary, metric, end) for end in ends), kind)
                for kind, metric in spreads.items()
            )
            return [
                f"Between {summary.titles[0]} and {summary.titles[last]}, "
                f"the scaled SD under {design} goes {changes}."
            ]
    return []


def study_finding(summary: Summary) -> list[str]:
    """Return the lead: what the sweep does, and precision without adjustment and with it."""
    if not (spreads := summary.spreads()):
        return ["Precision cannot be compared: it takes at least two replicates with an estimate."]
    sentences = [
        f"For the {kind} estimate, {_comparison(summary, metric)}." for kind, metric in spreads.items()
    ]
    if "adjusted" not in spreads:
        analyzed = summary.has("adjusted_rejection_rate")
        why = (
            "The adjusted estimate is undefined here"
            if analyzed
            else "Add --analysis for the adjusted estimate"
        )
        sentences.append(f"{why}. Power rests on it, so an unadjusted gain is not a gain in power.")
    return _sweep_effect(summary) + sentences


def study_cautions(summary: Summary) -> list[str]:
    """Return what a reader must know before trusting the lead."""
    table, cautions = summary.study.summary, []
    undefined = table[table["metric"].str.endswith("_undefined")]
    if len(undefined):
        names = [name.removesuffix("_undefined") for name in undefined["metric"].unique()]
        replicates = counted(summary.study.scenario.replicates, "replicate")
        cautions.append(
            f"In up to {undefined['value'].max():,.0f} of {replicates}, a metric was undefined "
            f"({listed(names)}). Means and SDs are taken over the rest."
        )
    if most := np.nan_to_num(summary.figures("outcomes_missing")[0]).max():
        cautions.append(
            f"The estimates leave out missing outcomes: on average, up to {figure(most)} a trial."
        )
    return cautions
