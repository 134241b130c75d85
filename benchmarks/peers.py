"""The whole run in another simulator. A script without neurosim, so that any environment can run it.

    python peers.py NAME UPDATE PROBLEM.npz

It prints a line of JSON with its version and the cue's fields; then, for each line that it reads, one
with the seconds and the final overlap of a run. Patterns and states are ±1 here, which doubles the fields.
"""

import functools
import importlib
import json
import sys
import time
import warnings
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import NDArray


def hopfieldnetwork(
    library: Any, patterns: NDArray, cue: NDArray, scale: float, steps: int, mode: str = "sync"
) -> tuple:
    """The last states, and a way to the fields."""
    network = library.HopfieldNetwork(N=len(cue))
    network.train_pattern(patterns.T)
    network.set_initial_neurons_state(cue.copy())
    network.update_neurons_with_finite_temp(steps, mode, beta=1 / (4 * scale))
    return network.S, lambda: network.w @ cue


def brian2(library: Any, patterns: NDArray, cue: NDArray, scale: float, steps: int) -> tuple:
    library.prefs.codegen.target = "cython"
    # Fixed names make the generated code the same in every run, so that it is compiled once.
    neurons = library.NeuronGroup(len(cue), "s : 1\nh : 1", name="neurons")
    neurons.s = cue
    neurons.run_regularly(
        "s = 2 * int(rand() < 1 / (1 + exp(-h / (2 * scale)))) - 1", when="end", name="fire"
    )
    synapses = library.Synapses(neurons, neurons, "w : 1\nh_post = w * s_pre : 1 (summed)", name="synapses")
    synapses.connect()
    weights = patterns.T @ patterns / len(cue)
    np.fill_diagonal(weights, 0)
    synapses.w = weights.ravel()
    library.Network(neurons, synapses).run(steps * library.defaultclock.dt, namespace={"scale": scale})
    return neurons.s[:], lambda: neurons.h[:]


def main(name: str, update: str, file: str) -> None:
    try:
        library = importlib.import_module(name)
    except Exception as error:  # a peer that is too old for its NumPy fails in many ways
        print(json.dumps({"error": f"{type(error).__name__} on import"}))
        return
    warnings.simplefilter("ignore", DeprecationWarning)
    problem, run = np.load(file), {"brian2": brian2, "hopfieldnetwork": hopfieldnetwork}[name]
    if update == "asynchronous":
        run = functools.partial(hopfieldnetwork, mode="async")
    patterns, cue, scale = 2.0 * problem["patterns"] - 1, 2.0 * problem["cue"] - 1, float(problem["scale"])
    try:
        _, find_fields = run(library, patterns, cue, scale, 1)
    except ValueError:  # hopfieldnetwork's asynchronous mode uses what NumPy 2.4 has removed
        print(json.dumps({"error": f"it fails with NumPy {np.__version__}"}))
        return
    fields = find_fields() / 2
    print(json.dumps({"version": version(name), "fields": fields.tolist()}), flush=True)
    for _ in sys.stdin:
        start = time.perf_counter()
        state, _ = run(library, patterns, cue, scale, int(problem["steps"]))
        answer = {"seconds": time.perf_counter() - start, "overlap": float(np.mean(state * patterns[0]))}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
