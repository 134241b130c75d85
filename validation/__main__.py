"""Runs the paper's figures and the finite-size checks, and writes the report.

The exit code is 1 if a finite-size check has the opposite of its expected verdict.
"""

import argparse
import logging
import sys
from pathlib import Path

import loky

import neurosim as ns
from validation.bench import Bench
from validation.checks_report import checks_part, rates_part
from validation.coverage import coverage_part
from validation.paper_report import paper_part

HERE = Path(__file__).parent


def write_report(bench: Bench, folder: Path) -> bool:
    claims, paper = paper_part(bench, folder)
    verdicts, checks, contradicted = checks_part(bench, folder)
    shares, rates = rates_part(bench)
    held, coverage = coverage_part(bench)
    origin = bench.pick(
        quick="`python -m validation` wrote this quick form. Its networks and populations are small, so "
        "judge by the report of `python -m validation --full`.",
        full="`python -m validation --full` wrote this page, and picks up where it stopped if interrupted. "
        "Without `--full` it writes a quick form to `validation/results/quick/`.",
    )
    opening = [
        "# Validation report",
        "Does neurosim's theory describe its explicit networks, and does it bear out Bollé and Heylen's "
        "*Adaptive thresholds for neural networks with synaptic noise*? Every number and every outcome "
        "below is computed from the results. N is the number of neurons, and K that of the paths which "
        "sample the fully connected theory.",
        origin,
        "## Summary",
        claims,
        verdicts,
        shares,
        held,
    ]
    text = "\n\n".join([*opening, *paper, *checks, *rates, *coverage]) + "\n"
    (folder / "report.md").write_text(text, encoding="utf-8")
    return contradicted


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument(
        "--full", action="store_true", help="the long form, which replaces validation/report.md"
    )
    parser.add_argument(
        "--workers", type=int, default=loky.cpu_count(), help="processes; by default one per core"
    )
    parser.add_argument(
        "--redraw", action="store_true", help="use the result files as they are, and run nothing"
    )
    options = parser.parse_args()
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("validation").setLevel(logging.INFO)
    results = HERE / "results" / ("full" if options.full else "quick")
    folder = HERE if options.full else results
    try:
        contradicted = write_report(Bench(results, options.full, options.workers, not options.redraw), folder)
    except (ns.InputError, ns.RunError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, ns.InputError) else 4
    except KeyboardInterrupt:
        print("Interrupted. The same command picks up where it stopped.", file=sys.stderr)
        return 130
    print(f"Wrote {folder / 'report.md'}")
    return int(contradicted)


if __name__ == "__main__":
    sys.exit(main())
