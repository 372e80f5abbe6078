"""R's rds and rda files, through rdata's parser, which runs none of the code that they may hold.

Its converter is not used, since that drops dates, value labels and columns of the same name.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from arcs_sim.errors import InputError, listed, suggest
from arcs_sim.tables.formats.dataset import Variable
from arcs_sim.tables.options import ReadOptions

_SECONDS = {"Date": 86_400, "POSIXct": 1}


@dataclass(frozen=True)
class _Object:
    """An object of R's, as parsed."""

    node: Any
    encoding: str

    def members(self) -> Iterator[tuple[str, "_Object"]]:
        """Yield the named members of a list or of a workspace."""
        node = self.node
        if node.info.type.name == "VEC":
            names = self.attribute("names") or [""] * len(node.value)
            for name, member in zip(names, node.value, strict=True):
                yield name or "", _Object(member, self.encoding)
        while node.info.type.name == "LIST":
            symbol = node.tag.referenced_object or node.tag
            yield self._text(symbol.value) or "", _Object(node.value[0], self.encoding)
            node = node.value[1]

    @cached_property
    def attributes(self) -> dict[str, "_Object"]:
        """Its attributes by name."""
        return dict(_Object(self.node.attributes, self.encoding).members()) if self.node.attributes else {}

    def attribute(self, name: str) -> list[Any]:
        """Return an attribute's cells, or none."""
        return self.attributes[name].cells() if name in self.attributes else []

    @property
    def is_flat(self) -> bool:
        """Whether it is a vector of numbers, text or truth values, or a matrix of one such column."""
        return self.node.info.type.name in ("LGL", "INT", "REAL", "STR") and self.attribute("dim")[1:] in (
            [],
            [1],
        )

    def cells(self) -> list[Any]:
        """Return a vector's elements, with None or NaN for NA."""
        if self.node.info.type.name == "STR":
            return [self._text(each) for each in self.node.value]
        return list(self.node.value.tolist())

    def _text(self, node: Any) -> str | None:
        from rdata.conversion import convert_char

        text = convert_char(node, default_encoding=self.encoding)
        # What the library cannot decode, it leaves as bytes.
        return text.decode(self.encoding) if isinstance(text, bytes) else text


def read_r(data: bytes, source: str, options: ReadOptions, notes: list[str]) -> list[Variable]:
    """Return the columns of the file's data frame. Among several, `sheet` names one."""
    from rdata.parser import parse_data

    parsed = parse_data(data)
    frame = _Object(parsed.object, options.encoding or parsed.extra.encoding or "utf-8")
    if not _is_frame(frame):
        frame = _choose(frame, source, options.sheet, notes)
    variables = []
    row_names = frame.attribute("row.names")
    if any(isinstance(name, str) and not name.isdigit() for name in row_names):
        variables.append(Variable("", pd.Series(row_names)))
    for name, column in frame.members():
        if column.is_flat:
            variables.append(_variable(name, column))
        else:
            notes.append(f"{name} skipped, since its cells are lists or records")
    return variables


def _is_frame(candidate: _Object) -> bool:
    return "data.frame" in candidate.attribute("class")


def _choose(content: _Object, source: str, wanted: str | int | None, notes: list[str]) -> _Object:
    frames = {name: member for name, member in content.members() if name and _is_frame(member)}
    names = list(frames)
    if not names:
        raise InputError(f"{source} holds no data frame. Save one with saveRDS(as.data.frame(x), ...).")
    if wanted is None and names[1:]:
        raise InputError(
            f'{source} holds several data frames: {listed(names)}. Choose one, as in sheet = "{names[0]}".'
        )
    by_position = {str(position): name for position, name in enumerate(names, 1)}
    name = str(wanted) if wanted in frames else by_position.get(str(1 if wanted is None else wanted))
    if name is None:
        raise InputError(f"{source} has no data frame {wanted!r}. {suggest(str(wanted), names)}")
    notes.append(f"data frame {name!r}")
    return frames[name]


def _variable(name: str, column: _Object) -> Variable:
    classes, values = column.attribute("class"), pd.Series(column.cells(), dtype=object)
    if "factor" in classes:
        return Variable.factor(name, values.map(dict(enumerate(column.attribute("levels"), 1))))
    if "integer64" in classes:
        # Package bit64 keeps its integers in the bytes of doubles.
        integers = np.ma.masked_equal(np.asarray(column.node.value, np.float64).view(np.int64), -(2**63))
        return Variable(name, pd.Series(integers.tolist(), dtype=object))
    if unit := next((_SECONDS[each] for each in classes if each in _SECONDS), None):
        zone = next(iter(column.attribute("tzone")), None) or "UTC"
        return Variable(name, _clock_times(values.astype(float) * unit, zone))
    if "haven_labelled" not in classes:
        return Variable(name, values)
    values = values.mask(values.isin(column.attribute("na_values")))
    if span := column.attribute("na_range"):
        values = values.mask(values.astype(float).between(*span))
    labels = column.attributes.get("labels")
    pairs = zip(labels.cells(), labels.attribute("names"), strict=True) if labels and labels.is_flat else ()
    return Variable(name, values, {code: label or "" for code, label in pairs})


def _clock_times(seconds: "pd.Series[float]", zone: str) -> "pd.Series[Any]":
    """Give the time in the column's own zone, as R prints it."""
    moments = pd.to_datetime((seconds.where(np.isfinite(seconds)) * 1e6).round(), unit="us", utc=True)
    return moments.dt.tz_convert(zone).dt.tz_localize(None)
