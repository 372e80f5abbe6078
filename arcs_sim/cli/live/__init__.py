"""The `trial` commands, which run a live trial."""

from collections.abc import Callable

import typer

from arcs_sim.cli.live import changes, patients, whole

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Run a live trial.")
_COMMANDS: dict[str, Callable[..., None]] = {
    "init": whole.init,
    "enroll": patients.enroll,
    "assign": patients.assign,
    "outcome": patients.outcome,
    "readout": patients.readout,
    "seen": patients.seen,
    "withdraw": patients.withdraw,
    "correct": patients.correct,
    "undo": patients.undo,
    "site": changes.open_site,
    "amend": changes.amend,
    "decide": changes.decide,
    "reset-clock": changes.reset_clock,
    "advance": changes.advance,
    "feed": whole.feed,
    "import": whole.import_table,
    "status": whole.status,
    "close": changes.close,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)
