"""The command line, from the shell's point of view."""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

from benchmarks.measure import Timer, check, interleave, timer
from benchmarks.report import Report

SCENARIO = """
trials = 2
steps = 3
network = {{ kind = "{}", neurons = 2000, {} = {}, load = 0.1, temperature = 0.1 }}
theory = {{ paths = 10000 }}
"""


def startup(report: Report) -> None:
    program = shutil.which("neurosim", path=sysconfig.get_path("scripts")) or "neurosim"
    with tempfile.TemporaryDirectory() as folder:

        def command(*arguments: str, code: int = 0, cache: str = "cache") -> Timer:
            def run() -> None:
                environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, cache))}
                done = subprocess.run([program, *arguments], cwd=folder, env=environment, capture_output=True)
                check(f"The exit code of {arguments} and the expected one", done.returncode, code, 0)

            return timer(run)

        Path(folder, "mistyped.toml").write_text(SCENARIO.format("layered", "patern_activity", 0.1))
        helped, refused = interleave(5, command("--help"), command("run", "mistyped.toml", code=2))
        report.duration("`neurosim --help`", helped, 0.5)
        report.duration("the message for a mistyped scenario", refused, 0.5)
        for kind, activity in ("layered", 0.005), ("fully-connected", 0.5):
            Path(folder, "small.toml").write_text(SCENARIO.format(kind, "pattern_activity", activity))
            run = command("run", "small.toml", "--force", cache=kind)
            first, second = interleave(1, run, run)
            report.duration(
                f"compiling in a first run, {kind}, a = {activity}, with theory", first - second, 30
            )
