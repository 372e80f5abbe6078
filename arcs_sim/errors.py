"""The errors that users meet. Each message names the place, the cause and the fix."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A scenario, file or argument cannot be used as it is."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that names the known word nearest to `word`, or else lists the known ones."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Choose from: {listed(list(by_folded.values()), 16)}."


def listed(names: list[str], most: int = 8) -> str:
    """Join names with commas, and count those past the first `most`."""
    rest = len(names) - most
    return (", ".join(names[:most]) or "none") + (f" and {rest} more" if rest > 0 else "")


def shortened(text: str, most: int = 500) -> str:
    """Cut the middle out of a message that quotes a long input, and keep its place and its advice."""
    return text if len(text) <= most else f"{text[: most // 2]} ... {text[-most // 2 :]}"
