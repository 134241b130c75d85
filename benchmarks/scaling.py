"""Time and memory against N."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import neurosim as ns
from benchmarks import child
from benchmarks.cases import CUE, DILUTED, FULLY_CONNECTED, LAYERED, resized
from benchmarks.measure import check, timer
from benchmarks.report import Report, seconds
from neurosim.base.memory import format_bytes

BUDGET = "500MB"
SIZES = 10_000, 100_000, 300_000, 1_000_000


class Cost(NamedTuple):
    """What a recall in a network of one size takes."""

    neurons: int
    set_up: float
    step: float
    peak: int


def scaling(report: Report) -> None:
    report.headings = "network", "N", "set-up", "step", "peak memory"
    sizes = SIZES[:1] if report.quick else SIZES
    costs = {}
    for network, memory in (FULLY_CONNECTED, BUDGET), (LAYERED, BUDGET), (DILUTED, None):
        kind = network.kind.replace("-", " ")
        costs[kind] = [_measure(resized(network, neurons), memory) for neurons in sizes]
        for neurons, set_up, step, peak in costs[kind]:
            report.rows.append((kind, f"{neurons:,}", seconds(set_up), seconds(step), format_bytes(peak)))
    report.images["scaling.png"] = _draw(costs)


def _measure(network: Any, memory: str | None) -> Cost:
    # A small copy compiles the kernels here and loads them there, so that neither is measured.
    small = resized(network, 10_000)
    small.run(CUE, ns.SelfControl(), 1)
    with child.Child() as process:
        process.call(child.start, small, CUE, None)
        process.call(child.step)
        set_up = timer(lambda: process.call(child.start, network, CUE, memory))()
        times: list[float] = []
        while sum(times) < 0.3 or (len(times) < 3 and sum(times) < 3):
            times.append(process.call(child.step))
        peak = process.call(child.peak_bytes)
        if network.kind == "diluted":
            fields = process.call(child.fields_both_ways, network.neurons - 1)
            check("A field and its row of J", *fields, 1e-9)
        elif network.neurons == SIZES[-1]:
            theory = ns.theory.solve(network, CUE, ns.SelfControl(), len(times))
            check("The overlap and its theory", process.call(child.trajectory).overlap, theory.overlap, 0.03)
    return Cost(network.neurons, set_up, float(np.median(times)), peak)


def _draw(costs: dict[str, list[Cost]]) -> Figure:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    time, memory = figure.subplots(1, 2)
    for kind, colour, marker in zip(costs, ("#0072B2", "#D55E00", "#009E73"), "os^", strict=True):
        sizes, _, steps, peaks = np.transpose(costs[kind])
        time.loglog(sizes, steps, color=colour, marker=marker, label=kind)
        memory.semilogx(sizes, peaks / 1e6, color=colour, marker=marker)
    time.set(xlabel="neurons N", ylabel="time per step (s)")
    memory.set(xlabel="neurons N", ylabel="peak memory (MB)", ylim=(0, None))
    time.legend(frameon=False)
    return figure
