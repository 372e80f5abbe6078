"""A live trial's file: private, locked while in use, and synced before anything is announced."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

from arcs_sim.diagnostics import notice
from arcs_sim.errors import InputError
from arcs_sim.files import sync_folder
from arcs_sim.live.disk import exclusive, sync, write_all
from arcs_sim.log.chain import linked
from arcs_sim.log.events import Event, TrialOpened
from arcs_sim.log.read import Log, Scanner, damaged

PRIVATE = 0o600
_LOCK_SECONDS = 120


def create(path: Path, opened: TrialOpened) -> str:
    """Write a new log whole or not at all, and return its head."""
    ((line, head),) = linked([opened])
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, scratch = tempfile.mkstemp(prefix=".partial-", dir=path.parent)
    try:
        with FileIO(descriptor, "w"):
            write_all(descriptor, line + b"\n")
        _name(Path(scratch), path)
    except FileExistsError:
        raise InputError(
            f"{path}: it exists already, and a live log is never overwritten. Choose another name."
        ) from None
    finally:
        Path(scratch).unlink(missing_ok=True)
    sync_folder(path.parent)
    return head


def _name(scratch: Path, path: Path) -> None:
    """Give a file a name that nothing has, though another command may be after the same one."""
    try:
        path.hardlink_to(scratch)
    except OSError:  # Where the file system has no links, the name is claimed first.
        path.touch(PRIVATE, exist_ok=False)
        scratch.replace(path)


def check_holds(log: Log, head: str | None) -> None:
    """Raise unless the log has come through this head."""
    if head is None:
        return
    if not re.fullmatch("[0-9a-f]{64}", head := head.strip().lower()):
        raise InputError(f"expect: {head!r:.80} is not a head. Give all of its 64 characters.")
    if head not in reversed(log.hashes):
        raise InputError(
            f"{log.source}: it does not hold the head {head}. It may be an older copy, which lacks arms "
            "that were announced. Find the current log before you enter anything."
        )


class Journal:
    """Appends to a log that other processes may be appending to as well."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(
                f"{path}: there is no such log. Check the path, or start one with arcs-sim trial init."
            )
        self.path = path
        self.forget()

    def forget(self) -> None:
        """Read from the start next time."""
        self._scanner = Scanner(str(self.path))

    @property
    def log(self) -> Log:
        """The events as of the last read or append."""
        return self._scanner.log

    @contextmanager
    def locked(self) -> Iterator[int]:
        """Take the lock, read what others have added, and yield a descriptor for `append`."""
        while True:
            with self.path.open("r+b") as file, exclusive(file.fileno(), _LOCK_SECONDS):
                if not os.path.samestat(os.fstat(file.fileno()), self.path.stat()):
                    continue  # Another file took the name while this one was locked.
                if not self._scanner.still_holds(file):
                    self.forget()
                if flaw := self._scanner.scan(file):
                    raise damaged(str(self.path), flaw)
                yield file.fileno()
                return

    def append(self, descriptor: int, events: Sequence[Event]) -> None:
        """Make the events durable, or leave the log as it was and raise."""
        scanner = self._scanner
        os.lseek(descriptor, scanner.offset, os.SEEK_SET)
        # A write cut short may have left the last event without all of its line ending.
        after = os.read(descriptor, 2)
        ending = next((each for each in (b"\n", b"\r\n") if after.startswith(each)), b"")
        end, lines = scanner.offset + len(ending), [line for line, _ in linked(events, self.log.head)]
        if not lines:
            # A writer that died before its sync may have left the event that is about to be announced.
            return sync(descriptor)
        if self.log.torn:
            self._set_aside(self.log.torn)
        try:
            os.ftruncate(descriptor, end)
            os.lseek(descriptor, end, os.SEEK_SET)
            write_all(
                descriptor, (b"" if ending else scanner.ending) + scanner.ending.join(lines) + scanner.ending
            )
        except OSError:
            with suppress(OSError):
                os.ftruncate(descriptor, end)
            raise
        scanner.extend(events, lines, end + (0 if ending else len(scanner.ending)))
        return None

    def _set_aside(self, torn: bytes) -> None:
        aside = f"{self.path}.torn"
        with FileIO(os.open(aside, os.O_WRONLY | os.O_CREAT | os.O_APPEND, PRIVATE), "a") as file:
            write_all(file.fileno(), torn + b"\n")
        notice("An unfinished line was moved out of the log. It was never announced.", to=aside)
