"""What the commands that make an entry share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from arcs_sim.cli.output import say, to_json

Date = Annotated[
    str | None, typer.Option(metavar="ISO", help="When the trial learned of it. Now by default.")
]
Occurred = Annotated[
    str | None, typer.Option(metavar="ISO", help="When it really happened, with its offset if not in UTC.")
]
Expect = Annotated[str | None, typer.Option(metavar="HASH", help="Refuse unless the log holds this head.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. The log keeps it.")]

_DONE = {
    "close": "The trial is sealed",
    "amend": "The protocol is amended",
    "reset-clock": "The clock is reset",
}
_NOUNS = {"undo": "undoing", "seen": "event-free date", "decide": "decision"}


def enter(log: Path, json: bool, expect: str | None, **fields: Any) -> None:
    """Make one entry, and print the answer."""
    from arcs_sim.live.desk import Desk

    (answer,) = Desk(log, expect, typed=True).enter(fields)
    say(*([to_json(answer)] if json else [*in_words(answer), *last_words(answer)]))


def in_words(answer: dict[str, Any]) -> list[str]:
    """Say what became of an entry."""
    patient, kind = answer["patient"], answer["type"]
    if "status" in answer:
        waiting = "waiting, with no arm yet. Repeat this command to ask again"
        no_arm = waiting if answer["status"] == "waiting" else "left with no arm"
        line = f"{patient}: {answer['arm'] or no_arm}"
    else:
        line = _DONE.get(kind) or f"{patient or 'Trial'}: {_NOUNS.get(kind, kind)} recorded"
    lines = [line + " (recorded before)" * answer["repeated"]]
    if answer.get("changed_since"):
        lines.append(
            "Warning: that was changed since, and the change stands. "
            "To change it back, make an entry with a later date."
        )
    if answer.get("withdrawn"):
        lines.append(f"Warning: {patient} has withdrawn from the trial.")
    return [*lines, *(f"{other}: {arm}" for other, arm in answer["also_randomized"].items())]


def last_words(answer: dict[str, Any]) -> list[str]:
    """Say how the trial stands after an entry."""
    look = answer.get("awaits_decision")
    return [f"Look {look} awaits the committee's decision."] * bool(look) + [f"Head: {answer['head']}"]
