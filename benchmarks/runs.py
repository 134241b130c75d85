"""Whole runs of small networks, where overhead decides."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import neurosim as ns
from benchmarks import baselines, child
from benchmarks.cases import CUE, little, size_of
from benchmarks.measure import check, interleave, timer
from benchmarks.report import Report, seconds
from neurosim.base.memory import format_bytes

NETWORK, STEPS = little(2000, 120), 100
PEERS = (
    ("hopfieldnetwork", "synchronous", 7),
    ("Brian2", "synchronous", 3),
    ("hopfieldnetwork", "asynchronous", 3),
)


def peers(report: Report) -> None:
    recall = NETWORK.start(CUE, ns.Constant())
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "problem.npz")
        np.savez(problem, patterns=recall.patterns, cue=recall.state, scale=NETWORK.noise_scale, steps=STEPS)
        for name, update, repeats in PEERS:
            script = str(Path(__file__).with_name("peers.py"))
            command = [report.peers, script, name.lower(), update, str(problem)]
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
                _beside(report, NETWORK.replace(update=update), name, peer, recall.fields, repeats)


def _beside(report: Report, network: Any, name: str, peer: Any, fields: Any, repeats: int) -> None:
    work = f"{STEPS} {network.update} steps and set-up, {size_of(network)}"
    first = json.loads(peer.stdout.readline() or '{"error": "it stopped with an error"}')
    if "error" in first:
        report.not_run(work, name, first["error"])
        return
    check(f"The fields of neurosim and of {name}", fields, first["fields"], 1e-9)
    overlap = network.run(CUE, ns.Constant(), STEPS).overlap[-1]

    def theirs() -> float:
        print(file=peer.stdin, flush=True)
        answer = json.loads(peer.stdout.readline())
        # Ten of the 2,000 neurons move the overlap by 0.01, and the noise flips about two.
        check(f"The last overlaps of neurosim and of {name}", overlap, answer["overlap"], 0.02)
        return answer["seconds"]

    samples = interleave(repeats, timer(lambda: network.run(CUE, ns.Constant(), STEPS), 20), theirs)
    report.ratio(work, f"{name} {first['version']}", *samples)


def trials(report: Report) -> None:
    network, steps, count = little(500, 50, exact_counts=False), 10, 500 if report.quick else 10_000
    scenario = ns.Scenario(network=network, cue=CUE, steps=steps, trials=count)

    def ours() -> Any:
        return np.asarray(scenario.run(only="simulation", progress=False).simulation.overlap)

    def theirs() -> Any:
        return baselines.many_trials(network, CUE, steps, count)

    one, other = ours(), theirs()
    error = np.sqrt((one.var(axis=0) + other.var(axis=0)) / count)
    check("The mean overlaps of neurosim and of NumPy", one.mean(axis=0), other.mean(axis=0), 5 * error)
    samples = interleave(3, timer(ours), timer(theirs))
    report.ratio(f"{count:,} trials, N = 500, p = 50, a = 0.5, 10 steps", "a NumPy loop", *samples)


def sweeps(report: Report) -> None:
    """What is stored must not pile up in memory, nor slow the run down as it grows."""
    network = ns.LayeredNetwork(neurons=100, pattern_activity=0.5, pattern_count=5)
    small = ns.Scenario(network=network, cue=CUE, steps=5, trials=2, sweep={"seed": range(10)})
    for points in (30, 300) if report.quick else (300, 3_000):
        with child.Child() as process:
            process.call(child.run_scenario, small)
            large = small.replace(sweep={"cue.overlap": np.linspace(0, 1, points)})
            took, peak = process.call(child.run_scenario, large), process.call(child.peak_bytes)
        report.figure(f"a sweep of {points:,} small points", f"{seconds(took)}, in {format_bytes(peak)}")
    neurons, steps = 500_000, 10 if report.quick else 100
    recording = ns.Scenario(
        network=network.replace(neurons=neurons), steps=steps, trials=1, record={"neurons": "all"}
    )
    with child.Child() as process:
        took, peak = process.call(child.run_scenario, recording), process.call(child.peak_bytes)
    recorded = format_bytes(10 * neurons * steps)  # a state, a bit of the target, and a field
    report.figure(f"recording {recorded} of states and fields", f"{seconds(took)}, in {format_bytes(peak)}")
