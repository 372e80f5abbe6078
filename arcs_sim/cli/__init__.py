"""The `arcs-sim` command: arguments in, text out.

Commands import what they need when they run, so that `--help` answers at once.
"""

import os
import sys
from typing import Annotated

import typer

from arcs_sim import diagnostics
from arcs_sim.cli import adopt, audit, calibrate, data, live, simulate, studies
from arcs_sim.cli.failures import CLOSED_PIPE, Commands, report
from arcs_sim.version import __version__

app = typer.Typer(
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    simulate.run, studies.study, studies.plan, studies.reproduce, audit.audit, simulate.replay, audit.explain,
    audit.analyze, adopt.adopt, calibrate.calibrate, data.examples, data.schema,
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

    Exits 0 on success, 1 when a check fails, 2 on bad input, 3 on a failure of its own, and 130 on Ctrl-C.
    """
    diagnostics.verbose = verbose


def main() -> None:
    """Run the command line. Only a failed check exits 1, and nothing ends in a traceback unasked."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            # Escapes keep two names apart on a console that can show neither.
            reconfigure(errors="backslashreplace")
    # Trials are many small computations, which BLAS threads only slow down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        # On Windows, typer would expand the *, ~ and %NAME% in a formula, a reason or a patient's name.
        app(prog_name="arcs-sim", windows_expand_args=False)
    except SystemExit as ending:
        if isinstance(ending.__context__, BrokenPipeError):
            sys.exit(CLOSED_PIPE)
        raise
    except BaseException as error:  # A panic in a library written in Rust is no Exception.
        sys.exit(report(error))
