"""The result file is its own cache, and finished work is never lost."""

import signal
import subprocess
import sys

import h5py
import networkx as nx
import numpy as np
import pytest

import neurosim as ns
from neurosim.results import nexus
from neurosim.runs.plan import Plan
from tests.support import assert_same, names, small

RECORD = {"neurons": 5, "patterns": 2, "correlations": True}


def test_more_trials_and_values_compute_only_what_is_new(folder, computed):
    small(sweep={"cue.overlap": [0.5]}, record=RECORD).run("out.h5")
    computed.clear()
    larger = small(sweep={"cue.overlap": [0.9, 0.5]}, trials=4, record=RECORD, title="More")
    larger.run("out.h5")
    assert computed == [(0.9, 0), (0.9, 1), (0.9, 2), (0.9, 3), (0.5, 3)]
    assert names(folder) == ["out.h5"]
    larger.run("fresh.h5")
    assert_same("out.h5", "fresh.h5")


def test_boundaries_and_sampled_theories_are_reused_whole(folder, caplog):
    search = {"parameter": "cue.overlap", "between": [0, 1], "steps": 5, "scan": 3, "resolution": 0.2}
    sweep = {"network.kind": ["layered", "fully-connected"], "network.temperature": [0.1, 9]}
    scenario = small(threshold=0.4, boundary=search, sweep=sweep, theory={"paths": 1000}, record=RECORD)
    scenario.run("fresh.h5")
    scenario.run("out.h5")
    with caplog.at_level("INFO"):
        scenario.run("out.h5")
    assert "Reusing 24 of 24" in caplog.text
    assert_same("out.h5", "fresh.h5")


@pytest.mark.parametrize(
    "change",
    [
        {"trials": 2},
        {"steps": 5},
        {"seed": 1},
        {"network.temperature": 0.2},
        {"network.exact_counts": False},
        {"network.noise_convention": "logistic"},
        {"cue.target": 1},
        {"cue.activity": 0.11},
        {"threshold.temperature_correction": False},
        {"threshold.estimate": "activity"},
        {"theory.recursion": "printed"},
        {"intervention.silence": 9},
    ],
)
def test_a_different_result_sets_the_old_one_aside(folder, caplog, change):
    small().run("out.h5")
    old = (folder / "out.h5").read_bytes()
    (folder / "out.1.h5").write_text("taken")
    small(**change).run("out.h5")
    assert (folder / "out.2.h5").read_bytes() == old
    assert "out.2.h5" in caplog.text
    small(**change).run("fresh.h5")
    assert_same("out.h5", "fresh.h5")


def test_a_foreign_file_at_the_output_is_kept(folder):
    (folder / "out.h5").write_text("my notes")
    small().run("out.h5")
    assert (folder / "out.1.h5").read_text() == "my notes"


def test_a_damaged_result_is_set_aside_and_computed_again(folder):
    right = small().run("out.h5").simulation.overlap
    with h5py.File("out.h5") as file:
        place = file["simulation/overlap"].id.get_chunk_info(0).byte_offset
    with (folder / "out.h5").open("r+b") as file:
        file.seek(place)
        file.write(b"rot")
    with pytest.raises(ns.InputError, match="damaged"):
        ns.load("out.h5")
    assert np.array_equal(small().run("out.h5").simulation.overlap, right)
    assert names(folder) == ["out.1.h5", "out.h5"]


def test_force_computes_afresh_and_overwrites(folder, computed):
    small(trials=5).run("out.h5")
    small().run("out.h5", force=True)
    assert len(computed) == 8
    assert names(folder) == ["out.h5"]


@pytest.mark.parametrize(("forced", "other"), [("theory", "simulation"), ("simulation", "theory")])
def test_forcing_one_side_keeps_the_other(folder, forced, other):
    small().run("out.h5")
    with h5py.File("out.h5", "r+") as file:
        right = file[f"{forced}/overlap"][()]
        file["theory/overlap"][...] = file["simulation/overlap"][...] = 7
    result = small().run("out.h5", force=True, only=forced)
    assert np.array_equal(result[forced].overlap, right)
    assert (result[other].overlap == 7).all()
    assert names(folder) == ["out.h5"]


@pytest.mark.parametrize("moment", ["Plan", "Dispatcher"])
def test_force_is_remembered_after_an_early_ctrl_c(folder, computed, monkeypatch, moment):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    small().run("out.h5")
    with monkeypatch.context() as patch:
        patch.setattr(f"neurosim.runs.run.{moment}", interrupt)
        with pytest.raises(KeyboardInterrupt, match="without --force"):
            small().run("out.h5", force=True)
    small().run("out.h5")
    assert len(computed) == 6
    assert names(folder) == ["out.h5"]


