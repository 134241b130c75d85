"""The pattern matrices ξ of a batch of trials."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.streams import branch
from neurosim.patterns.packed import PackedTile
from neurosim.patterns.sparse import SparseTile
from neurosim.patterns.storage import DENSE
from neurosim.patterns.subsets import draw_subsets
from neurosim.patterns.tile import Counts, States, Stream, Sums, Tile


def _storage(activity: float) -> type[PackedTile] | type[SparseTile]:
    return PackedTile if activity >= DENSE else SparseTile


class Patterns:
    """A (neuron, pattern) matrix of 0 and 1 for each trial, known only through its two products.

    Work goes tile by tile, which also keeps each kernel call short enough for Ctrl-C to get through.
    """

    def __init__(self, tiles: list[Tile], first_pattern: States) -> None:
        self._tiles, self._first_pattern = tiles, first_pattern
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
            storage.given(matrix[:, first : first + storage.WIDTH], trials)
            for first in range(0, matrix.shape[1], storage.WIDTH)
        ]
        return cls(tiles, np.tile(matrix[:, 0], (trials, 1)))

    def count(self, states: States) -> Counts:
        """n_μ = Σ_i ξ_i^μ σ_i."""
        return _joined([tile.count(states) for tile in self._tiles])

    def sizes(self) -> Counts:
        """s_μ = Σ_i ξ_i^μ."""
        return self.count(np.ones((self.trials, self.neurons), np.uint8))

    def gather(self, weights: Counts) -> tuple[Sums, Sums]:
        """Σ_μ ξ_i^μ w_μ, and the degrees k_i = Σ_μ ξ_i^μ."""
        sums, degrees = self._zeros(), self._zeros()
        for tile, columns in self._ranges():
            tile.gather(np.ascontiguousarray(weights[:, columns]), sums, degrees)
        return sums, degrees

    def survey(self, first: Counts, second: Counts) -> tuple[Sums, Sums, Sums, Counts]:
        """The gathers of two sets of weights, the degrees and the sizes, as cheaply as the storage can."""
        sums, degrees, sizes = (self._zeros(), self._zeros()), self._zeros(), []
        for tile, columns in self._ranges():
            weights = np.ascontiguousarray(first[:, columns]), np.ascontiguousarray(second[:, columns])
            sizes.append(tile.survey(weights, sums, degrees))
        return *sums, degrees, _joined(sizes)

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
        tile, column = divmod(first, self._tiles[0].width)
        weights = np.zeros((self.trials, self._tiles[tile].width), np.uint32)
        weights[:, column : column + length] = 1 << np.arange(length)
        word = self._zeros()
        self._tiles[tile].gather(weights, word, self._zeros())
        return word

    def _ranges(self) -> Iterator[tuple[Tile, slice]]:
        width = self._tiles[0].width
        for number, tile in enumerate(self._tiles):
            yield tile, slice(number * width, (number + 1) * width)

    def _zeros(self) -> Sums:
        return np.zeros((self.trials, self.neurons), np.int64)


def _joined(counts: list[Counts]) -> Counts:
    return counts[0] if len(counts) == 1 else np.concatenate(counts, axis=1)
