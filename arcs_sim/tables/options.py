"""The settings that settle what a file leaves open."""

from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

DecimalMark: TypeAlias = Literal[".", ","]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]


class ReadOptions(BaseModel):
    """How to read a table. Whatever is left out is worked out from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: str | None = Field(
        default=None, description="The encoding of a text file without a byte-order mark, such as cp1251."
    )
    delimiter: str | None = Field(
        default=None, description='The character between cells, or the word "tab" or "space".'
    )
    decimal: DecimalMark | None = Field(default=None, description="The decimal mark, a point or a comma.")
    date_order: DateOrder | None = Field(
        default=None, description="The order of day, month and year in dates such as 03/04/2025."
    )
    sheet: str | int | None = Field(
        default=None, description="The sheet of a workbook, by name or by position counted from 1."
    )
    header_row: int | None = Field(
        default=None, ge=1, description="The line or sheet row with the column names, counted from 1."
    )
    missing: tuple[str | int | float, ...] = Field(
        default=(), description='Further spellings of a missing value, such as "unknown" or -99.'
    )
    factors: tuple[str, ...] = Field(
        default=(), description="Columns to take as labels although they look numeric or mixed."
    )
