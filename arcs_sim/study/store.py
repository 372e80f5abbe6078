"""A study's finished replicates, kept in SQLite so that a kill at any moment loses none."""

import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from arcs_sim.arrays import Flags
from arcs_sim.errors import InputError
from arcs_sim.study.job import Result

_SCHEMA = """
CREATE TABLE IF NOT EXISTS study (fingerprint TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS results (
    point INTEGER, design INTEGER, replicate INTEGER, metrics TEXT, lengths TEXT, curves BLOB,
    PRIMARY KEY (point, design, replicate)
);
"""


class Store:
    """Holds the file exclusively while open. Without a path it is a scratch file."""

    def __init__(self, path: Path | None) -> None:
        self._starting: str | None = None
        self.connection = sqlite3.connect(path or "", timeout=0)
        try:
            self.connection.executescript(
                f"PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; {_SCHEMA} COMMIT;"
            )
        except sqlite3.DatabaseError as error:
            self.connection.close()
            fix = "Another study is using it: wait for that" if "locked" in str(error) else "Remove it"
            raise InputError(f"{path}: {error}. {fix}, or choose another --out.") from None

    @property
    def fingerprint(self) -> str | None:
        """What the results are of, if there are any."""
        row = self.connection.execute(
            "SELECT fingerprint FROM study WHERE EXISTS (SELECT 1 FROM results)"
        ).fetchone()
        return row[0] if row else None

    def start(self, fingerprint: str) -> None:
        """Begin another study. Old results go only when new ones come, so a false start loses none."""
        self._starting = fingerprint

    def finished(self, point: int, replicates: int) -> Flags:
        """Return which of the first replicates of a point are stored."""
        done = np.zeros(replicates, dtype=bool)
        if self._starting:
            return done
        for (number,) in self.connection.execute(
            "SELECT replicate FROM results WHERE point = ? AND design = 0 AND replicate < ?",
            (point, replicates),
        ):
            done[number] = True
        return done

    @property
    def reported(self) -> int:
        """The replicates of the last study that ran to its end."""
        return int(self.connection.execute("PRAGMA user_version").fetchone()[0])

    @reported.setter
    def reported(self, replicates: int) -> None:
        self.connection.execute(f"PRAGMA user_version = {replicates:d}")

    def add(self, results: list[Result]) -> None:
        """Store whole replicates, in one transaction."""
        rows = (
            (
                *place,
                json.dumps(metrics),
                json.dumps({name: len(curve) for name, curve in curves.items()}),
                np.concatenate(list(curves.values())).tobytes(),
            )
            for *place, metrics, curves in results
        )
        with self.connection:
            if self._starting:
                self.connection.execute("DELETE FROM results")
                self.connection.execute("DELETE FROM study")
                self.connection.execute("INSERT INTO study VALUES (?)", (self._starting,))
                self.reported = 0
            self.connection.executemany("INSERT INTO results VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._starting = None

    def results(self, point: int, design: int, replicates: int) -> Iterator[Result]:
        """Yield results in order of replicate, so that sums never depend on which worker finished first."""
        query = (
            "SELECT replicate, metrics, lengths, curves FROM results WHERE point = ? AND design = ? AND "
            "replicate < ? ORDER BY replicate"
        )
        for number, metrics, lengths, packed in self.connection.execute(query, (point, design, replicates)):
            values, curves = np.frombuffer(packed), {}
            for name, length in json.loads(lengths).items():
                curves[name], values = values[:length], values[length:]
            yield Result(point, design, number, json.loads(metrics), curves)

    def close(self) -> None:
        """Release the file."""
        self.connection.close()
