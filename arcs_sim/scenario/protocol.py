"""What a live trial needs to open: its covariates' names and types, and a design."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from arcs_sim.scenario import limits
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.examples import locate
from arcs_sim.scenario.load import load_setup
from arcs_sim.scenario.model import Designed, check_outcome_kind
from arcs_sim.scenario.overrides import apply_overrides
from arcs_sim.scenario.population import OutcomeKind
from arcs_sim.scenario.settings import Name, Names, Settings, require, require_distinct
from arcs_sim.scenario.setup import Setup
from arcs_sim.scenario.toml import located, read_toml, validate
from arcs_sim.tables.text import fold


class LiveOutcome(Settings):
    """What is measured."""

    kind: OutcomeKind = Field("continuous", description="A binary outcome is entered as 0 or 1.")
    prognostic: Names | None = Field(
        None, description="Covariates that reports measure balance on. All if left out."
    )


class Protocol(Designed):
    """A live trial's settings."""

    patients: int | None = Field(
        None, ge=1, le=limits.PATIENTS, description="How many to randomize. No limit if left out."
    )
    covariates: dict[Name, Literal["number"] | Names] = Field(
        min_length=1, description='Each name, with "number" or a list of levels.'
    )
    optional: list[Name] = Field([], description="Covariates that may be entered as NA.")
    outcome: LiveOutcome = Field(default_factory=LiveOutcome, description="What is measured.")

    @property
    def columns(self) -> Columns:
        """The covariates as numeric columns."""
        return Columns.of(
            (name, None if isinstance(kind, str) else kind) for name, kind in self.covariates.items()
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_distinct(map(fold, self.covariates), "covariates", "Names must differ in more than case")
        for name, kind in self.covariates.items():
            require_distinct(
                () if isinstance(kind, str) else map(fold, kind), f"covariates.{name}", "List each level once"
            )
        for name in self.optional:
            require(
                name in self.covariates,
                "optional",
                f"there is no covariate {name!r}. Name it as [covariates] does",
            )
        for name in self.outcome.prognostic or ():
            self.columns.find(name, "outcome.prognostic")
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
        check_outcome_kind(chosen, protocol.outcome.kind, place)
    with located(source, place):
        protocol.columns.check_design(chosen, protocol.patients)
    return protocol.model_copy(update={"designs": [chosen]})


def _from_scenario(setup: Setup) -> dict[str, Any]:
    columns, cohort = setup.columns, setup.cohort
    return setup.scenario.model_dump(
        include={"name", "start_date", "patients", "designs"}, exclude_unset=True
    ) | {
        "covariates": {name: columns.factors.get(name, "number") for name in columns.variables},
        "optional": cohort.incomplete if cohort else [],
        "outcome": {
            "kind": setup.scenario.outcome.kind,
            "prognostic": [columns.names[column] for column in setup.prognostic],
        },
    }
