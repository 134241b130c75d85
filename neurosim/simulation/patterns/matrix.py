"""The pattern matrices ξ of a batch of trials."""

from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.streams import branch
from neurosim.simulation.patterns.drawing import draw_subsets
from neurosim.simulation.patterns.packed import PackedTile
from neurosim.simulation.patterns.sparse import SparseTile
from neurosim.simulation.patterns.tile import DENSE, Counts, States, Stream, Sums, Tile

T = TypeVar("T", bound=np.generic)


def _storage(activity: float) -> type[PackedTile] | type[SparseTile]:
    return PackedTile if activity >= DENSE else SparseTile


class Patterns:
    """A (neuron, pattern) matrix of 0 and 1 for each trial, known only through its two products.

    The products take a row for each lane of each trial, row = trial · lanes + lane. The lanes of a trial
    are recalls that meet the same patterns. Degrees and sizes belong to the patterns: a row for each trial.

    Work goes tile by tile, which also keeps each kernel call short enough for Ctrl-C to get through.
    """

    def __init__(self, tiles: list[Tile], first_pattern: States) -> None:
        self.tiles, self._first_pattern = tiles, first_pattern
        self.trials, self.neurons = first_pattern.shape
        self.pattern_count = sum(tile.width for tile in tiles)

    @classmethod
    def drawn(
        cls, keys: NDArray[np.uint64], shape: tuple[int, int], activity: float, *, exact: bool, stored: bool
    ) -> Self:
        """Random patterns, a matrix for each key. Unless `stored`, they are redrawn at every use."""
        neurons, pattern_count = shape
        one_group = np.zeros((len(keys), neurons), np.uint8)
        first_pattern = draw_subsets(branch(keys, 0), one_group, (activity, 0.0), exact)
        stream, storage = Stream(branch(keys, 1), activity, first_pattern), _storage(activity)
        tiles: list[Tile] = [
            storage.drawn(stream, tile, min(storage.WIDTH, pattern_count - first), stored)
            for tile, first in enumerate(range(0, pattern_count, storage.WIDTH))
        ]
        return cls(tiles, first_pattern)

    @classmethod
    def given(cls, matrix: NDArray[np.uint8], trials: int, activity: float) -> Self:
        """The same (neuron, pattern) matrix in every trial."""
        storage = _storage(activity)
        tiles: list[Tile] = [
            storage.given(matrix[:, first : first + storage.WIDTH], first, trials)
            for first in range(0, matrix.shape[1], storage.WIDTH)
        ]
        return cls(tiles, np.tile(matrix[:, 0], (trials, 1)))

    def count(self, states: States) -> Counts:
        """n_μ = Σ_i ξ_i^μ σ_i, for each row of states."""
        states = self._rows(states, self.neurons)
        return _joined([tile.count(states) for tile in self.tiles])

    def sizes(self) -> Counts:
        """s_μ = Σ_i ξ_i^μ."""
        return self.count(np.ones((self.trials, self.neurons), np.uint8))

    def gather(self, weights: Counts) -> tuple[Sums, Sums]:
        """Σ_μ ξ_i^μ w_μ for each row of weights, and the degrees k_i = Σ_μ ξ_i^μ."""
        weights = self._rows(weights, self.pattern_count)
        sums, degrees = self._zeros(len(weights)), self._zeros(self.trials)
        for tile in self.tiles:
            tile.gather(weights, sums, degrees)
        return sums, degrees

    def layer_products(self, first: Counts, second: Counts) -> tuple[Sums, Sums, Sums, Counts]:
        """The gathers of two sets of weights, the degrees and the sizes, as cheaply as the storage can.

        Only `first` may have lanes.
        """
        if second.shape != (self.trials, self.pattern_count):
            raise ValueError(f"The second weights have shape {second.shape}, not a row for each trial.")
        first, second = self._rows(first, self.pattern_count), np.ascontiguousarray(second)
        sums, second_sums, degrees = (
            self._zeros(len(first)),
            self._zeros(self.trials),
            self._zeros(self.trials),
        )
        sizes = [tile.layer_products(first, second, sums, second_sums, degrees) for tile in self.tiles]
        return sums, second_sums, degrees, _joined(sizes)

    def pattern(self, number: int) -> States:
        """One pattern, as (trial, neuron)."""
        if number == 0:
            return self._first_pattern
        return self._word(number, 1).astype(np.uint8)

    def of_neuron(self, neuron: int) -> Counts:
        """One neuron's bit in every pattern, as (trial, pattern)."""
        alone = np.zeros((self.trials, self.neurons), np.uint8)
        alone[:, neuron] = 1
        return self.count(alone)

    def packed(self) -> NDArray[np.uint64]:
        """Every neuron's bits, as (trial, neuron, word)."""
        halves = np.zeros((self.trials, self.neurons, 2 * -(-self.pattern_count // 64)), "<u4")
        for half, first in enumerate(range(0, self.pattern_count, 32)):
            halves[..., half] = self._word(first, min(32, self.pattern_count - first))
        return halves.view("<u8")

    def dense(self) -> NDArray[np.uint8]:
        """The whole matrix, as (trial, neuron, pattern)."""
        return np.unpackbits(self.packed().view(np.uint8), -1, self.pattern_count, "little")

    def _word(self, first: int, length: int) -> Sums:
        """Up to 32 neighbouring patterns as one integer per neuron: a gather of powers of two."""
        weights = np.zeros((self.trials, self.pattern_count), np.uint32)
        weights[:, first : first + length] = 1 << np.arange(length)
        word = self._zeros(self.trials)
        self.tiles[first // self.tiles[0].width].gather(weights, word, self._zeros(self.trials))
        return word

    def _rows(self, array: NDArray[T], length: int) -> NDArray[T]:
        """The array as kernels take it. They check no index, so a wrong shape must not reach them."""
        if len(array) == 0 or len(array) % self.trials or array.shape[1] != length:
            raise ValueError(f"Shape {array.shape} is not ({self.trials} trials · lanes, {length}).")
        return np.ascontiguousarray(array)

    def _zeros(self, rows: int) -> Sums:
        return np.zeros((rows, self.neurons), np.int64)


def _joined(counts: list[Counts]) -> Counts:
    return counts[0] if len(counts) == 1 else np.concatenate(counts, axis=1)
