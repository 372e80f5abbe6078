"""The commands that run many trials: `study`, `plan` and `reproduce`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.output import progress, say, say_notes, to_json
from arcs_sim.files import refuse_overwrite, staged

_PLAN = ("plan.json", "report.html")
_REPRODUCE = ("reproduction.csv", "report.html")


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Interrupted. Finished replicates are kept: run the same command to resume.", file=sys.stderr)
        raise


def study(
    scenario: opt.Scenario,
    out: opt.Out,
    replicates: opt.Replicates = None,
    analysis: Annotated[
        bool, typer.Option("--analysis", help="Add the adjusted estimate, rejection rates and coverage.")
    ] = False,
    rerandomizations: Annotated[
        int, typer.Option(min=0, metavar="N", help="Also add the re-randomization test, with N runs a trial.")
    ] = 0,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    seed: opt.Seed = None,
    assignments: opt.Set = None,
    force: opt.Force = False,
    no_report: opt.NoReport = False,
    json: opt.Json = False,
) -> None:
    """Compare designs over many trials. Run it again to resume, or to add replicates."""
    setup = opt.load(scenario, assignments, seed=seed, replicates=replicates)
    from arcs_sim.cli.study_text import show_study
    from arcs_sim.study.study import OUTPUTS, run_study

    with _resumable(), progress("trials") as show:
        result = run_study(
            setup.scenario,
            out=out,
            analysis=analysis,
            rerandomizations=rerandomizations,
            workers=workers,
            scheduler=scheduler,
            force=force,
            progress=show,
        )
    if not no_report:
        from arcs_sim.report.study_page import study_page

        with staged(out, ["report.html"], force=True) as scratch:
            (scratch / "report.html").write_text(study_page(result), encoding="utf-8")
    if json:
        return say(
            to_json(
                {
                    "name": setup.scenario.name,
                    "replicates": setup.scenario.replicates,
                    "notes": setup.notes,
                    "summary": result.summary,
                    "differences": result.differences,
                    "reasons": result.reasons,
                }
            )
        )
    say_notes(setup.notes)
    show_study(result)
    return say(opt.wrote(out, OUTPUTS))


def plan(
    scenario: opt.Scenario,
    out: opt.Out,
    deadline: Annotated[
        str | None, typer.Option(metavar="TIME", help="A day, duration or ISO date to meet.")
    ] = None,
    power: Annotated[
        float | None, typer.Option(metavar="P", help="Find the smallest trial with this power, like 0.8.")
    ] = None,
    power_for: Annotated[
        str | None,
        typer.Option(metavar="ARM", help="With several arms: any (the default), all, or one arm's name."),
    ] = None,
    log: Annotated[
        Path | None, typer.Option("--from", metavar="LOG", help="Reforecast from this trial's record so far.")
    ] = None,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The reforecast's present. The log's last event by default."),
    ] = None,
    replicates: opt.Replicates = None,
    workers: opt.Workers = None,
    seed: opt.Seed = None,
    assignments: opt.Set = None,
    force: opt.Force = False,
    no_report: opt.NoReport = False,
    json: opt.Json = False,
) -> None:
    """Forecast enrollment, events, power and cost."""
    setup = opt.load(scenario, assignments, seed=seed, replicates=replicates)
    refuse_overwrite(out, _PLAN, force)
    from arcs_sim.cli.plan_text import show_plan
    from arcs_sim.planning import planner

    with progress("trials") as show:
        result = planner.plan(
            setup.scenario,
            deadline=deadline,
            power=power,
            power_for=power_for,
            log=log,
            as_of=as_of,
            workers=workers,
            progress=show,
        )
    text = to_json(result.to_dict())
    with staged(out, _PLAN, force) as scratch:
        (scratch / "plan.json").write_text(text + "\n", encoding="utf-8")
        if not no_report:
            from arcs_sim.report.plan_page import plan_page

            (scratch / "report.html").write_text(plan_page(result), encoding="utf-8")
    if json:
        return say(text)
    say_notes(setup.notes)
    show_plan(result)
    return say(opt.wrote(out, _PLAN))


def reproduce(
    out: opt.Out,
    example: Annotated[
        list[int] | None, typer.Option(min=1, max=4, help="Only this example. Repeatable.")
    ] = None,
    method: Annotated[list[str] | None, typer.Option(help="Only this method. Repeatable.")] = None,
    patients: Annotated[
        list[int] | None, typer.Option(help="Only trials of this size: 500 is the appendix. Repeatable.")
    ] = None,
    replicates: Annotated[
        int,
        typer.Option(min=2, help="For each design. Slow ones get a tenth or a twentieth, but 20 or more."),
    ] = 2_000,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    force: opt.Force = False,
    no_report: opt.NoReport = False,
    json: opt.Json = False,
) -> None:
    """Set the ARCS paper's figures beside ours. Exits 1 on a miss. Run it again to resume."""
    refuse_overwrite(out, _REPRODUCE, force)
    from arcs_sim.cli.reproduction_text import show_reproduction
    from arcs_sim.reproduction import reproduce as paper
    from arcs_sim.study.dispatch import Compute
    from arcs_sim.tables.write import write_csv

    with _resumable(), progress("trials") as show:
        compute = Compute(workers, scheduler, show)
        cells = paper.reproduce(
            out / "studies", example or [], method or [], replicates, compute, force, patients or []
        )
    with staged(out, _REPRODUCE, force) as scratch:
        write_csv(cells, scratch / "reproduction.csv")
        if not no_report:
            from arcs_sim.report.reproduction_page import reproduction_page

            (scratch / "report.html").write_text(reproduction_page(cells), encoding="utf-8")
    if json:
        say(to_json(cells))
    else:
        show_reproduction(cells)
        say(opt.wrote(out, _REPRODUCE))
    raise typer.Exit(int((cells["verdict"] == "miss").any()))
