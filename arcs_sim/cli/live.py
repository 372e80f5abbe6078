"""The `trial` commands, which run a live trial."""

import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.output import say, table, to_json
from arcs_sim.errors import InputError, listed

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Run a live trial.")

Patient = Annotated[str, typer.Option(metavar="ID", help="The patient.")]
Date = Annotated[
    str | None, typer.Option(metavar="ISO", help="When the trial learned of it. Now by default.")
]
Covariates = Annotated[list[str] | None, typer.Argument(metavar="NAME=VALUE...", help="Baseline covariates.")]


def _enter(log: Path, json: bool, **fields: Any) -> None:
    from arcs_sim.live.desk import Desk

    (answer,) = Desk(log).enter(fields)
    say(*([to_json(answer)] if json else [*_in_words(answer), f"Head: {answer['head']}"]))


def _in_words(answer: dict[str, Any]) -> list[str]:
    patient, again = answer["patient"], " (recorded before)" if answer["repeated"] else ""
    if answer["type"] == "enroll":
        waiting = "waiting, with no arm yet. Repeat this command to ask again"
        line = (
            f"{patient}: "
            f"{answer['arm'] or (waiting if answer['status'] == 'waiting' else 'left with no arm')}"
        )
    else:
        line = (
            "The trial is sealed"
            if answer["type"] == "close"
            else f"{patient or 'Trial'}: {answer['type']} recorded"
        )
    return [line + again, *(f"{other}: {arm}" for other, arm in answer["also_randomized"].items())]


def _named(pairs: list[str] | None) -> dict[str, str] | None:
    named: dict[str, str] = {}
    for name, equals, value in (pair.partition("=") for pair in pairs or []):
        if not equals or name in named:
            raise InputError(f"{name}: give each covariate once, as NAME=VALUE. The log is unchanged.")
        named[name] = value
    return named or None


@app.command()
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
        f"Opened {log} under {settings.design().label}, with {listed(list(settings.covariates), 20)}.",
        "The log holds the seed and the arms: keep it from anyone who must stay blinded.",
        f"Head: {head}",
    )


@app.command()
def enroll(
    log: opt.Log,
    patient: Patient,
    covariates: Covariates = None,
    site: Annotated[str | None, typer.Option(help="The patient's site.")] = None,
    date: Date = None,
    json: opt.Json = False,
) -> None:
    """Enroll a patient, and show their arm."""
    _enter(
        log, json, type="enroll", patient=patient, covariates=_named(covariates) or {}, site=site, date=date
    )


@app.command()
def outcome(
    log: opt.Log,
    patient: Patient,
    value: Annotated[str | None, typer.Option(help="The outcome.")] = None,
    lost: Annotated[bool, typer.Option("--lost", help="The outcome will never come.")] = False,
    date: Date = None,
    json: opt.Json = False,
) -> None:
    """Record an outcome, or its loss."""
    _enter(log, json, type="dropout" if lost else "outcome", patient=patient, value=value, date=date)


@app.command()
def correct(
    log: opt.Log,
    patient: Patient,
    reason: Annotated[str, typer.Option(help="Why the record was wrong.")],
    covariates: Covariates = None,
    value: Annotated[str | None, typer.Option(help="The right outcome.")] = None,
    date: Date = None,
    json: opt.Json = False,
) -> None:
    """Correct covariates or an outcome. Past decisions stand."""
    _enter(
        log,
        json,
        type="correct",
        patient=patient,
        reason=reason,
        covariates=_named(covariates),
        value=value,
        date=date,
    )


@app.command()
def withdraw(
    log: opt.Log,
    patient: Patient,
    reason: Annotated[str | None, typer.Option(help="Why the patient withdrew.")] = None,
    date: Date = None,
    json: opt.Json = False,
) -> None:
    """Record a withdrawal. Past decisions stand."""
    _enter(log, json, type="withdraw", patient=patient, reason=reason, date=date)


@app.command("site")
def open_site(
    log: opt.Log,
    site: Annotated[str, typer.Option(help="The site.")],
    date: Date = None,
    json: opt.Json = False,
) -> None:
    """Record a site's opening, for reforecasts."""
    _enter(log, json, type="site", site=site, date=date)


@app.command()
def advance(log: opt.Log, date: Date = None, json: opt.Json = False) -> None:
    """Take the refits and time limits that have fallen due."""
    _enter(log, json, type="advance", date=date)


@app.command()
def feed(
    log: opt.Log, json: Annotated[bool, typer.Option("--json", help="Answers are JSON in any case.")] = False
) -> None:
    """Take JSON Lines on standard input, and answer each. Stops at the first refusal."""
    from arcs_sim.live.desk import Desk
    from arcs_sim.live.sources import stream_entries

    desk = Desk(log)
    for place, fields in stream_entries(io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))):
        say(to_json(desk.enter(fields, places=[place])[0], indent=None))


@app.command("import")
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
    json: opt.Json = False,
) -> None:
    """Take enrollments and outcomes from a table: all of them, or none."""
    from arcs_sim.live.desk import Desk
    from arcs_sim.live.sources import table_entries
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
    placed, notes = table_entries(file, options, fold(read_log(log), 1))
    answers = Desk(log).enter(*(fields for _, fields in placed), places=[place for place, _ in placed])
    if json:
        return say(to_json({"notes": notes, "answers": answers}))
    say(f"Read {file.name}: {len(placed):,} entries ({'; '.join(notes)}).")
    return say(
        *(line for answer in answers for line in _in_words(answer)),
        *(f"Head: {last['head']}" for last in answers[-1:]),
    )


@app.command()
def status(
    log: opt.Log,
    unblind: Annotated[
        bool, typer.Option("--unblind", help="Also show arm sizes and the selection.")
    ] = False,
    json: opt.Json = False,
) -> None:
    """Show the counts, blinded."""
    from arcs_sim.live.status import status as status_of
    from arcs_sim.log.read import read_log

    found = status_of(read_log(log), unblind)
    if json:
        return say(to_json(found))

    def words(value: object) -> object:
        if isinstance(value, dict):
            value = [f"{count} {arm}" for arm, count in value.items()]
        return listed(value, 20) if isinstance(value, list) else "-" if value in (None, "") else value

    return table(None, [(key.replace("_", " ").capitalize(), words(value)) for key, value in found.items()])


@app.command()
def close(
    log: opt.Log,
    date: Date = None,
    json: opt.Json = False,
) -> None:
    """Seal the log for good. Outcomes still pending count as missing."""
    _enter(log, json, type="close", date=date)
