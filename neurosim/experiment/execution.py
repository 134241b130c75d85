"""Where and how tasks run. None of it changes a result."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from neurosim.errors import InputError
from neurosim.memory import available_bytes, parse_bytes
from neurosim.model.settings import AnySpelling, Settings, Whole

log = logging.getLogger(__name__)
CONNECT_SECONDS = 4
CLUSTER_WINDOW = 1024  # tasks handed out at once to an executor of unknown size


class Execution(Settings):
    only: Annotated[Literal["theory", "simulation"], AnySpelling] | None = Field(
        default=None, description='"theory" or "simulation"'
    )
    force: bool = False
    workers: Whole | None = Field(default=None, ge=1, le=1024, description="a whole number from 1 to 1,024")
    scheduler: str | None = Field(default=None, description='an address such as "tcp://host:8786"')
    executor: Executor | None = Field(default=None, description="a concurrent.futures.Executor")
    memory: Annotated[int, BeforeValidator(parse_bytes)] | None = None
    progress: bool = True

    def _complete(self) -> None:
        if len(given := [key for key in ("workers", "scheduler", "executor") if key in self._given]) > 1:
            raise InputError(f"{' and '.join(given)} each say where the work runs: give only one.")
        if self.workers and self.workers > 1:  # they share this machine
            self._derive(memory=(self.memory or available_bytes() * 3 // 4) // self.workers)

    @property
    def is_remote(self) -> bool:
        return self.scheduler is not None or self.executor is not None

    @property
    def window(self) -> int:
        return CLUSTER_WINDOW if self.is_remote else 2 * (self.workers or 1)

    @contextlib.contextmanager
    def connected(self) -> Iterator[Executor | None]:
        """The executor, or None for this process."""
        if self.scheduler is not None:
            with _dask(self.scheduler) as executor:
                yield executor
        elif self.workers and self.workers > 1:
            with LocalWorkers(self.workers) as executor:
                yield executor
        else:
            yield self.executor


class LocalWorkers(Executor):
    """Spawned processes that divide the cores among them, and are replaced when one dies."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._pool: Any = None

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        import loky

        if self._pool is not None:
            with contextlib.suppress(loky.BrokenProcessPool):
                return self._pool.submit(function, *arguments, **keywords)
        threads = int(os.environ.get("NUMBA_NUM_THREADS", loky.cpu_count()))
        environment = {"NUMBA_NUM_THREADS": str(max(1, threads // self._workers))}
        self._pool = loky.ProcessPoolExecutor(
            self._workers, env=environment, initializer=_serve, initargs=(os.getpid(),)
        )
        return self._pool.submit(function, *arguments, **keywords)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    import faulthandler
    import signal

    import psutil

    def follow() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    faulthandler.disable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


@contextlib.contextmanager
def _dask(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            log.warning("The scheduler has no workers yet. Waiting for them.")
        yield client.get_executor(pure=False)
