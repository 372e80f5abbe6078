"""One class for each kind of outcome: how it is checked, what a refit fits, and which estimates apply."""

from typing import Literal

from arcs_sim.outcomes.binary import Binary
from arcs_sim.outcomes.kind import Kind
from arcs_sim.outcomes.survival import Survival

KindName = Literal["continuous", "binary", "survival"]
KINDS: dict[str, Kind] = {kind.name: kind for kind in (Kind(), Binary(), Survival())}
