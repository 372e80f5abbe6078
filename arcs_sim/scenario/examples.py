"""The scenarios that ship with the package."""

from pathlib import Path

from arcs_sim.errors import InputError, suggest


def bundled() -> dict[str, Path]:
    """Return each example's file, by name. A wheel holds them here, and a checkout at its top."""
    packaged = Path(__file__).parent / "bundled"
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(scenario: str | Path) -> Path:
    """Return the file at this path, or else the example of this name."""
    path, examples = Path(scenario), bundled()
    if path.exists() and not path.is_dir():
        return path
    if str(scenario) in examples:
        return examples[str(scenario)]
    raise InputError(
        f"{scenario}: no such scenario file. Check the path, or name a bundled example. "
        + suggest(path.stem, examples)
    )
