"""Other processes that take tasks: local ones, a Dask cluster, or any executor."""

import contextlib
import faulthandler
import logging
import multiprocessing.resource_tracker
import os
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

import loky
import loky.backend.resource_tracker
import psutil

from neurosim.base.errors import InputError, RunError
from neurosim.kernels.threads import thread_count

log = logging.getLogger(__name__)
CONNECT_SECONDS = 4
TASKS_PER_WORKER = 2  # one that runs, and one that waits for it
# An executor that does not tell its size gets many tasks, or few if each may carry much given data.
MOST_TASKS, FEWEST_TASKS, BYTES_IN_FLIGHT = 1024, 8, 2**26


class Workers:
    """Any concurrent.futures.Executor."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def size(self) -> int | None:
        """How many tasks can run at once, if that is known. Raises a RunError once none ever will."""
        return getattr(self._executor, "_max_workers", None)

    def room(self, data_bytes: int) -> int:
        """How many tasks should be in flight, if each needs so much given data."""
        size = self.size()
        if size:
            return TASKS_PER_WORKER * size
        return max(FEWEST_TASKS, min(MOST_TASKS, BYTES_IN_FLIGHT // max(data_bytes, 1)))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return self._executor.submit(function, *arguments)

    def share(self, data: bytes) -> object | None:
        """What stands for this data in every task's arguments, if the workers can pass it among them."""
        return None

    def abandon(self, futures: list[Future]) -> None:
        """The run is over, and these tasks are no longer wanted."""
        for future in futures:
            future.cancel()


class LocalWorkers(Workers):
    """Spawned processes that divide the cores among them, and are replaced when one dies."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool: Any = None

    def size(self) -> int:
        return self._count

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        with _interrupts_held():
            if self._pool is not None:
                with contextlib.suppress(loky.BrokenProcessPool):
                    return self._pool.submit(function, *arguments)
            environment = {"NUMBA_NUM_THREADS": str(max(1, thread_count() // self._count))}
            self._pool = loky.ProcessPoolExecutor(
                self._count, env=environment, initializer=_serve, initargs=(os.getpid(),)
            )
            return self._pool.submit(function, *arguments)

    def abandon(self, futures: list[Future]) -> None:
        """They end with the processes, in `close`."""

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process inherits blocked signals, so a worker that is still starting cannot be hit by Ctrl-C."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting one of these helper processes unblocks the signals, so that must come first.
    multiprocessing.resource_tracker.ensure_running()
    loky.backend.resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def follow() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    faulthandler.disable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


class DaskWorkers(Workers):
    """A Dask cluster, whose size may change during the run."""

    def __init__(self, executor: Executor, client: Any) -> None:
        super().__init__(executor)
        self._client = client
        self._threads: int | None = None
        self._asked = 0.0

    def size(self) -> int:
        if self._threads is None or time.monotonic() - self._asked > 1:
            threads = self._count_threads()
            if threads == 0 and self._threads != 0:
                log.warning("The scheduler has no workers. Waiting for them.")
            self._threads, self._asked = threads, time.monotonic()
        return max(self._threads, 1)

    def _count_threads(self) -> int:
        if self._client.status == "running":
            with contextlib.suppress(OSError, RuntimeError, AttributeError):
                try:
                    return sum(self._client.nthreads(callback_timeout=CONNECT_SECONDS).values())
                except TimeoutError:  # a busy scheduler; one that is gone changes the client's status
                    return self._threads or 0
        raise RunError("The workers were lost: the Dask cluster has closed, or cannot be reached.")

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        return super().submit(_only_once, f"neurosim-{uuid.uuid4().hex}", function, *arguments)

    def share(self, data: bytes) -> object:
        # Unlike scattered data, the result of a task is made again if the workers that hold it die.
        return self._client.submit(bytes, data, pure=False)


def _only_once(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Dask hands a task whose worker died to one worker after another. Here it refuses the second."""
    from distributed import Event

    started = Event(name)
    if started.is_set():
        started.clear()
        raise ChildProcessError("Dask started the task a second time")
    started.set()
    try:
        return function(*arguments)
    finally:
        started.clear()


@contextlib.contextmanager
def connect(count: int | None, scheduler: str | None, executor: Executor | None) -> Iterator[Workers]:
    """The workers that one of the three arguments names."""
    if scheduler is not None:
        with _dask_client(scheduler) as client:
            yield DaskWorkers(client.get_executor(pure=False), client)
    elif executor is None:
        with contextlib.closing(LocalWorkers(count or 1)) as workers:
            yield workers
    elif type(executor).__module__.startswith("distributed.") and "_client" in vars(executor):
        yield DaskWorkers(executor, vars(executor)["_client"])
    else:
        yield Workers(executor)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None
