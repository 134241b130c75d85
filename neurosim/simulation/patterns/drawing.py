"""Draws the patterns' bits: random sets of neurons, and sparse rows by the gaps between their ones.

A gap is floor(mean_gap · E) with E exponential, which is the geometric law. The logarithm is spelled out
in additions, products and one division: unlike a library's it vectorises, and rounds alike on every CPU.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from neurosim.kernels.compiler import intrinsic, kernel, subroutine
from neurosim.kernels.streams import INCREMENT, scramble, uniform
from neurosim.kernels.vectors import FLOAT, INT, LONG, SHORT, Vector, Writer
from neurosim.simulation.patterns.tile import States

BATCH = 64  # gaps drawn at once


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


def gap_scale(activity: float) -> np.float32:
    return np.float32(-1 / math.log1p(-activity))


def exponential(bits: Vector) -> Vector:
    """−ln u for u = bits / 2³², to seven digits even where u is nearly 1, as small activities need."""
    bits |= 1
    halvings = bits.leading_zeros()
    shortfall = (bits << halvings).to(FLOAT) * -(2.0**-32)  # 1 − 2^halvings · u, in (0, ½]
    z = shortfall / (2 - shortfall)  # −ln(1 − shortfall) = 2 artanh z
    square = z * z
    tail = 2 / 9 + square * (2 / 11 + square * (2 / 13))
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * tail)))
    return halvings.to(FLOAT) * math.log(2) + z * series


@intrinsic
def _draw_batch(
    context: Any, key: Any, counter: Any, scale: Any, column: Any, width: Any, columns: Any, place: Any
) -> Any:
    """Write the BATCH ones that follow `column` to columns[place:], each from half a random word.

    Returns the last of them, and how many lie below `width`.
    """
    stored = SHORT if columns.dtype.bitwidth == 16 else INT
    wide = INT if stored == SHORT else LONG  # holds the sum of a batch of the longest gaps

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        writer = Writer(context, builder, signature, arguments)
        key, counter, scale, column, width, columns, place = writer.arguments
        words = Vector(builder, ir.VectorType(LONG, BATCH // 2)(list(range(1, BATCH // 2 + 1))))
        state = builder.add(key, builder.mul(counter, LONG(INCREMENT)))
        halves = scramble(words * INCREMENT + state).view(INT, BATCH)
        gaps = (exponential(halves) * scale).at_most(builder.sitofp(width, FLOAT)).to(INT)
        ones = (gaps + 1).to(wide).running_sum(builder.trunc(column, wide))
        writer.store(columns, place, ones.to(stored).value)
        last = builder.zext(builder.extract_element(ones.value, INT(BATCH - 1)), LONG)
        inside = ones.count_below(builder.trunc(width, wide))
        return context.make_tuple(builder, signature.return_type, [last, inside])

    answer = numba.types.UniTuple(numba.int64, 2)
    return answer(key, counter, numba.float32, column, width, columns, place), generate


@subroutine
def draw_row(
    key: np.uint64, scale: np.float32, column: int, width: int, columns: NDArray, filled: np.uint64
) -> np.uint64:
    """Append a row's ones after `column` and below `width` to `columns[:filled]`; return the new length.

    A whole batch is written even past the row's end, so `columns` needs room for that.
    """
    counter = 0
    while column < width:
        column, inside = _draw_batch(key, counter, scale, column, width, columns, filled)
        counter += BATCH // 2
        filled += np.uint64(inside)
    return filled
