"""A user's rule is judged by what it does, wherever its code and its numbers come from."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import neurosim as ns
from tests.support import names, small

# The file `rules` never changes. The file `helper` holds LEVEL.
HELPER = """
import functools
import neurosim as ns

LEVEL = {level}

@functools.lru_cache
def cached():
    return {level}

class Installed(ns.Threshold):
    def __call__(self, state):
        return {level}
"""
RULES = """
import pathlib
import package.helper

class Heir(package.helper.Installed):
    pass

def by_default(state, module=package.helper):
    return module.LEVEL

ALL = [
    package.helper.Installed(),
    Heir(),
    lambda state: package.helper.cached(),
    lambda state: package.helper.LEVEL,
    by_default,
    lambda state: float(pathlib.Path("level.txt").read_text()),
]
"""


@pytest.fixture
def rules_at(folder, monkeypatch):
    """Edits the installed package and the data file, and imports the rules as a new process would."""
    package = folder / "site-packages" / "package"
    package.mkdir(parents=True)
    (folder / "rules.py").write_text(RULES)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("rules", "package", "package.helper"):
            sys.modules.pop(name, None)

    def edit(level):
        (package / "helper.py").write_text(HELPER.format(level=level))
        (folder / "level.txt").write_text(str(level))
        forget()
        return importlib.import_module("rules").ALL

    yield edit
    forget()


def test_an_edit_is_noticed_wherever_it_hides(rules_at, folder, computed):
    for level, recalls in ((0.3, 6), (0.3, 6), (0.6, 12)):
        result = small(trials=1, steps=1, sweep={"threshold": rules_at(level)}).run("out.h5")
        assert (result.simulation.threshold == level).all()
        assert (result.theory.threshold == level).all()
        assert len(computed) == recalls
    assert [name for name in names(folder) if name.startswith("out")] == ["out.1.h5", "out.h5"]
    assert (ns.load("out.1.h5").simulation.threshold == 0.3).all()


def test_a_worker_with_other_globals_is_not_believed(rules_at, caplog):
    by_attribute = rules_at(0.3)[3]
    sys.modules["package.helper"].LEVEL = 0.6
    result = small(threshold=by_attribute).run(workers=2)
    assert (result.simulation.threshold == 0.6).all()
    assert (result.theory.threshold == 0.6).all()
    assert caplog.text.count("answers differently on a worker") == 1


def test_a_worker_that_agrees_is_believed(caplog):
    with ThreadPoolExecutor(2) as executor:
        small(threshold=lambda state: state.next_overlap(0.4) / 3).run(executor=executor)
    assert "differently" not in caplog.text


@pytest.mark.parametrize(
    "rule_with",
    [
        lambda level: lambda state: 0.3 + state.next_activity(level),
        lambda level: lambda state: level if state.step == 3 else 0.4,
        lambda level: lambda state: np.where(np.arange(400) == 399, level, 0.4),
    ],
    ids=["another question", "a late step", "one neuron"],
)
def test_a_slight_edit_gives_the_numbers_of_a_fresh_run(folder, computed, rule_with):
    small(threshold=rule_with(0.1), trials=1).run("out.h5", only="simulation")
    edited = small(threshold=rule_with(0.5), trials=1)
    again, fresh = edited.run("out.h5", only="simulation"), edited.run(only="simulation")
    assert len(computed) == 3
    assert np.array_equal(again.simulation.threshold, fresh.simulation.threshold)
