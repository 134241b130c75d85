"""Runs, kills, forced runs and edits in a random order. `HISTORIES=200 pytest …` tries more than CI does."""

import dataclasses
import functools
import logging
import multiprocessing
import os
import random
import signal
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import neurosim as ns
from neurosim.runs import journal
from neurosim.runs.plan import Execution
from neurosim.runs.run import run
from tests.support import assert_same, small

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]
SIDES = ("theory", "simulation")
RUN_CODE = tuple(str(Path(ns.__file__).with_name(package)) for package in ("runs", "results"))
SEARCH = {"parameter": "network.load", "between": [0.05, 2], "steps": 3, "scan": 2, "resolution": 0.5}
helper = {"level": 0.3}  # what the user edits: neither the rule's code nor its arguments show it


class Rule(ns.Threshold):
    def __call__(self, state):
        return helper["level"] + state.next_activity(0.4)


@dataclasses.dataclass(frozen=True)
class Study:
    """What the user's files say at one time."""

    level: float | None = 0.3  # None is a built-in rule
    trials: int = 2
    overlaps: tuple[float, ...] = (0.6,)
    temperature: float = 0.1
    has_search: bool = False

    def edited(self, chance):
        key, values = chance.choice(
            [
                ("trials", [self.trials + 1, self.trials + 2]),
                ("trials", [1, 2, 3]),
                ("level", [0.3, 0.35, 0.4, None]),
                ("overlaps", [(0.6,), (0.6, 0.9), (0.9, 0.4, 0.6)]),
                ("temperature", [0.1, 0.2]),
                ("has_search", [False, False, True]),
            ]
        )
        return dataclasses.replace(self, **{key: chance.choice(values)})

    def run(self, path, **options):
        helper["level"] = self.level
        scenario = small(
            threshold="self-control" if self.level is None else Rule(),
            trials=self.trials,
            steps=2,
            sweep={"cue.overlap": self.overlaps},
            record={"neurons": 3},
            boundary=SEARCH if self.has_search else None,
            **{"network.temperature": self.temperature},
        )
        run(scenario, path, Execution(progress=False, **options))  # reading it back would take as long


def run_until(calls, sent, work):
    """Do the work, and send ourselves a signal at this call of a function of the run. Returns the calls."""
    count = 0

    def note(frame, event, argument):
        nonlocal count
        if frame.f_code.co_filename.startswith(RUN_CODE):
            count += 1
            if count == calls:
                signal.raise_signal(sent)

    tracer = sys.gettrace()
    sys.settrace(note)
    try:
        work()
    finally:
        sys.settrace(tracer)
    return count


def stopped(calls, sent, work):
    """In a process of its own, so that a kill is real."""

    def child():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = lambda dropped: None  # Python drops a Ctrl-C that strikes in a finaliser
        logging.disable()
        journal.COMMIT_SECONDS = calls % 2  # every task is committed, or hardly any
        try:
            run_until(calls, sent, work)
        except KeyboardInterrupt:
            os._exit(130)

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode in (0, 130, -signal.SIGKILL)
    return process.exitcode


def finished_work(*paths):
    """The numbers of every finished trial and solve, by side, read without the package."""
    work = {side: set() for side in SIDES}
    for path in paths:
        with h5py.File(path) as file:
            for side in file.keys() & set(SIDES):
                rows = np.concatenate([file[side][name] for name in ("overlap", "threshold")], axis=-1)
                work[side] |= {row.tobytes() for row in rows[file[side]["status"][()] == 0]}
    return work


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """Gives the undisturbed result of a study, and the calls that it took."""

    @functools.cache
    def result_of(study):
        path = tmp_path_factory.mktemp("fresh") / "fresh.h5"
        return path, run_until(None, None, lambda: study.run(path))

    return result_of


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", "2"))))
def test_no_history_gives_stale_numbers_or_loses_finished_ones(folder, fresh, seed):
    chance, study = random.Random(seed), Study()
    output = folder / "out.h5"
    for _ in range(4):
        if chance.random() < 0.7:
            study = study.edited(chance)
        expected, calls = fresh(study)
        options = {"force": chance.random() < 0.3, "only": chance.choice([None, None, *SIDES])}
        sent = chance.choice([None, signal.SIGKILL, signal.SIGKILL, signal.SIGINT])
        before = finished_work(*folder.glob("*.h5"))
        old_bytes = output.read_bytes() if output.exists() else None

        work, code = functools.partial(study.run, output, **options), 0
        if sent is None:
            work()
        else:
            code = stopped(chance.randint(1, calls), sent, work)
        print(study, options, "ended with", code)

        after, right = finished_work(*folder.glob("*.h5")), finished_work(expected)
        is_new = output.exists() and output.read_bytes() != old_bytes
        held = finished_work(output) if output.exists() else None
        for side in SIDES:
            is_asked_for = options["only"] in (None, side)
            if is_new:
                assert held[side] <= right[side], "stale numbers"
            if code == 0 and is_asked_for:
                assert held[side] == right[side]
            was_replaced = options["force"] and is_asked_for and held and held[side] == right[side]
            assert was_replaced or before[side] <= after[side], "finished work was lost"

    before = finished_work(*folder.glob("*.h5"))
    study.run(output)
    assert_same(output, fresh(study)[0])
    after = finished_work(*folder.glob("*.h5"))
    assert all(before[side] <= after[side] for side in SIDES)
