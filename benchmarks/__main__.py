"""Times neurosim beside its alternatives, and prints Markdown tables."""

import argparse
import shutil
import sys
import time
from pathlib import Path

from benchmarks import bandwidth, reading, runs, scaling, solver, startup, steps
from benchmarks.measure import DisagreementError
from benchmarks.report import Report

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def main() -> None:
    rows = {
        "sparse": steps.sparse,
        "dense": steps.dense,
        "lanes": steps.lanes,
        "layered": steps.layered,
        "peers": lambda report: runs.peers(report, options.peers),
        "trials": runs.trials,
        "sweeps": runs.sweeps,
        "million": steps.million,
        "solver": solver.solver,
        "threads": steps.threads,
        "scaling": scaling.scaling,
        "bandwidth": bandwidth.bandwidth,
        "reading": reading.reading,
        "startup": startup.startup,
    }
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(rows)}; by default all")
    parser.add_argument(
        "--peers",
        default=sys.executable,
        metavar="PYTHON",
        help="the Python that has Brian2 and hopfieldnetwork",
    )
    parser.add_argument("--write", action="store_true", help="put tables and figure into docs/performance.md")
    options = parser.parse_args()
    for name in set(options.rows) - set(rows):
        parser.error(f"there is no row {name!r}: choose from {', '.join(rows)}")
    if options.write and options.rows:
        parser.error("--write replaces whole tables, so it runs all rows")
    if not shutil.which(options.peers):
        parser.error(f"--peers {options.peers} is no program")

    report = Report()
    for name in dict.fromkeys(options.rows or rows):
        print(name, end=" ", file=sys.stderr, flush=True)
        start = time.perf_counter()
        try:
            rows[name](report)
        except DisagreementError as error:
            sys.exit(f"cannot be compared. {error}")
        print(f"took {time.perf_counter() - start:.0f} s", file=sys.stderr)
    print(*report.sections().values(), sep="\n\n")
    if options.write:
        report.write(PAGE)
        scaling.draw(report, PAGE.parent / "images" / "scaling.png")


if __name__ == "__main__":
    main()
