"""The commands that record something of one patient."""

from typing import Annotated, Any

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.live.entering import Date, Expect, Occurred, Reason, enter
from arcs_sim.errors import InputError

Patient = Annotated[str, typer.Option(metavar="ID", help="The patient.")]
Site = Annotated[str | None, typer.Option(metavar="NAME", help="The patient's site.")]
Covariates = Annotated[list[str] | None, typer.Argument(metavar="NAME=VALUE...", help="Baseline covariates.")]


def _named(pairs: list[str] | None) -> dict[str, str]:
    named: dict[str, str] = {}
    for name, equals, value in (pair.partition("=") for pair in pairs or []):
        if not equals or name in named:
            raise InputError(f"{name:.80}: give each covariate once, as NAME=VALUE. The log is unchanged.")
        named[name] = value
    return named


def enroll(
    log: opt.Log,
    patient: Patient,
    covariates: Covariates = None,
    site: Site = None,
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Enroll a patient, and show their arm."""
    fields: dict[str, Any] = {"covariates": _named(covariates), "site": site}
    enter(log, json, expect, type="enroll", patient=patient, date=date, occurred=occurred, **fields)


def assign(
    log: opt.Log,
    patient: Patient,
    arm: Annotated[str, typer.Option(metavar="NAME", help="The arm that was given.")],
    reason: Reason,
    covariates: Covariates = None,
    site: Site = None,
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Record an arm given outside the system, to a new or a waiting patient. Every audit lists it."""
    fields = {"arm": arm, "reason": reason, "covariates": _named(covariates), "site": site}
    enter(log, json, expect, type="assign", patient=patient, date=date, occurred=occurred, **fields)


def outcome(
    log: opt.Log,
    patient: Patient,
    value: Annotated[
        str | None,
        typer.Option(help="The outcome. For survival, 1 for an event or 0 for none, with --occurred."),
    ] = None,
    lost: Annotated[bool, typer.Option("--lost", help="The outcome will never come.")] = False,
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Record an outcome, or its loss."""
    kind = "dropout" if lost else "outcome"
    enter(log, json, expect, type=kind, patient=patient, value=value, date=date, occurred=occurred)


def readout(
    log: opt.Log,
    patient: Patient,
    value: Annotated[str, typer.Option(help="The measurement.")],
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Record an early measurement."""
    enter(log, json, expect, type="readout", patient=patient, value=value, date=date, occurred=occurred)


def seen(
    log: opt.Log,
    patient: Patient,
    occurred: Annotated[str, typer.Option(metavar="ISO", help="When they were last known event-free.")],
    date: Date = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Record that a patient in a survival trial is event-free, and still followed."""
    enter(log, json, expect, type="seen", patient=patient, date=date, occurred=occurred)


def withdraw(
    log: opt.Log,
    patient: Patient,
    reason: Annotated[str | None, typer.Option(help="Why the patient withdrew.")] = None,
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Record a withdrawal. Past decisions stand."""
    enter(log, json, expect, type="withdraw", patient=patient, reason=reason, date=date, occurred=occurred)


def correct(
    log: opt.Log,
    patient: Patient,
    reason: Reason,
    covariates: Covariates = None,
    value: Annotated[str | None, typer.Option(help="The right outcome.")] = None,
    site: Annotated[str | None, typer.Option(metavar="NAME", help="The right site.")] = None,
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Correct covariates, a site or an outcome. Past decisions stand."""
    fields = {"reason": reason, "covariates": _named(covariates), "value": value, "site": site}
    enter(log, json, expect, type="correct", patient=patient, date=date, occurred=occurred, **fields)


def undo(
    log: opt.Log,
    patient: Patient,
    reason: Reason,
    what: Annotated[
        str, typer.Option(help="outcome (or its loss), seen, readout or withdrawal.")
    ] = "outcome",
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Take back a wrong entry. Past decisions stand."""
    fields = {"reason": reason, "what": what}
    enter(log, json, expect, type="undo", patient=patient, date=date, occurred=occurred, **fields)
