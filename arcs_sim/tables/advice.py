"""A reading setting as a message offers it, ready to paste into a command or a scenario."""

import json
import shlex

_TABLES = ("where", "blank")


def setting(key: str, column: str, value: str | None = None) -> str:
    """Return the flag, with the scenario's key after it: --missing y=-9 (missing = ["y=-9"])."""
    word = column if value is None else f"{column}={value}"
    if key in _TABLES:
        written = f"{{{_quoted(column)} = {_quoted(value)}}}"
    else:
        written = _quoted(word) if key == "id" else f"[{_quoted(word)}]"
    return f"--{key.replace('_', '-')} {shlex.quote(word)} ({key} = {written})"


def _quoted(text: str | None) -> str:
    return json.dumps(text, ensure_ascii=False)
