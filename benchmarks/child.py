"""Runs neurosim in a fresh process, whose peak memory is then that of the work alone."""

import multiprocessing
import re
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import psutil

import neurosim as ns
from benchmarks.measure import timer

_kept: dict[str, Any] = {}


class Child(ProcessPoolExecutor):
    def __init__(self) -> None:
        super().__init__(1, multiprocessing.get_context("spawn"))

    def call(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        return self.submit(function, *arguments, **keywords).result()


def start(network: Any, cue: ns.Cue, memory: str | None) -> None:
    _kept["recall"] = network.start(cue, ns.SelfControl(), memory=memory)


def step() -> float:
    return timer(_kept["recall"].step)()


def run_scenario(scenario: ns.Scenario) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return timer(lambda: scenario.run(Path(folder, "result.h5"), progress=False))()


def trajectory() -> ns.Trajectory:
    return _kept["recall"].trajectory


def fields_both_ways(neuron: int) -> tuple[float, float]:
    """A neuron's field from the kernel, and from its row of J."""
    recall = _kept["recall"]
    cell = recall.neuron(neuron)
    return cell.field, cell.weights @ (recall.state - recall.network.centre) - recall.threshold


def peak_bytes() -> int:
    status = Path("/proc/self/status")  # Linux's ru_maxrss would include the parent's peak
    if status.exists() and (match := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return 1024 * int(match[1])
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
