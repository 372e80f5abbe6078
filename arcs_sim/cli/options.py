"""Arguments that several commands take."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from arcs_sim.scenario.setup import Setup
    from arcs_sim.tables.options import ReadOptions

Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled example's name.")
]
Log = Annotated[Path, typer.Argument(metavar="LOG", help="A trial's .jsonl log.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key. Repeatable.")
]
Seed = Annotated[int | None, typer.Option(help="Override the scenario's seed.")]
Replicates = Annotated[int | None, typer.Option(help="Override the scenario's replicates.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes to use. All cores by default.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier results.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip report.html.")]


Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1251.")]
Delimiter = Annotated[str | None, typer.Option(help="The character between cells, or tab or space.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: . or ,")]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd.")]
Sheet = Annotated[str | None, typer.Option(help="A sheet or R data frame, by name or position.")]
HeaderRow = Annotated[int | None, typer.Option(help="The row with the column names.")]
Missing = Annotated[
    list[str] | None, typer.Option(metavar="[COLUMN=]CODE", help="A code for a missing value. Repeatable.")
]
NotMissing = Annotated[
    list[str] | None, typer.Option(metavar="[COLUMN=]VALUE", help="A real value, such as NA. Repeatable.")
]
Blank = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="What an empty cell means. Repeatable.")
]
Id = Annotated[
    list[str] | None, typer.Option(metavar="COLUMN", help="The patient's identifier, or none. Repeatable.")
]
Where = Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="The rows to use. Repeatable.")]
Factors = Annotated[list[str] | None, typer.Option(help="A column to take as labels. Repeatable.")]


def wrote(out: Path, names: Sequence[str]) -> str:
    """Return the closing line that tells which of these files are in `--out`."""
    return f"\nWrote {', '.join(name for name in names if (out / name).exists())} in {out}"


def overrides(assignments: list[str] | None, **flags: object) -> dict[str, Any]:
    """Return what `--set` and the flags that were given override."""
    from arcs_sim.scenario.overrides import parse_assignment

    return dict(map(parse_assignment, assignments or [])) | {
        key: value for key, value in flags.items() if value is not None
    }


def load(scenario: str, assignments: list[str] | None, **flags: object) -> "Setup":
    """Read the scenario with its overrides."""
    from arcs_sim.scenario.load import load_setup

    return load_setup(scenario, overrides(assignments, **flags))


def read_options(**flags: Any) -> "ReadOptions":
    """Return the reading flags that were given, checked."""
    from pydantic import ValidationError

    from arcs_sim.errors import InputError
    from arcs_sim.scenario.toml import describe_errors
    from arcs_sim.tables.options import ReadOptions

    given = {key: value for key, value in flags.items() if value is not None}
    if len(given.get("id", ())) == 1:
        given["id"] = given["id"][0]
    try:
        return ReadOptions.model_validate(given)
    except ValidationError as failure:
        raise InputError(describe_errors(failure, given)[0]) from None
