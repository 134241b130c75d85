"""Kernels that update the neurons one after another, each seeing the flips before it.

A neuron's margin is by how much it would fire on the old states. It fires if

    margin_i + Σ_j J_ij Δσ_j > 0,

summed over the neurons that have flipped so far. Each kernel finds that sum without J. For Hebb's rule,
with k_i the number of a neuron's patterns and Δn_μ = Σ_j ξ_j^μ Δσ_j,

    N v Σ_j J_ij Δσ_j = Σ_μ ξ_i^μ Δn_μ − a k_i ΔS − a Σ_j k_j Δσ_j + p a² ΔS,        ΔS = Σ_j Δσ_j.

The kernels change `states` in place. Until the first flip, the margins alone decide.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, look_up, popcount, subroutine
from neurosim.kernels.vectors import prefetch
from neurosim.simulation.patterns.by_neuron import PatternLists
from neurosim.simulation.patterns.tile import SPARSE_TILE, States, Sums

Floats = NDArray[np.float64]
AHEAD = 4  # turns by which a neuron's data is asked for early, since the CPU cannot foresee the order
LINE_BYTES = 64


class Turns(NamedTuple):
    """One asynchronous step. `order` has a row for each trial, and the others one for each of its lanes."""

    order: NDArray[np.uint32]
    margins: Floats
    states: States


class Hebb(NamedTuple):
    """The numbers in Hebb's rule, J_ij = Σ_μ (ξ_i^μ − a)(ξ_j^μ − a) / divisor."""

    a: float
    pattern_count: int
    divisor: float


@subroutine
def _added_input(shared: int, degree: int, flips: int, flipped_degrees: int, hebb: Hebb) -> float:
    """Σ_j J_ij Δσ_j, from Σ_μ ξ_i^μ Δn_μ, k_i, ΔS and Σ_j k_j Δσ_j."""
    a = hebb.a
    return (
        shared - a * (degree * flips + flipped_degrees) + hebb.pattern_count * a * a * flips
    ) / hebb.divisor


@subroutine
def _first_flip(order: NDArray[np.uint32], margins: Floats, state: States) -> int:
    """The turn of the first neuron that flips, or N."""
    for turn in range(order.size):
        if (margins[order[turn]] > 0) != state[order[turn]]:
            return turn
    return order.size


