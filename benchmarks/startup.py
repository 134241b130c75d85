"""The command line, from the shell's point of view."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Timer, check, interleave, timer
from benchmarks.report import Report

SCENARIO = """
trials = 2
steps = 3
network = {{ kind = "{}", neurons = {}, {} = {}, load = 1.0, temperature = 0.1 }}
theory = {{ paths = 10000 }}
"""
CUES = 'sweep = { "cue.overlap" = [0.2, 0.4, 0.6, 0.8] }'
FIRST_RUNS = {
    "layered, a = 0.5, with theory": SCENARIO.format("layered", 500, "pattern_activity", 0.5),
    "fully connected, a = 0.005, several cues, with theory": (
        SCENARIO.format("fully-connected", 20_000, "pattern_activity", 0.005) + CUES
    ),
}


def startup(report: Report) -> None:
    program = sys.executable, "-m", "neurosim"
    with tempfile.TemporaryDirectory() as folder:

        def command(*arguments: str, code: int = 0, cache: str = "cache") -> Timer:
            def run() -> None:
                environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, cache))}
                done = subprocess.run(
                    [*program, *arguments], cwd=folder, env=environment, capture_output=True
                )
                check(f"The exit code of {arguments} and the expected one", done.returncode, code, 0)

            return timer(run)

        Path(folder, "mistyped.toml").write_text(SCENARIO.format("layered", 500, "patern_activity", 0.1))
        helped, refused = interleave(5, command("--help"), command("run", "mistyped.toml", code=2))
        report.duration("`neurosim --help`", helped)
        report.duration("the message for a mistyped scenario", refused)
        for number, (work, text) in enumerate(FIRST_RUNS.items()):
            Path(folder, "first.toml").write_text(text)
            run = command("run", "first.toml", "--force", cache=f"cache-{number}")
            first, second = interleave(1, run, run)
            report.duration(f"compiling in a first run: {work}", first - second)
            if report.quick:
                break
