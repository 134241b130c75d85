"""The projection rule beside a dense J, and asynchronous updates beside synchronous ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

import neurosim as ns
from benchmarks.cases import CUE, FULLY_CONNECTED, little, size_of, to_size
from benchmarks.measure import check, interleave, on_threads, timer
from benchmarks.report import Report, seconds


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
    """On one thread, and with noise, so that neurons keep flipping."""
    report.headings = "network", "synchronous step", "asynchronous step", "times as long"
    dense = little(50_000, 5120).replace(temperature=0.08)
    diluted = ns.DilutedNetwork(
        neurons=100_000, in_degree=200, load=0.1, pattern_activity=0.5, centred=True, temperature=0.3
    )
    pictures = blobs(*((100, 40) if report.quick else (1000, 100)), seed=0)
    networks = [
        little(2000, 120).replace(temperature=0.08),
        *(to_size(network, report) for network in (dense, FULLY_CONNECTED, diluted)),
        ns.FullyConnectedNetwork(patterns=pictures, learning="projection", temperature=0.1),
    ]
    for network in networks:
        timers = []
        for update in ("synchronous", "asynchronous"):
            recall = network.replace(update=update).start(CUE, ns.Constant())
            recall.step(2)
            timers.append(on_threads(1, timer(recall.step, max(3, 300_000 // network.shape[0]))))
        together, in_turn = interleave(5, *timers)
        kind = "projection rule" if network.learning == "projection" else network.kind.replace("-", " ")
        ratio = f"{np.median(in_turn / together):.1f}"
        report.rows.append((f"{kind}, {size_of(network)}", seconds(together), seconds(in_turn), ratio))
