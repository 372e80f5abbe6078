"""A user's own allocation rule or selector, passed from Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from arcs_sim.arrays import Floats, Ints
from arcs_sim.trial.refit import Selector


@dataclass(frozen=True)
class TrialView:
    """All that a rule may know. The arrays are copies, with a row for each patient already randomized."""

    names: tuple[str, ...]
    covariates: Floats
    arms: Ints
    """1 for treatment, 0 for control."""
    outcomes: Floats
    """NaN until observed."""
    newcomer: Floats
    selected: list[int] | None
    """The columns of the selection in force, if there is one."""


class Design(Protocol):
    """An allocation rule."""

    def __call__(self, trial: TrialView, /) -> float:
        """Return the newcomer's probability of treatment. The draw is not the rule's to make."""


@dataclass(frozen=True)
class Custom:
    """A design with the user's own `rule`, `selector`, or both.

    `settings` is the `[[designs]]` table that supplies the rest. Its method is `arcs-cov` if there is a
    selector, and otherwise `cr`, unless it names another.
    """

    name: str
    rule: Design | None = None
    selector: Selector | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def table(self) -> dict[str, Any]:
        """The design's settings, as a scenario would state them."""
        return {"method": "arcs-cov" if self.selector else "cr", **self.settings, "name": self.name}

    @property
    def parts(self) -> tuple[Any, ...]:
        """Which parts are the user's."""
        return tuple(part for part in ("rule", "selector") if getattr(self, part) is not None)
