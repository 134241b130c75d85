"""Time and memory against N."""

from pathlib import Path
from typing import Any

import numpy as np

import neurosim as ns
from benchmarks import child
from benchmarks.cases import CUE, DILUTED, FULLY_CONNECTED, LAYERED
from benchmarks.measure import check, timer
from benchmarks.report import Report, seconds
from neurosim.base.memory import format_bytes

BUDGET = "500MB"
SIZES = 10_000, 30_000, 100_000, 300_000, 1_000_000


class Sized(child.Child):
    """A recall in a process of its own."""

    def __init__(self, network: Any, memory: str | None) -> None:
        super().__init__()
        self.network = network
        self.times: list[float] = []
        # A small copy compiles the kernels here and loads them there, so that neither is measured.
        small = network.replace(neurons=2000, load=network.load)
        small.run(CUE, ns.SelfControl(), 1)
        self.call(child.start, small, CUE, None)
        self.call(child.step)
        self.set_up = timer(lambda: self.call(child.start, network, CUE, memory))()

    def step(self) -> float:
        self.times.append(self.call(child.step))
        return self.times[-1]

    def record(self, report: Report) -> int:
        peak = self.call(child.peak_bytes)
        report.sizes[self.network.kind, self.network.neurons] = (
            self.set_up,
            float(np.median(self.times)),
            peak,
        )
        return peak


def scaling(report: Report) -> None:
    for network, memory in (FULLY_CONNECTED, BUDGET), (LAYERED, BUDGET), (DILUTED, None):
        for neurons in SIZES:
            if (network.kind, neurons) not in report.sizes:
                _measure(report, network.replace(neurons=neurons, load=network.load), memory)
            set_up, step, peak = report.sizes[network.kind, neurons]
            row = network.kind, f"{neurons:,}", seconds(set_up), seconds(step), format_bytes(peak)
            report.tables["scaling"].append(row)
    report.memory("diluted network, N = 1,000,000, in-degree 200", peak, 4e9)


def _measure(report: Report, network: Any, memory: str | None) -> None:
    with Sized(network, memory) as sized:
        while len(sized.times) < 3 or sum(sized.times) < 0.3:
            sized.step()
        sized.record(report)
        if network.kind == "diluted":
            check("A field and its row of J", *sized.call(child.fields_both_ways, network.neurons - 1), 1e-9)


def draw(report: Report, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    time, memory = figure.subplots(1, 2)
    styles = ("fully-connected", "#0072B2", "o"), ("layered", "#D55E00", "s"), ("diluted", "#009E73", "^")
    for kind, colour, marker in styles:
        _, steps, peaks = np.transpose([report.sizes[kind, neurons] for neurons in SIZES])
        time.loglog(SIZES, steps, color=colour, marker=marker, label=kind)
        memory.loglog(SIZES, peaks / 1e6, color=colour, marker=marker)
    time.set(xlabel="neurons N", ylabel="time per step (s)")
    memory.set(xlabel="neurons N", ylabel="peak memory (MB)", ylim=(100, None))
    time.legend(frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=130)
