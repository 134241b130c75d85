"""Weights written in bytes, four times as many of which stay in the cache.

    w_μ = smallest + Σ_{d < depth} 256^d digit_d(μ) + excess_μ

Counts lie close together, so one digit usually does. The few heavy patterns that stand out, such as the
target, have an excess, and a neuron's list is searched for them. A lane with many gets more digits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, subroutine
from neurosim.simulation.patterns.tile import Counts

MOST_HEAVY = 4  # a search costs about a tenth of a digit
NONE = -1


class Split(NamedTuple):
    """All of w_μ but its digits."""

    smallest: NDArray[np.int64]  # (row)
    depths: NDArray[np.int64]  # (row)
    heavy: NDArray[np.int64]  # (trial, slot): a column, or NONE
    excess: NDArray[np.int64]  # (row, slot)


@kernel
def split(weights: NDArray[np.uint32], first: int, width: int, trials: int) -> Split:
    """Split weights[:, first : first + width], with as few digits as the slots for heavy patterns allow."""
    lanes = len(weights) // trials
    smallest, depths = np.empty(len(weights), np.int64), np.empty(len(weights), np.int64)
    heavy, excess = np.empty((trials, MOST_HEAVY), np.int64), np.empty((len(weights), MOST_HEAVY), np.int64)
    for trial in range(trials):
        slots, taken = heavy[trial], 0
        for row in range(trial * lanes, (trial + 1) * lanes):
            own = weights[row, first : first + width]
            least = most = own[0]
            for column in range(width):
                least, most = min(least, own[column]), max(most, own[column])
            depth = 1
            while most - least >= 256**depth:
                needed = _take_slots(own, np.uint32(least + 256**depth), slots, taken)
                if needed <= MOST_HEAVY:
                    taken = needed
                    break
                depth += 1
            smallest[row], depths[row] = least, depth
        for slot in range(MOST_HEAVY):
            if slot >= taken:
                slots[slot] = NONE
            for row in range(trial * lanes, (trial + 1) * lanes):
                above = weights[row, first + slots[slot]] - smallest[row] if slot < taken else 0
                excess[row, slot] = above - above % 256 ** depths[row]
    return Split(smallest, depths, heavy, excess)


@subroutine
def _take_slots(weights: Counts, limit: np.uint32, slots: NDArray[np.int64], taken: int) -> int:
    """Add the columns that weigh `limit` or more to slots[:taken]. Returns the slots that this needs."""
    for first in range(0, weights.size, 256):
        stretch, most = weights[first : first + 256], np.uint32(0)
        for index in range(stretch.size):
            most = max(most, stretch[index])
        if most < limit:
            continue
        for index in range(stretch.size):
            new = stretch[index] >= limit
            for slot in range(taken):
                new &= slots[slot] != first + index
            if new:
                if taken == slots.size:
                    return taken + 1
                slots[taken] = first + index
                taken += 1
    return taken
