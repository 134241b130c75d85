"""Finished work, saved as it completes, until it is in the result file.

An HDF5 file does not survive a killed writer, so the result is never appended to. The journal is one
SQLite file beside it: its commits are atomic, and its lock, which dies with the process, keeps a second
run out.
"""

import contextlib
import json
import logging
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from neurosim.base.errors import InputError
from neurosim.results.layout import BLOCK_BYTES, Piece
from neurosim.runs.reuse import Side

log = logging.getLogger(__name__)
SUFFIX = ".parts"
COMMIT_SECONDS = 0.2  # a commit waits for the disk, so quick tasks share one
# A row of `tasks` says that the trials from `first` to before `stop` are done. It goes in after their
# pieces, so pieces that were cut short never count. A large piece goes on in rows without a header.
SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS tasks (key INTEGER, first INTEGER, stop INTEGER, PRIMARY KEY (key, first));
CREATE TABLE IF NOT EXISTS pieces (key INTEGER, first INTEGER, header TEXT, data BLOB);
CREATE TABLE IF NOT EXISTS forced (side INTEGER PRIMARY KEY);
CREATE INDEX IF NOT EXISTS pieces_of_task ON pieces (key, first);
DELETE FROM pieces WHERE (key, first) NOT IN (SELECT key, first FROM tasks);
COMMIT;
"""


class Journal:
    """The pieces of every finished task, by key, in the file OUT.h5.parts."""

    def __init__(self, output: Path) -> None:
        self.path = output.with_name(output.name + SUFFIX)
        self._database = _connect(self.path, output)
        self._committed = time.monotonic()
        self.was_forced = False  # by this run

    def add(self, piece: Piece) -> None:
        values = np.ascontiguousarray(piece.values)
        header: str | None = json.dumps([piece.name, piece.first_step, values.dtype.str, values.shape])
        data = values.reshape(-1).view(np.uint8).data
        for start in range(0, max(len(data), 1), BLOCK_BYTES):  # SQLite limits the size of a row
            row = piece.key, piece.first_trial, header, data[start : start + BLOCK_BYTES]
            self._database.execute("INSERT INTO pieces VALUES (?, ?, ?, ?)", row)
            header = None

    def finish(self, key: int, trials: range) -> None:
        """All pieces of these trials have been added."""
        self._database.execute("INSERT INTO tasks VALUES (?, ?, ?)", (key, trials.start, trials.stop))
        if time.monotonic() - self._committed > COMMIT_SECONDS:
            self.commit()

    def discard(self, key: int, first_trial: int) -> None:
        """Drop the task that began with this trial, finished or not."""
        for table in ("tasks", "pieces"):
            self._database.execute(f"DELETE FROM {table} WHERE key = ? AND first = ?", (key, first_trial))

    def commit(self) -> None:
        self._database.commit()
        self._committed = time.monotonic()

    def finished(self, key: int) -> list[range]:
        """The trials of each finished task."""
        rows = self._all("SELECT first, stop FROM tasks WHERE key = ? ORDER BY first", key)
        return [range(first, stop) for first, stop in rows]

    def done(self, key: int, trials: int) -> NDArray[np.bool_]:
        """Which of the first so many trials are done."""
        flags = np.zeros(trials, bool)
        for finished in self.finished(key):
            flags[finished.start : finished.stop] = True
        return flags

    def pieces(self, key: int, trials: int, name: str | None = None) -> Iterator[Piece]:
        """The pieces of the first so many trials, or only those of one name: in order, one at a time."""
        query = """SELECT first, header, pieces.rowid FROM tasks JOIN pieces USING (key, first)
            WHERE key = ? AND first < ? ORDER BY first, pieces.rowid"""
        rows = self._all(query, key, trials)
        for place, (first, header, row_number) in enumerate(rows):
            if header is None:
                continue
            piece_name, first_step, dtype, shape = json.loads(header)
            if name not in (None, piece_name):
                continue
            data = self._data(row_number)
            size = np.dtype(dtype).itemsize * int(np.prod(shape))
            if len(data) < size:
                further_rows = rows[place + 1 : place + 1 + (size - 1) // BLOCK_BYTES]
                data = b"".join([data, *(self._data(number) for _, _, number in further_rows)])
            values = np.frombuffer(data, dtype).reshape(shape)
            yield Piece(key, first, piece_name, values[: trials - first], first_step)

    def forced_sides(self) -> set[Side]:
        """The sides that were to be computed afresh, so that the earlier result must not supply them."""
        return {Side(side) for (side,) in self._all("SELECT side FROM forced")}

    def force(self, sides: Iterable[Side]) -> None:
        """Drop the work of these sides, and remember that until a new result is in place."""
        for side in sides:
            self._database.execute("INSERT OR IGNORE INTO forced VALUES (?)", (int(side),))
            for table in ("tasks", "pieces"):
                self._database.execute(f"DELETE FROM {table} WHERE key % ? = ?", (len(Side), int(side)))
        self.commit()
        self.was_forced = True

    def forget(self, saved: dict[int, int]) -> None:
        """Let go of the work that the result file now holds, given as trials by key."""
        self._database.executemany("DELETE FROM tasks WHERE key = ? AND stop <= ?", saved.items())
        self._database.execute("DELETE FROM forced")
        if not self._is_empty():
            log.warning(
                "%s keeps the work of another, unfinished run. Remove it if that is not wanted.", self.path
            )
            self._database.execute(
                "DELETE FROM pieces WHERE (key, first) NOT IN (SELECT key, first FROM tasks)"
            )

    def _all(self, query: str, *values: int) -> list[tuple]:
        """Every row at once: a cursor left open, as by a traceback, would hold the lock."""
        return self._database.execute(query, values).fetchall()

    def _data(self, row_number: int) -> bytes:
        return self._all("SELECT data FROM pieces WHERE rowid = ?", row_number)[0][0]

    def _is_empty(self) -> bool:
        return not self._all("SELECT 1 FROM tasks LIMIT 1") and not self.forced_sides()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        empty = False
        with contextlib.suppress(sqlite3.Error):  # on a full disk: what was committed stays
            empty = self._is_empty()
            self.commit()
        self._database.close()
        if empty:
            with contextlib.suppress(OSError):
                self.path.unlink()


def damaged(output: Path) -> InputError:
    return InputError(f"{output}{SUFFIX} should hold unfinished work, but is damaged: remove it.")


def _connect(path: Path, output: Path) -> sqlite3.Connection:
    address = path.absolute().as_uri()
    if not _has_locks(path.parent):
        address += "?nolock=1"
        log.warning("This file system has no locks, so nothing keeps a second run from writing %s.", output)
    try:
        database = sqlite3.connect(address, timeout=0.3, uri=True)
    except sqlite3.Error as error:
        raise InputError(f"Cannot write the output {output}: {error}.") from None
    try:
        database.executescript(SCHEMA)
    except sqlite3.Error as error:
        database.close()
        if error.sqlite_errorname == "SQLITE_BUSY":
            raise InputError(
                f"Another run is writing {output}. Wait for it, or choose another output."
            ) from None
        if error.sqlite_errorname in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            raise damaged(output) from None
        raise
    return database


def _has_locks(folder: Path) -> bool:
    """Lustre and NFS often have none. A file of our own tells, since nobody else can have locked it."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True
