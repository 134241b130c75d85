"""The networks that are timed. All are noisy and recall their pattern, so that no state is frozen or dead."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

import neurosim as ns
from benchmarks.report import Report
from neurosim.simulation.couplings import Draw

CUE = ns.Cue(overlap=0.8)
SPARSE = {"neurons": 100_000, "load": 1.0, "pattern_activity": 0.005, "temperature": 0.1}
FULLY_CONNECTED = ns.FullyConnectedNetwork(**SPARSE)
LAYERED = ns.LayeredNetwork(**SPARSE)
DILUTED = ns.DilutedNetwork(neurons=1_000_000, in_degree=200, load=0.2, pattern_activity=0.1, temperature=0.1)


def little(neurons: int, pattern_count: int, **options: Any) -> ns.FullyConnectedNetwork:
    return ns.FullyConnectedNetwork(
        neurons=neurons,
        pattern_count=pattern_count,
        pattern_activity=0.5,
        centred=True,
        temperature=0.05,
        **options,
    )


def resized(network: Any, neurons: int) -> Any:
    """With the same load."""
    return network.replace(neurons=neurons, load=network.load)


def to_size(network: Any, report: Report) -> Any:
    """The network itself or, for a quick look, one with a fifth of its neurons."""
    return resized(network, network.neurons // 5) if report.quick else network


def size_of(network: Any) -> str:
    neurons, pattern_count = network.shape
    sizes = f"N = p = {neurons:,}" if neurons == pattern_count else f"N = {neurons:,}, p = {pattern_count:,}"
    return f"{sizes}, a = {network.pattern_activity:.3g}"


def stored_patterns(network: Any, layer: int = 0) -> Any:
    """The patterns that `network.start` draws with its default seed."""
    return Draw(network, seed=0, trials=range(1), target=0, stored=True).patterns(layer)


def as_csr(network: Any, layer: int = 0) -> csr_array:
    """The same as (neuron, pattern), read from the storage, since a dense copy would not fit."""
    blocks = []
    for tile in stored_patterns(network, layer).tiles:
        rows, strips = tile.rows, []
        for offsets in rows.offsets:
            columns = np.concatenate([rows.columns[bounds[0] : bounds[-1]] for bounds in offsets])
            ends = np.cumsum(np.diff(offsets).ravel()[: rows.neurons])
            lists = columns.astype(np.int32), np.append(0, ends).astype(np.int32)
            strips.append(csr_array((np.ones(len(columns), np.float32), *lists), (rows.neurons, rows.width)))
        blocks.append(sum(strips[1:], strips[0]))
    return hstack(blocks, format="csr")
