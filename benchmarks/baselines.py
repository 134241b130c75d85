"""The networks in NumPy and SciPy: factorised through the patterns, in single precision, without J."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import expit

import neurosim as ns
from neurosim.model.cue import firing_shares

Vector = NDArray[np.float32]


class Baseline:
    """What all share: self-control or the default constant, and the noisy update."""

    def __init__(self, network: Any, state: NDArray, rule: ns.Threshold, threads: int = 1) -> None:
        self.network, self.rule, self.state = network, rule, state.astype(np.float32)
        self.a, self.c = network.pattern_activity, network.centre
        self.norm = network.neurons * network.pattern_variance
        self.random, self.threads = np.random.default_rng(0), threads
        # SciPy's products use one core but release the GIL, so blocks of rows can be given to threads.
        self.map = map if threads == 1 else ThreadPoolExecutor(threads).map

    def overlaps(self) -> Vector:
        raise NotImplementedError

    def inputs(self, overlaps: Vector) -> Vector:
        raise NotImplementedError

    def fields(self) -> Vector:
        overlaps = self.overlaps()
        crosstalk = self.network.pattern_variance * np.square(overlaps[1:]).sum() / self.network.load
        state = ns.Macrostate(0, overlaps[0], self.state.mean(), crosstalk, self.network, float)
        return self.inputs(overlaps) - self.rule(state)

    def step(self) -> None:
        chances = expit(self.fields() / self.network.noise_scale)
        self.state = (self.random.random(chances.shape, np.float32) < chances).astype(np.float32)

    def _blocks(self, matrix: csr_array, count: int = 0) -> list[csr_array]:
        edges = np.linspace(0, matrix.shape[0], (count or self.threads) + 1).astype(int)
        return [matrix[first:last] for first, last in pairwise(edges)]

    def _times(self, blocks: list[csr_array], vector: Vector) -> Vector:
        return np.concatenate(list(self.map(lambda block: block @ vector, blocks)))


class Dense(Baseline):
    """Two matrix-vector products, which BLAS runs on all cores."""

    def learn(self, patterns: NDArray) -> "Dense":
        self.centred = np.subtract(patterns, self.a, dtype=np.float32, order="C")
        self.own = np.einsum("mi,mi->i", self.centred, self.centred) / self.norm
        return self

    def overlaps(self) -> Vector:
        return self.centred @ (self.state - self.c) / self.norm

    def inputs(self, overlaps: Vector) -> Vector:
        return overlaps @ self.centred - self.own * (self.state - self.c)


class Sparse(Baseline):
    """Two CSR products, with the matrix kept both ways round. Not centred."""

    def learn(self, matrix: csr_array, transpose: csr_array) -> "Sparse":
        self.matrix, self.by_neuron, self.by_pattern = matrix, self._blocks(matrix), self._blocks(transpose)
        degrees = np.diff(matrix.indptr).astype(np.float32)
        self.own = (degrees * (1 - 2 * self.a) + matrix.shape[1] * self.a**2) / self.norm
        return self

    def counts(self) -> Vector:
        return self._times(self.by_pattern, self.state)

    def overlaps(self) -> Vector:
        return (self.counts() - self.a * self.state.sum()) / self.norm

    def inputs(self, overlaps: Vector) -> Vector:
        return self._times(self.by_neuron, overlaps) - self.a * overlaps.sum() - self.own * self.state


class Columns(Sparse):
    """Many recalls at once: the states are the columns of a matrix."""

    def fields(self) -> Vector:
        network, states = self.network, self.state
        firing = states.sum(axis=0)
        overlaps = (self.counts() - self.a * firing) / self.norm
        crosstalk = network.pattern_variance * np.square(overlaps[1:]).sum(axis=0, dtype=float) / network.load
        thresholds = []
        for recall in zip(overlaps[0], firing / network.neurons, crosstalk, strict=True):
            thresholds.append(self.rule(ns.Macrostate(0, *recall, network, float)))
        common = self.a * overlaps.sum(axis=0, dtype=float) + thresholds
        return self._times(self.by_neuron, overlaps) - common.astype(np.float32) - self.own[:, None] * states


class FiringRows(Sparse):
    """The first product from the rows of the firing neurons alone."""

    def counts(self) -> Vector:
        return self.matrix[np.flatnonzero(self.state)].sum(axis=0)


class Layered(Baseline):
    """Draws each layer as CSR from the geometric gaps between its ones, and uses it for two products."""

    def learn(self, layer: csr_array, following: csr_array) -> "Layered":
        """The first two layers. Later ones are drawn in blocks, which keeps the temporaries in cache."""
        self.layer, self.following = self._blocks(layer, 100), self._blocks(following, 100)
        return self

    def overlaps(self) -> Vector:
        x = self.state - self.c
        parts = np.split(x, np.cumsum([block.shape[0] for block in self.layer])[:-1])
        return (
            sum(self.map(lambda block, part: block.T @ part, self.layer, parts)) - self.a * x.sum()
        ) / self.norm

    def inputs(self, overlaps: Vector) -> Vector:
        return self._times(self.following, overlaps) - self.a * overlaps.sum()

    def step(self) -> None:
        super().step()
        self.layer = self.following
        rows = [block.shape[0] for block in self.layer]
        self.following = list(self.map(self._draw, rows, self.random.spawn(len(rows))))

    def _draw(self, rows: int, random: np.random.Generator) -> csr_array:
        width = self.network.pattern_count
        mean = self.a * rows * width
        places = np.cumsum(random.geometric(self.a, int(mean + 8 * mean**0.5))) - 1
        offsets = np.searchsorted(places, width * np.arange(rows + 1)).astype(np.int32)
        columns = (places[: offsets[-1]] % width).astype(np.int32)
        return csr_array((np.ones(len(columns), np.float32), columns, offsets), (rows, width))


def many_trials(network: Any, cue: ns.Cue, steps: int, trials: int) -> NDArray[np.float64]:
    """The overlap as (trial, step) of centred networks at a = ½ and θ = 0, one after another."""
    (neurons, pattern_count), (active, silent) = network.shape, firing_shares(cue, network)
    random, overlap = np.random.default_rng(0), np.empty((trials, steps + 1))
    half, norm, own = np.float32(0.5), neurons / 4, pattern_count / neurons
    for trial in range(trials):
        centred = random.integers(0, 2, (pattern_count, neurons), bool) - half
        x = (random.random(neurons) < np.where(centred[0] > 0, active, silent)) - half
        for step in range(steps):
            overlaps = centred @ x / norm
            overlap[trial, step] = overlaps[0]
            chances = expit((overlaps @ centred - own * x) / network.noise_scale)
            x = (random.random(neurons, np.float32) < chances) - half
        overlap[trial, steps] = centred[0] @ x / norm
    return overlap
