"""Reading a log back, checking its chain on the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, overload

from arcs_sim.errors import InputError, shortened
from arcs_sim.log.chain import GENESIS, decode, digest, parse
from arcs_sim.log.events import FORMAT, Event, TrialOpened, TrialSealed

if TYPE_CHECKING:
    import pandas as pd

MAX_LINE = 16 * 2**20
_MAX_BRACKETS = 100_000


@dataclass(frozen=True)
class Flaw:
    """The first thing wrong with a log."""

    seq: int
    problem: str
    recorded: object = None
    expected: object = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "problem", shortened(self.problem))

    def __str__(self) -> str:
        text = f"event {self.seq} (line {self.seq + 1}): {self.problem}"
        if self.expected is None and self.recorded is None:
            return text
        return f"{text}: recorded {self.recorded!s:.300}, expected {self.expected!s:.300}"


@dataclass(repr=False)
class Log(Sequence[Event]):
    """A trial's events in order, with the hash of the last."""

    events: list[Event] = field(default_factory=list)
    hashes: list[str] = field(default_factory=list)
    """The hash of each event's line."""
    source: str = "the log"
    torn: bytes = b""
    """What follows the last whole event: the start of a line whose writing was cut short."""

    @property
    def head(self) -> str:
        """The hash of the last line."""
        return self.hashes[-1] if self.hashes else GENESIS

    @property
    def opened(self) -> TrialOpened:
        """The first event."""
        assert isinstance(self.events[0], TrialOpened)
        return self.events[0]

    @property
    def sealed(self) -> bool:
        """Whether the trial has ended."""
        return bool(self.events) and isinstance(self.events[-1], TrialSealed)

    def before(self, stop: int) -> "Log":
        """Return the log as it was before event `stop`."""
        return Log(self.events[:stop], self.hashes[:stop], self.source)

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each event."""
        import pandas as pd

        return pd.DataFrame([event.model_dump() for event in self.events])

    @overload
    def __getitem__(self, seq: int) -> Event: ...
    @overload
    def __getitem__(self, seq: slice) -> list[Event]: ...
    def __getitem__(self, seq: int | slice) -> Event | list[Event]:
        return self.events[seq]

    def __len__(self) -> int:
        return len(self.events)

    def __iter__(self) -> Iterator[Event]:
        return iter(self.events)

    def __repr__(self) -> str:
        return f"<Log of {len(self)} events, {'sealed' if self.sealed else 'open'}, head {self.head}>"


class Scanner:
    """Reads a file's events from where it last stopped, up to the first flaw or torn line."""

    def __init__(self, source: str) -> None:
        self.log = Log(source=source)
        self.offset = 0
        """Where the last whole event's text ends, before its line ending."""
        self.ending = b"\n"
        self._last_line = b""

    def still_holds(self, file: BinaryIO) -> bool:
        """Return whether the file has the last event read where it was, and so all before it."""
        file.seek(self.offset - len(self._last_line))
        return file.read(len(self._last_line)) == self._last_line

    def extend(self, events: Sequence[Event], lines: list[bytes], position: int) -> None:
        """Take note of events that were just written from `position` on."""
        self.log.events += events
        self.log.hashes += map(digest, lines)
        self.log.torn = b""
        self.offset, self._last_line = position + len(self.ending.join(lines)), lines[-1]

    def scan(self, file: BinaryIO) -> Flaw | None:
        """Read on. Raise an `InputError` for a file that is no log, and return any flaw of one that is."""
        log = self.log
        log.torn = b""
        position = self.offset
        file.seek(position)
        if log.events:
            position += len(file.readline(MAX_LINE))
        while raw := file.readline(MAX_LINE + 1):
            seq, whole = len(log), raw.endswith(b"\n")
            if len(raw) > MAX_LINE or raw.count(b"[") + raw.count(b"{") > _MAX_BRACKETS:
                raise InputError(
                    f"{log.source}: line {seq + 1} is far longer or more nested than any event. "
                    "Check that this is the right file."
                )
            if seq == 0 and raw.endswith((b"\r\n", b"\r")):
                self.ending = b"\r\n"
            line = raw.removesuffix(b"\n")
            if whole or self.ending == b"\r\n":
                line = line.removesuffix(b"\r")
            if log.sealed:
                return Flaw(
                    seq,
                    "something follows the seal",
                    line[:60].decode(errors="replace") or "an empty line",
                    "the end of the log",
                )
            if flaw := self._accept(line, whole, file):
                return flaw
            if not log.torn:
                self.offset, self._last_line = position + len(line), line
            position += len(raw)
        if not log.events:
            raise InputError(
                f"{log.source}: not an arcs-sim log: it holds no whole event. Give a trial's .jsonl log."
            )
        return None

    def _accept(self, line: bytes, whole: bool, file: BinaryIO) -> Flaw | None:
        log = self.log
        seq = len(log)
        fields = None
        try:
            fields = parse(line)
            if (
                seq == 0
                and type(version := fields.get("format")) is int
                and version > FORMAT
                and "prev" in fields
                # A changed digit in a log of ours breaks the link to the next line, and that is a flaw.
                and (not (following := file.readline(MAX_LINE)) or digest(line).encode() in following)
            ):
                raise InputError(
                    f"{log.source}: its format, {version}, is newer than this release's, {FORMAT}. "
                    "Upgrade arcs-sim."
                )
            event, prev = decode(fields)
            if isinstance(event, TrialOpened) != (seq == 0):
                raise ValueError("trial_opened must come first, and only once")
        except InputError:
            raise
        except ValueError as error:
            if fields is None and not whole:
                log.torn = line
                return None
            if seq == 0 and b'"prev"' not in line[:200] + file.read(MAX_LINE)[:200]:
                raise InputError(
                    f"{log.source}: not an arcs-sim log: on line 1, {error}. Give a trial's .jsonl log."
                ) from None
            return Flaw(seq, f"this is not a valid event: {error}")
        if event.seq != seq:
            return Flaw(seq, "events are out of order (seq)", event.seq, seq)
        if prev != log.head:
            return Flaw(
                seq, "the chain is broken between this event and the one before (prev)", prev, log.head
            )
        if seq and event.time < log[-1].time:
            return Flaw(seq, "time runs backward", event.time, f"at least {log[-1].time}")
        log.events.append(event)
        log.hashes.append(digest(line))
        return None


def scan_log(path: str | Path) -> tuple[Log, Flaw | None]:
    """Return a log's events up to its first flaw, and that flaw."""
    scanner = Scanner(str(path))
    try:
        with Path(path).open("rb") as file:
            return scanner.log, scanner.scan(file)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a trial's .jsonl log.") from None


def damaged(source: str, flaw: Flaw) -> InputError:
    """Return the error for using a log that has a flaw."""
    return InputError(f"{source}: {flaw}. The log is damaged: restore it from a copy, or see arcs-sim audit.")


def read_log(log: str | Path | Log) -> Log:
    """Read a log up to its last whole event. A broken chain raises `InputError`."""
    if isinstance(log, Log):
        return log
    found, flaw = scan_log(log)
    if flaw:
        raise damaged(found.source, flaw)
    return found
