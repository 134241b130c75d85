"""Random sets of neurons, for the first pattern and for the cue."""

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel
from neurosim.kernels.streams import uniform
from neurosim.patterns.tile import States


@kernel
def draw_subsets(
    keys: NDArray[np.uint64], groups: States, shares: tuple[float, float], exact: bool
) -> States:
    """In each trial, choose the share `shares[g]` of the neurons whose group is g, 0 or 1.

    With `exact`, each count is fixed first, rounded at random so that its mean is right, and then a
    neuron is chosen with probability (still wanted) / (still to come). Without, each is chosen on its own.
    """
    trials, neurons = groups.shape
    chosen = np.empty((trials, neurons), np.uint8)
    to_come, wanted = np.empty(2, np.int64), np.empty(2, np.int64)
    for trial in range(trials):
        key, members = keys[trial], 0
        for group in groups[trial]:
            members += group
        to_come[0], to_come[1] = neurons - members, members
        for group in range(2):
            wanted[group] = int(shares[group] * to_come[group] + uniform(key, neurons + group))
        for neuron in range(neurons):
            group, chance = groups[trial, neuron], uniform(key, neuron)
            taken = chance * to_come[group] < wanted[group] if exact else chance < shares[group]
            chosen[trial, neuron] = taken
            to_come[group] -= 1
            wanted[group] -= taken
    return chosen
