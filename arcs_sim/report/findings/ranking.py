"""Which design is best at something. One is named only where paired differences put it clearly ahead."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, stdtrit

from arcs_sim.errors import listed
from arcs_sim.report.metrics import metric_of
from arcs_sim.report.study_tables import written_difference
from arcs_sim.report.summary import Summary
from arcs_sim.study.summary import LEVEL

FEWEST = 20
"""With fewer replicates, a Monte Carlo standard error is itself too rough to judge by."""
_NO_LEADER = "no one design leads beyond Monte Carlo error"

Case = tuple[str, int]
"""A label, and a sweep point."""


def clearly(value: float, error: float, replicates: float, comparisons: int) -> bool:
    """Whether a mean differs from 0, at a level shared among so many comparisons."""
    return bool(
        replicates >= FEWEST and abs(value) > stdtrit(replicates - 1, 1 - LEVEL / 2 / comparisons) * error
    )


def ahead(summary: Summary, case: Case, high: int, low: int, comparisons: int) -> bool:
    """Whether one design's figure is clearly above another's, on the patients that they share."""
    label, point = case
    value, error = summary.difference(label, high, low, point)
    # At worst, the replicates that lack a figure under one design all have it under the other.
    count = summary.used(label)[[high, low], point].sum() - summary.study.scenario.replicates
    if not value > 0 or count < FEWEST:
        return False
    if metric_of(label).kind != "rate":
        return clearly(value, error, count, comparisons)
    # McNemar's exact test, since few trials may differ. Their number follows from the mean and its error.
    differ = round(count * (value**2 + error**2 * (count - 1)))
    return bool(bdtr(round((differ - count * value) / 2), differ, 0.5) < LEVEL / 2 / comparisons)


@dataclass(frozen=True)
class Contest:
    """The designs, compared in some cases. `sign` is 1 if higher is better, −1 if lower, or 0 if neither."""

    summary: Summary
    subject: str
    cases: list[Case]
    sign: int

    def _order(self, case: Case) -> list[int]:
        order: list[int] = np.argsort(-self.sign * self.summary.figures(case[0])[0][:, case[1]]).tolist()
        return order

    def _beats(self, case: Case, one: int, other: int, comparisons: int) -> bool:
        high, low = (one, other)[:: self.sign]
        return ahead(self.summary, case, high, low, comparisons)

    def _leader(self, case: Case) -> str | None:
        best, *others = self._order(case)
        leads = all(self._beats(case, best, other, len(self.cases)) for other in others)
        return self.summary.designs[best] if leads else None

    def _range(self) -> str:
        values = np.array([self.summary.figures(label)[0][:, point] for label, point in self.cases])
        ends = []
        for place in (np.nanargmin(values), np.nanargmax(values)):
            case, design = divmod(int(place), values.shape[1])
            ends.append(self.summary.written(self.cases[case][0], design, self.cases[case][1]))
        return f"{self.subject} " + (
            f"is {ends[0]}" if ends[0] == ends[1] else "runs from {} to {}".format(*ends)
        )

    @property
    def _best(self) -> str:
        return "highest" if self.sign > 0 else "lowest"

    def _in_one_case(self, case: Case) -> str:
        summary, (label, point), (best, *others) = self.summary, case, self._order(case)
        if leader := self._leader(case):
            own, next_best = (summary.written(label, design, point) for design in (best, others[0]))
            high, low = (best, others[0])[:: self.sign]
            return (
                f"{self.subject} is {self._best} under {leader}: {own}, against {next_best} for the next, "
                f"{summary.designs[others[0]]} (a paired difference of "
                f"{written_difference(summary, label, high, low, point)})."
            )
        pairs = math.comb(len(summary.designs), 2)
        behind = [summary.designs[other] for other in others if self._beats(case, best, other, pairs)]
        return (
            f"{self._range()}, and {_NO_LEADER}{f' (clearly behind: {listed(behind, 4)})' if behind else ''}."
        )

    def _over_the_cases(self) -> str:
        wins = Counter(map(self._leader, self.cases))
        unclear = ", with no clear leader elsewhere" if wins.pop(None, 0) else ""
        if not wins:
            return f"{self._range()}, and {_NO_LEADER}."
        labels, points = (len(set(each)) for each in zip(*self.cases, strict=True))
        noun = (
            "sweep points" if labels == 1 else "comparisons with control" + " over the sweep" * (points > 1)
        )
        (first, most), *others = wins.most_common()
        share = "all" if most == len(self.cases) else f"{most:,} of"
        rest = "".join(f", {design} at {count:,}" for design, count in others)
        where = f"at {share} {len(self.cases):,} {noun}"
        return f"{self._range()}. It is {self._best} under {first} {where}{rest}{unclear}."

    def __str__(self) -> str:
        if len(self.summary.designs) == 1 or not self.sign:
            return f"{self._range()}."
        if self.summary.study.scenario.replicates < FEWEST:
            return f"{self._range()}, with too few replicates to rank the designs."
        return self._over_the_cases() if len(self.cases) > 1 else self._in_one_case(self.cases[0])
