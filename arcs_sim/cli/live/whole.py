"""The commands that open a log, enter many things at once, or say how the trial stands."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.live.entering import Expect, in_words, last_words
from arcs_sim.cli.output import say, table, to_json
from arcs_sim.errors import listed


def init(
    log: opt.Log,
    protocol: Annotated[
        str, typer.Option(metavar="FILE", help="The covariates and design. A scenario will do.")
    ],
    design: Annotated[
        str | None, typer.Option(metavar="NAME", help="The design to use. The first by default.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="ISO", help="The opening. The protocol's start_date, or today.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="For rehearsals only: whoever knows it can foresee arms.")
    ] = None,
    assignments: opt.Set = None,
    json: opt.Json = False,
) -> None:
    """Start a log."""
    from arcs_sim.live.desk import open_trial
    from arcs_sim.scenario.protocol import load_protocol
    from arcs_sim.units import parse_date

    settings = load_protocol(protocol, design, opt.overrides(assignments))
    head = open_trial(log, settings, parse_date(start) if start else None, seed)
    if json:
        return say(
            to_json({"design": settings.design().label, "covariates": settings.covariates, "head": head})
        )
    return say(
        f"Opened {log} under {settings.design().label}, with {listed(list(settings.columns.variables), 20)}.",
        "The log holds the seed and the arms: keep it from anyone who must stay blinded.",
        f"Head: {head}",
    )


def feed(
    log: opt.Log,
    expect: Expect = None,
    json: Annotated[bool, typer.Option("--json", help="Answers are JSON in any case.")] = False,
) -> None:
    """Take JSON Lines on standard input, and answer each. Stops at the first refusal."""
    from arcs_sim.live.desk import Desk
    from arcs_sim.live.feed import stream_entries

    desk = Desk(log, expect)
    for place, fields in stream_entries(io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))):
        say(to_json(desk.enter(fields, places=[place], more=True)[0], indent=None))
    desk.enter()


def import_table(
    log: opt.Log,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE", help="Rows of patient, date and covariates, or outcome and outcome_date."
        ),
    ],
    encoding: opt.Encoding = None,
    delimiter: opt.Delimiter = None,
    decimal: opt.Decimal = None,
    date_order: opt.DateOrder = None,
    sheet: opt.Sheet = None,
    header_row: opt.HeaderRow = None,
    missing: opt.Missing = None,
    not_missing: opt.NotMissing = None,
    blank: opt.Blank = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Take enrollments and outcomes from a table: all of them, or none."""
    from arcs_sim.live.desk import Desk
    from arcs_sim.live.imports import table_entries
    from arcs_sim.log.read import read_log
    from arcs_sim.trial.fold import fold

    options = opt.read_options(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        header_row=header_row,
        missing=missing,
        not_missing=not_missing,
        blank=blank,
    )
    placed, notes = table_entries(file, options, fold(read_log(log)))
    answers = Desk(log, expect).enter(
        *(fields for _, fields in placed), places=[place for place, _ in placed]
    )
    if json:
        return say(to_json({"notes": notes, "answers": answers}))
    say(f"Read {file.name}: {len(placed):,} entries ({'; '.join(notes)}).")
    return say(
        *(line for answer in answers for line in in_words(answer)),
        *(line for last in answers[-1:] for line in last_words(last)),
    )


def status(
    log: opt.Log,
    unblind: Annotated[
        bool, typer.Option("--unblind", help="Also show arm sizes, the selection and what the looks found.")
    ] = False,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Show the counts, blinded."""
    from arcs_sim.live.journal import check_holds
    from arcs_sim.live.status import status as status_of
    from arcs_sim.log.read import read_log

    check_holds(events := read_log(log), expect)
    found = status_of(events, unblind)
    if json:
        return say(to_json(found))
    looks = [(f"Look {look['look']}", _look_in_words(look)) for look in found.pop("recommendations", [])]
    if found.get("awaits_decision"):
        found["awaits_decision"] = f"look {found['awaits_decision']}"

    def words(value: object) -> object:
        if isinstance(value, dict):
            value = [f"{count} {arm}" for arm, count in value.items()]
        return listed(value, 20) if isinstance(value, list) else "-" if value in (None, "") else value

    return table(
        None, [(key.replace("_", " ").capitalize(), words(value)) for key, value in found.items()] + looks
    )


def _look_in_words(look: dict[str, Any]) -> str:
    if look["decision"] == "skipped":
        return f"Skipped: {look['reason']}"
    if look["decision"] == "continue":
        advice = "going on" + f" without {listed(look['futile'])}" * bool(look["futile"])
    else:
        advice = f"stopping for {look['decision']}".replace("for difference", "for a difference")
    figures = ", ".join(f"{z:.2f} for {arm}" for arm, z in look["z"].items())
    bound = "none" if look["critical_value"] is None else f"{look['critical_value']:.2f}"
    text = f"Recommends {advice} (z is {figures}; the bound is {bound}). "
    if not (answer := look["answer"]):
        return text + "Not answered."
    closed = f" without {listed(answer['closed'])}" * bool(answer["closed"])
    return (
        text + f"{'Stopped' if answer['stop'] else 'Went on'}{closed}: {answer.get('reason', 'as planned')}"
    )
