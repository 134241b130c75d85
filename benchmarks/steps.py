"""One step of a large network."""

from collections.abc import Iterator
from typing import Any

import numba

import neurosim as ns
from benchmarks import baselines, child
from benchmarks.cases import CUE, FULLY_CONNECTED, LAYERED, as_csr, little
from benchmarks.measure import Timer, check, interleave, timer
from benchmarks.report import Report
from benchmarks.scaling import BUDGET, Sized

SINGLE = 1e-4  # what single precision leaves of a field of order 1
SIZE = "N = p = 100,000, a = 0.005"
SPARSE_WORK, LAYERED_WORK = f"fully connected step, {SIZE}", f"layered step with drawing, {SIZE}"
DENSE, DENSE_WORK = little(50_000, 5_120), "fully connected step, N = 50,000, p = 5,120, a = 0.5"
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
    cores = numba.get_num_threads()
    recall, others = _sparse_sides(
        (baselines.Sparse, 1), (baselines.Sparse, cores), (baselines.FiringRows, 1)
    )
    ours, plain, split, rows = interleave(
        7, timer(recall.step, 16), *(timer(side.step, 4) for side in others)
    )
    report.ratio(SPARSE_WORK, "two SciPy CSR products", ours, plain, 8)
    report.ratio("", BY_HAND, ours, split, 8)
    report.ratio("", "SciPy, firing rows only", ours, rows)


def dense(report: Report) -> None:
    recall = DENSE.start(CUE, ns.Constant())
    (other,) = _checked(recall, [baselines.Dense(DENSE, recall.state, ns.Constant()).learn(recall.patterns)])
    samples = interleave(9, timer(recall.step, 60), timer(other.step, 5))
    report.ratio(DENSE_WORK, "two NumPy float32 products", *samples, target=15)


def layered(report: Report) -> None:
    recall, others = _layered_sides(1, numba.get_num_threads())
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
    if numba.get_num_threads() < 2:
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
