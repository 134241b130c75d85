"""The projection rule beside a dense J, and asynchronous updates beside synchronous ones and a peer."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

import neurosim as ns
from benchmarks.measure import check, interleave, timer
from benchmarks.report import Report


def blobs(count: int, side: int, seed: int) -> NDArray[np.bool_]:
    """Pictures that resemble each other: smooth noise on a common background."""
    random = np.random.default_rng(seed)
    noise = random.normal(size=(count, side, side)) + random.normal(size=(side, side))
    return gaussian_filter(noise, (0, 1.5, 1.5)) > 0.1


def dense_projection(pictures: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
    """J without its diagonal, and the thresholds."""
    a = pictures.mean()
    centred = pictures.reshape(len(pictures), -1) - a
    matrix = centred.T @ (np.linalg.pinv(centred @ centred.T, hermitian=True) @ centred)
    thresholds = (1 - np.diag(matrix)) * (0.5 - a)
    np.fill_diagonal(matrix, 0)
    return matrix, thresholds


def projection(report: Report) -> None:
    count, side = (100, 40) if report.quick else (1000, 100)
    # Each set-up gets pictures of its own, since neurosim remembers the last.
    sets = [blobs(count, side, seed) for seed in range(4)]
    pictures = sets.pop()
    cue = ns.Cue(state=pictures[0] ^ (np.random.default_rng(0).random((side, side)) < 0.1))

    def start(pictures: NDArray[np.bool_]) -> Any:
        return ns.FullyConnectedNetwork(patterns=pictures, learning="projection").start(cue, ns.Constant())

    recall, (matrix, thresholds) = start(pictures), dense_projection(pictures)
    state, a = recall.state, pictures.mean()
    check("The fields of neurosim and of NumPy", recall.fields, matrix @ (state - a) - thresholds, 1e-9)
    work = f"{count:,} pictures of {side**2:,} pixels"
    samples = interleave(3, timer(lambda: start(sets.pop())), timer(lambda: dense_projection(pictures)))
    report.ratio(f"projection rule, set-up, {work}", "a dense NumPy J", *samples)
    samples = interleave(7, timer(recall.step, 10), timer(lambda: matrix @ (state - a) > thresholds, 3))
    report.ratio("projection rule, one step", "a dense NumPy J", *samples)


def asynchronous(report: Report) -> None:
    """On one thread, and with noise: a step without flips costs hardly more than a synchronous one."""
    shrink = 10 if report.quick else 1
    hopfield = {"pattern_activity": 0.5, "centred": True, "temperature": 0.08}
    sparse = {"pattern_activity": 0.005, "temperature": 0.1}
    networks = (
        ns.FullyConnectedNetwork(neurons=2000, pattern_count=120, **hopfield),
        ns.FullyConnectedNetwork(neurons=50_000 // shrink, pattern_count=5120 // shrink, **hopfield),
        ns.FullyConnectedNetwork(neurons=100_000 // shrink, load=1, **sparse),
        ns.DilutedNetwork(
            neurons=100_000 // shrink, in_degree=200, load=0.1, **hopfield | {"temperature": 0.3}
        ),
    )
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        for network in networks:
            timers = []
            for update in ("asynchronous", "synchronous"):
                recall = network.replace(update=update).start(ns.Cue(0.8), ns.Constant())
                recall.step(2)
                timers.append(timer(recall.step, 200 if network.shape[0] <= 2000 else 3))
            neurons, pattern_count = network.shape
            work = f"{network.kind}, N = {neurons:,}, p = {pattern_count:,}, a = {network.pattern_activity:g}"
            report.ratio(f"asynchronous step, {work}", "a synchronous one", *interleave(5, *timers))
    finally:
        numba.set_num_threads(threads)
