"""What an allocation rule answers, and the biased coin that most of them share."""

from typing import NamedTuple, Protocol

from arcs_sim.log.events import Arm, Block
from arcs_sim.trial.state import State

TIE = 1e-9
COUNTS = "(arm sizes)"


class Choice(NamedTuple):
    """The odds for the next waiting patient, and their grounds."""

    probability: float
    """Of treatment."""
    rule: str
    imbalance: dict[Arm, float] | None = None
    partner: str | None = None
    block: Block | None = None
    draw: float | None = None
    """Only for a rule that draws for many patients together."""


class Allocator(Protocol):
    """A built-in allocation rule."""

    def choose(self, state: State) -> Choice:
        """Return the odds for the next waiting patient."""

    def drivers(self, state: State) -> dict[str, float]:
        """Split the imbalance under treatment, less that under control, among the covariates."""
        return {}


def biased_coin(control: float, treatment: float, bias: float, rule: str, unit: float = 0.0) -> Choice:
    """Favor the arm with the smaller imbalance. `unit` keeps a tie a tie where both may be near 0."""
    if abs(control - treatment) <= TIE * (unit + max(control, treatment)):
        probability = 0.5
    else:
        probability = bias if treatment < control else round(1 - bias, 15)
    return Choice(probability, rule, {"control": control, "treatment": treatment})


def balances_everything(state: State) -> bool:
    """Return whether all covariates stand in for a selection."""
    return state.selection is None and getattr(state.design, "warmup", "all") == "all"


def balanced_columns(state: State) -> list[int]:
    """Return the selection in force, or what stands in for one."""
    if state.selection:
        return [state.columns.index[name] for name in state.selection.selected]
    return list(range(len(state.columns.names))) if balances_everything(state) else []


class Memo:
    """Tells when running sums must start over: the selection changed, or a past covariate did."""

    def __init__(self) -> None:
        self._selection: object = None
        self._revision = -1

    def stale(self, state: State) -> bool:
        """Return whether the state's footing changed since the last call."""
        if self._selection is state.selection and self._revision == state.baseline.revision:
            return False
        self._selection, self._revision = state.selection, state.baseline.revision
        return True
