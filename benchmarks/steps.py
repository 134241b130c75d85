"""One step of a large network."""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

import neurosim as ns
from benchmarks import baselines, child
from benchmarks.cases import CUE, FULLY_CONNECTED, LAYERED, as_csr, little, stored_patterns
from benchmarks.measure import Timer, check, interleave, timer
from benchmarks.report import Report
from benchmarks.scaling import BUDGET, Sized
from neurosim.kernels.threads import thread_count

SINGLE = 1e-4  # what single precision leaves of a field of order 1
SIZE = "N = p = 100,000, a = 0.005"
SPARSE_WORK, LAYERED_WORK = f"fully connected step, {SIZE}", f"layered step with drawing, {SIZE}"
DENSE, DENSE_WORK = little(50_000, 5_120), "fully connected step, N = 50,000, p = 5,120, a = 0.5"
NOISY, NOISY_WORK = DENSE.replace(centred=False, temperature=0.2), "the same, uncentred, at T = 0.2"
BY_HAND = "the same, split by hand among threads"


def _checked(recall: Any, others: list[Any]) -> list[Any]:
    for other in others:
        check(f"The fields of neurosim and of {type(other).__name__}", recall.fields, other.fields(), SINGLE)
    recall.step()
    return others


def _sparse_sides(*kinds: tuple[type[baselines.Sparse], int]) -> tuple[Any, list[Any]]:
    recall, matrix = FULLY_CONNECTED.start(CUE, ns.SelfControl()), as_csr(FULLY_CONNECTED)
    problem, transpose = (FULLY_CONNECTED, recall.state, ns.SelfControl()), matrix.T.tocsr()
    return recall, _checked(recall, [kind(*problem, cores).learn(matrix, transpose) for kind, cores in kinds])


def _layered_sides(*threads: int) -> tuple[Any, list[Any]]:
    recall, layers = LAYERED.start(CUE, ns.SelfControl()), (as_csr(LAYERED, 0), as_csr(LAYERED, 1))
    problem = LAYERED, recall.state, ns.SelfControl()
    others = _checked(recall, [baselines.Layered(*problem, cores).learn(*layers) for cores in threads])
    for other in others:
        other.step()
        ones, mean = sum(block.nnz for block in other.following), _active_bits(LAYERED)
        check("The ones that SciPy drew and their expected number", ones, mean, 5 * mean**0.5)
    return recall, others


def _active_bits(network: Any) -> float:
    return network.pattern_activity * network.neurons * network.pattern_count


def sparse(report: Report) -> None:
    cores = thread_count()
    recall, others = _sparse_sides(
        (baselines.Sparse, 1), (baselines.Sparse, cores), (baselines.FiringRows, 1)
    )
    ours, plain, split, rows = interleave(
        7, timer(recall.step, 16), *(timer(side.step, 4) for side in others)
    )
    report.ratio(SPARSE_WORK, "two SciPy CSR products", ours, plain, 9)
    report.ratio("", BY_HAND, ours, split, 9)
    report.ratio("", "SciPy, firing rows only", ours, rows)


def dense(report: Report) -> None:
    for work, network in (DENSE_WORK, DENSE), (NOISY_WORK, NOISY):
        recall = network.start(CUE, ns.Constant())
        other = baselines.Dense(network, recall.state, ns.Constant()).learn(recall.patterns)
        _checked(recall, [other])
        samples = interleave(9, timer(recall.step, 60), timer(other.step, 5))
        report.ratio(work, "two NumPy float32 products", *samples, target=15)


def lanes(report: Report) -> None:
    """The two products alone, for the states that 32 cues reach in three steps."""
    states = np.empty((32, FULLY_CONNECTED.neurons), np.uint8)
    for lane, overlap in enumerate(np.linspace(0.1, 1, len(states))):
        recall = FULLY_CONNECTED.start(ns.Cue(overlap=float(overlap)), ns.SelfControl())
        recall.step(3)
        states[lane] = recall.state
    patterns, matrix = stored_patterns(FULLY_CONNECTED), as_csr(FULLY_CONNECTED)
    transpose, columns = matrix.T.tocsr(), np.ascontiguousarray(states.T, np.float32)

    def together(rows: Any = states) -> Any:
        return patterns.gather(patterns.count(rows))[0]

    def one_by_one() -> Any:
        return [together(state[None])[0] for state in states]

    def with_scipy() -> Any:
        return (matrix @ (transpose @ columns)).T

    check("The products of lanes and of SciPy", together(), with_scipy(), 0)
    ours, alone, theirs = interleave(5, timer(together, 4), timer(one_by_one), timer(with_scipy))
    report.ratio(f"both products for 32 lanes, {SIZE}", "one lane at a time", ours, alone, 6)
    report.ratio("", "SciPy CSR with 32 columns", ours, theirs, 6)


def layered(report: Report) -> None:
    recall, others = _layered_sides(1, thread_count())
    ours, plain, split = interleave(5, timer(recall.step, 6), *(timer(side.step) for side in others))
    report.ratio(LAYERED_WORK, "SciPy sparse", ours, plain, 15)
    report.ratio("", BY_HAND, ours, split, 15)


def million(report: Report) -> None:
    """SciPy cannot hold this size, so the two are compared per active bit."""
    for small, sides, target in (
        (FULLY_CONNECTED, lambda: _sparse_sides((baselines.Sparse, 1)), 2.5),
        (LAYERED, lambda: _layered_sides(1), 10),
    ):
        recall, (other,) = sides()
        redrawn = small.run(CUE, ns.SelfControl(), 1, memory="20MB")
        check("Stored and redrawn patterns", recall.trajectory.crosstalk, redrawn.crosstalk, 0)
        large = small.replace(neurons=1_000_000, load=small.load)
        with Sized(large, BUDGET) as sized:
            ours, theirs = interleave(3, sized.step, timer(other.step, 2))
            theory = ns.theory.solve(large, CUE, ns.SelfControl(), 3)
            check("The overlap and its theory", sized.call(child.trajectory).overlap, theory.overlap, 0.03)
            peak = sized.record(report)
        work = f"{large.kind.replace('-', ' ')} step, N = p = 1,000,000, a = 0.005"
        per_bit = ours / _active_bits(large), theirs / _active_bits(small)
        report.ratio(f"{work}, per active bit", "SciPy at N = 100,000", *per_bit, target)
        report.memory(work, peak, 1e9)


def threads(report: Report) -> None:
    if thread_count() < 2:
        report.not_run("two threads", "one thread", "only one core")
        return
    for work, network, rule, calls in (
        (SPARSE_WORK, FULLY_CONNECTED, ns.SelfControl(), 10),
        (DENSE_WORK, DENSE, ns.Constant(), 50),
        (LAYERED_WORK, LAYERED, ns.SelfControl(), 2),
    ):
        recalls = [network.start(CUE, rule) for _ in range(2)]
        timers = list(_on_threads(recalls, calls))
        interleave(1, *timers)
        check("The states on one thread and on two", recalls[0].state, recalls[1].state, 0)
        one, two = interleave(7, *timers)
        report.ratio(f"two threads, {work}", "one thread", two, one, 1.7)


def _on_threads(recalls: list[Any], calls: int) -> Iterator[Timer]:
    for count, recall in enumerate(recalls, 1):

        def sample(count: int = count, recall: Any = recall) -> float:
            usual = numba.get_num_threads()
            numba.set_num_threads(count)
            try:
                return timer(recall.step, calls)()
            finally:
                numba.set_num_threads(usual)

        yield sample
