"""What was measured, as Markdown."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from llvmlite.binding import get_host_cpu_name
from numpy.typing import ArrayLike

from benchmarks.measure import Samples
from neurosim.base.memory import format_bytes
from neurosim.kernels.threads import thread_count

COMPARISON = "work", "neurosim", "compared with", "which takes", "times faster (range)"
BUSY = 0.1  # from this share of the cores on, other programs spoil the times


def seconds(samples: ArrayLike) -> str:
    """The median, in a fitting unit."""
    value = float(np.median(np.asarray(samples)))
    for unit, size in ("s", 1), ("ms", 1e-3), ("µs", 1e-6):
        if value >= size:
            return f"{_number(value / size)} {unit}"
    return f"{_number(value / 1e-9)} ns"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def _clocks() -> tuple[float, float]:
    """The seconds of all cores, and those that went to neither this process nor its finished children."""
    cores = psutil.cpu_times()
    return sum(cores), sum(cores) - cores.idle - getattr(cores, "iowait", 0) - sum(os.times()[:4])


class Report:
    """Tells one benchmark how to run, and collects its table."""

    def __init__(self, quick: bool, peers: str) -> None:
        self.quick, self.peers = quick, peers
        self.headings: tuple[str, ...] = COMPARISON
        self.rows: list[tuple[str, ...]] = []
        self.images: dict[str, Any] = {}  # Matplotlib figures, by the names of their files
        self._began = _clocks()

    def ratio(self, work: str, against: str, ours: Samples, theirs: Samples) -> None:
        """The median of the ratios of neighbouring samples, and their extremes."""
        ratios = theirs / ours
        factor = f"**{_number(float(np.median(ratios)))}**"
        if len(ratios) > 1:
            factor += f" ({_number(ratios.min())}–{_number(ratios.max())})"
        self.rows.append((work, seconds(ours), against, seconds(theirs), factor))

    def not_run(self, work: str, against: str, reason: str) -> None:
        self.rows.append((work, "", against, f"not run: {reason}", ""))

    def figure(self, work: str, text: str) -> None:
        """A result that is compared with nothing."""
        self.rows.append((work, text))

    def memory(self, work: str, peak: int) -> None:
        self.figure(f"peak memory, {work}", format_bytes(peak))

    def duration(self, work: str, samples: ArrayLike) -> None:
        self.figure(work, seconds(samples))

    def markdown(self) -> str:
        width = max(len(row) for row in self.rows)
        lines = []
        for row in self.headings[:width], ("---",) * width, *self.rows:
            cells = row + ("",) * (width - len(row))
            lines.append(f"| {' | '.join(cells)} |")
        elapsed, others = np.subtract(_clocks(), self._began)
        if others > BUSY * elapsed:
            lines.append(f"\nOther programs took {others / elapsed:.0%} of the cores meanwhile.")
        return "\n".join(lines)


def _block_pattern(name: str) -> re.Pattern[str]:
    return re.compile(f"<!-- {name} -->(.*?)<!-- /{name} -->", re.DOTALL)


def read_block(page: Path, name: str) -> str | None:
    """What stands between the page's two markers of this name."""
    found = _block_pattern(name).search(page.read_text("utf-8"))
    return found[1].strip() if found else None


def write_block(page: Path, name: str, content: str) -> None:
    before, _, after = _block_pattern(name).split(page.read_text("utf-8"))
    page.write_text(f"{before}<!-- {name} -->\n\n{content}\n\n<!-- /{name} -->{after}", "utf-8")


def machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "numba"))
    return (
        f"{named[1] if named else platform.machine()} ({get_host_cpu_name()}), {thread_count()} of "
        f"{os.cpu_count()} cores, {format_bytes(psutil.virtual_memory().total)}; {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}."
    )
