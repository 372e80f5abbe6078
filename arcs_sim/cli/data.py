"""The commands that give users something to edit: `examples` and `schema`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from arcs_sim.cli import options as opt
from arcs_sim.cli.output import say, table, to_json
from arcs_sim.errors import InputError, suggest
from arcs_sim.files import staged


def examples(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Only these. All by default.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Copy them into this folder.")] = None,
    force: opt.Force = False,
    json: opt.Json = False,
) -> None:
    """List the bundled scenarios, or copy them."""
    import tomllib

    from arcs_sim.scenario.examples import bundled

    files = bundled()
    for name in names or []:
        if name not in files:
            raise InputError(f"{name}: there is no such example. {suggest(name, files)}")
    files = {name: files[name] for name in names or files}
    copies = [path.name for path in files.values()]
    if out:
        with staged(out, copies, force) as scratch:
            for path in files.values():
                shutil.copyfile(path, scratch / path.name)
    titles = {name: tomllib.loads(path.read_text(encoding="utf-8"))["name"] for name, path in files.items()}
    if json:
        return say(to_json(titles))
    table(None, titles.items())
    return say(opt.wrote(out, copies) if out else "\nRun one by name, or copy them to edit with --out DIR.")


def schema() -> None:
    """Print the JSON Schema of scenario files."""
    from arcs_sim.scenario.schema import scenario_schema

    say(to_json(scenario_schema()))
