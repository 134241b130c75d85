"""What each storage implements, for one range of patterns."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

States = NDArray[np.uint8]  # (trial, neuron)
Counts = NDArray[np.uint32]  # (trial, pattern)
Sums = NDArray[np.int64]  # (trial, neuron)


class Stream(NamedTuple):
    """All that determines a drawn pattern matrix."""

    keys: NDArray[np.uint64]  # one for each trial
    activity: float
    first_pattern: States  # drawn apart, since its size may be fixed


class Tile(ABC):
    """The columns of the matrix for a range of patterns narrow enough that their counts stay in cache.

    Both products are exact integers, so no storage and no split among threads can change them.
    """

    width: int

    @abstractmethod
    def count(self, states: States) -> Counts:
        """For each pattern, how many of its active neurons fire."""

    @abstractmethod
    def gather(self, weights: Counts, sums: Sums, degrees: Sums) -> None:
        """For each neuron, add the weights of its patterns to `sums`, and their number to `degrees`."""

    def survey(self, weights: tuple[Counts, Counts], sums: tuple[Sums, Sums], degrees: Sums) -> Counts:
        """Gather two sets of weights and return the patterns' sizes: all that a new layer is needed for."""
        self.gather(weights[0], sums[0], degrees)
        self.gather(weights[1], sums[1], np.zeros_like(degrees))
        return self.count(np.ones(degrees.shape, np.uint8))


def add_up(parts: list[Counts]) -> Counts:
    """The counts that each thread made of its own neurons, together."""
    return sum(parts[1:], parts[0])
