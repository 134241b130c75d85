"""How near the kernels come to the speed of memory. The matrices are several times the size of a cache."""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

import neurosim as ns
from benchmarks.cases import CUE, DILUTED, FULLY_CONNECTED, little, resized, stored_patterns, to_size
from benchmarks.measure import interleave, timer
from benchmarks.report import Report, seconds
from neurosim.kernels.threads import thread_count


class Reader(NamedTuple):
    """Work that reads `count` things of `size` bytes each."""

    name: str
    work: Any
    count: float
    unit: str
    size: int


def bandwidth(report: Report) -> None:
    memory = np.ones(2**26, np.uint64)
    pool, parts = ThreadPoolExecutor(thread_count()), np.array_split(memory, thread_count())
    packed, sparse = to_size(little(50_000, 20_480), report), to_size(FULLY_CONNECTED, report)
    diluted = to_size(resized(DILUTED, 200_000), report)
    edges = diluted.neurons * diluted.in_degree
    readers = [
        Reader("memory itself: NumPy's maximum", lambda: list(pool.map(np.max, parts)), 2**26, "word", 8),
        *_products("packed", packed, 1 / 64, "word", 8),
        *_products("sparse", sparse, sparse.pattern_activity, "active bit", 2),
        Reader("diluted step", diluted.start(CUE, ns.SelfControl()).step, edges, "edge", 6),
    ]
    times = interleave(5, *(timer(reader.work, 3) for reader in readers)).min(axis=1)
    report.headings = "kernel", "time", "reads", "share of the bandwidth"
    for reader, time in zip(readers, times, strict=True):
        rate = reader.count * reader.size / time
        share = rate / (memory.nbytes / times[0])
        each = f"{seconds(time / reader.count)} per {reader.unit}"
        report.rows.append((reader.name, each, f"{rate / 1e9:.1f} GB/s", f"{share:.0%}"))


def _products(name: str, network: Any, units_per_bit: float, unit: str, size: int) -> list[Reader]:
    patterns, units = stored_patterns(network), network.neurons * network.pattern_count * units_per_bit
    count = functools.partial(patterns.count, np.ones((1, network.neurons), np.uint8))
    gather = functools.partial(patterns.gather, patterns.count(patterns.pattern(0)))
    return [
        Reader(f"{name} count, all neurons firing", count, units, unit, size),
        Reader(f"{name} gather", gather, units, unit, size),
    ]
