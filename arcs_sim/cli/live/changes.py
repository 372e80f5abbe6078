"""The commands that record something of the trial itself."""

from typing import Annotated, Any

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.live.entering import Date, Expect, Occurred, Reason, enter
from arcs_sim.errors import InputError


def open_site(
    log: opt.Log,
    site: Annotated[str, typer.Option(help="The site.")],
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Record a site's opening, for reforecasts."""
    enter(log, json, expect, type="site", site=site, date=date, occurred=occurred)


def amend(
    log: opt.Log,
    reason: Reason,
    patients: Annotated[int | None, typer.Option(metavar="N", help="The new size.")] = None,
    site: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A new site. Repeatable.")] = None,
    level: Annotated[
        list[str] | None, typer.Option(metavar="COVARIATE=LEVEL", help="A new level. Repeatable.")
    ] = None,
    ranges: Annotated[
        list[str] | None, typer.Option("--range", metavar="NAME=LOW,HIGH", help="A new range. Repeatable.")
    ] = None,
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Change the size, or add a site, a level or a range. Past decisions stand."""
    from arcs_sim.live.values import number

    fields: dict[str, Any] = {"patients": patients, "sites": site, "levels": {}, "ranges": {}}
    for name, equals, new in (each.partition("=") for each in level or []):
        if not equals:
            raise InputError(f"--level {name:.80}: write it like stage=iv. The log is unchanged.")
        fields["levels"].setdefault(name, []).append(new)
    for name, _, ends in (each.partition("=") for each in ranges or []):
        if ends.count(",") != 1:
            raise InputError(f"--range {name:.80}: write it like age=18,90. The log is unchanged.")
        fields["ranges"][name] = [number("--range", end) for end in ends.split(",")]
    enter(log, json, expect, type="amend", reason=reason, date=date, occurred=occurred, **fields)


def decide(
    log: opt.Log,
    look: Annotated[int, typer.Option(metavar="K", help="The look that is answered.")],
    stop: Annotated[bool, typer.Option("--stop/--continue", help="Whether recruitment stops.")],
    reason: Reason,
    close: Annotated[
        list[str] | None, typer.Option(metavar="ARM", help="An arm to go on without. Repeatable.")
    ] = None,
    date: Date = None,
    occurred: Occurred = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Record the committee's answer to an interim look."""
    fields = {"look": look, "stop": stop, "closed": close, "reason": reason}
    enter(log, json, expect, type="decide", date=date, occurred=occurred, **fields)


def reset_clock(
    log: opt.Log,
    reason: Reason,
    date: Annotated[
        str | None, typer.Option(metavar="ISO", help="The true date to go on from. Now by default.")
    ] = None,
    expect: Expect = None,
    json: opt.Json = False,
) -> None:
    """Go on with a log that a wrong date has put in the future."""
    enter(log, json, expect, type="reset-clock", reason=reason, date=date)


def advance(log: opt.Log, date: Date = None, expect: Expect = None, json: opt.Json = False) -> None:
    """Take the refits and time limits that have fallen due."""
    enter(log, json, expect, type="advance", date=date)


def close(
    log: opt.Log, date: Date = None, occurred: Occurred = None, expect: Expect = None, json: opt.Json = False
) -> None:
    """Seal the log for good. Outcomes still pending count as missing, or for survival as censored."""
    enter(log, json, expect, type="close", date=date, occurred=occurred)