@pytest.mark.parametrize("name", ["patterns.h5", "patterns.npy"])
def test_an_input_at_the_output_is_left_alone(folder, name):
    np.save("patterns.npy", np.eye(8))
    with h5py.File("patterns.h5", "w") as file:
        file["patterns"] = np.eye(8)
    before = (folder / name).read_bytes()
    with pytest.raises(ns.InputError, match="is left as it is"):
        small(network={"kind": "fully-connected", "patterns": name}).run(name, force=True)
    assert (folder / name).read_bytes() == before


def test_one_side_at_a_time_adds_up(folder, computed):
    assert "simulation" not in small().run("out.h5", only="theory")
    assert not computed
    assert "theory" in small().run("out.h5", only="simulation")
    small().run("fresh.h5")
    assert_same("out.h5", "fresh.h5")


def fails_when_strong(state):
    return np.nan if state.step == 2 and state.network.load > 0.15 else 0.4


def test_a_failed_point_is_marked_and_takes_no_other_with_it(folder):
    with pytest.raises(
        ns.RunError, match=r"at network\.load = 0\.2 failed: at step 2 the threshold returned nan"
    ):
        small(threshold=fails_when_strong, sweep={"network.load": [0.2, 0.1]}).run("out.h5")
    result = ns.load("out.h5")
    assert result.simulation.status.tolist() == [[2, 2, 2], [0, 0, 0]]
    assert result.theory.status.tolist() == [2, 0]
    assert np.isnan(result.simulation.overlap[0]).all()
    assert np.isfinite(result.comparison.overlap[1]).all()
    assert "4 failed" in str(result)


class FailsWhenHigh(ns.Threshold):
    def __init__(self, level):
        self.level = level

    def __call__(self, state):
        return 0.4 / (state.step or state.crosstalk < self.level)


def test_a_failed_trial_takes_no_other_of_its_batch_with_it(folder):
    crosstalk = small(trials=8).run().simulation.crosstalk[:, 0]
    with pytest.raises(
        ns.RunError, match=r"(?s)trial \d, failed: at step 0 .*ZeroDivisionError.*return 0.4 /"
    ):
        small(trials=8, threshold=FailsWhenHigh(float(crosstalk.max()))).run("out.h5", only="simulation")
    assert np.array_equal(ns.load("out.h5").simulation.status, 2 * (crosstalk == crosstalk.max()))


@pytest.mark.parametrize("force", [False, True])
def test_an_interrupted_run_never_overwrites_a_finished_one(folder, force):
    def interrupts(state):
        if state.network.load > 0.15:
            raise KeyboardInterrupt
        return 0.4

    small().run("out.h5")
    old = (folder / "out.h5").read_bytes()
    with pytest.raises(KeyboardInterrupt):
        small(threshold=interrupts, sweep={"network.load": [0.2, 0.1]}).run("out.h5", force=force)
    assert (folder / "out.h5").read_bytes() == old
    with pytest.raises(KeyboardInterrupt):
        small(threshold=interrupts, sweep={"network.load": [0.1, 0.2]}).run("out.h5", force=force)
    assert (folder / "out.1.h5").read_bytes() == old
    assert ns.load("out.h5").simulation.status.tolist() == [[0, 0, 0], [1, 1, 1]]


def test_ctrl_c_while_the_file_is_written_keeps_the_old_one_and_the_new_work(folder, computed, monkeypatch):
    def interrupted(self, data):
        signal.raise_signal(signal.SIGINT)
        write(self, data)

    small().run("out.h5")
    old, write = (folder / "out.h5").read_bytes(), nexus._Shield.write
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(nexus._Shield, "write", interrupted)
        with pytest.raises(KeyboardInterrupt):
            small(trials=5).run("out.h5")
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert (folder / "out.h5").read_bytes() == old
    assert small(trials=5).run("out.h5").simulation.status.size == len(computed) == 5


def test_a_theory_that_turns_out_not_to_apply_leaves_no_empty_result(folder):
    with pytest.raises(ns.NoTheoryError, match="per neuron"):
        small(threshold=lambda state: np.zeros(400), trials=0).run("out.h5")
    assert names(folder) == []


SCRIPT = """
import os
import neurosim as ns
from dataclasses import dataclass

LEVEL = float(os.environ.get("LEVEL", 0.4))

@dataclass
class Rule(ns.Threshold):
    gain: float = 1.0

    def __call__(self, state):
        return self.gain * LEVEL

network = ns.LayeredNetwork(neurons=100, pattern_activity=0.1, load=0.1)
scenario = ns.Scenario(network=network, threshold=Rule(), trials=2, steps=1)
"""


