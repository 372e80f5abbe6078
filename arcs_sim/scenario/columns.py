"""The covariates of a trial as numeric columns: one for a number, one for each level of a factor."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from arcs_sim.errors import suggest
from arcs_sim.scenario import limits
from arcs_sim.scenario.settings import SettingError, require, require_distinct
from arcs_sim.tables.text import fold

SITE = "site"


@dataclass(frozen=True)
class Columns:
    """Column names, and which of them are a factor's indicators."""

    names: tuple[str, ...]
    factors: Mapping[str, Sequence[str]]
    index: dict[str, int] = field(init=False, repr=False, compare=False)
    variables: dict[str, list[int]] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        count = len(self.names)
        require(
            count <= limits.COVARIATES,
            "covariates",
            f"{count:,} columns pass the limit of {limits.COVARIATES:,}. Use fewer",
        )
        require_distinct([*self.names, *self.factors], "covariates", "List it once, or rename one")
        owners = {f"{name}_{level}": name for name, levels in self.factors.items() for level in levels}
        variables: dict[str, list[int]] = {}
        for column, name in enumerate(self.names):
            variables.setdefault(owners.get(name, name), []).append(column)
        for factor, levels in self.factors.items():
            found = [self.names[column] for column in variables.get(factor, [])]
            require(
                levels and found == [f"{factor}_{level}" for level in levels],
                "covariates",
                f"{factor!r} lacks its indicators",
            )
        object.__setattr__(self, "index", {name: column for column, name in enumerate(self.names)})
        object.__setattr__(self, "variables", variables)

    @classmethod
    def of(cls, variables: Iterable[tuple[str, Sequence[str] | None]]) -> "Columns":
        """Lay out variables, each given as its name and its levels (None for a number)."""
        names: list[str] = []
        factors = {}
        for name, levels in variables:
            names += [name] if levels is None else [f"{name}_{level}" for level in levels]
            if levels is not None:
                factors[name] = list(levels)
        return cls(tuple(names), factors)

    @staticmethod
    @functools.lru_cache(maxsize=8)
    def shared(names: tuple[str, ...], factors: tuple[tuple[str, tuple[str, ...]], ...]) -> "Columns":
        """Return one instance for all the replicates that have these columns."""
        return Columns(names, dict(factors))

    @property
    def owners(self) -> dict[int, str]:
        """The number or factor that each column belongs to."""
        return {column: name for name, group in self.variables.items() for column in group}

    def find(self, name: str, key: str) -> str:
        """Return the factor or column that a user means by `name` in the setting `key`."""
        if name in self.index or name in self.factors:
            return name
        known = [*self.factors, *self.names]
        alike = [candidate for candidate in known if fold(candidate) == fold(name)]
        if len(alike) != 1:
            raise SettingError(key, f"there is no covariate {name!r}. {suggest(name, known)}")
        return alike[0]

    def group(self, name: str) -> list[int]:
        """Return a factor's columns, or the one column of that name."""
        found = self.find(name, "covariates")
        return self.variables.get(found) or [self.index[found]]

    def expand(self, names: Iterable[str]) -> list[int]:
        """Return the columns of all the named factors and columns, in order."""
        return sorted({column for name in names for column in self.group(name)})

    def means_site(self, names: Iterable[str]) -> bool:
        """Return whether one of `names` is the recruiting site. A covariate of that name comes first."""
        return any(fold(name) == SITE for name in names) and self.own_site is None

    @functools.cached_property
    def own_site(self) -> str | None:
        """The covariate that is named like the site, if there is one."""
        return next((name for name in self.variables if fold(name) == SITE), None)

    def with_site(self, sites: tuple[str, ...] | None) -> "Columns":
        """Return these columns, and then an indicator for each site."""
        if not sites:
            return self
        factors = tuple((name, tuple(levels)) for name, levels in self.factors.items())
        return Columns.shared((*self.names, *(f"{SITE}_{site}" for site in sites)), (*factors, (SITE, sites)))
