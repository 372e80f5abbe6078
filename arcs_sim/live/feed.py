"""Entries from a stream of JSON Lines."""

import codecs
import io
from collections.abc import Iterator
from typing import Any

from arcs_sim.errors import InputError
from arcs_sim.log.chain import parse

Placed = tuple[str, dict[str, Any]]
# Room for the most covariates, each with the longest name and level.
_LONGEST = 4 * 2**20


def stream_entries(stream: io.BufferedReader) -> Iterator[Placed]:
    """Yield each line's place and fields as soon as the line is whole. PowerShell's UTF-16 is read too."""
    wide = stream.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = io.TextIOWrapper(stream, encoding="utf-16" if wide else "utf-8-sig", errors="surrogateescape")
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST), ""), start=1):
        place = f"standard input, line {number}"
        try:
            if len(line) == _LONGEST:
                raise ValueError("it is far too long")
            if line.strip("\x1a \t\n"):
                yield place, parse(line.encode())
        except ValueError as error:
            problem = "it is not UTF-8" if isinstance(error, UnicodeError) else error
            raise InputError(f"{place}: {problem}. Send one JSON object on each line, in UTF-8.") from None
