"""How a command that fails ends. Exit code 1 says that a check failed, so no failure here may take it."""

import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from typer.core import TyperGroup

from arcs_sim import diagnostics
from arcs_sim.cli.output import printable
from arcs_sim.errors import InputError

BAD_INPUT, OWN_FAILURE, INTERRUPTED, CLOSED_PIPE = 2, 3, 130, 141


class Commands(TyperGroup):
    """Keeps typer from taking a file that ends early for a user who gave up, which it ends with code 1."""

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:
            sys.exit(report(error))


def report(error: BaseException) -> int:
    """Say what went wrong on standard error, and return the exit code."""
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED
    code = BAD_INPUT if isinstance(error, InputError | OSError) else OWN_FAILURE
    with suppress(OSError):
        if code == OWN_FAILURE and diagnostics.verbose:
            traceback.print_exception(error)
        print(f"error: {printable(_in_words(error))}", file=sys.stderr)
    return code


def _in_words(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return (
            f"{error.filename or 'output'}: {error.strerror}. "
            "Check the path, its permissions and the free space."
        )
    if isinstance(error, InputError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "arcs-sim ran out of memory. Use fewer workers, patients or columns."
    last = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"arcs-sim itself failed, which says nothing about your trial: {type(error).__name__}: {error} "
        f"({Path(last.filename).name}, line {last.lineno}). For a bug report, repeat the command as "
        "arcs-sim --verbose COMMAND."
    )
