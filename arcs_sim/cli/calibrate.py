"""The `calibrate` command, which writes a scenario from a past trial's file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.output import progress, say, table, to_json
from arcs_sim.errors import InputError, listed
from arcs_sim.phrasing import figure

if TYPE_CHECKING:
    from arcs_sim.calibration.findings import Findings

_LIST = "Names, or positions from 1 such as 5-11; repeatable or comma-separated."
_MOST_NAMES_SHOWN = 200


def calibrate(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A past trial's table.")],
    outcome: Annotated[str, typer.Option(metavar="COLUMN", help="The outcome. Binary if it has two values.")],
    out: Annotated[Path, typer.Option(metavar="SCENARIO", help="The scenario file to write.")],
    event: Annotated[
        str | None, typer.Option(metavar="LABEL", help="The value that counts as an event, or as 1.")
    ] = None,
    event_column: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Whether the outcome, a time in days, ended in an event."),
    ] = None,
    arm: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The arms, whose differences are taken out.")
    ] = None,
    control: Annotated[
        str | None, typer.Option(metavar="LABEL", help="The arm that the effect is measured against.")
    ] = None,
    keep_arms: Annotated[
        bool, typer.Option("--keep-arms", help="Keep the past arms, with their names, ratios and effects.")
    ] = False,
    columns: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help=f"The baseline columns, flagged or not. {_LIST}")
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help=f"Columns to leave out. {_LIST}")
    ] = None,
    model: Annotated[
        str, typer.Option(metavar="FORM", help="linear, or quadratic to add squares and products.")
    ] = "linear",
    encoding: opt.Encoding = None,
    delimiter: opt.Delimiter = None,
    decimal: opt.Decimal = None,
    date_order: opt.DateOrder = None,
    sheet: opt.Sheet = None,
    header_row: opt.HeaderRow = None,
    missing: opt.Missing = None,
    not_missing: opt.NotMissing = None,
    blank: opt.Blank = None,
    factors: opt.Factors = None,
    id: opt.Id = None,
    where: opt.Where = None,
    force: opt.Force = False,
    json: opt.Json = False,
) -> None:
    """Write a scenario from a past trial's file."""
    if model not in ("linear", "quadratic"):
        raise InputError(f"--model: there is no model {model!r}. Use linear or quadratic.")
    from arcs_sim.calibration import calibrate as calibration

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
        factors=factors,
        id=id,
        where=where,
    )
    with progress("steps") as advance:
        findings = calibration.calibrate(
            data,
            out,
            options,
            outcome=outcome,
            event=event,
            event_column=event_column,
            arm=arm,
            control=control,
            keep_arms=keep_arms,
            columns=columns or (),
            exclude=exclude or (),
            quadratic=model == "quadratic",
            force=force,
            progress=advance,
        )
    if json:
        return say(to_json(findings.facts() | {"model": model}))
    _show(findings)
    return say("", f"Wrote {out}")


def _show(findings: "Findings") -> None:
    from arcs_sim.calibration.findings import CAUTION, in_words

    say(*findings.cohort.notes, *findings.on_outcome(), "")
    alike: dict[str, list[str]] = {}
    for flag in findings.flags:
        alike.setdefault(in_words(flag), []).append(flag.column)
    if alike:
        say(f"Warning: {'kept as listed, despite a doubt' if findings.flags[0].kept else 'left out'}:")
        say(*(f"  {listed(names, _MOST_NAMES_SHOWN)}\n    {reason}." for reason, names in alike.items()), "")
    say(f"Baseline columns: {listed(findings.baseline, _MOST_NAMES_SHOWN)}.", CAUTION, "")
    say(*findings.on_model(), *findings.on_follow_up(), *findings.on_arms(), findings.on_effect())
    model = findings.model
    summary = [] if model.noise_sd is None else [f"Noise SD: {figure(model.noise_sd)}."]
    if findings.arms:
        rows = [
            (*arm, figure(model.arm_means[arm.name]), figure(model.arm_means_unadjusted[arm.name]))
            for arm in findings.arms[1:]
        ]
        headers = ["Arm", "Patients", "Ratio", "Effect", "Unadjusted"]
        table(headers, [(*findings.arms[0], "", ""), *rows], right=range(1, 5))
    else:
        unadjusted = f" (unadjusted: {figure(model.unadjusted)})" if findings.trial.arm_column else ""
        summary = [" ".join([f"Effect: {figure(model.effect)}{unadjusted}.", *summary])]
    say(*summary, *findings.on_adjustment())
