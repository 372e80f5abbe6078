"""What a live trial needs to open: its covariates' names and types, and a design."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from arcs_sim.errors import suggest
from arcs_sim.outcomes import KINDS, KindName
from arcs_sim.scenario import limits
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.derived import with_derived
from arcs_sim.scenario.ending import Ending
from arcs_sim.scenario.examples import locate
from arcs_sim.scenario.load import load_setup
from arcs_sim.scenario.model import Designed
from arcs_sim.scenario.overrides import apply_overrides
from arcs_sim.scenario.settings import (
    Duration,
    Label,
    Levels,
    Name,
    Names,
    Range,
    Settings,
    require,
    require_distinct,
)
from arcs_sim.scenario.setup import Setup
from arcs_sim.scenario.terms import Terms
from arcs_sim.scenario.toml import located, read_toml, validate
from arcs_sim.tables.text import fold


class LiveOutcome(Ending):
    """What is measured."""

    kind: KindName = Field("continuous", description="A binary outcome is entered as 0 or 1.")
    prognostic: Names | None = Field(
        None, description="Covariates that reports measure balance on. All if left out."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_timed(KINDS[self.kind].timed)
        return self


class LiveReadout(Settings):
    """An early measurement."""

    after: Duration | None = Field(None, description="When it is due. One is taken whenever it is entered.")


class Protocol(Designed):
    """A live trial's settings."""

    patients: int | None = Field(
        None, ge=1, le=limits.PATIENTS, description="How many to randomize. No limit if left out."
    )
    covariates: dict[Name, Literal["number"] | Levels | dict[Name, str]] = Field(
        min_length=1, description='Each name, with "number" or a list of levels; and the table `derived`.'
    )
    optional: list[Name] = Field([], description="Covariates that may be entered as NA.")
    ranges: dict[Name, Range] = Field(
        {}, description="The lowest and highest value that a number, `outcome` or `readout` may be given."
    )
    outcome: LiveOutcome = Field(default_factory=LiveOutcome, description="What is measured.")
    sites: Annotated[list[Label], Field(min_length=1, max_length=limits.SITES)] | None = Field(
        None, description="The sites that may enroll. Any, or none, if left out."
    )
    readout: LiveReadout | None = Field(None, description="Present if readouts will be entered.")

    @property
    def derived(self) -> dict[str, str]:
        """The covariates that are worked out from the others."""
        table = self.covariates.get("derived")
        return table if isinstance(table, dict) else {}

    @property
    def entered(self) -> dict[str, list[str] | None]:
        """The covariates that are entered, each with its levels, or None for a number."""
        return {
            name: None if isinstance(kind, str) else kind
            for name, kind in self.covariates.items()
            if not isinstance(kind, dict)
        }

    @cached_property
    def columns(self) -> Columns:
        """The covariates as numeric columns."""
        return with_derived(Columns.of(self.entered.items()), self.derived)[0]

    @property
    def terms(self) -> Terms:
        """What the trial is run under."""
        return Terms(
            self.slots,
            self.columns,
            tuple(self.sites) if self.sites else None,
            KINDS[self.outcome.kind],
            self.patients,
            self.outcome.ending,
            self.analysis,
            self.held_looks,
            self.readout is not None,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(map(fold, self.covariates), "covariates", "Names must differ in more than case")
        require_distinct(map(fold, self.sites or ()), "sites", "List each site once")
        for place, arm in enumerate(self.arms):
            require(arm.effect is None, f"arms.{place}.effect", "a live trial's effect is unknown. Remove it")
        for name, kind in self.covariates.items():
            require(
                name == "derived" or not isinstance(kind, dict),
                f"covariates.{name}",
                'give "number", or a list of levels',
            )
            require_distinct(
                () if isinstance(kind, str) else map(fold, kind), f"covariates.{name}", "List each level once"
            )
        for name in self.optional:
            require(
                name in self.columns.variables,
                "optional",
                f"there is no covariate {name!r}. Name it as [covariates] does",
            )
        for name in self.outcome.prognostic or ():
            self.columns.find(name, "outcome.prognostic")
        for name in self.ranges:
            known = self.terms.measured
            require(name in known, f"ranges.{name}", f"there is no such number. {suggest(name, known)}")
        self.terms.check()
        return self


def load_protocol(file: str | Path, design: str | None, overrides: dict[str, Any]) -> Protocol:
    """Read a protocol, or take one from a scenario, and keep one design: the named one or the first."""
    table, source = read_toml(locate(file)), str(file)
    covariates = table.get("covariates")
    if isinstance(covariates, dict) and (
        covariates.get("kind") in ("normal", "cohort") or isinstance(covariates.get("count"), int)
    ):
        table, overrides = _from_scenario(load_setup(file, overrides)), {}
    with located(source):
        protocol = validate(Protocol, apply_overrides(table, overrides), source)
        chosen = protocol.design(design)
        place = f"designs.{protocol.designs.index(chosen)}"
        require(
            chosen.group != "all",
            f"{place}.method",
            "rr needs every patient up front, which a live trial never has. Choose another",
        )
    with located(source, place):
        chosen.check(protocol.terms)
    return protocol.model_copy(update={"designs": [chosen]})


def _from_scenario(setup: Setup) -> dict[str, Any]:
    scenario, columns, cohort = setup.scenario, setup.columns, setup.cohort
    derived = scenario.covariates.derived
    entered = {name: columns.factors.get(name, "number") for name in columns.variables if name not in derived}
    kept = {"name", "start_date", "patients", "designs", "analysis", "looks"}
    return scenario.model_dump(include=kept, exclude_unset=True) | {
        "arms": [arm.model_dump(exclude={"effect"}) for arm in scenario.arms],
        "covariates": entered | ({"derived": derived} if derived else {}),
        "optional": cohort.incomplete if cohort else [],
        "outcome": scenario.outcome.ending.model_dump()
        | {
            "kind": scenario.outcome.kind,
            "prognostic": [columns.names[column] for column in setup.prognostic],
        },
        # A simulation's sites bind a live trial only where they are balanced or adjusted for.
        "sites": list(setup.sites or ()) if setup.names_site else None,
        "readout": scenario.readout and scenario.readout.model_dump(include={"after"}),
    }
