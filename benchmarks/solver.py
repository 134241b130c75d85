"""The fully connected theory."""

import functools
from typing import Any

import numpy as np

import neurosim as ns
from benchmarks import child
from benchmarks.cases import CUE, FULLY_CONNECTED
from benchmarks.measure import check, interleave, timer
from benchmarks.population import paper_algorithm
from benchmarks.report import Report

PROBLEM = FULLY_CONNECTED, CUE, ns.SelfControl(), 200
PATHS, FEWER_PATHS, SEEDS = 1_000_000, 100_000, 12
AGAINST = "the paper's algorithm in NumPy"


def solver(report: Report) -> None:
    ns.theory.solve(*PROBLEM[:3], 3, paths=1000)
    solutions: list[Any] = []
    with child.Child() as process:
        reference = process.call(ns.theory.solve, *PROBLEM, paths=PATHS, seed=SEEDS)
        # The paper's M has the binomial error of the number of paths with ξ = 1, which the feedback enlarges.
        tolerance = 8 / np.sqrt(FULLY_CONNECTED.pattern_activity * PATHS)
        ours = timer(lambda: process.call(ns.theory.solve, *PROBLEM, paths=PATHS))

        def theirs() -> None:
            solutions.append(paper_algorithm(*PROBLEM, PATHS, len(solutions)))
            check("The overlaps of the two solvers", reference.overlap, solutions[-1], tolerance)

        samples = interleave(2, ours, timer(theirs))
        work = "population solver, 10⁶ paths, 200 steps, a = 0.005"
        report.ratio(work, AGAINST, *samples, target=6)
        report.memory(work, process.call(child.peak_bytes), 1.2e9)
    _to_an_error(report, reference.overlap)


def _to_an_error(report: Report, reference: Any) -> None:
    """The squared error falls as one over the paths and the time grows with them, so their product is fixed.

    The error is taken about a larger solution over all steps, which includes any bias.
    """
    solvers = (
        lambda seed: ns.theory.solve(*PROBLEM, paths=FEWER_PATHS, seed=seed).overlap,
        functools.partial(paper_algorithm, *PROBLEM, FEWER_PATHS),
    )
    squares: tuple[list[float], ...] = [], []

    def solve(side: int) -> None:
        squares[side].append(np.mean((solvers[side](len(squares[side])) - reference) ** 2))

    times = interleave(SEEDS, *(timer(functools.partial(solve, side)) for side in range(2)))
    in_threes = (times * np.array(squares) / 1e-3**2).reshape(2, 3, -1).mean(axis=2)
    report.ratio(
        "the same, to an error of 0.001 in M (scaled from 10⁵ paths)", AGAINST, *in_threes, target=50
    )
