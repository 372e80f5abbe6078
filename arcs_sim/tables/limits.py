"""The largest tables that are read, so that a wrong file fails before it fills the memory."""

from arcs_sim.errors import InputError

LIMITS = {
    "bytes": 1_000_000_000,
    "unpacked bytes": 2_000_000_000,
    "rows": 2_000_000,
    "columns": 20_000,
    "cells": 100_000_000,
}


def check_limit(source: str, count: int, unit: str) -> None:
    """Refuse `source` if `count` is past the limit for `unit`."""
    if count > LIMITS[unit]:
        raise InputError(
            f"{source} is past the limit of {LIMITS[unit]:,} {unit}. "
            "Keep only the rows and columns that the trial needs."
        )
