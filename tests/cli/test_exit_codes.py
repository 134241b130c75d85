"""Exit code 1 says that the theory disagrees, and nothing else may."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from neurosim import cli
from tests.support import COMMAND

RESULT = Path(__file__).parents[1] / "results" / "format-1.h5"


def show(stdout, **options):
    return subprocess.run(
        [*COMMAND, "show", RESULT], stdout=stdout, stderr=subprocess.PIPE, check=False, **options
    )


def test_a_reader_that_has_gone_changes_nothing(folder):
    reader, writer = os.pipe()
    os.close(reader)
    done = show(writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_to_a_full_disk_is_a_failure(folder):
    with Path("/dev/full").open("w") as full:
        done = show(full)
    assert (done.returncode, done.stderr.count(b"\n")) == (4, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_too_little_address_space_is_a_failure(folder):
    import resource

    done = show(None, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (120 * 10**6,) * 2))
    assert (done.returncode, b"ulimit -v" in done.stderr) == (4, True)


@pytest.mark.parametrize(
    "failure",
    [SystemExit(1), SystemExit("why"), BrokenPipeError(32, ""), EOFError(), MemoryError(), KeyError()],
)
def test_no_failure_looks_like_a_verdict(monkeypatch, failure):
    def fail(*arguments):
        raise failure

    monkeypatch.setattr("neurosim.api.load", fail)
    monkeypatch.setattr(cli, "prepare_process", lambda: None)
    monkeypatch.setattr(sys, "argv", ["neurosim", "show", "any.h5"])
    for stream in ("stdout", "stderr"):  # which the parser replaces after a broken pipe
        monkeypatch.setattr(sys, stream, getattr(sys, stream))
    with pytest.raises(SystemExit) as end:
        cli.main()
    assert end.value.code == 4