def test_a_script_is_reused_until_it_or_what_it_reads_changes(folder, computed, monkeypatch):
    def threshold():
        return ns.load_scenario("study.py").run("out.h5").simulation.threshold[0, 0]

    (folder / "study.py").write_text(SCRIPT)
    assert (threshold(), threshold(), len(computed)) == (0.4, 0.4, 2)
    monkeypatch.setenv("LEVEL", "0.3")
    assert threshold() == 0.3
    (folder / "study.py").write_text(SCRIPT.replace("gain * LEVEL", "gain - LEVEL"))
    assert threshold() == 0.7
    assert "gain - LEVEL" in ns.load("out.h5").script
    with pytest.raises(ns.InputError, match=r"never run from .* Run study\.py instead"):
        ns.load_scenario("out.h5")


def test_functions_that_differ_only_in_an_attribute_are_different_work():
    def make(level):
        def rule(state):
            return rule.level

        rule.level = level
        return rule

    assert small(sweep={"threshold": [make(0.3), make(0.6)]}).run().theory.threshold[:, 0].tolist() == [
        0.3,
        0.6,
    ]


def test_a_notebooks_rule_is_reused_when_its_cell_runs_again(folder, computed):
    for _ in range(2):
        small(threshold=eval("lambda state: 0.4")).run("out.h5")
    assert len(computed) == 3
    assert names(folder) == ["out.h5"]


def test_an_edited_pattern_file_is_noticed_and_the_result_runs_alone(folder, computed):
    text = 'trials = 1\n[network]\nkind = "graph"\ngraph = "g.graphml"\npatterns = "p.csv"\n'
    (folder / "s.toml").write_text(text + '[cue]\nstate = "c.csv"\n[record]\nneurons = ["n2"]')
    nx.write_graphml(nx.relabel_nodes(nx.cycle_graph(4), "n{}".format), "g.graphml")
    (folder / "c.csv").write_text("1,0,1,0\n")
    for row in ("1,0,1,0", "0,1,0,1"):
        (folder / "p.csv").write_text(f"{row}\n1,1,0,0\n")
        result = ns.load_scenario("s.toml").run("out.h5")
    assert (len(computed), result.simulation.overlap[0, 0]) == (2, -1)
    assert result.record.neuron_labels.tolist() == ["n2"]
    for name in ("s.toml", "g.graphml", "p.csv", "c.csv"):
        (folder / name).unlink()
    ns.load_scenario("out.h5").run("again.h5")
    assert_same("out.h5", "again.h5")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot replace an open file")
@pytest.mark.parametrize("mode", ["r", "r+"])
def test_running_again_while_a_viewer_holds_the_file(folder, computed, mode):
    small().run("out.h5")
    code = f"import h5py; f = h5py.File('out.h5', '{mode}'); print(flush=True); input()"
    code += "; print(len(f['simulation/trial']))"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as viewer:
        viewer.stdout.readline()
        small(trials=5).run("out.h5")
        assert viewer.communicate("\n")[0].strip() == "3"
    with h5py.File("out.h5") as file:
        assert len(file["simulation/trial"]) == len(computed) == 5


@pytest.mark.parametrize("verb", [ns.Scenario.run, ns.validate])
def test_petabytes_are_refused_without_going_through_the_points(folder, monkeypatch, verb):
    def points(plan):
        yield next(all_points(plan))
        pytest.fail("a second point was made")

    hundred, all_points = {"from": 0.1, "to": 1, "count": 100}, Plan.points
    sweep = dict.fromkeys(["cue.overlap", "network.load", "network.temperature"], hundred)
    monkeypatch.setattr(Plan, "points", points)
    with pytest.raises(ns.InputError, match="PB, and the limit is 1 TB"):
        verb(small(sweep=sweep, trials=10**6, steps=1000), "out.h5")
    assert names(folder) == []


def test_a_long_sweep_leaves_one_file(folder):
    sweep = {
        "cue.overlap": {"from": 0, "to": 1, "count": 30},
        "network.load": {"from": 0.01, "to": 1, "count": 30},
    }
    result = small(sweep=sweep, trials=0, steps=1).run("out.h5")
    assert not result.theory.status.any()
    assert result.theory.overlap[..., 0] == pytest.approx(np.tile(np.linspace(0, 1, 30), (30, 1)).T)
    assert names(folder) == ["out.h5"]
