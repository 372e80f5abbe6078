"""When sites open and candidates come."""

import bisect
import heapq
import itertools
import math
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from arcs_sim.draws import Draws
from arcs_sim.scenario.setup import Setup
from arcs_sim.scenario.timing import Paced, SiteArrivals
from arcs_sim.units import DAY, HORIZON


class Visit(NamedTuple):
    """Something that recruitment brings."""

    time: int
    kind: Literal["site_opened", "screening_failed", "patient_arrived"]
    site: str | None


@dataclass(frozen=True)
class History:
    """Recruitment so far, for a reforecast."""

    visits: list[Visit]
    now: int


class Pace:
    """Converts between time and the expected number of candidates at one site of average speed."""

    def __init__(self, arrivals: Paced) -> None:
        self.starts = [0, *(period.start for period in arrivals.periods)]
        self.rates = [arrivals.rate, *(period.rate for period in arrivals.periods)]
        spans = (
            rate * (end - start) / DAY
            for rate, (start, end) in zip(self.rates, itertools.pairwise(self.starts), strict=False)
        )
        self.totals = [0.0, *itertools.accumulate(spans)]

    def expected(self, time: int) -> float:
        """Return the candidates expected from the trial's opening to `time`."""
        period = bisect.bisect_right(self.starts, time) - 1
        return self.totals[period] + self.rates[period] * (time - self.starts[period]) / DAY

    def time(self, expected: float) -> float:
        """Return when that many are expected: infinity if never."""
        # The margin keeps rounding from pushing an arrival at a period's very end past a halt.
        period = max(bisect.bisect_left(self.totals, expected * (1 - 1e-12)) - 1, 0)
        rate = self.rates[period]
        return self.starts[period] + (expected - self.totals[period]) * DAY / rate if rate else math.inf


def _stream(draws: Draws, purpose: str, distribution: str) -> Iterator[float]:
    generator = draws.generator(purpose)
    while True:
        yield from getattr(generator, distribution)(size=256).tolist()


def visits(setup: Setup, draws: Draws, history: History | None = None) -> Iterator[Visit]:
    """Yield recruitment in order of time, until it runs dry. A `history` is continued from the posterior."""
    arrivals = setup.scenario.arrivals
    if setup.recorded:
        return (Visit(time, "patient_arrived", site) for time, site in setup.recorded.arrivals)
    assert isinstance(arrivals, Paced)
    sites = _Sites(arrivals, draws, history)
    return itertools.chain(
        history.visits if history else (),
        heapq.merge(sites.openings(), sites.candidates(), key=lambda visit: visit.time),
    )


class _Sites:
    """Each site recruits at the common pace times its own speed, which is gamma with mean 1.

    A single stream is one site with no name. After k candidates where e were expected, a speed of shape a has
    the posterior Gamma(a + k, a + e).
    """

    def __init__(self, arrivals: Paced, draws: Draws, history: History | None) -> None:
        self.arrivals, self.draws, self.pace = arrivals, draws, Pace(arrivals)
        self.now = history.now if history else 0
        sited = arrivals if isinstance(arrivals, SiteArrivals) else None
        self.names: list[str | None] = [*sited.site_names] if sited else [None]
        past = history.visits if history else []
        self.opened = {visit.site: visit.time for visit in past if visit.kind == "site_opened"}
        planned = dict(zip(self.names, sited.openings if sited else [0], strict=True))
        self.opens = [
            self.opened.get(name, max(time, self.now) if sited else 0) for name, time in planned.items()
        ]
        enrolled = Counter(visit.site for visit in past if visit.kind == "patient_arrived")
        caps = (sited and sited.caps) or [sys.maxsize] * len(self.names)
        self.room = [cap - enrolled[name] for name, cap in zip(self.names, caps, strict=True)]
        self.regular = not history and getattr(arrivals, "kind", None) == "regular"
        self.speeds = self._speeds(sited.rate_shape if sited else None, history)

    def _speeds(self, shape: float | None, history: History | None) -> list[float]:
        if shape is None and history is None:
            return [1.0] * len(self.names)
        past = [visit for visit in (history.visits if history else []) if visit.kind != "site_opened"]
        seen, last = Counter(visit.site for visit in past), {visit.site: visit.time for visit in past}
        # A log that records no screening failures shows only the eligible share of the candidates.
        shown = (
            1.0
            if any(visit.kind == "screening_failed" for visit in past)
            else 1 - self.arrivals.screen_failure
        )
        ends = [
            self.now if room > 0 else last.get(name, 0)
            for name, room in zip(self.names, self.room, strict=True)
        ]
        expected = shown * np.array(
            [
                max(self.pace.expected(end) - self.pace.expected(start), 0)
                for start, end in zip(self.opens, ends, strict=True)
            ]
        )
        counts = np.array([seen[name] for name in self.names])
        generator = self.draws.generator("site speeds")
        if shape is None:  # One speed for all, with the plan counting as one candidate's worth of evidence.
            return [generator.gamma(1 + counts.sum(), 1 / (1 + expected.sum()))] * len(self.names)
        speeds: list[float] = generator.gamma(shape + counts, 1 / (shape + expected)).tolist()
        return speeds

    def openings(self) -> list[Visit]:
        sites = zip(self.opens, self.names, strict=True)
        coming = [
            Visit(time, "site_opened", name)
            for time, name in sites
            if name is not None and name not in self.opened
        ]
        return sorted(coming, key=lambda visit: visit.time)

    def candidates(self) -> Iterator[Visit]:
        gaps = (
            itertools.repeat(1.0) if self.regular else _stream(self.draws, "arrivals", "standard_exponential")
        )
        screens, failure = _stream(self.draws, "screening", "random"), self.arrivals.screen_failure
        queue = [
            (self.pace.expected(max(opens, self.now)) + next(gaps) / speed, site)
            for site, (opens, speed) in enumerate(zip(self.opens, self.speeds, strict=True))
            if speed > 0 and self.room[site] > 0
        ]
        heapq.heapify(queue)
        while queue:
            expected, site = heapq.heappop(queue)
            if (time := self.pace.time(expected)) > HORIZON:
                return
            eligible = not failure or next(screens) >= failure
            yield Visit(round(time), "patient_arrived" if eligible else "screening_failed", self.names[site])
            self.room[site] -= eligible
            if self.room[site] > 0:
                heapq.heappush(queue, (expected + next(gaps) / self.speeds[site], site))
