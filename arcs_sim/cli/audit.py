"""The commands that only read a log: `audit`, `explain` and `analyze`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.output import progress, say, table, to_json

if TYPE_CHECKING:
    from collections.abc import Sequence

    from arcs_sim.auditing.lists.consistency import Consistency
    from arcs_sim.auditing.verdicts import Audit

_SHOWN = 10
_ADOPTED = (
    "These arms were given by another system, and the plan was written down only when they were adopted. "
    "arcs-sim audit says whether they fit the design."
)


def audit(
    log: opt.Log,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="The head that was kept elsewhere.")
    ] = None,
    checkpoint: Annotated[
        list[str] | None, typer.Option(metavar="HASH", help="Any earlier head. Repeatable.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 1 unless all three verdicts were reached.")
    ] = False,
    no_confirm: Annotated[bool, typer.Option("--no-confirm", help="Skip the slow third verdict.")] = False,
    json: opt.Json = False,
) -> None:
    """Check that a log is intact, faithful and independently confirmed."""
    from arcs_sim.auditing import verdicts

    with progress("events") as show:
        result = verdicts.audit(
            log, head, confirm=not no_confirm, checkpoints=checkpoint or (), progress=show
        )
    if json:
        say(to_json({"ok": result.ok, "complete": result.complete, **asdict(result)}))
    else:
        _show_audit(result)
        if strict and result.ok and not result.complete:
            say("--strict: not every verdict was reached.")
    raise typer.Exit(0 if result.ok and (result.complete or not strict) else 1)


def _show_some(prefix: str, items: "Sequence[object]") -> None:
    say(*(f"  {prefix}{item}" for item in items[:_SHOWN]))
    if (rest := len(items) - _SHOWN) > 0:
        say(f"  --json lists {rest:,} more.")


def _show_audit(result: "Audit") -> None:
    for title, verdict in result.verdicts.items():
        say(f"{title}: {verdict.status.replace('_', ' ').upper()}", f"  {verdict.detail}")
        _show_some("Near-tie at ", verdict.near_ties)
        if verdict is result.faithful and result.consistency:
            _show_list(result.consistency)
    if result.consistency and (bias := result.consistency.selection_bias) is not None:
        say(f"Selection bias: {'SUSPECTED' if bias else 'no sign'}")
        if bias:
            _show_some("", bias)
            say("  This concerns who was enrolled when, and not the program. It changes no verdict.")
    if result.departures:
        say("On record:", *(f"  {each}" for each in result.departures))
    if result.plan:
        say(f"Analysis plan: {result.plan}")
    if result.intact.status != "fail":
        say(f"Head: {result.head}")


def _show_list(found: "Consistency") -> None:
    _show_some("Impossible: ", found.impossible)
    failed = [each for each in found.tallies if each.fails]
    _show_some("", [f"{each}." for each in (failed[bool(found.fault) :] if failed else found.tallies[:1])])


def explain(
    log: opt.Log,
    patient: Annotated[str | None, typer.Option(metavar="ID", help="The patient.")] = None,
    look: Annotated[int | None, typer.Option(metavar="K", help="An interim look, from 1.")] = None,
    json: opt.Json = False,
) -> None:
    """Say why a patient got their arm, or what a look decided."""
    from arcs_sim.auditing import explanation

    result = explanation.explain(log, patient, look=look)  # type: ignore[call-overload]  # It wants just one.
    if json:
        say(to_json(result))
    else:
        table(None, result.text.items())
    raise typer.Exit(1 if "Warning" in result.text else 0)


def analyze(
    log: opt.Log,
    rerandomizations: Annotated[
        int, typer.Option(min=0, metavar="N", help="Runs of the re-randomization test; 0 skips it.")
    ] = 999,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="analysis.KEY=VALUE", help="Depart from the plan. Repeatable."),
    ] = None,
    json: opt.Json = False,
) -> None:
    """Estimate and test the treatment effect."""
    from arcs_sim.analysis.conclusion import conclude
    from arcs_sim.auditing.history import changed_plan
    from arcs_sim.cli.trial_text import show_analysis
    from arcs_sim.log.read import read_log
    from arcs_sim.trial.verified import verified

    state = verified(read_log(log))
    plan = changed_plan(state, opt.overrides(assignments))
    with progress("re-randomizations") as show:
        result = conclude(state, rerandomizations, progress=show, plan=plan)
    if json:
        return say(to_json({"sealed": state.sealed, **asdict(result)}))
    if not state.sealed:
        say("The trial is still open. These tests make no allowance for looking now.", "")
    if state.opened.mode == "adopted":
        say(_ADOPTED, "")
    if "rule" in state.opened.custom:
        say("The odds came from a custom rule, which the log cannot hold, so they are unchecked.", "")
    return show_analysis(result)
