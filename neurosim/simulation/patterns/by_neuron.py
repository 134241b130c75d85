"""The patterns read neuron by neuron, for what the two products cannot tell."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel
from neurosim.simulation.patterns.matrix import Patterns
from neurosim.simulation.patterns.rows import BLOCK, Rows, read_block, workspace
from neurosim.simulation.patterns.sparse import SparseTile
from neurosim.simulation.patterns.tile import Sums


class PatternLists(NamedTuple):
    """Each neuron's patterns in one piece, as numbers within their tile.

    Those of neuron i in a tile are columns[bounds[place]:bounds[place + 1]], where
    place = (trial · N + i) · tiles + tile.
    """

    tiles: int
    bounds: NDArray[np.uint64]
    columns: NDArray[np.uint16]


def sparse_tiles(patterns: Patterns) -> list[SparseTile]:
    """None at all if the patterns are kept as bits."""
    return [tile for tile in patterns.tiles if isinstance(tile, SparseTile)]


def pattern_lists(patterns: Patterns) -> PatternLists:
    """Of sparse patterns."""
    tiles = sparse_tiles(patterns)
    shape = patterns.trials, patterns.neurons, len(tiles)
    lengths, no_columns = np.zeros(shape, np.uint64), np.empty(0, np.uint16)
    for number, tile in enumerate(tiles):
        _copy_lists(tile.rows, number, lengths, no_columns)
    bounds = np.zeros(lengths.size + 1, np.uint64)
    np.cumsum(lengths, out=bounds[1:])
    places, columns = bounds[:-1].reshape(shape).copy(), np.empty(bounds[-1], np.uint16)
    for number, tile in enumerate(tiles):
        _copy_lists(tile.rows, number, places, columns)
    return PatternLists(len(tiles), bounds, columns)


@kernel
def _copy_lists(rows: Rows, tile: int, places: NDArray[np.uint64], copy: NDArray[np.uint16]) -> None:
    """Write each list to its place in `copy`, and move the place on. With an empty `copy`, only move it."""
    lists = workspace(rows)
    for job in range(len(places) * -(-rows.neurons // BLOCK)):
        for strip in range(rows.strips):
            trial, first, size = read_block(rows, strip, job, lists)
            for index in range(size):
                begin, place = lists.bounds[index], places[trial, first + index, tile]
                length = lists.bounds[index + 1] - begin
                if copy.size:
                    for entry in range(length):
                        copy[place + entry] = lists.columns[begin + entry]
                places[trial, first + index, tile] = place + length


def successions(patterns: Patterns) -> Sums:
    """Σ_μ ξ_i^μ ξ_i^(μ+1), where the first pattern follows the last, as (trial, neuron)."""
    counts = (patterns.pattern(0) & patterns.pattern(patterns.pattern_count - 1)).astype(np.int64)
    tiles = sparse_tiles(patterns)
    if tiles:
        latest = np.full(counts.shape, -2)
        for tile in tiles:
            _add_successions(tile.rows, tile.first, latest, counts)
        return counts
    words, one = patterns.packed(), np.uint64(1)
    carried = np.zeros(counts.shape, np.uint64)
    for number in range(words.shape[-1]):
        word = words[..., number]
        counts += np.bitwise_count(word & (word << one | carried))
        carried = word >> np.uint64(63)
    return counts


@kernel
def _add_successions(rows: Rows, first_pattern: int, latest: Sums, counts: Sums) -> None:
    """Count the entries of a list that exceed the one before by 1. `latest` is each neuron's last so far."""
    lists = workspace(rows)
    for job in range(len(counts) * -(-rows.neurons // BLOCK)):
        for strip in range(rows.strips):
            trial, first, size = read_block(rows, strip, job, lists)
            for index in range(size):
                before, count = latest[trial, first + index], 0
                for entry in range(lists.bounds[index], lists.bounds[index + 1]):
                    pattern = first_pattern + np.int64(lists.columns[entry])
                    count += pattern == before + 1
                    before = pattern
                latest[trial, first + index] = before
                counts[trial, first + index] += count
