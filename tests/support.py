"""What the tests of whole runs share."""

import functools
import runpy
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

import neurosim as ns

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "neurosim"]
SMALL = {"kind": "layered", "neurons": 400, "pattern_activity": 0.1, "load": 0.1, "temperature": 0.1}
SMALL_TOML = """\
trials = 3
steps = 4

[network]
kind = "layered"
neurons = 400
pattern_activity = 0.1
load = 0.1
temperature = 0.1

[threshold]
kind = "self-control"

[cue]
overlap = 0.7
"""


def small(**changes):
    """The scenario of SMALL_TOML."""
    tables = {
        "network": SMALL,
        "cue": {"overlap": 0.7},
        "threshold": ns.SelfControl(),
        "trials": 3,
        "steps": 4,
    }
    return ns.Scenario(**tables).replace(**changes)


def neurosim(*arguments, **options):
    """The command, in a process of its own."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, timeout=300, **options)


def contents(path):
    """Every dataset of a file, read without the package."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, node: found.update({name: node[()]}) if hasattr(node, "shape") else None)
    return found


def assert_same(first, second):
    first, second = contents(first), contents(second)
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name, strict=True)


@functools.cache
def letters():
    """The 26 capitals of the example, as (letter, 24, 24)."""
    return runpy.run_path(str(ROOT / "scenarios" / "alphabet.py"))["letters"]


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())
