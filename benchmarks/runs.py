"""Whole runs of small networks, where overhead decides."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import neurosim as ns
from benchmarks import baselines, child
from benchmarks.cases import CUE, little
from benchmarks.measure import check, interleave, timer
from benchmarks.report import Report

NETWORK, STEPS = little(2000, 120), 100


def peers(report: Report, python: str) -> None:
    recall = NETWORK.start(CUE, ns.Constant())
    work = "whole run, N = 2,000, p = 120, a = 0.5, 100 steps, with set-up"
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "problem.npz")
        np.savez(problem, patterns=recall.patterns, cue=recall.state, scale=NETWORK.noise_scale, steps=STEPS)
        for name, repeats in ("hopfieldnetwork", 7), ("Brian2", 3):
            command = [python, str(Path(__file__).with_name("peers.py")), name.lower(), str(problem)]
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
                _beside(report, work, name, peer, recall.fields, repeats)
            work = ""


def _beside(report: Report, work: str, name: str, peer: Any, fields: Any, repeats: int) -> None:
    first = json.loads(peer.stdout.readline() or '{"error": "it stopped with an error"}')
    if "error" in first:
        report.not_run(work, name, first["error"])
        return
    check(f"The fields of neurosim and of {name}", fields, first["fields"], 1e-9)
    overlap = NETWORK.run(CUE, ns.Constant(), STEPS).overlap[-1]

    def theirs() -> float:
        print(file=peer.stdin, flush=True)
        answer = json.loads(peer.stdout.readline())
        # Ten of the 2,000 neurons move the overlap by 0.01, and the noise flips about two.
        check(f"The last overlaps of neurosim and of {name}", overlap, answer["overlap"], 0.02)
        return answer["seconds"]

    samples = interleave(repeats, timer(lambda: NETWORK.run(CUE, ns.Constant(), STEPS), 40), theirs)
    report.ratio(work, f"{name} {first['version']}", *samples, target=50)


def trials(report: Report) -> None:
    network, steps, count = little(500, 50, exact_counts=False), 10, 10_000
    scenario = ns.Scenario(network=network, cue=CUE, steps=steps, trials=count)

    def ours() -> Any:
        return np.asarray(scenario.run(only="simulation", progress=False).simulation.overlap)

    def theirs() -> Any:
        return baselines.many_trials(network, CUE, steps, count)

    one, other = ours(), theirs()
    error = np.sqrt((one.var(axis=0) + other.var(axis=0)) / count)
    check("The mean overlaps of neurosim and of NumPy", one.mean(axis=0), other.mean(axis=0), 5 * error)
    samples = interleave(3, timer(ours), timer(theirs))
    report.ratio("10,000 trials, N = 500, p = 50, a = 0.5, 10 steps", "a NumPy loop", *samples, target=2)


def sweeps(report: Report) -> None:
    """What is stored must not pile up in memory, nor slow the run down as it grows."""
    network = ns.LayeredNetwork(neurons=100, pattern_activity=0.5, pattern_count=5)
    small = ns.Scenario(network=network, cue=CUE, steps=5, trials=2, sweep={"seed": range(10)})
    measured = []
    for points in 1_000, 10_000:
        with child.Child() as process:
            process.call(child.run_scenario, small)
            took = process.call(
                child.run_scenario, small.replace(sweep={"cue.overlap": np.linspace(0, 1, points)})
            )
            measured.append((took, process.call(child.peak_bytes)))
    for name, place, most in ("time", 0, 12), ("peak memory", 1, 1.5):
        report.growth(
            f"{name} of a sweep of 10,000 points against 1,000", measured[1][place] / measured[0][place], most
        )
    with child.Child() as process:
        process.call(
            child.run_scenario,
            ns.Scenario(
                network=network.replace(neurons=500_000), steps=200, trials=1, record={"neurons": "all"}
            ),
        )
        report.memory("a run that records 1 GB of states and fields", process.call(child.peak_bytes), 5e8)
