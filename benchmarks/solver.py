"""The fully connected theory."""

import numpy as np

import neurosim as ns
from benchmarks import child
from benchmarks.cases import CUE, FULLY_CONNECTED
from benchmarks.measure import check, interleave, timer
from benchmarks.population import paper_algorithm
from benchmarks.report import Report

SEEDS, ERROR = 4, 1e-3
AGAINST = "the paper's algorithm in NumPy"


def solver(report: Report) -> None:
    steps, paths = 10 if report.quick else 200, 100_000
    problem = FULLY_CONNECTED, CUE, ns.SelfControl(), steps
    ns.theory.solve(*problem[:3], 3, paths=paths)
    with child.Child() as process:
        process.call(ns.theory.solve, *problem[:3], 3, paths=paths)
        reference, took = process.call(_timed_solve, problem, 10 * paths)
        peak = process.call(child.peak_bytes)
    ours, theirs = [], []
    times = interleave(
        SEEDS,
        timer(lambda: ours.append(ns.theory.solve(*problem, paths=paths, seed=len(ours)).overlap)),
        timer(lambda: theirs.append(paper_algorithm(*problem, paths, len(theirs)))),
    )
    # The paper's M has the binomial error of the number of paths with ξ = 1, which the feedback enlarges.
    tolerance = 8 / np.sqrt(FULLY_CONNECTED.pattern_activity * paths * SEEDS)
    check("The overlaps of the two solvers", reference, np.mean(theirs, axis=0), tolerance)
    report.ratio(f"fully connected theory, {paths:,} paths, {steps} steps, a = 0.005", AGAINST, *times)
    # The squared error falls as one over the paths and the time grows with them, so their product is fixed.
    squares = np.mean((np.array([ours, theirs]) - reference) ** 2, axis=(1, 2))
    scaled = np.median(times, axis=1) * squares / ERROR**2
    report.ratio(f"the same, scaled to an error of {ERROR:g} in M", AGAINST, *scaled[:, None])
    report.duration(f"{10 * paths:,} paths", took)
    report.memory("the same", peak)


def _timed_solve(problem: tuple, paths: int) -> tuple[np.ndarray, float]:
    overlaps = []
    took = timer(lambda: overlaps.append(ns.theory.solve(*problem, paths=paths, seed=SEEDS).overlap))()
    return overlaps[0], took
