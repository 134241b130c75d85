"""Runs a kernel on all cores.

Plain threads around GIL-free kernels stand in for numba's `prange`: they compile several times faster,
cost nothing on small networks, and are safe under fork and under a caller's own threads, which no single
threading layer of numba is.
"""

import contextlib
import functools
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

T = TypeVar("T")
# Waking a thread takes some tens of microseconds; less work than this is done sooner without.
WORTH_A_THREAD = 100_000
WORTH_A_ROUND, MOST_ROUNDS = 500_000, 6


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max_workers=os.cpu_count(), thread_name_prefix="neurosim")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def spread(kernel: Callable[..., T], jobs: int, nanoseconds: float, *arguments: Any) -> list[T]:
    """Call `kernel(start, stop, *arguments)` on ranges that together cover range(jobs).

    `nanoseconds` is a rough cost of all jobs on one core. The split depends on the number of threads, so
    a kernel must give each job its own output, or return integers for the caller to add.
    """
    threads = min(jobs, int(nanoseconds // WORTH_A_THREAD))
    if threads > 1:
        threads = min(threads, numba.get_num_threads())
    if threads <= 1:
        return [kernel(0, jobs, *arguments)]
    # Each thread takes the next range when it is free, so a slow or busy core holds nobody up for long.
    rounds = min(MOST_ROUNDS, max(1, int(nanoseconds // (threads * WORTH_A_ROUND))))
    parts = min(jobs, threads * rounds)
    waiting, results = deque(range(parts)), {}

    def work() -> None:
        with contextlib.suppress(IndexError):
            while True:
                part = waiting.popleft()
                results[part] = kernel(jobs * part // parts, jobs * (part + 1) // parts, *arguments)

    others = [_pool().submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        waiting.clear()
    for future in others:
        if not future.cancel():
            future.result()
    return [results[part] for part in range(parts)]
