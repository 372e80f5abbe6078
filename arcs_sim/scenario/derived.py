"""`[covariates.derived]`: covariates that are arithmetic over the others."""

from collections.abc import Mapping

import numpy as np

from arcs_sim.arrays import Floats
from arcs_sim.errors import InputError
from arcs_sim.scenario import limits
from arcs_sim.scenario.columns import Columns
from arcs_sim.scenario.formula import Formula, parse_formula
from arcs_sim.scenario.settings import require
from arcs_sim.tables.text import fold


def with_derived(columns: Columns, derived: Mapping[str, str]) -> tuple[Columns, list[Formula]]:
    """Return the columns with the derived ones last, and a formula for each of those."""
    formulas = []
    for name, text in derived.items():
        key = f"covariates.derived.{name}"
        taken = fold(name) in map(fold, (*columns.names, *columns.factors))
        require(not taken, key, "a covariate has this name already. Choose another")
        formulas.append(parse_formula(text, columns, key))
        columns = Columns((*columns.names, name), columns.factors)
    return columns, formulas


def derive(covariates: Floats, formulas: list[Formula]) -> Floats:
    """Append the derived columns."""
    for formula in formulas:
        covariates = np.column_stack([covariates, evaluated(covariates, formula)])
    return covariates


def evaluated(covariates: Floats, formula: Formula) -> Floats:
    """Return a derived column. It is missing for a patient who lacks any of its parts."""
    lacking = np.isnan(covariates[:, formula.columns]).any(axis=1)
    values = np.where(lacking, np.nan, formula.evaluate(covariates))
    if len(bad := np.flatnonzero(~lacking & ~(np.abs(values) <= limits.MAGNITUDE))):
        raise InputError(
            f"{formula.key}: it comes to {values[bad[0]]:g} for a patient. "
            "Keep it finite: look at each log, root, division and power."
        )
    return values
