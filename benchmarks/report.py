"""What was measured, as Markdown."""

import os
import platform
import re
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

import numba
import numpy as np
import psutil
from llvmlite.binding import get_host_cpu_name
from numpy.typing import ArrayLike

from benchmarks.measure import Samples
from neurosim.base.memory import format_bytes

HEADINGS = {
    "ratios": ("work", "against", "neurosim", "the other", "times faster (range)", "target"),
    "limits": ("work", "measured", "target"),
    "bandwidth": ("kernel", "time", "reads", "share of the bandwidth"),
    "scaling": ("network", "N", "set-up", "step", "peak memory"),
}


def seconds(samples: ArrayLike) -> str:
    value = float(np.median(samples))  # type: ignore[arg-type]
    unit, size = next(
        (pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if value >= pair[1]), ("ns", 1e-9)
    )
    return f"{_number(value / size)} {unit}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def _verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"


def _clocks() -> tuple[float, float]:
    """The seconds of all cores, and those that went to neither this process nor its finished children."""
    cores = psutil.cpu_times()
    return sum(cores), sum(cores) - cores.idle - getattr(cores, "iowait", 0) - sum(os.times()[:4])


@dataclass
class Report:
    tables: dict[str, list[tuple[str, ...]]] = field(default_factory=lambda: {name: [] for name in HEADINGS})
    # By kind of network and N: the seconds of set-up and of a step, and the peak bytes.
    sizes: dict[tuple[str, int], tuple[float, float, int]] = field(default_factory=dict)

    began: tuple[float, float] = field(default_factory=_clocks)

    def ratio(
        self, work: str, against: str, ours: Samples, theirs: Samples, target: float | None = None
    ) -> None:
        """The median of the ratios of neighbouring samples, and their extremes."""
        ratios = theirs / ours
        median = float(np.median(ratios))
        spread = f"**{_number(median)}** ({_number(ratios.min())}–{_number(ratios.max())})"
        verdict = "" if target is None else _verdict(f"{target:g}×", median >= target)
        self.tables["ratios"].append((work, against, seconds(ours), seconds(theirs), spread, verdict))

    def not_run(self, work: str, against: str, reason: str) -> None:
        self.tables["ratios"].append((work, against, "", "", f"not run: {reason}", ""))

    def memory(self, work: str, peak: int, target: float) -> None:
        verdict = _verdict(f"under {format_bytes(target)}", peak < target)
        self.tables["limits"].append((f"peak memory, {work}", format_bytes(peak), verdict))

    def growth(self, work: str, factor: float, target: float) -> None:
        self.tables["limits"].append(
            (work, f"{factor:.3g}×", _verdict(f"under {target:g}×", factor < target))
        )

    def duration(self, work: str, samples: Samples, target: float) -> None:
        spread = f" ({seconds(samples.min())}–{seconds(samples.max())})" if len(samples) > 1 else ""
        verdict = _verdict(f"under {target:g} s", bool(np.median(samples) < target))
        self.tables["limits"].append((work, seconds(samples) + spread, verdict))

    def _contention(self) -> float:
        elapsed, others = np.subtract(_clocks(), self.began)
        return max(others / elapsed, 0)

    def sections(self) -> dict[str, str]:
        sections = {
            "machine": f"{machine()} Other programs took {self._contention():.0%} of the cores meanwhile."
        }
        for name, rows in self.tables.items():
            if rows:
                lines = HEADINGS[name], ("---",) * len(HEADINGS[name]), *rows
                sections[name] = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return sections

    def write(self, page: Path) -> None:
        """Replace what stands between each pair of markers."""
        text = page.read_text(encoding="utf-8")
        for name, section in self.sections().items():
            before, _, after = re.split(f"<!-- /?{name} -->", text)
            text = f"{before}<!-- {name} -->\n\n{section}\n\n<!-- /{name} -->{after}"
        page.write_text(text, encoding="utf-8")


def machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "numba"))
    return (
        f"{named[1] if named else platform.machine()} ({get_host_cpu_name()}), {numba.get_num_threads()} of "
        f"{os.cpu_count()} cores, {format_bytes(psutil.virtual_memory().total)}; {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}."
    )
