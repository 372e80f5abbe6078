"""What a trial is run under, and the checks that its parts fit each other.

A scenario, a protocol and a log's opening each come to this, so all three are held to the same rules.
"""

from dataclasses import dataclass

from arcs_sim.outcomes.kind import Kind
from arcs_sim.scenario.analysis import AnalysisPlan, Looks
from arcs_sim.scenario.arms import Slots
from arcs_sim.scenario.columns import SITE, Columns
from arcs_sim.scenario.ending import Ending
from arcs_sim.scenario.settings import require, require_distinct


@dataclass(frozen=True)
class Terms:
    """All but the design."""

    slots: Slots
    columns: Columns
    sites: tuple[str, ...] | None
    kind: Kind
    patients: int | None
    ending: Ending
    analysis: AnalysisPlan
    looks: Looks | None
    readouts: bool

    @property
    def planned(self) -> int | None:
        """The outcomes, or events, of which looks take their shares."""
        return self.ending.events if self.kind.timed else self.patients

    @property
    def measured(self) -> list[str]:
        """What may have a range. A covariate called outcome or readout comes first."""
        numbers = [name for name in self.columns.variables if name not in self.columns.factors]
        others = ["outcome"] * (not self.kind.has_events) + ["readout"] * self.readouts
        return numbers + [name for name in others if name not in self.columns.variables]

    def variables(self, names: list[str]) -> Columns:
        """Return the covariates, followed by the site if one of `names` means it."""
        return self.columns.with_site(self.sites) if self.columns.means_site(names) else self.columns

    def find(self, names: list[str], key: str) -> list[str]:
        """Return the covariates, or the site, that a setting lists."""
        require(
            self.sites or not self.columns.means_site(names),
            key,
            f"there is no covariate {SITE!r}, and the trial has no sites. "
            'Use arrivals of kind "sites", or list sites in the protocol',
        )
        variables = self.variables(names)
        found = [variables.find(name, key) for name in names]
        require_distinct(found, key, "List it once")
        return found

    def check(self) -> None:
        """Raise a `SettingError` if the analysis, the looks or the ending do not fit."""
        self.analysis.check_kind(self.kind)
        self.find(self.analysis.adjust_for or [], "analysis.adjust_for")
        events = self.ending.events
        require(
            not (events and self.patients and events > self.patients),
            "outcome.events",
            f"{self.patients} patients can never have {events} events. Lower it, or add patients",
        )
        require(
            self.ending.min_follow_up is None or self.patients,
            "patients",
            "min_follow_up runs from the last patient, so the trial needs a size. Give one",
        )
        if self.looks:
            self.looks.check(self.analysis, len(self.slots.names), self.kind, self.planned)
