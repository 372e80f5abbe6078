"""The `adopt` command."""

from pathlib import Path
from typing import Annotated

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.output import progress, say, to_json
from arcs_sim.errors import InputError
from arcs_sim.phrasing import counted


def adopt(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A row for each patient, with their arm.")],
    protocol: Annotated[str, typer.Option(metavar="FILE", help="The design that was promised.")],
    out: Annotated[Path, typer.Option(metavar="LOG", help="The .jsonl log to write.")],
    design: Annotated[str | None, typer.Option(help="One of the protocol's designs, by name.")] = None,
    assignments: opt.Set = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=COLUMN", help="The table's own name for a column. Repeatable."),
    ] = None,
    encoding: opt.Encoding = None,
    delimiter: opt.Delimiter = None,
    decimal: opt.Decimal = None,
    date_order: opt.DateOrder = None,
    sheet: opt.Sheet = None,
    header_row: opt.HeaderRow = None,
    missing: opt.Missing = None,
    not_missing: opt.NotMissing = None,
    blank: opt.Blank = None,
    where: opt.Where = None,
    force: opt.Force = False,
    json: opt.Json = False,
) -> None:
    """Make a log of allocations made elsewhere, for the audit to check."""
    from arcs_sim.adoption import adopt as adoption

    read = opt.read_options(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        header_row=header_row,
        missing=missing,
        not_missing=not_missing,
        blank=blank,
        where=where,
    )
    with progress("facts") as show:
        record = adoption.adopt(
            table,
            protocol,
            out,
            design=design,
            overrides=opt.overrides(assignments),
            columns=dict(map(_renaming, column or [])),
            read=read.model_dump(exclude_unset=True),
            force=force,
            progress=show,
        )
    state = record.state
    if json:
        counts = {"patients": state.randomized, "arms": state.arm_sizes, "observed": state.observed}
        return say(to_json({**counts, "notes": record.notes, "head": record.head}))
    sizes = ", ".join(f"{size:,} {arm}" for arm, size in state.arm_sizes.items())
    return say(
        f"Adopted {counted(state.randomized, 'patient')} ({sizes}) "
        f"and {counted(state.counted, state.kind.noun)} under {state.design.method}.",
        *(f"  Note: {note}." for note in record.notes),
        f"Wrote {out}. The arms are not yet checked: arcs-sim audit does that.",
        f"Head: {record.head}",
    )


def _renaming(text: str) -> tuple[str, str]:
    name, _, column = (part.strip() for part in text.partition("="))
    if not (name and column):
        raise InputError(f"--column {text:.80}: write it as NAME=COLUMN, like arm=Group.")
    return name, column
