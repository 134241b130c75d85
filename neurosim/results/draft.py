"""Writes an HDF5 file that is either whole or gone.

HDF5 cannot recover from a failed write, and h5py drops an exception that strikes while it closes a dataset.
So disk errors and Ctrl-C are kept from both, and raised at the writer's next checkpoint.
"""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py

from neurosim.results.nexus import NexusWriter


class _Shield:
    """The file as HDF5 sees it: no write ever fails."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._trouble: BaseException | None = None

    def write(self, data: memoryview) -> None:
        with self._noting():
            while len(data) and not isinstance(self._trouble, OSError):
                data = memoryview(data)[self._file.write(data) :]

    def truncate(self, size: int) -> None:
        with self._noting():
            self._file.truncate(size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def checkpoint(self) -> None:
        if self._trouble:
            raise self._trouble

    @contextlib.contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._trouble = error

    @contextlib.contextmanager
    def holding_interrupts(self) -> Iterator[None]:
        def note(number: int, frame: object) -> None:
            self._trouble = self._trouble or KeyboardInterrupt()

        with contextlib.ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM):
                interrupts = signal.getsignal(number) is signal.default_int_handler
                if interrupts and threading.current_thread() is threading.main_thread():
                    stack.callback(signal.signal, number, signal.signal(number, note))
            yield


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[NexusWriter]:
    try:
        with path.open("w+b", buffering=0) as raw:
            shield = _Shield(raw)
            try:
                with shield.holding_interrupts(), h5py.File(shield, "w", libver=("earliest", "v110")) as file:
                    writer = NexusWriter(file, shield.checkpoint)
                    yield writer
                    writer.flush()
            finally:
                shield.checkpoint()  # also the cause of whatever else went wrong
            os.fsync(raw.fileno())
    except BaseException:
        path.unlink(missing_ok=True)
        raise
