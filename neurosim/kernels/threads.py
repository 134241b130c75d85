"""Runs a kernel on all cores.

Plain threads around GIL-free kernels stand in for numba's `prange`: they compile several times faster,
cost nothing on small networks, and are safe under fork and under a caller's own threads, which no single
threading layer of numba is.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

T = TypeVar("T")
# Waking a thread takes some tens of microseconds; less work than this is done sooner without.
WORTH_A_THREAD = 100_000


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
    parts = min(jobs, int(nanoseconds // WORTH_A_THREAD))
    if parts > 1:
        parts = min(parts, numba.get_num_threads())
    if parts <= 1:
        return [kernel(0, jobs, *arguments)]
    edges = [jobs * part // parts for part in range(parts + 1)]
    others = [_pool().submit(kernel, *edges[part : part + 2], *arguments) for part in range(1, parts)]
    return [kernel(0, edges[1], *arguments), *(future.result() for future in others)]
