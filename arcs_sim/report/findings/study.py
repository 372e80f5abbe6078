"""What a study found. A design is named only where it is ahead by more than Monte Carlo error."""

from collections import Counter

import numpy as np
from scipy.special import stdtrit

from arcs_sim.analysis.estimates import LEVEL
from arcs_sim.errors import listed
from arcs_sim.report.numbers import counted, figure, with_error
from arcs_sim.report.summary import Summary

# With fewer replicates, the standard error of a standard deviation is itself too rough to judge by.
_FEWEST = 20


def leaders(summary: Summary, metric: str) -> list[int | None]:
    """Return, at each sweep point, the design whose scaled SD is clearly below every other's, if there is one.

    The logarithms are compared at 5%, shared among the points. No relative error is taken to be less than that of
    normal data, 1/√(2(replicates − 1)), since a small sample tends to understate it.
    """
    (values, errors), used = summary.figures(metric), summary.used(metric)
    found: list[int | None] = []
    for spread, error, count in zip(values.T, errors.T, used.T, strict=True):
        if len(spread) < 2 or count.min() < _FEWEST or not (spread > 0).all():
            found.append(None)
            continue
        best = int(spread.argmin())
        relative = np.maximum(error / spread, (2 * (count - 1)) ** -0.5)
        critical = stdtrit(count.min() - 1, 1 - LEVEL / 2 / len(summary.titles))
        ahead = np.log(spread / spread[best]) > critical * np.hypot(relative, relative[best])
        found.append(best if ahead.sum() == len(spread) - 1 else None)
    return found


def _range(summary: Summary, metric: str) -> str:
    values, errors = summary.figures(metric)
    low, high = (
        with_error(values.flat[place], errors.flat[place])
        for place in (np.nanargmin(values), np.nanargmax(values))
    )
    return f"the scaled SD is {low}" if low == high else f"the scaled SD runs from {low} to {high}"


def _comparison(summary: Summary, metric: str) -> str:
    found, designs = leaders(summary, metric), summary.designs
    wins = Counter(place for place in found if place is not None)
    if len(designs) == 1:
        return f"{_range(summary, metric)} under {designs[0]}"
    if not wins:
        few = summary.used(metric).max() < _FEWEST
        why = (
            "there are too few replicates to rank the designs"
            if few
            else "no one design leads beyond Monte Carlo error"
        )
        return f"{why}: {_range(summary, metric)}"
    if len(found) == 1:
        values, errors = (each[:, 0] for each in summary.figures(metric))
        best, second = np.argsort(values)[:2]
        return (
            f"{designs[best]} is the most precise: its scaled SD is {with_error(values[best], errors[best])}, "
            f"against {with_error(values[second], errors[second])} for the next, {designs[second]}"
        )
    (first, most), *others = wins.most_common()
    share = "all" if most == len(found) else f"{most:,} of"
    text = f"{designs[first]} is the most precise at {share} {len(found):,} sweep points"
    text += "".join(f", {designs[place]} at {count:,}" for place, count in others)
    return (
        text
        + (", with no clear leader elsewhere" if None in found else "")
        + f"; over all designs and points {_range(summary, metric)}"
    )


def study_finding(summary: Summary) -> list[str]:
    """Return the lead: precision without adjustment, and then with it."""
    if not (spreads := summary.spreads()):
        return ["Precision cannot be compared: it takes at least two replicates with an estimate."]
    sentences = [
        f"For the {kind} estimate, {_comparison(summary, metric)}." for kind, metric in spreads.items()
    ]
    if "adjusted" not in spreads:
        absent = "is undefined here" if summary.has("adjusted_rejection_rate") else "comes with --analysis"
        sentences.append(
            f"An unadjusted gain is not a gain in power: that rests on the adjusted estimate, which {absent}."
        )
    return sentences


def study_cautions(summary: Summary) -> list[str]:
    """Return what a reader must know before trusting the lead."""
    table, cautions = summary.study.summary, []
    undefined = table[table["metric"].str.endswith("_undefined")]
    if len(undefined):
        names = [name.removesuffix("_undefined") for name in undefined["metric"].unique()]
        cautions.append(
            f"In up to {undefined['value'].max():,.0f} of {counted(summary.study.scenario.replicates, 'replicate')}, "
            f"a metric was undefined ({listed(names)}). Means and SDs are taken over the rest."
        )
    if most := np.nan_to_num(summary.figures("outcomes_missing")[0]).max():
        cautions.append(
            f"The estimates leave out missing outcomes: on average, up to {figure(most)} a trial."
        )
    return cautions
