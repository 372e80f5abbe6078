"""The commands that write one trial's tables: `run` and `replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.output import progress, say, say_notes, to_json
from arcs_sim.diagnostics import detail
from arcs_sim.errors import InputError
from arcs_sim.files import refuse_overwrite, staged

if TYPE_CHECKING:
    from arcs_sim.analysis.record import TrialRecord

_RUN = ("events.jsonl", "patients.csv", "report.html")
_REPLAY = ("patients.csv", "imbalance.csv", "selections.csv", "timeline.csv", "what-if.txt", "report.html")


def run(
    scenario: opt.Scenario,
    out: opt.Out,
    design: Annotated[
        str | None, typer.Option(metavar="NAME", help="The design to run. The first by default.")
    ] = None,
    seed: opt.Seed = None,
    replicate: Annotated[int, typer.Option(min=0, metavar="K", help="Run this replicate of a study.")] = 0,
    assignments: opt.Set = None,
    force: opt.Force = False,
    no_report: opt.NoReport = False,
    json: opt.Json = False,
) -> None:
    """Simulate one trial, and write its log."""
    setup = opt.load(scenario, assignments, seed=seed)
    refuse_overwrite(out, _RUN, force)
    from arcs_sim.study.single import simulate

    with progress("patients") as show:
        record = simulate(setup.scenario, design, replicate=replicate, progress=show)
    detail("Simulated", events=len(record.log))
    with staged(out, _RUN, force) as scratch:
        record.save(scratch / "events.jsonl")
        _write(record, scratch, ["patients"], no_report)
    _show(record, out, _RUN, setup.notes, json)


def replay(
    log: opt.Log,
    out: opt.Out,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop at this day, duration or ISO date.")
    ] = None,
    design: Annotated[
        str | None, typer.Option(metavar="METHOD", help="A what-if: the same patients under this method.")
    ] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting of the what-if design.")
    ] = None,
    force: opt.Force = False,
    no_report: opt.NoReport = False,
    json: opt.Json = False,
) -> None:
    """Rebuild a trial's tables from its log alone."""
    if assignments and design is None:
        raise InputError("--set: it sets up a what-if design. Add --design METHOD, or remove it.")
    refuse_overwrite(out, _REPLAY, force)
    from arcs_sim.auditing import history

    record = history.replay(log, until, None if design is None else opt.overrides(assignments, method=design))
    with staged(out, _REPLAY, force) as scratch:
        _write(record, scratch, ["patients", "imbalance", "selections", "timeline"], no_report)
        if record.what_if:
            (scratch / "what-if.txt").write_text(history.WHAT_IF + "\n", encoding="utf-8")
    _show(record, out, _REPLAY, [history.WHAT_IF] if record.what_if else [], json)


def _write(record: "TrialRecord", folder: Path, tables: list[str], no_report: bool) -> None:
    from arcs_sim.tables.write import write_csv

    for name in tables:
        write_csv(getattr(record, name), folder / f"{name}.csv")
    if not no_report:
        from arcs_sim.report.trial_page import trial_page

        with progress("events audited") as show:
            (folder / "report.html").write_text(trial_page(record, show), encoding="utf-8")


def _show(record: "TrialRecord", out: Path, names: tuple[str, ...], notes: list[str], json: bool) -> None:
    from arcs_sim.cli.trial_text import show_trial, trial_facts

    if json:
        return say(to_json(trial_facts(record) | {"notes": notes}))
    say_notes(notes)
    show_trial(record)
    say(opt.wrote(out, names))
    if not record.what_if:
        say(f"Head: {record.head}")
    return None
