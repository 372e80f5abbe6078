"""The settings that settle what a file leaves open."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

DecimalMark: TypeAlias = Literal[".", ","]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
Value: TypeAlias = str | int | float | bool


def _as_tuple(value: object) -> object:
    return tuple(value) if isinstance(value, list) else value


def _as_table(value: object) -> object:
    """Take COLUMN=VALUE, or a list of them as flags give, for a table. A column may have several values."""
    pairs = [value] if isinstance(value, str) else value
    if not isinstance(pairs, list | tuple):
        return value
    table: dict[str, list[str]] = {}
    for column, equals, each in (str(pair).partition("=") for pair in pairs):
        if not equals or not column.strip():
            raise ValueError(f"{column + equals + each!r} is not COLUMN=VALUE. Write it like week=12")
        table.setdefault(column.strip(), []).append(each.strip())
    return {column: values if values[1:] else values[0] for column, values in table.items()}


class ReadOptions(BaseModel):
    """How to read a table. Whatever is left out is worked out from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: str | None = Field(
        default=None, description="The encoding of a file without a byte-order mark, such as cp1251."
    )
    delimiter: str | None = Field(
        default=None, description='The character between cells, or the word "tab" or "space".'
    )
    decimal: DecimalMark | None = Field(default=None, description="The decimal mark, a point or a comma.")
    date_order: DateOrder | None = Field(
        default=None, description="The order of day, month and year in dates such as 03/04/2025."
    )
    sheet: str | int | None = Field(
        default=None, description="A workbook's sheet or an R file's data frame, by name or position from 1."
    )
    header_row: int | None = Field(
        default=None, ge=1, description="The line or sheet row with the column names, counted from 1."
    )
    missing: Annotated[tuple[str | int | float, ...], BeforeValidator(_as_tuple)] = Field(
        default=(),
        description='Further spellings of a missing value, such as -99, or "dead=U" for one column.',
    )
    not_missing: Annotated[tuple[str | int | float, ...], BeforeValidator(_as_tuple)] = Field(
        default=(), description='Real values that look missing, such as "NA", or "region=NA" for one column.'
    )
    blank: Annotated[dict[str, Value], BeforeValidator(_as_table)] = Field(
        default={}, description='What an empty cell means in a column, as in `{smoker = "N"}`.'
    )
    factors: Annotated[tuple[str, ...], BeforeValidator(_as_tuple)] = Field(
        default=(), description="Columns to take as labels although they look numeric or mixed."
    )
    id: Annotated[str | tuple[str, ...] | None, BeforeValidator(_as_tuple)] = Field(
        default=None, description='The column or columns that tell patients apart, or "none".'
    )
    where: Annotated[dict[str, Value | list[Value]], BeforeValidator(_as_table)] = Field(
        default={}, description="The rows to use, as in `{week = 12}`. A list allows any of its values."
    )
