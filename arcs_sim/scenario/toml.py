"""Reading a TOML file into a model, with errors that name the file, the key and the fix."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from arcs_sim.errors import InputError, suggest
from arcs_sim.scenario import limits
from arcs_sim.scenario.model import Designed
from arcs_sim.scenario.settings import SettingError
from arcs_sim.tables.text import decode_text

Model = TypeVar("Model", bound=Designed)


def read_toml(path: Path) -> dict[str, Any]:
    """Read a file in any encoding that Windows editors save."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if len(data) > limits.SCENARIO_BYTES:
        raise InputError(f"{path}: it passes the limit of {limits.SCENARIO_BYTES:,} bytes. Is it a scenario?")
    text = re.sub(r"\r+\n?", "\n", decode_text(data, str(path)))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        fix = 'Write key = value, with text in straight "double quotes".'
        if re.search(r"escape|hex value|'\\'", str(error)):
            fix = "Write a Windows path with / or in 'single quotes'."
        raise InputError(f"{path}: not valid TOML: {error}. {fix}") from None


def sentence(text: str) -> str:
    """End `text` with a period, unless it ends already."""
    return text if text.endswith((".", "?")) else text + "."


@contextmanager
def located(source: str, table: str = "") -> Iterator[None]:
    """Turn a `SettingError` into an `InputError` that names its file and table."""
    try:
        yield
    except SettingError as error:
        key = ".".join(filter(None, [table, error.key]))
        raise InputError(sentence(f"{source}: {key}: {error}")) from None


def validate(model: type[Model], table: dict[str, Any], source: str) -> Model:
    """Build the model, or raise an `InputError` with a line for each key that is wrong."""
    try:
        settings = model.model_validate(table)
    except ValidationError as failure:
        raise InputError("\n".join(f"{source}: {line}" for line in describe_errors(failure, table))) from None
    settings._source = source
    return settings


def describe_errors(failure: ValidationError, table: dict[str, Any]) -> list[str]:
    """Return a line for each of the first keys of `table` that are wrong."""
    problems: dict[str, str] = {}
    # Each side of a union reports. The side that only objects to the value's type says least.
    for error in sorted(
        failure.errors()[:100], key=lambda error: (error["type"].endswith("_type"), -len(error["loc"]))
    ):
        key, problem = _describe(error, table)
        if not any(known.startswith(f"{key}.") for known in problems):
            problems.setdefault(key, problem)
    return [sentence(f"{key}: {problem}") for key, problem in problems.items()][:10]


def _describe(error: ErrorDetails, table: dict[str, Any]) -> tuple[str, str]:
    path: list[object] = []
    value: Any = table
    for part in error["loc"]:  # pydantic's path also holds the names of union members, which files lack.
        if (isinstance(value, dict) and part in value) or (isinstance(value, list) and isinstance(part, int)):
            path.append(part)
            value = value[part]  # type: ignore[index]
    context = error.get("ctx", {})
    cause = context.get("error")
    tag = str(context.get("discriminator", "")).strip("'")
    if isinstance(cause, ValueError):
        path += [cause.key] if isinstance(cause, SettingError) and cause.key else []
        problem = str(cause)
    elif error["type"] == "union_tag_invalid":
        path.append(tag)
        known = re.findall(r"'([^']+)'", context["expected_tags"])
        problem = f"unknown {tag} {context['tag']!r}. {suggest(context['tag'], known)}"
    elif error["type"] in ("missing", "union_tag_not_found"):
        path.append(tag or error["loc"][-1])
        problem = "this key is required. Add it"
        if tag and isinstance(value, dict) and value:
            problem += f", or correct its spelling among: {', '.join(value)}"
    else:
        wanted = re.sub(r"^\w+ should", "It should", error["msg"])
        wanted = re.sub(r"a valid dictionary.*", "a table", wanted).replace(" after validation", "")
        problem = f"{error['input']!r:.80} is not allowed. {wanted}"
    return ".".join(map(str, path)), problem
