"""Draws the patterns' bits: random sets of neurons, and sparse rows by the gaps between their ones.

A gap is floor(mean_gap · E) with E exponential, which is the geometric law. The logarithm is spelled out
in additions, products and one division: unlike a library's it vectorises, and rounds alike on every CPU.
"""

import math

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, leading_zeros
from neurosim.kernels.streams import draw, uniform
from neurosim.simulation.patterns.tile import States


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


BATCH = 64  # gaps drawn at once
single = np.float32


def gap_scale(activity: float) -> np.float32:
    return single(-1 / math.log1p(-activity))


@kernel(inline="always")
def exponential(bits: np.uint32) -> np.float32:
    """−ln u for u = bits / 2³², to seven digits even where u is nearly 1, as small activities need."""
    bits = np.uint32(bits | 1)
    halvings = leading_zeros(bits)
    shortfall = single(np.uint32(0 - np.uint32(bits << halvings))) * single(2.0**-32)  # in (0, ½]
    z = shortfall / (single(2) - shortfall)  # −ln(1 − shortfall) = 2 artanh z
    square = z * z
    tail = single(2 / 9) + square * (single(2 / 11) + square * single(2 / 13))
    series = single(2) + square * (
        single(2 / 3) + square * (single(2 / 5) + square * (single(2 / 7) + square * tail))
    )
    return single(halvings) * single(math.log(2)) + z * series


@kernel(inline="always")
def draw_row(
    key: np.uint64,
    scale: np.float32,
    column: int,
    width: int,
    words: NDArray[np.uint64],
    halves: NDArray[np.uint32],
    columns: NDArray[np.uint16],
    filled: np.uint64,
) -> np.uint64:
    """Append a row's ones after `column` and below `width` to `columns[:filled]`; return the new length.

    `halves` is a view of the scratch `words`. A whole batch is written even past the row's end, which
    keeps branches out of the loops.
    """
    counter = 0
    while column < width:
        for index in range(BATCH // 2):
            words[index] = draw(key, counter + index)
        counter += BATCH // 2
        for index in range(BATCH):
            gap = exponential(halves[index]) * scale
            halves[index] = np.int32(gap if gap < single(width) else single(width)) + 1
        inside = np.uint64(0)
        for index in range(BATCH):
            column += int(np.int64(halves[index]))
            columns[filled + np.uint64(index)] = column
            inside += np.uint64(column < width)
        filled += inside
    return filled
