"""A tile of patterns: what each storage implements, and what it weighs. Needs no numba."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# From this activity on, a bit for every entry is smaller and faster than 16 bits for every one. The two
# draw differently, so the choice depends on the activity alone and never on the machine.
DENSE = 1 / 16
SPARSE_TILE = 2**16
PACKED_TILE = 2**14
STRIP = 2**14  # columns whose weights, as bytes, leave room in the first-level cache
COUNTING_THREADS = 4  # at most, where each needs counts of its own for all lanes
SHORTEST_LIST = 32  # in a strip; shorter lists cost more in bookkeeping than the cache saves


def strip_count(width: int, activity: float) -> int:
    """Into how many strips the stored lists of a sparse tile are cut."""
    return max(1, min(round(width / STRIP), int(activity * width / SHORTEST_LIST)))


def stored_bytes(neurons: int, pattern_count: int, activity: float) -> int:
    if activity >= DENSE:
        return (neurons + 256) * (8 * (pattern_count // 64 + 1) + 2 * (pattern_count // PACKED_TILE + 1))
    whole, rest = divmod(pattern_count, SPARSE_TILE)
    strips = whole * strip_count(SPARSE_TILE, activity) + strip_count(rest, activity)
    return int(neurons * (2 * activity * pattern_count + 8.25 * strips))


# A row is a trial, or a lane of a trial: row = trial · lanes + lane.
States = NDArray[np.uint8]  # (row, neuron)
Counts = NDArray[np.uint32]  # (row, pattern)
Sums = NDArray[np.int64]  # (row, neuron)


class Stream(NamedTuple):
    """All that determines a drawn pattern matrix."""

    keys: NDArray[np.uint64]  # one for each trial
    activity: float
    first_pattern: States  # drawn apart, since its size may be fixed


def firing_neurons(states: States, trials: int) -> NDArray[np.int64]:
    """trial · N + i for each neuron that fires in any lane."""
    if len(states) > trials:
        states = states.reshape(trials, -1, states.shape[1]).max(axis=1)
    return states.astype(bool).ravel().nonzero()[0]


class Tile(ABC):
    """The columns of the matrix for a range of patterns narrow enough that their counts stay in cache.

    Weights are those of all patterns, of which the tile has `width` from number `first` on.
    Both products are exact integers, so no storage and no split among threads can change them.
    """

    first: int
    width: int

    @property
    def patterns(self) -> slice:
        return slice(self.first, self.first + self.width)

    @abstractmethod
    def count(self, states: States) -> Counts:
        """For each pattern, how many of its active neurons fire."""

    @abstractmethod
    def gather(self, weights: Counts, sums: Sums, degrees: Sums) -> None:
        """For each neuron, add the weights of its patterns to `sums`, and their number to `degrees`."""

    def layer_products(
        self, weights: Counts, second: Counts, sums: Sums, second_sums: Sums, degrees: Sums
    ) -> Counts:
        """Gather two sets of weights and return the patterns' sizes: all that a new layer is needed for."""
        self.gather(weights, sums, degrees)
        self.gather(second, second_sums, np.zeros_like(degrees))
        return self.count(np.ones(degrees.shape, np.uint8))


def add_up(parts: list[Counts]) -> Counts:
    """The counts that each thread made of its own neurons, together."""
    total = parts[0]
    for part in parts[1:]:
        total += part
    return total
