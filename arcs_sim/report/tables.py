"""A table of text, which a page or the terminal lays out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """The first `labels` columns name a row, and the rest hold figures."""

    headers: list[str]
    rows: list[list[str]]
    labels: int = 1
    left_out: int = 0
