"""A list of allocations as facts on a calendar."""

import math
from collections.abc import Iterator
from datetime import datetime, time

from arcs_sim.adoption.allocations import Allocations
from arcs_sim.errors import InputError
from arcs_sim.log import events as ev
from arcs_sim.scenario.terms import Terms
from arcs_sim.trial.baseline import as_logged
from arcs_sim.units import DAY, HORIZON

REASON = "adopted from another system's list"


class Calendar:
    """Without dates, patients come one a day in the file's order, and the log has no start."""

    def __init__(self, found: Allocations, terms: Terms, start: datetime | None) -> None:
        self.found, self.terms = found, terms
        dates = [date for date in found.dates or () if date]
        self.start = (start or datetime.combine(min(dates), time())) if dates else None
        self.arrivals = [self._second(row, date, "date") for row, date in enumerate(dates)] or [
            DAY * (row + 1) for row in range(len(found.patients))
        ]

    def _second(self, row: int, date: datetime, column: str) -> int:
        assert self.start is not None
        second = math.floor((date - self.start).total_seconds())
        if not 0 <= second <= HORIZON:
            raise InputError(
                f"{self.found.places[row]}: {column} is {date.date()}, which is "
                f"{'before' if second < 0 else 'far after'} the trial's start, {self.start.date()}. "
                "Check the year, and the protocol's start_date."
            )
        return second

    def facts(self) -> list[tuple[int, ev.Fact]]:
        """Return each fact with its row, in order. At one time, earlier patients' outcomes come first."""
        facts = [(row, fact) for row in range(len(self.arrivals)) for fact in self._facts_of(row)]
        return sorted(facts, key=lambda each: (each[1].time, each[1].time == self.arrivals[each[0]]))

    def _facts_of(self, row: int) -> Iterator[ev.Fact]:
        found, arrival = self.found, self.arrivals[row]
        patient = found.patients[row]
        if len(patient) > 300:
            raise InputError(f"{found.places[row]}: patient has over 300 characters. Check the column.")
        yield ev.PatientArrived(
            seq=0,
            time=arrival,
            patient=patient,
            covariates=as_logged(found.covariates[row]),
            site=found.sites[row] if found.sites else None,
        )
        yield ev.PatientAssigned(seq=0, time=arrival, patient=patient, arm=found.arms[row], reason=REASON)
        value = math.nan if found.outcomes is None else found.outcomes.item(row)
        if self.terms.kind.timed:
            yield self._survival(row, value)
        elif not math.isnan(value):
            if (known := self._known(row)) is None and found.outcome_dates:
                raise InputError(f"{found.places[row]}: outcome_date is missing. Fill it in.")
            yield ev.OutcomeObserved(seq=0, time=known or arrival, patient=patient, value=value)

    def _known(self, row: int) -> int | None:
        """Return when the outcome became known, if the table says. A bare date covers its whole day."""
        found = self.found
        if not (found.dates and found.outcome_dates and (date := found.outcome_dates[row])):
            return None
        arrived = found.dates[row]
        assert arrived is not None
        if date < arrived and date != datetime.combine(arrived, time()):
            raise InputError(f"{found.places[row]}: outcome_date is before date. Check both.")
        return self._second(row, max(date, arrived), "outcome_date")

    def _survival(self, row: int, days: float) -> ev.Fact:
        found, arrival, known = self.found, self.arrivals[row], self._known(row)
        patient, place = found.patients[row], found.places[row]
        event = math.nan if found.events is None else found.events.item(row)
        if days < 0 or days * DAY > HORIZON:
            raise InputError(f"{place}: outcome is {days:g}. Give the days since randomization.")
        after = (None if known is None else known - arrival) if math.isnan(days) else round(days * DAY)
        if (after is None) != math.isnan(event) and (after is not None or event):
            raise InputError(f"{place}: {'its time' if after is None else 'event'} is missing. Fill it in.")
        if after is None:
            return ev.PatientSeen(seq=0, time=arrival, patient=patient, after=0)
        # Some count the day of randomization as day 1.
        if known is not None and known + DAY < arrival + after:
            raise InputError(f"{place}: outcome_date is less than {days:g} days after date. Check all three.")
        when, most = max(known or 0, arrival + after), self.terms.ending.follow_up
        if event or (most is not None and after >= most):
            return ev.OutcomeObserved(seq=0, time=when, patient=patient, value=event, after=after)
        return ev.PatientSeen(seq=0, time=when, patient=patient, after=after)
