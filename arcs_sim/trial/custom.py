"""A user's own allocation rule or selector, passed from Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from arcs_sim.arrays import Floats, Ints
from arcs_sim.scenario.arms import DEFAULT_ARMS
from arcs_sim.trial.refit import Selector


@dataclass(frozen=True)
class TrialView:
    """All that a rule may know. The arrays are copies, with a row for each patient already randomized."""

    names: tuple[str, ...]
    covariates: Floats
    arms: Ints
    """Each patient's place in `arm_names`: 0 for control."""
    outcomes: Floats
    """NaN until observed. For survival, 1 after an event and 0 once follow-up ends without one."""
    newcomer: Floats
    selected: list[int] | None
    """The columns of the selection in force, if there is one."""
    arm_names: tuple[str, ...] = DEFAULT_ARMS
    ratios: tuple[int, ...] = (1, 1)
    """0 for an arm that a look has closed."""
    sites: tuple[str | None, ...] = ()
    """Each patient's site, and last the newcomer's. Empty if the trial has none."""
    days: Floats | None = None
    """For survival, the days to each patient's event, or for which they have been event-free."""


class Design(Protocol):
    """An allocation rule."""

    def __call__(self, trial: TrialView, /) -> float | Sequence[float] | Mapping[str, float] | Floats:
        """Return the newcomer's probability of each arm, or with two arms that of treatment.

        The draw is not the rule's to make.
        """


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
