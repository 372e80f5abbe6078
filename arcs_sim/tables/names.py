"""The names of a table's columns, and finding a column by a name as a user types it."""

import copy
from collections.abc import Callable

from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.tables.header import distinct_names
from arcs_sim.tables.text import fold


class Names:
    """Distinct names for all columns but those with neither name nor values."""

    def __init__(
        self, source: str, header: list[str], is_empty: Callable[[int], bool], notes: list[str]
    ) -> None:
        self._source = source
        self._positions: dict[str, int] = {}
        self._by_key: dict[str, list[str]] = {}
        for position, (written, name) in enumerate(zip(header, distinct_names(header), strict=True)):
            if not written and is_empty(position):
                continue
            if not written:
                notes.append(f"{name} has no name")
            elif name != written:
                notes.append(f"a repeat of the name {written!r} read as {name!r}")
            self._add(name, position)
        self.own = tuple(self._positions)
        self.baselines: dict[str, str] = {}

    def has(self, name: str) -> bool:
        """Tell whether a column has this name, whatever its case and spacing."""
        return fold(name) in self._by_key

    def find(self, name: str) -> str:
        """Return the table's own spelling of a column name."""
        if name in self._positions:
            return name
        matches = self._by_key.get(fold(name), [])
        if not matches:
            raise InputError(f"{self._source} has no column {name!r}. {suggest(name, self.own)}")
        if len(matches) > 1:
            raise InputError(f"{self._source}: column {name!r} could be {listed(matches)}. Spell it exactly.")
        return matches[0]

    def position(self, name: str) -> int:
        """Return a column's place in the file."""
        return self._positions[self.find(name)]

    def with_baselines(self) -> "Names":
        """Let NAME_baseline stand for each column too, so that one can be both outcome and covariate."""
        names = copy.deepcopy(self)
        for name in self.own:
            if not self.has(alias := f"{name}_baseline"):
                names._add(alias, self._positions[name])
                names.baselines[name] = alias
        return names

    def _add(self, name: str, position: int) -> None:
        self._positions[name] = position
        self._by_key.setdefault(fold(name), []).append(name)
