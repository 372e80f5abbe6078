"""A study's finished replicates, kept in SQLite so that a kill at any moment loses none."""

import itertools
import json
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arcs_sim.arrays import Flags
from arcs_sim.errors import InputError
from arcs_sim.study.job import Result

_STUDY = "CREATE TABLE IF NOT EXISTS study (fingerprint TEXT NOT NULL)"
_RESULTS = """CREATE TABLE IF NOT EXISTS results (
    point INTEGER, design INTEGER, first INTEGER, trials INTEGER, shapes TEXT, floats BLOB,
    PRIMARY KEY (point, design, first)
)"""
# This starts the stored fingerprint, so that results laid out otherwise count as another study's.
_LAYOUT = "blocks "
_ADVICE = {
    "BUSY": "Another study is using it: wait for that",
    "CANTOPEN": "See that it is a file, and that you may write to it and its folder",
    "READONLY": "See that you may write to it and its folder",
    "FULL": "Finished replicates are kept: make room on the disk and run again",
    "IOERR": "Finished replicates are kept: mend that and run again",
}


class Block(NamedTuple):
    """One design's consecutive replicates. A row for each would cost several times as much to store."""

    point: int
    design: int
    first: int
    trials: int
    shapes: str
    """JSON: each distinct [metric names, curve names, curve lengths, reason], and which each trial has."""
    floats: bytes
    """Each trial's metrics, then its curves."""


def pack(results: list[Result]) -> list[Block]:
    """Return a block for each design, given one point's results for consecutive replicates in order."""
    blocks = []
    for design, group in itertools.groupby(sorted(results, key=lambda r: r.design), lambda r: r.design):
        shapes: dict[object, int] = {}
        trials, kinds, parts = list(group), [], []
        for *_, metrics, curves, reason in trials:
            shape = tuple(metrics), tuple(curves), tuple(map(len, curves.values())), reason
            kinds.append(shapes.setdefault(shape, len(shapes)))
            parts.append(struct.pack(f"{len(metrics)}d", *metrics.values()))
            parts += [np.asarray(curve, np.float64).tobytes() for curve in curves.values()]
        text = json.dumps([list(shapes), kinds], separators=(",", ":"))
        blocks.append(Block(trials[0].point, design, trials[0].replicate, len(trials), text, b"".join(parts)))
    return blocks


def _unpack(block: Block) -> Iterator[Result]:
    shapes, kinds = json.loads(block.shapes)
    floats, end = np.frombuffer(block.floats), 0
    for number, kind in zip(range(block.first, block.first + block.trials), kinds, strict=True):
        names, curve_names, lengths, reason = shapes[kind]
        metrics, curves = dict(zip(names, floats[end : end + len(names)].tolist(), strict=True)), {}
        end += len(names)
        for name, length in zip(curve_names, lengths, strict=True):
            curves[name] = floats[end : end + length]
            end += length
        if end > len(floats):
            raise ValueError("it is cut short")
        yield Result(block.point, block.design, number, metrics, curves, reason)


class Store:
    """Holds the file exclusively while open. Without a path it is a scratch file."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._starting: str | None = None
        with self._explained():
            self.connection = sqlite3.connect(path or "", timeout=0)
            try:
                self.connection.executescript(
                    "PRAGMA page_size = 16384; PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;"
                )
                tables = self.connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
                if {name for (name,) in tables} not in (set(), {"study", "results"}):
                    raise sqlite3.DatabaseError("this database is not a study's")
                self.connection.executescript(f"BEGIN; {_STUDY}; {_RESULTS}; COMMIT;")
            except sqlite3.Error:
                self.connection.close()
                raise

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn whatever is wrong with the file, its disk or a block in it into advice."""
        try:
            yield
        except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
            cause = error if isinstance(error, sqlite3.Error) else f"a result is damaged ({error})"
            if self._path is None:
                raise InputError(
                    f"The study's temporary file: {cause}. Set TMPDIR to a folder with room for it."
                ) from None
            code = getattr(error, "sqlite_errorname", "_").split("_")[1]
            advice = _ADVICE.get(code, "Remove it")
            raise InputError(f"{self._path}: {cause}. {advice}, or choose another --out.") from None

    @property
    def fingerprint(self) -> str | None:
        """What the results are of, if there are any."""
        with self._explained():
            row = self.connection.execute(
                "SELECT fingerprint FROM study WHERE EXISTS (SELECT 1 FROM results)"
            ).fetchone()
        if row is None:
            return None
        return str(row[0]).partition(_LAYOUT)[2] or "of another layout"

    def start(self, fingerprint: str) -> None:
        """Begin another study. Old results go only when new ones come, so a false start loses none."""
        self._starting = fingerprint

    def finished(self, point: int, replicates: int) -> Flags:
        """Return which of the first replicates of a point are stored."""
        done = np.zeros(replicates, dtype=bool)
        if self._starting:
            return done
        with self._explained():
            query = "SELECT first, trials FROM results WHERE point = ? AND design = 0"
            for first, trials in self.connection.execute(query, (point,)):
                done[first : first + trials] = True
        return done

    @property
    def reported(self) -> int:
        """The replicates of the last study that ran to its end."""
        with self._explained():
            return int(self.connection.execute("PRAGMA user_version").fetchone()[0])

    @reported.setter
    def reported(self, replicates: int) -> None:
        with self._explained():
            self.connection.execute(f"PRAGMA user_version = {replicates:d}")

    def add(self, blocks: list[Block]) -> None:
        """Store whole replicates, in one transaction."""
        with self._explained(), self.connection:
            if self._starting:
                self.connection.execute("DELETE FROM study")
                self.connection.execute("DROP TABLE results")
                self.connection.execute(_RESULTS)
                self.connection.execute("INSERT INTO study VALUES (?)", (_LAYOUT + self._starting,))
                self.connection.execute("PRAGMA user_version = 0")
            self.connection.executemany("INSERT INTO results VALUES (?, ?, ?, ?, ?, ?)", blocks)
        self._starting = None

    def results(self, point: int, design: int, replicates: int) -> Iterator[Result]:
        """Yield results in order of replicate, so that sums never depend on which worker finished first."""
        query = "SELECT * FROM results WHERE point = ? AND design = ? AND first < ? ORDER BY first"
        with self._explained():
            for block in map(Block._make, self.connection.execute(query, (point, design, replicates))):
                yield from itertools.islice(_unpack(block), replicates - block.first)

    def close(self) -> None:
        """Release the file, and remove it if it holds no results."""
        empty = False
        with suppress(InputError):
            empty = self.fingerprint is None
        self.connection.close()
        if empty and self._path:
            with suppress(OSError):
                self._path.unlink()
