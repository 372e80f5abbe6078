"""What every design's settings share, and what others may ask of them."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field

from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.settings import (
    Name,
    Settings,
    Weight,
    require,
)
from arcs_sim.scenario.terms import Terms


def _check_bias(bias: float) -> float:
    if not 0.5 <= bias < 1:
        raise ValueError(
            f"{bias:g} is out of range. Give at least 0.5 and less than 1: at 1 nothing is random"
        )
    return bias


def _check_weights(weights: list[float]) -> list[float]:
    if not any(weights):
        raise ValueError("all weights are 0, so nothing is balanced. Make one positive")
    return weights


Bias = Annotated[
    float, AfterValidator(_check_bias), Field(description="The chance of the arm that balances better.")
]
Weights = Annotated[list[Weight], AfterValidator(_check_weights)]


def whole_blocks(patients: int, slots: int) -> int:
    """Round up to blocks that hold each slot once. Two slots keep the first release's odd counts."""
    return patients if slots == 2 else -(-patients // slots) * slots


class Named(Settings):
    """What all designs share."""

    group: ClassVar[Literal["single", "pair", "all"]] = "single"
    """How many patients are allocated together."""
    two_equal_arms: ClassVar[bool] = False
    """Whether the rule takes no other arms."""
    lists: ClassVar[str | None] = None
    """The key under which the design names covariates."""
    caution: ClassVar[str | None] = None
    """What a reader of this design's tests must know."""

    method: str
    name: Name | None = Field(None, description="The design's name in results; the method if left out.")

    @property
    def label(self) -> str:
        """The name that results use."""
        return self.name or self.method

    @property
    def listed(self) -> list[str]:
        """The covariates that the design names."""
        return (self.lists and getattr(self, self.lists)) or []

    @property
    def holds_patients(self) -> bool:
        """Whether a patient may have to wait for an arm."""
        return self.group != "single"

    def wait_limit(self, paused: bool) -> int | None:
        """Return how long a patient waits, in a pause or for a partner, if not for ever."""
        return None

    def opening(self, slots: int) -> int:
        """Return how many patients go in opening blocks before the design's own rule starts."""
        return 0

    def as_logged(self, slots: int) -> Self:
        """Return the settings with any default that depends on the arms filled in."""
        return self

    def balanced(self, terms: Terms) -> list[str]:
        """Return the covariates that the design balances whatever the outcomes."""
        return terms.find(self.listed, self.lists or "")

    def variables(self, terms: Terms) -> Columns:
        """Return the columns that the design's rule and the planned analysis draw on."""
        return terms.variables([*self.listed, *(terms.analysis.adjust_for or ())])

    def check(self, terms: Terms) -> None:
        """Raise a `SettingError` if the design does not fit the trial."""
        require(
            terms.slots.count == 2 or not self.two_equal_arms,
            "method",
            f"{self.method} needs two arms, each with a ratio of 1. "
            "Choose a design that takes any arms, like arcs-score, minimization or blocks",
        )
        self.balanced(terms)

    @property
    def additive(self) -> bool:
        """Whether the selector is the sparse additive model."""
        return self.method.endswith("-add")

    @classmethod
    def explain_unknown(cls, key: str, table: dict[str, Any]) -> str:
        """Tell a setting of another method from a misspelling."""
        from arcs_sim.scenario.designs import METHODS

        if users := [method for method, model in METHODS.items() if key in model.model_fields]:
            return f"{table.get('method')} ignores this setting. Remove it, or use one of: {', '.join(users)}"
        return super().explain_unknown(key, table)
