"""One step of a large network."""

from typing import Any

import neurosim as ns
from benchmarks import baselines
from benchmarks.cases import CUE, FULLY_CONNECTED, LAYERED, as_csr, little, size_of, to_size
from benchmarks.measure import SINGLE, check, interleave, on_threads, timer
from benchmarks.report import Report
from neurosim.kernels.threads import thread_count

DENSE = little(50_000, 5_120)
NOISY = DENSE.replace(centred=False, temperature=0.2)
BY_HAND = "the same, split by hand among threads"


def _step_of(network: Any) -> str:
    return f"{network.kind.replace('-', ' ')} step, {size_of(network)}"


def _check_fields(recall: Any, others: list[Any]) -> None:
    for other in others:
        check(f"The fields of neurosim and of {type(other).__name__}", recall.fields, other.fields(), SINGLE)
    recall.step()


def sparse(report: Report) -> None:
    network, rule = to_size(FULLY_CONNECTED, report), ns.SelfControl()
    recall, matrix = network.start(CUE, rule), as_csr(network)
    transpose = matrix.T.tocsr()
    others = [
        baselines.Sparse(network, recall.state, rule).learn(matrix, transpose),
        baselines.Sparse(network, recall.state, rule, thread_count()).learn(matrix, transpose),
        baselines.FiringRows(network, recall.state, rule).learn(matrix, transpose),
    ]
    _check_fields(recall, others)
    timers = [timer(other.step, 4) for other in others]
    ours, plain, split, rows = interleave(7, timer(recall.step, 16), *timers)
    report.ratio(_step_of(network), "two SciPy CSR products", ours, plain)
    report.ratio("", BY_HAND, ours, split)
    report.ratio("", "SciPy, counting from the firing neurons only", ours, rows)


def dense(report: Report) -> None:
    quiet, noisy = to_size(DENSE, report), to_size(NOISY, report)
    for work, network in (_step_of(quiet), quiet), ("the same, uncentred, at T = 0.2", noisy):
        recall = network.start(CUE, ns.Constant())
        other = baselines.Dense(network, recall.state, ns.Constant()).learn(recall.patterns)
        _check_fields(recall, [other])
        samples = interleave(7, timer(recall.step, 60), timer(other.step, 4))
        report.ratio(work, "two NumPy float32 products", *samples)


def layered(report: Report) -> None:
    network, rule = to_size(LAYERED, report), ns.SelfControl()
    recall, layers = network.start(CUE, rule), (as_csr(network, 0), as_csr(network, 1))
    others = [
        baselines.Layered(network, recall.state, rule).learn(*layers),
        baselines.Layered(network, recall.state, rule, thread_count()).learn(*layers),
    ]
    _check_fields(recall, others)
    expected = network.pattern_activity * network.neurons * network.pattern_count
    for other in others:
        other.step()
        ones = sum(block.nnz for block in other.following)
        check("The ones that SciPy drew and their expected number", ones, expected, 5 * expected**0.5)
    ours, plain, split = interleave(3, timer(recall.step, 6), *(timer(other.step) for other in others))
    report.ratio(_step_of(network), "SciPy, drawing CSR matrices", ours, plain)
    report.ratio("", BY_HAND, ours, split)


def threads(report: Report) -> None:
    if thread_count() < 2:
        report.not_run("two threads", "one thread", "only one core")
        return
    for full_size, rule, calls in (
        (FULLY_CONNECTED, ns.SelfControl(), 15),
        (DENSE, ns.Constant(), 50),
        (LAYERED, ns.SelfControl(), 2),
    ):
        network = to_size(full_size, report)
        on_one, on_two = network.start(CUE, rule), network.start(CUE, rule)
        timers = on_threads(1, timer(on_one.step, calls)), on_threads(2, timer(on_two.step, calls))
        interleave(1, *timers)
        check("The states on one thread and on two", on_one.state, on_two.state, 0)
        one, two = interleave(7, *timers)
        report.ratio(f"two threads, {_step_of(network)}", "one thread", two, one)
