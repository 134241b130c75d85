"""Finished work, saved as it completes, until it is in the result file.

An HDF5 file does not survive a killed writer, so the result is never appended to. The journal is one
SQLite file beside it: its commits are atomic, and its lock, which dies with the process, keeps a second
run out.
"""

import contextlib
import json
import logging
import sqlite3
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from neurosim.errors import InputError
from neurosim.results.layout import Piece

log = logging.getLogger(__name__)
COMMIT_SECONDS = 0.2  # a commit waits for the disk, so quick tasks share one
SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS tasks (key INTEGER, first INTEGER, stop INTEGER, PRIMARY KEY (key, first));
CREATE TABLE IF NOT EXISTS pieces (key INTEGER, first INTEGER, header TEXT, data BLOB);
CREATE INDEX IF NOT EXISTS pieces_of_task ON pieces (key, first);
COMMIT;
"""


class Journal:
    def __init__(self, output: Path) -> None:
        self.path = output.with_name(output.name + ".parts")
        try:
            self._database = sqlite3.connect(self.path, timeout=0.3)
        except sqlite3.Error as error:
            raise InputError(f"Cannot write the output {output}: {error}.") from None
        try:
            self._database.executescript(SCHEMA)
        except sqlite3.Error as error:
            self._database.close()
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise InputError(
                    f"Another run is writing {output}. Wait for it, or choose another output."
                ) from None
            if error.sqlite_errorname in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
                raise InputError(
                    f"{self.path} should hold unfinished work, but is damaged: remove it."
                ) from None
            raise
        # One cursor, closed at the end: a stray one, kept alive by a traceback, would hold the lock.
        self._reader = self._database.cursor()
        self._committed = time.monotonic()

    @property
    def forced(self) -> bool:
        """Whether this work was begun in order to replace the result, which must then not be reused."""
        return bool(self._database.execute("PRAGMA user_version").fetchone()[0])

    def start_afresh(self) -> None:
        self._database.executescript(
            "BEGIN; DELETE FROM tasks; DELETE FROM pieces; PRAGMA user_version = 1; COMMIT;"
        )

    def add(self, key: int, trials: range, pieces: Iterable[Piece]) -> None:
        """The task's own row goes in last, so pieces that were cut short never count."""
        task, execute = (key, trials.start), self._database.execute
        execute("DELETE FROM pieces WHERE key = ? AND first = ?", task)
        for name, values, step in pieces:
            header = json.dumps([name, step, values.dtype.str, values.shape])
            execute("INSERT INTO pieces VALUES (?, ?, ?, ?)", (*task, header, values.tobytes()))
        execute("INSERT INTO tasks VALUES (?, ?, ?)", (*task, trials.stop))
        if time.monotonic() - self._committed > COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        self._database.commit()
        self._committed = time.monotonic()

    def done(self, key: int, trials: int) -> NDArray[np.bool_]:
        flags = np.zeros(trials, bool)
        for first, stop in self._database.execute("SELECT first, stop FROM tasks WHERE key = ?", (key,)):
            flags[first:stop] = True
        return flags

    def pieces(self, key: int, trials: int) -> Iterator[tuple[int, Piece]]:
        """Each piece with its first trial, one at a time."""
        query = (
            "SELECT first, header, data FROM tasks JOIN pieces USING (key, first) WHERE key = ? AND first < ?"
        )
        for first, header, data in self._reader.execute(query, (key, trials)):
            name, step, dtype, shape = json.loads(header)
            yield first, Piece(name, np.frombuffer(data, dtype).reshape(shape), step)

    def forget(self, saved: dict[int, int]) -> None:
        """Let go of the work that the result file now holds, given as trials by key."""
        execute = self._database.execute
        self._database.executemany("DELETE FROM tasks WHERE key = ? AND stop <= ?", saved.items())
        if not self._is_empty():
            log.warning(
                "%s keeps the work of another, unfinished run. Remove it if that is not wanted.", self.path
            )
            execute("DELETE FROM pieces WHERE (key, first) NOT IN (SELECT key, first FROM tasks)")
            execute("PRAGMA user_version = 0")

    def _is_empty(self) -> bool:
        return not self._database.execute("SELECT 1 FROM tasks LIMIT 1").fetchone()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._reader.close()
        empty = False
        with contextlib.suppress(sqlite3.Error):  # on a full disk: what was committed stays
            empty = self._is_empty()
            self.commit()
        self._database.close()
        if empty:
            with contextlib.suppress(OSError):
                self.path.unlink()
