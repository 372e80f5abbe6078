"""What the files of statistical programs share: named, typed columns, perhaps with labels for their codes."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from arcs_sim.errors import InputError
from arcs_sim.tables.limits import check_limit
from arcs_sim.tables.records import CELL_END, Record, as_text
from arcs_sim.tables.text import trim


@dataclass(frozen=True)
class Variable:
    """A column, with a null wherever the file declares a value missing."""

    name: str
    values: "pd.Series[Any]"
    labels: Mapping[Any, str] = field(default_factory=dict)

    @classmethod
    def factor(cls, name: str, values: "pd.Series[Any]") -> "Variable":
        """Return a column whose values are their own labels, though they may look like numbers."""
        return cls(name, values, {level: as_text(level, ".") for level in values.dropna().unique()})

    def texts(self, mark: str) -> list[str]:
        """Return the cells as a CSV file would hold them."""
        codes, distinct = pd.factorize(self.values)
        if self.values.dtype == np.float32:
            # Widening would turn the 70.1 that was typed into 70.09999847.
            distinct = pd.Index(distinct.to_numpy(np.float32).astype(str).astype(np.float64))
        spellings = np.array([*(as_text(value, mark) for value in distinct.tolist()), ""], object)
        return list(spellings[codes])

    def value_labels(self, mark: str) -> dict[str, str]:
        """Return the labels by the text of their codes. An empty label leaves the code as it is."""
        pairs = ((trim(as_text(code, mark)), trim(label)) for code, label in self.labels.items())
        return {code: label for code, label in pairs if code and label}


def records(variables: list[Variable], source: str, mark: str) -> list[Record]:
    """Return the rows that are not blank, numbered from 1 as the programs do."""
    if not variables:
        raise InputError(f"{source} has no columns. Save it again with the trial's data.")
    check_size(source, len(variables[0].values), len(variables))
    rows = zip(*(variable.texts(mark) for variable in variables), strict=True)
    numbered = (Record(number, CELL_END.join(row)) for number, row in enumerate(rows, 1))
    return [record for record in numbered if not record.is_blank()]


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table that is past a limit."""
    for count, unit in ((rows, "rows"), (columns, "columns"), (rows * columns, "cells")):
        check_limit(source, count, unit)


@contextmanager
def reading(source: str, kind: str) -> Iterator[None]:
    """Turn a library's absence or failure into a message about the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"{source}: reading {kind} files needs {error.name}. Install the extra from the checkout: "
            'pip install ".[formats]". Or save the table as CSV.'
        ) from None
    except Exception as error:  # On a damaged file, these parsers raise almost anything.
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        hint = isinstance(error, UnicodeError) or "encoding" in cause or "character set" in cause
        fix = 'Name its code page, as in encoding = "cp1252"' if hint else "Save it again, or as CSV"
        raise InputError(f"{source} cannot be read in the {kind} format ({cause}). {fix}.") from None
