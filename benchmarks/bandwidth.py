"""How near the kernels come to the speed of memory. The matrices are several times the size of a cache."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np

import neurosim as ns
from benchmarks.cases import CUE, DILUTED, FULLY_CONNECTED, little, stored_patterns
from benchmarks.measure import interleave, timer
from benchmarks.report import Report, seconds


def bandwidth(report: Report) -> None:
    cores, memory = numba.get_num_threads(), np.ones(2**27, np.uint64)
    pool, parts = ThreadPoolExecutor(cores), np.array_split(memory, cores)
    # name, work, bytes read, and the number and name of the things that they stand for
    kernels: list[tuple[str, Callable[[], Any], float, float, str]] = [
        (
            "memory itself: the maximum of 1 GB",
            lambda: list(pool.map(np.max, parts)),
            memory.nbytes,
            2**27,
            "word",
        )
    ]
    for name, network, size, unit in (
        ("packed", little(50_000, 20_480), 8, "word"),
        ("sparse", FULLY_CONNECTED, 2, "active bit"),
    ):
        patterns = stored_patterns(network)
        everyone = np.ones((1, network.neurons), np.uint8)
        counts = patterns.count(patterns.pattern(0))
        units = network.neurons * network.pattern_count * (1 / 64 if size == 8 else network.pattern_activity)
        for product, argument in ("count", everyone), ("gather", counts):
            work = getattr(patterns, product)
            kernels.append((f"{name} {product}", lambda f=work, x=argument: f(x), size * units, units, unit))
    diluted = DILUTED.replace(neurons=200_000, load=DILUTED.load)
    edges = diluted.neurons * diluted.in_degree
    kernels.append(("diluted step", diluted.start(CUE, ns.SelfControl()).step, 6 * edges, edges, "edge"))

    best = interleave(7, *(timer(work, 3) for _, work, *_ in kernels)).min(axis=1)
    for (name, _, read, units, unit), time in zip(kernels, best, strict=True):
        share = read / time / (memory.nbytes / best[0])
        row = name, f"{seconds(time / units)} per {unit}", f"{read / time / 1e9:.1f} GB/s", f"{share:.0%}"
        report.tables["bandwidth"].append(row)
