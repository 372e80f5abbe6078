"""The commands that only read a log: `audit`, `explain` and `analyze`."""

from dataclasses import asdict
from typing import Annotated

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.output import progress, say, table, to_json
from arcs_sim.phrasing import figure

_NEAR_TIES_SHOWN = 5


def audit(
    log: opt.Log,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="The head that was kept elsewhere.")
    ] = None,
    no_confirm: Annotated[bool, typer.Option("--no-confirm", help="Skip the slow third verdict.")] = False,
    json: opt.Json = False,
) -> None:
    """Check that a log is intact, faithful and independently confirmed."""
    from arcs_sim.auditing import verdicts

    result = verdicts.audit(log, head, confirm=not no_confirm)
    if json:
        say(to_json({"ok": result.ok, **asdict(result)}))
    else:
        for title, verdict in result.verdicts.items():
            say(f"{title}: {verdict.status.replace('_', ' ').upper()}", f"  {verdict.detail}")
            say(*(f"  Near-tie at {tie}" for tie in verdict.near_ties[:_NEAR_TIES_SHOWN]))
            if (rest := len(verdict.near_ties) - _NEAR_TIES_SHOWN) > 0:
                say(f"  --json lists {rest:,} more.")
        if result.intact.status != "fail":
            say(f"Head: {result.head}")
    raise typer.Exit(0 if result.ok else 1)


def explain(
    log: opt.Log,
    patient: Annotated[str, typer.Option(metavar="ID", help="The patient.")],
    json: opt.Json = False,
) -> None:
    """Say why a patient got their arm."""
    from arcs_sim.auditing import explanation

    result = explanation.explain(log, patient)
    if json:
        say(to_json(result))
    else:
        table(None, result.text.items())
    raise typer.Exit(0 if result.follows else 1)


def analyze(
    log: opt.Log,
    rerandomizations: Annotated[
        int, typer.Option(min=0, metavar="N", help="Runs of the re-randomization test; 0 skips it.")
    ] = 999,
    json: opt.Json = False,
) -> None:
    """Estimate and test the treatment effect."""
    from arcs_sim.analysis.conclusion import conclude
    from arcs_sim.cli.trial_text import show_analysis
    from arcs_sim.log.read import read_log
    from arcs_sim.trial.verified import verified

    state = verified(read_log(log))
    with progress("re-randomizations") as show:
        result = conclude(state, rerandomizations, progress=show)
    if json:
        return say(to_json({"sealed": state.sealed, **asdict(result)}))
    if not state.sealed:
        say("The trial is still open. These tests make no allowance for interim looks.", "")
    show_analysis(result)
    if result.rerandomization_p is not None:
        say(
            "Re-randomization test of the difference in means, refits included: "
            f"p = {figure(result.rerandomization_p)} ({rerandomizations:,} runs)."
        )
    return None
