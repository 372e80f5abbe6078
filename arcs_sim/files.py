"""Writing results whole or not at all, and never over earlier ones."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from arcs_sim.errors import InputError


def refuse_overwrite(folder: Path, names: Sequence[str], force: bool) -> None:
    """Raise unless `names` may be written in `folder`."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, not a folder. Choose another --out.")
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(f"{path}: a folder is in the way. Choose another --out.")
        if path.exists() and not force:
            raise InputError(f"{path}: an earlier result is there. Choose another --out, or add --force.")


@contextmanager
def provisional(folder: Path) -> Iterator[None]:
    """Create the folder, and take it away again if the block fails and leaves it empty."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for path in created:
            with suppress(OSError):
                path.rmdir()
        raise


@contextmanager
def staged(folder: Path, names: Sequence[str], force: bool) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` only if the block succeeds.

    Any of `names` that the block did not write is removed, so that old and new results never mix.
    """
    refuse_overwrite(folder, names, force)
    with provisional(folder), tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as scratch:
        yield Path(scratch)
        refuse_overwrite(folder, names, force)
        for name in names:
            if (written := Path(scratch, name)).exists():
                written.replace(folder / name)
            else:
                (folder / name).unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Make a new file's name durable. Windows has no such call, and needs none."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
