"""What every table of settings shares: strictness, durations, rates and the unknown-key message."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
    model_validator,
)

from arcs_sim.errors import suggest
from arcs_sim.scenario import limits
from arcs_sim.tables.options import ReadOptions
from arcs_sim.units import parse_duration, parse_rate, write_duration


class SettingError(ValueError):
    """One key of a table is wrong. The loader adds the file and the table."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class Settings(BaseModel):
    """A table of a scenario file."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def explain_unknown(cls, key: str, table: dict[str, Any]) -> str:
        """Say why `key` is not accepted here."""
        return f"unknown key. {suggest(key, cls.model_fields)}"

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            for key in table:
                if key not in cls.model_fields:
                    raise SettingError(str(key), cls.explain_unknown(str(key), table))
        return table


class FileSettings(Settings, ReadOptions):
    """A table that names a data file, and may say how to read it."""


def added(default: Any, **options: Any) -> Any:
    """A field that format 1 lacks. It is not written while at its default, so old logs keep their bytes."""
    return Field(default, exclude_if=lambda value: value == default, **options)


def require(holds: object, key: str, problem: str) -> None:
    """Raise a `SettingError` unless the condition holds."""
    if not holds:
        raise SettingError(key, problem)


def require_distinct(names: Iterable[str], key: str, fix: str) -> None:
    """Raise a `SettingError` if a name is repeated."""
    for name, count in Counter(names).items():
        require(count == 1, key, f"{name!r} appears {count} times. {fix}")


def default_kind(kind: str) -> BeforeValidator:
    """Let a table of several kinds leave its `kind` out."""
    return BeforeValidator(lambda table: {"kind": kind, **table} if isinstance(table, dict) else table)


def _positive(amount: float) -> float:
    if amount <= 0:
        raise ValueError("must be above zero. Give a positive amount")
    return amount


def _ordered(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError(f"{ends[0]:g} is above {ends[1]:g}. Give the lowest value first")
    return ends


def _as_text(value: object) -> object:
    return repr(value) if type(value) in (int, float) else value


def _printable(text: str) -> str:
    if not text.isprintable() or text != text.strip():
        raise ValueError(f"{text!r:.80} holds a character that cannot be seen. Remove it")
    return unicodedata.normalize("NFC", text)


_TEXT_OR_NUMBER = WithJsonSchema({"type": ["string", "number"]})
Duration = Annotated[int, BeforeValidator(parse_duration), PlainSerializer(write_duration), _TEXT_OR_NUMBER]
PositiveDuration = Annotated[Duration, AfterValidator(_positive)]
Rate = Annotated[
    float, BeforeValidator(parse_rate), PlainSerializer(lambda rate: f"{rate!r}/day"), _TEXT_OR_NUMBER
]
PositiveRate = Annotated[Rate, AfterValidator(_positive)]
Amount = Annotated[float, Field(ge=-limits.MAGNITUDE / 100, le=limits.MAGNITUDE / 100)]
Range = Annotated[
    list[Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]],
    Field(min_length=2, max_length=2),
    AfterValidator(_ordered),
]
Weight = Annotated[float, Field(ge=0, le=1e6)]
Name = Annotated[str, Field(min_length=1, max_length=300)]
Names = Annotated[list[Name], Field(min_length=1)]
Level = Annotated[Name, BeforeValidator(_as_text), _TEXT_OR_NUMBER]
"""A name that may be written as a number."""
Levels = Annotated[list[Level], Field(min_length=1)]
Label = Annotated[Level, AfterValidator(_printable)]
Arithmetic = Amount | str
