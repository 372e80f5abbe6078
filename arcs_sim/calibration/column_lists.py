"""The lists that `--columns` and `--exclude` take: names, positions and ranges of positions."""

import re
from collections.abc import Sequence

from arcs_sim.errors import InputError
from arcs_sim.tables.table import Table

_RANGE = re.compile(r"([0-9]{1,9})(?:\s*[-–]\s*([0-9]{1,9}))?")


def resolve_columns(
    table: Table, entries: Sequence[str], flag: str, reserved: Sequence[str | None] = ()
) -> list[str]:
    """Return the columns that the entries mean, in the file's order.

    A column's own name wins over any other reading, so a name may hold a comma or look like a position.
    A range passes over the `reserved` columns, but asking for one by itself is an error.
    """
    found: set[str] = set()
    for entry in entries:
        for part in [entry] if table.has(entry) else filter(None, map(str.strip, entry.split(","))):
            names = _resolve(table, part, flag)
            if len(names) == 1 and names[0] in reserved:
                raise InputError(
                    f"{flag}: {names[0]!r} is the outcome or the arm, not a baseline covariate. Remove it."
                )
            found.update(names)
    in_order = [*table.names, *sorted(found - set(table.names))]
    return [name for name in in_order if name in found and name not in reserved]


def _resolve(table: Table, part: str, flag: str) -> list[str]:
    positions = _RANGE.fullmatch(part)
    if table.has(part) or not positions:
        try:
            return [table.find(part)]
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None
    first, last = int(positions[1]), int(positions[2] or positions[1])
    if not 1 <= first <= last <= len(table.names):
        raise InputError(
            f"{flag}: {part} is not within the columns of {table.source}. "
            f"Give positions from 1 to {len(table.names)}, the lower first."
        )
    return table.names[first - 1 : last]
