"""Locking an open file and making it durable, on each system."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

if sys.platform == "win32":
    import msvcrt

    # A lock on Windows keeps readers out too, so it is put on a byte that no log reaches.
    _FAR = 2**40

    def _set_lock(descriptor: int, on: bool) -> None:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _FAR, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK if on else msvcrt.LK_UNLCK, 1)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)

    def sync(descriptor: int) -> None:
        """Return once the file's contents would survive a power cut."""
        os.fsync(descriptor)

else:
    import fcntl

    def _set_lock(descriptor: int, on: bool) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if on else fcntl.LOCK_UN)

    def sync(descriptor: int) -> None:
        """Return once the file's contents would survive a power cut."""
        # On macOS fsync stops at the drive's cache. Some file systems there offer nothing better.
        if (full := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
            try:
                fcntl.fcntl(descriptor, full)
                return
            except OSError as error:
                if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):
                    raise
        os.fsync(descriptor)


@contextmanager
def exclusive(descriptor: int, seconds: float) -> Iterator[None]:
    """Lock the file itself, under whichever name it was opened, or raise `TimeoutError`."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            _set_lock(descriptor, True)
            break
        except (BlockingIOError, PermissionError):
            if time.monotonic() > deadline:
                raise TimeoutError(
                    errno.ETIMEDOUT, f"another command has held it for {seconds:g} s"
                ) from None
            time.sleep(0.005)
    try:
        yield
    finally:
        _set_lock(descriptor, False)


def write_all(descriptor: int, data: bytes) -> None:
    """Write, and sync."""
    while data:
        data = data[os.write(descriptor, data) :]
    sync(descriptor)
