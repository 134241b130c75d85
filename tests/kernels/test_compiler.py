import json
import os
import subprocess
import sys

import numpy as np
import pytest

from neurosim.kernels.streams import draw
from tests.kernels import fingerprint

ONE_KERNEL = """
import logging, numpy
logging.basicConfig(level=logging.INFO)
from neurosim.kernels.streams import draw
print(draw(numpy.uint64(1), 2))
"""


def python(*arguments, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_a_generic_cpu_gives_the_same_bits(tmp_path):
    done = python(fingerprint.__file__, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=tmp_path)
    assert json.loads(done.stdout) == fingerprint.fingerprints()
    assert done.stderr.count("Compiling") == 1


def test_only_the_first_run_compiles_and_says_so(tmp_path):
    first, second = (python("-c", ONE_KERNEL, NUMBA_CACHE_DIR=tmp_path) for _ in range(2))
    assert "Compiling" in first.stderr
    assert "Compiling" not in second.stderr
    assert first.stdout == second.stdout


@pytest.mark.parametrize("named", [True, False])
def test_it_runs_where_no_cache_can_be_written(tmp_path, named):
    blocked = tmp_path / "file" / "cache"  # below a file, where even an administrator cannot write
    blocked.parent.touch()
    program = (
        f"import platformdirs; platformdirs.user_cache_dir = lambda name: {str(blocked)!r}\n{ONE_KERNEL}"
    )
    done = python("-c", program, NUMBA_CACHE_DIR=blocked if named else "")
    assert int(done.stdout) == draw(np.uint64(1), 2)
    assert "set NUMBA_CACHE_DIR" in done.stderr
