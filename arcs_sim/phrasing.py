"""Names and numbers as they stand in a sentence, with no more digits than they deserve."""

import math


def figure(value: float, digits: int = 3) -> str:
    """Return a number to so many significant digits, with whole ones kept."""
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


def with_error(value: float, error: float) -> str:
    """Return a figure with its Monte Carlo standard error, both rounded to what that error allows."""
    if not error > 1e-9 * abs(value):
        return figure(value, 4)
    if abs(value) >= 1e9 or error < 1e-6:
        return f"{value:.3g} ± {error:.1g}"
    places = max(0, -math.floor(math.log10(error / 2)))
    return f"{value:z,.{places}f} ± {error:,.{places}f}"


def share(value: float, error: float, trials: int) -> str:
    """Return a percentage with its standard error. None or all is a count: "100%" would overstate it."""
    if value in (0, 1):
        return f"{value * trials:,.0f} of {trials:,}"
    return with_error(100 * value, 100 * error) + "%"


def percent(level: float) -> str:
    """Return a level or a confidence as "2.5%". One near 1 keeps the digits that tell it from 100%."""
    digits = 4 + max(0, -math.floor(math.log10(1 - level)) - 2) if level < 1 else 4
    return f"{100 * level:.{digits}g}%"


def called(arm: str) -> str:
    """Return an arm's name as it stands in a sentence, where one like "2" would pass for a figure."""
    return arm if any(each.isalpha() for each in arm) else f"arm {arm}"


def counted(count: int, noun: str) -> str:
    """Return "1 patient" or "1,200 patients"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(names: list[str], word: str) -> str:
    """Return "a, b and c"."""
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
