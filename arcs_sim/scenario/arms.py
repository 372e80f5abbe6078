"""The `[[arms]]` tables, and the slots that their ratios make."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from arcs_sim.arrays import Floats, Ints
from arcs_sim.scenario import limits
from arcs_sim.scenario.settings import Arithmetic, Label, Settings, require, require_distinct
from arcs_sim.tables.text import fold


def _check_ratio(ratio: object) -> object:
    if type(ratio) is not int or ratio < 1:
        raise ValueError(
            f"{ratio!r:.80} is not a positive whole number. Scale the ratios, as in 2 and 3 for 1 to 1.5"
        )
    return ratio


class TrialArm(Settings):
    """One arm. The first is control."""

    name: Label = Field(description="The arm's name. The first arm is control.")
    ratio: Annotated[int, BeforeValidator(_check_ratio)] = Field(
        1, description="The arm's part of the allocation ratio, a whole number."
    )
    effect: Arithmetic | None = Field(
        None, description="A number, or arithmetic over covariates; `outcome.effect` if left out."
    )


@dataclass(frozen=True)
class Slots:
    """Ratios q₀:q₁:… as Σq equal slots, in the order of the arms. Rules balance slots, never arms."""

    names: tuple[str, ...]
    ratios: tuple[int, ...]

    def __post_init__(self) -> None:
        count = len(self.names)
        require(count >= 2, "", "a trial needs control and at least one other arm. Add an arm")
        require(count <= limits.ARMS, "", f"{count:,} arms pass the limit of {limits.ARMS}. Use fewer")
        require_distinct(map(fold, self.names), "", "Give each arm its own name")
        require(len(self.ratios) == count and min(self.ratios) > 0, "", "give each arm a positive ratio")
        require(
            self.count <= limits.SLOTS,
            "",
            f"the ratios add up to {self.count:,} slots, past the limit of {limits.SLOTS}. Use smaller ratios"
            + (f", as by dividing all by {common}" if (common := math.gcd(*self.ratios)) > 1 else ""),
        )

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def shared(names: tuple[str, ...], ratios: tuple[int, ...]) -> "Slots":
        """Return one instance for all the trials that have these arms."""
        return Slots(names, ratios)

    @functools.cached_property
    def count(self) -> int:
        """How many slots there are."""
        return sum(self.ratios)

    @functools.cached_property
    def arm_of(self) -> Ints:
        """Each slot's arm."""
        return np.repeat(np.arange(len(self.names)), self.ratios)

    @functools.cached_property
    def firsts(self) -> Ints:
        """Each arm's first slot."""
        return self.arm_of.searchsorted(np.arange(len(self.names)))

    @functools.cached_property
    def shares(self) -> Floats:
        """Each arm's planned share of the patients."""
        return np.array([ratio / self.count for ratio in self.ratios])

    def by_arm(self, chances: Floats) -> Floats:
        """Add up the slots' chances, along the last axis, within each arm."""
        return chances if self.count == len(self.names) else np.add.reduceat(chances, self.firsts, axis=-1)

    def by_slot(self, chances: Floats) -> Floats:
        """Split each arm's chance equally among its slots."""
        return np.asarray((chances / self.ratios)[..., self.arm_of])

    def label(self, metric: str, arm: int) -> str:
        """Name a figure that compares an arm with control. With two arms there is only one such."""
        return metric if len(self.names) == 2 else f"{metric}:{self.names[arm]}"


def slots_of(arms: list[TrialArm]) -> Slots:
    """Return the arms' slots, or raise a `SettingError`."""
    return Slots.shared(tuple(arm.name for arm in arms), tuple(arm.ratio for arm in arms))


def _check_arms(arms: list[TrialArm]) -> list[TrialArm]:
    slots_of(arms)
    require(
        not arms[0].effect,
        "0.effect",
        f"{arms[0].name!r} is control, which effects are measured from. Remove it, or list control first",
    )
    return arms


Arms = Annotated[list[TrialArm], AfterValidator(_check_arms)]
DEFAULT_ARMS = ("control", "treatment")