@kernel
def through_lists(
    start: int, stop: int, turns: Turns, lists: PatternLists, changes: NDArray, hebb: Hebb
) -> None:
    """Sparse patterns. `changes` is room for each row's Δn_μ, in as few bits as hold it."""
    tiles, bounds, columns = lists
    trials, neurons = turns.order.shape
    for row in range(start, stop):
        trial = row // (len(turns.states) // trials)
        order, margins, state, change = (
            turns.order[trial],
            turns.margins[row],
            turns.states[row],
            changes[row],
        )
        own_bounds = bounds[trial * neurons * tiles :]
        flips = flipped_degrees = 0
        for turn in range(_first_flip(order, margins, state), neurons):
            if turn + 2 * AHEAD < neurons:
                prefetch(own_bounds, order[turn + 2 * AHEAD] * tiles)
                soon = order[turn + AHEAD] * tiles
                for entry in range(own_bounds[soon], own_bounds[soon + tiles], np.uint64(LINE_BYTES // 2)):
                    prefetch(columns, entry)
            neuron, shared = order[turn], 0
            place = neuron * tiles
            for tile in range(tiles):
                begin, end = own_bounds[place + tile], own_bounds[place + tile + 1]
                shared += _sum_over(change[tile * SPARSE_TILE :], columns, begin, end)
            degree = int(np.int64(own_bounds[place + tiles] - own_bounds[place]))
            fires = margins[neuron] + _added_input(shared, degree, flips, flipped_degrees, hebb) > 0
            if fires != state[neuron]:
                state[neuron] = fires
                sign = 1 if fires else -1
                flips += sign
                flipped_degrees += sign * degree
                for tile in range(tiles):
                    for entry in range(own_bounds[place + tile], own_bounds[place + tile + 1]):
                        change[tile * SPARSE_TILE + columns[entry]] += sign


@subroutine
def _sum_over(table: NDArray, columns: NDArray[np.uint16], begin: np.uint64, end: np.uint64) -> int:
    """Σ table[column] over columns[begin:end], four at a time."""
    total, entry, four = np.int64(0), begin, np.uint64(4)
    while entry + four <= end:
        for offset in range(4):
            total += look_up(table, columns[entry + np.uint64(offset)])
        entry += four
    for rest in range(entry, end):
        total += look_up(table, columns[rest])
    return int(total)


@kernel
def through_bits(
    start: int, stop: int, turns: Turns, bits: NDArray[np.uint64], degrees: Sums, hebb: Hebb
) -> None:
    """Dense patterns, as (trial, neuron, word).

    `digits[b]` holds binary digit b of every Δn_μ, so that a word sums 64 patterns at once. The numbers are
    in two's complement: the highest digit in use counts as negative.
    """
    trials, neurons, length = bits.shape
    digits, carry = np.empty((34, length), np.uint64), np.empty(length, np.uint64)
    for row in range(start, stop):
        trial = row // (len(turns.states) // trials)
        order, margins, state, own_bits = (
            turns.order[trial],
            turns.margins[row],
            turns.states[row],
            bits[trial],
        )
        digits[0] = 0
        depth, flips, flipped_degrees = 1, 0, 0
        for turn in range(_first_flip(order, margins, state), neurons):
            if turn + AHEAD < neurons:
                for word in range(0, length, LINE_BYTES // 8):
                    prefetch(own_bits, order[turn + AHEAD] * length + word)
            neuron, shared = order[turn], np.int64(0)
            for digit in range(depth):
                ones = np.uint64(0)
                for word in range(length):
                    ones += popcount(
                        own_bits[neuron, np.uint64(word)] & digits[np.uint64(digit), np.uint64(word)]
                    )
                shared += (np.int64(ones) << digit) * (-1 if digit == depth - 1 else 1)
            degree = degrees[trial, neuron]
            fires = margins[neuron] + _added_input(shared, degree, flips, flipped_degrees, hebb) > 0
            if fires != state[neuron]:
                state[neuron] = fires
                sign = 1 if fires else -1
                flips += sign
                flipped_degrees += sign * degree
                depth = _count_flip(own_bits[neuron], fires, digits, depth, carry)


@subroutine
def _count_flip(
    bits: NDArray[np.uint64], rises: bool, digits: NDArray[np.uint64], depth: int, carry: NDArray[np.uint64]
) -> int:
    """Add or subtract 1 in a neuron's patterns, as on paper. Returns the number of digits now in use."""
    borrows = np.uint64(0) if rises else ~np.uint64(0)
    for word in range(bits.size):
        carry[word], digits[depth, word] = bits[word], digits[depth - 1, word]
    for digit in range(depth + 1):
        for word in range(bits.size):
            old = digits[digit, word]
            digits[digit, word] = old ^ carry[word]
            carry[word] &= old ^ borrows
    overflow = np.uint64(0)
    for word in range(bits.size):
        overflow |= digits[depth, word] ^ digits[depth - 1, word]
    return depth + 1 if overflow else depth


@kernel
def along_edges(
    order: NDArray[np.uint32],
    margins: Floats,
    state: States,
    offsets: NDArray[np.int64],
    sources: NDArray[np.int32],
    shared: NDArray,
    degrees: NDArray,
    hebb: Hebb,
) -> None:
    """One row on a graph. Only senders that have flipped cost more than a glance."""
    changes = np.zeros(order.size, np.int8)
    for turn in range(_first_flip(order, margins, state), order.size):
        if turn + 2 * AHEAD < order.size:
            prefetch(offsets, order[turn + 2 * AHEAD])
            soon = order[turn + AHEAD]
            for edge in range(offsets[soon], offsets[soon + 1], LINE_BYTES // 4):
                prefetch(sources, edge)
                prefetch(shared, edge)
        neuron = order[turn]
        in_common = flips = flipped_degrees = np.int64(0)
        for edge in range(np.uint64(offsets[neuron]), np.uint64(offsets[neuron + 1])):
            sign = np.int64(look_up(changes, sources[edge]))
            if sign:
                flips += sign
                in_common += sign * np.int64(shared[edge])
                flipped_degrees += sign * np.int64(look_up(degrees, sources[edge]))
        added = _added_input(in_common, np.int64(degrees[neuron]), flips, flipped_degrees, hebb)
        fires = margins[neuron] + added > 0
        if fires != state[neuron]:
            state[neuron] = fires
            changes[neuron] = 1 if fires else -1


@kernel(fastmath={"reassoc"})  # or the sum over the patterns would not be vectorised
def through_weights(
    order: NDArray[np.uint32],
    margins: Floats,
    state: States,
    bits: NDArray[np.uint64],
    responses: Floats,
    a: float,
) -> None:
    """One row, for any learning rule: Σ_j J_ij Δσ_j = Σ_μ (ξ_i^μ − a) Δu_μ.

    `responses[j]` is what a flip of neuron j adds to u.
    """
    changes, total = np.zeros(64 * bits.shape[1]), 0.0
    for turn in range(_first_flip(order, margins, state), order.size):
        neuron, added = order[turn], -a * total
        for word in range(bits.shape[1]):
            own = bits[neuron, word]
            for bit in range(64):
                change = changes[np.uint64(64 * word + bit)]
                added += change if own & np.uint64(1) << np.uint64(bit) else 0.0
        fires = margins[neuron] + added > 0
        if fires != state[neuron]:
            state[neuron] = fires
            sign, total = 1.0 if fires else -1.0, 0.0
            for pattern in range(responses.shape[1]):
                changes[pattern] += sign * responses[neuron, pattern]
                total += changes[pattern]
