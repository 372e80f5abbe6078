"""The settings of the response-adaptive designs, whose odds follow the outcomes seen so far."""

from typing import Literal

from pydantic import Field

from arcs_sim.scenario.analysis import NEEDS_DIRECTION
from arcs_sim.scenario.designs.named import Named, whole_blocks
from arcs_sim.scenario.settings import require
from arcs_sim.scenario.terms import Terms


class Adaptive(Named):
    """A design that moves the arms' shares."""

    initial: int = Field(40, ge=0, description="Patients in the opening blocks, before the odds adapt.")
    floor: float = Field(0.1, ge=0, description="The least chance that an open arm keeps.")

    def opening(self, slots: int) -> int:
        return whole_blocks(self.initial, slots)

    def check(self, terms: Terms) -> None:
        super().check(terms)
        require(
            not terms.kind.timed,
            "method",
            f"{self.method} needs a continuous or binary outcome, not a time to an event. "
            "Choose another design, or make the outcome the event by a fixed time",
        )
        require(
            len(set(terms.slots.ratios)) == 1,
            "method",
            f"{self.method} sets the arms' shares itself, so it cannot keep a ratio. Remove the arms' ratios",
        )
        arms = len(terms.slots.names)
        require(
            self.floor * arms <= 1,
            "floor",
            f"{arms} arms cannot each have a chance of {self.floor:g}. Give at most 1/{arms}",
        )


class Dbcd(Adaptive):
    """Hu and Zhang's doubly adaptive biased coin."""

    two_equal_arms = True

    caution = (
        "Under dbcd the arms' shares change as the trial goes on, so a drift in outcomes can pass for an "
        "effect. The re-randomization test keeps its level."
    )

    method: Literal["dbcd"]
    target: Literal["neyman", "rsihr"] = Field(
        "neyman", description="Shares by the outcome's SD, or by the root of the chance of success."
    )
    gamma: float = Field(2.0, ge=0, le=100, description="How hard the coin pulls the shares to the target.")

    def check(self, terms: Terms) -> None:
        super().check(terms)
        if self.target == "rsihr":
            require(
                terms.kind.has_events,
                "target",
                f'rsihr needs a binary outcome, and this one is {terms.kind.name}. Set target = "neyman"',
            )
            require(
                terms.analysis.better,
                "target",
                f"rsihr must know which outcome is a success. {NEEDS_DIRECTION}",
            )


class Thompson(Adaptive):
    """Odds by each arm's chance of being the best."""

    caution = (
        "Under thompson the planned test can reject a true null too often, and far too often if outcomes "
        "drift over time. The re-randomization test keeps its level."
    )

    method: Literal["thompson"]
    power: float = Field(0.5, ge=0, le=10, description="The power of each arm's chance of being the best.")
    batch: int = Field(10, ge=1, description="Patients from one update of the odds to the next.")

    def check(self, terms: Terms) -> None:
        super().check(terms)
        require(
            terms.analysis.better, "method", f"thompson must know which outcome is good. {NEEDS_DIRECTION}"
        )
