"""The `arcs-sim` command: arguments in, text out.

Commands import what they need when they run, so that `--help` answers at once.
"""

import os
import sys
from typing import Annotated

import typer

from arcs_sim import diagnostics
from arcs_sim.cli import audit, calibrate, data, live, simulate, studies
from arcs_sim.cli.output import printable
from arcs_sim.errors import InputError
from arcs_sim.version import __version__

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
for command in (
    simulate.run, studies.study, studies.plan, studies.reproduce, audit.audit, simulate.replay, audit.explain,
    audit.analyze, calibrate.calibrate, data.examples, data.schema,
):  # fmt: skip
    app.command()(command)
app.add_typer(live.app, name="trial")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"arcs-sim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Write diagnostics to standard error.")] = False,
) -> None:
    """Simulate, plan, run and audit trials that learn which covariates to balance.

    Exits 0 on success, 1 when a check fails, 2 on bad input, and 130 when interrupted.
    """
    diagnostics.verbose = verbose


def main() -> None:
    """Run the command line, turning what users can mend into a message with no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    # Trials are many small computations, which BLAS threads only slow down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="arcs-sim")
    except (InputError, OSError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.strerror:
            message = (
                f"{error.filename or 'output'}: {error.strerror}. "
                "Check the path, its permissions and the free space."
            )
        print(f"error: {printable(message)}", file=sys.stderr)
        sys.exit(2)
