"""Saving a record, and reading it back to add to it. Both must take time in proportion to its size."""

import tempfile
import time
from pathlib import Path
from typing import Any

import neurosim as ns
from benchmarks.report import Report, seconds
from neurosim.base.memory import format_bytes
from neurosim.results.layout import bytes_per_step

NEURONS = 2000
STEP_BYTES = bytes_per_step(NEURONS, 0)
SHORT_STEPS, LONG_TRIALS = 4, 2


def recording(trials: int, steps: int) -> ns.Scenario:
    """A network so quick that saving is most of the work, and so noisy that its record keeps changing."""
    network = ns.FullyConnectedNetwork(
        neurons=NEURONS, pattern_activity=0.5, pattern_count=8, temperature=0.3
    )
    return ns.Scenario(network=network, trials=trials, steps=steps, record={"neurons": "all"})


def many_short_trials(size: int) -> ns.Scenario:
    return recording(round(size / STEP_BYTES / (SHORT_STEPS + 1)), SHORT_STEPS)


def few_long_trials(size: int) -> ns.Scenario:
    return recording(LONG_TRIALS, round(size / STEP_BYTES / LONG_TRIALS) - 1)


def processor_seconds(scenario: Any, path: Path) -> float:
    start = time.process_time()
    scenario.run(path, only="simulation", progress=False)
    return time.process_time() - start


def saving(report: Report) -> None:
    """A second run finds every trial done: it reads them back, and writes the file anew."""
    report.headings = "record", "trials × steps", "first run", "per MB", "second run", "per MB"
    recording(2, 2).run(only="simulation", progress=False)  # compiles the kernels
    for shape in (many_short_trials, few_long_trials):
        for megabytes in (1, 10) if report.quick else (1, 10, 100, 1000):
            scenario = shape(megabytes * 10**6)
            row = [format_bytes(megabytes * 10**6), f"{scenario.trials:,} × {scenario.steps:,}"]
            with tempfile.TemporaryDirectory() as folder:
                for _ in ("first run", "second run"):
                    took = processor_seconds(scenario, Path(folder, "record.h5"))
                    row += seconds(took), seconds(took / megabytes)
            report.rows.append(tuple(row))
