import os
import subprocess
import sys

import pytest

import neurosim as ns
from tests.support import SMALL_TOML, assert_same, names, neurosim


@pytest.fixture
def scenario(folder):
    (folder / "s.toml").write_text('title = "[b]$5 ≈ 記憶[/b]"\n' + SMALL_TOML, encoding="utf-8")
    return folder


def test_run_show_plot_export_and_run_again(scenario):
    ran = neurosim("run", "s.toml", "--set", "Network.Load=0.2", "--set", "sweep.cue.overlap=[0.5, 1]")
    assert ran.returncode == 0, ran.stderr
    result = ns.load("s.h5")
    assert "load = 0.2" in result.scenario
    assert ran.stdout.startswith("[b]$5 ≈ 記憶[/b]\n")
    assert f"{result.theory.overlap[1, -1]:.4f}" in ran.stdout
    assert neurosim("show", "s.h5").stdout == ran.stdout
    assert neurosim("show", "s.h5", env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout.startswith(
        "[b]$5 \\u2248"
    )
    assert neurosim("plot", "s.h5", "-o", "s.svg", "--set", "plot.y=crosstalk").returncode == 0
    assert neurosim("export", "s.h5").returncode == 0
    assert neurosim("run", "s.h5", "-o", "again.h5").returncode == 0
    assert_same("s.h5", "again.h5")
    assert names(scenario) == [
        "again.h5",
        "again.png",
        "s-comparison.csv",
        "s.h5",
        "s.png",
        "s.svg",
        "s.toml",
    ]


@pytest.mark.parametrize(
    ("changes", "code", "verdict"),
    [([], 0, "agrees"), (["theory.recursion=printed"], 1, "disagrees"), (["trials=3"], 3, "inconclusive")],
)
def test_the_verdict_is_the_exit_code(folder, changes, code, verdict):
    assert neurosim("init", "finite-size").returncode == 0
    changes = [part for change in ["trials=60", "steps=3", *changes] for part in ("--set", change)]
    done = neurosim("validate", "finite-size.toml", "--sizes", "2000,4000,8000", *changes)
    assert (done.returncode, f"Verdict: {verdict}\n" in done.stdout) == (code, True)
    assert names(folder) == ["finite-size-validation.h5", "finite-size-validation.png", "finite-size.toml"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run missing.toml", "missing.toml"),
        ("run s.toml --set network.lod=2", "Did you mean network.load?"),
        ("run s.toml --set network.load", "KEY=VALUE"),
        ("run s.toml -o nowhere/out.h5", "does not exist"),
        ("run s.toml -o .", "is a folder"),
        ("run s.toml -o s.toml", "name of an HDF5 file"),
        ("run s.toml --only both", '"theory" or "simulation"'),
        ("run s.toml --only simulation --set trials=0", "nothing to do"),
        ("run s.toml --memory 1kB", "budget"),
        ("run s.toml --workers 0", "workers = 0"),
        ("validate s.toml --sizes 5,x", "validation.sizes"),
        ("show s.toml", "not an HDF5 file"),
        ("init nothing", "recall"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(scenario, arguments, cause):
    done = neurosim(*arguments.split())
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
    assert names(scenario) == ["s.toml"]


@pytest.mark.parametrize(
    ("line", "code", "shown"),
    [
        ("threshold = lambda state: state.overlp", 4, ["at step 0", "line 2", "state.overlp"]),
        ("threshold = lambda state: float('nan')", 4, ["at step 0", "returned nan"]),
        ("threshold = 1 / 0", 2, ["ZeroDivisionError", "line 2", "1 / 0"]),
        ("threshold = (", 2, ["SyntaxError", "line"]),
        ("threshold = ns.Constant('high')", 2, ["threshold.value = 'high'", "line 2"]),
    ],
)
def test_an_error_in_a_script_shows_the_users_own_line(folder, line, code, shown):
    network = "ns.LayeredNetwork(neurons=100, pattern_activity=0.1, load=0.1)"
    (folder / "study.py").write_text(
        f"import neurosim as ns\n{line}\nscenario = ns.Scenario(network={network}, threshold=threshold)"
    )
    done = neurosim("run", "study.py")
    assert done.returncode == code
    assert all(part in done.stderr for part in shown), done.stderr
    assert done.stderr.count('File "') <= 1


def test_init_never_overwrites(folder):
    assert "neurosim run recall.toml" in neurosim("init").stdout
    assert ns.load_scenario("recall.toml").trials > 0
    (folder / "recall.toml").write_text("mine")
    assert neurosim("init").returncode == 2
    assert (folder / "recall.toml").read_text() == "mine"


def test_checking_a_scenario_loads_nothing_heavy(scenario):
    code = "import sys, neurosim.cli.commands; neurosim.load_scenario('s.toml'); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "neurosim.scenario.scenario" in loaded
    assert not loaded & {"numba", "matplotlib", "scipy", "h5py", "networkx"}
