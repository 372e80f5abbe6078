"""When sites open and candidates come."""

import bisect
import functools
import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from arcs_sim.arrays import Flags, Floats, Ints
from arcs_sim.compiled import kernel
from arcs_sim.draws import Draws
from arcs_sim.scenario.setup import Setup
from arcs_sim.scenario.timing import Paced, SiteArrivals, SteadyArrivals
from arcs_sim.units import DAY, HORIZON

_NO_CAP = 2**62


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

    def times(self, expected: Floats) -> Floats:
        """Return when that many are expected: not a finite time if never."""
        # The margin keeps rounding from pushing an arrival at a period's very end past a halt.
        period = np.maximum(np.searchsorted(self.totals, expected * (1 - 1e-12)) - 1, 0)
        starts, totals, rates = np.array([self.starts, self.totals, self.rates])[:, period]
        with np.errstate(all="ignore"):
            return np.asarray(np.where(rates > 0, starts + (expected - totals) * DAY / rates, np.inf))


class Recruitment(NamedTuple):
    """The candidates up to some eligible one, in order, and every site's opening."""

    times: Ints
    sites: Ints
    """Places in `names`, or −1."""
    eligible: Flags
    names: tuple[str, ...]
    openings: list[Visit]

    def visits(self) -> Iterator[Visit]:
        """Yield the candidates, and the openings up to the last of them, in order of time."""
        names = (*self.names, None)
        candidates = (
            Visit(time, "patient_arrived" if eligible else "screening_failed", names[site])
            for time, site, eligible in zip(
                self.times.tolist(), self.sites.tolist(), self.eligible.tolist(), strict=True
            )
        )
        last = self.times.max(initial=-1)
        return heapq.merge(
            (each for each in self.openings if each.time <= last), candidates, key=lambda visit: visit.time
        )


def recruitment(setup: Setup, draws: Draws, count: int, history: History | None = None) -> Recruitment:
    """Return recruitment up to the `count`th patient, unless it runs dry.

    A `history` is continued from the posterior.
    """
    arrivals, names = setup.scenario.arrivals, setup.sites or ()
    if setup.recorded:
        past = [Visit(time, "patient_arrived", site) for time, site in setup.recorded.arrivals[:count]]
        return _told(past, names, count)
    assert isinstance(arrivals, Paced)
    if history is None and arrivals.kind == "regular" and not (arrivals.periods or arrivals.screen_failure):
        return _clockwork(arrivals.rate, count)
    sites = _Sites(arrivals, draws, history)
    if history is None:
        return Recruitment(*sites.candidates(count), names, sites.openings())
    told = _told(history.visits, names, count)
    coming = sites.candidates(count - int(told.eligible.sum()))
    times, places, eligible = (np.concatenate(pair) for pair in zip(told[:3], coming, strict=True))
    return Recruitment(times, places, eligible, names, told.openings + sites.openings())


@functools.lru_cache(maxsize=4)
def _clockwork(rate: float, count: int) -> Recruitment:
    """Nothing here is random, so all replicates share it."""
    sites = _Sites(SteadyArrivals(rate=rate), Draws("", 0), None)
    return Recruitment(*sites.candidates(count), (), [])


def _told(visits: list[Visit], names: tuple[str, ...], count: int) -> Recruitment:
    candidates = [visit for visit in visits if visit.kind != "site_opened"]
    eligible = np.array([visit.kind == "patient_arrived" for visit in candidates], dtype=np.bool_)
    candidates = candidates[: int(eligible.cumsum().searchsorted(count)) + 1]
    places: dict[str | None, int] = {name: place for place, name in enumerate(names)}
    return Recruitment(
        np.array([visit.time for visit in candidates], dtype=np.int64),
        np.array([places.get(visit.site, -1) for visit in candidates], dtype=np.int64),
        eligible[: len(candidates)],
        names,
        [visit for visit in visits if visit.kind == "site_opened"],
    )


@kernel
def _take_turns(
    queue: Floats, speeds: Floats, room: Ints, gaps: Floats, eligible: Flags, expected: Floats, sites: Ints
) -> None:
    """Let the site that is due first bring each candidate, and give it the next gap unless it is full."""
    used = 0
    for turn in range(len(eligible)):
        site = 0
        for other in range(len(queue)):
            if queue[other] < queue[site]:
                site = other
        expected[turn], sites[turn] = queue[site], site
        room[site] -= eligible[turn]
        queue[site] = queue[site] + gaps[used] / speeds[site] if room[site] > 0 else np.inf
        used += room[site] > 0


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
        caps = (sited and sited.caps) or [_NO_CAP] * len(self.names)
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

    def _screened(self, count: int) -> Flags:
        """Return whether each candidate is eligible, up to the `count`th who is."""
        failure, eligible = self.arrivals.screen_failure, np.ones(0, dtype=np.bool_)
        if not failure or count <= 0:
            return np.ones(max(count, 0), dtype=np.bool_)
        generator = self.draws.generator("screening")
        while np.count_nonzero(eligible) < count:
            eligible = np.append(eligible, generator.random(int(count / (1 - failure)) + 256) >= failure)
        return eligible[: eligible.cumsum().searchsorted(count) + 1]

    def candidates(self, count: int) -> tuple[Ints, Ints, Flags]:
        """Return each one's time, site and eligibility, until `count` are eligible or no more come."""
        eligible, speeds, room = self._screened(count), np.array(self.speeds), np.array(self.room)
        (active,) = ((speeds > 0) & (room > 0)).nonzero()
        size = len(active) + len(eligible)
        gaps = np.ones(size) if self.regular else self.draws.generator("arrivals").standard_exponential(size)
        queue = np.full(len(speeds), np.inf)
        starts = np.array([self.pace.expected(max(self.opens[site], self.now)) for site in active])
        with np.errstate(over="ignore"):
            queue[active] = starts + gaps[: len(active)] / speeds[active]
        expected, sites = np.empty(len(eligible)), np.empty(len(eligible), dtype=np.int64)
        if self.names == [None] and len(active):
            # One stream takes every turn, and needs no kernel compiled.
            gaps[0], sites[:] = queue[0], 0
            gaps[1:] /= speeds[0]
            expected = gaps[:-1].cumsum()
        else:
            _take_turns(queue, speeds, room, gaps[len(active) :], eligible, expected, sites)
        times = self.pace.times(expected)
        come = np.count_nonzero(times <= HORIZON)
        return times[:come].round().astype(np.int64), sites[:come] - (self.names[0] is None), eligible[:come]
