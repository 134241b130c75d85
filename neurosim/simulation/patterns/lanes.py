"""The sparse products for many lanes in one pass: a pattern has a vector, with a number for each lane."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, subroutine
from neurosim.kernels.threads import spread
from neurosim.kernels.vectors import (
    SIDE,
    VECTOR,
    add_rows_of_16,
    add_rows_of_32,
    add_to_rows,
    prefetch,
    transpose_square,
)
from neurosim.simulation.patterns.digits import MOST_HEAVY, Split, split
from neurosim.simulation.patterns.rows import (
    BLOCK,
    LINE,
    Rows,
    holds,
    locate,
    read_block,
    read_list,
    strip_range,
    workspace,
)
from neurosim.simulation.patterns.tile import Counts, States, Sums

CHUNK = 64  # blocks that go through one strip before the next, whose digits must then be fetched
STRETCH = 256  # columns that are transposed at a time
AHEAD = 1024  # entries that are read while memory answers
MOST_TALLIED = 2**16 - 1
HUGE_PAGE = 2**21


class Channels(NamedTuple):
    """Each digit of each lane is a channel. A group of 16 or 32 channels is added as one vector."""

    digits: NDArray[np.uint8]  # (trial, group, column, channel in the group)
    lane: NDArray[np.int64]  # (trial, channel); −1 where unused
    place: NDArray[np.int64]  # (trial, channel): the channel's digit counts 256^place


def channels_of(weights: Counts, first: int, width: int, trials: int) -> tuple[Split, Channels]:
    """The weights of the columns from `first` on, as `gather_lanes` takes them."""
    parts = split(weights, first, width, trials)
    most = int(parts.depths.reshape(trials, -1).sum(axis=1).max())
    length = 16 if most <= 16 else VECTOR
    groups = -(-most // length)
    digits = _aligned_bytes((trials, groups, -(-width // SIDE) * SIDE, length))
    channels = Channels(digits, *np.full((2, trials, groups * length), -1, np.int64))
    _assign(parts.depths, channels)
    jobs = trials * -(-width // STRETCH)
    spread(_write_digits, jobs, digits.size / 3, weights, first, width, parts.smallest, channels)
    return parts, channels


def _aligned_bytes(shape: tuple[int, ...]) -> NDArray[np.uint8]:
    """An empty array in which no vector lies in two cache lines.

    A large one starts a huge page, which NumPy asks for from 4 MiB on: its addresses are quicker to find.
    """
    size = math.prod(shape)
    boundary = HUGE_PAGE if size > HUGE_PAGE // 4 else 64
    raw = np.empty(size + 2 * boundary, np.uint8)
    return raw[-raw.ctypes.data % boundary :][:size].reshape(shape)


@kernel
def _assign(depths: NDArray[np.int64], channels: Channels) -> None:
    """Give each digit of each lane the next free channel."""
    lanes = len(depths) // len(channels.lane)
    for trial in range(len(channels.lane)):
        channel = 0
        for lane in range(lanes):
            for place in range(depths[trial * lanes + lane]):
                channels.lane[trial, channel], channels.place[trial, channel] = lane, place
                channel += 1


@kernel
def _write_digits(
    start: int, stop: int, weights: Counts, first: int, width: int, smallest: Sums, channels: Channels
) -> None:
    """digit = (w_μ − smallest) // 256^place % 256."""
    trials, groups, _, length = channels.digits.shape
    lanes = len(weights) // trials
    by_channel = np.zeros((length, STRETCH), np.uint8)
    for job in range(start, stop):
        trial, stretch = divmod(job, -(-width // STRETCH))
        begin, end = stretch * STRETCH, min(width, (stretch + 1) * STRETCH)
        for group in range(groups):
            for index in range(length):
                channel = group * length + index
                if channels.lane[trial, channel] >= 0:
                    row = trial * lanes + channels.lane[trial, channel]
                    own = weights[row, first + begin : first + end]
                    least, shift = np.uint32(smallest[row]), np.uint32(8 * channels.place[trial, channel])
                    for column in range(own.size):
                        by_channel[index, column] = np.uint32(own[column] - least) >> shift
            digits = channels.digits[trial, group, begin:]
            for column in range(0, end - begin, SIDE):
                for index in range(0, length, SIDE):
                    origin, place = index * STRETCH + column, column * length + index
                    transpose_square(by_channel, origin, STRETCH, digits, place, length)


@kernel
def gather_lanes(
    start: int,
    stop: int,
    rows: Rows,
    parts: Split,
    channels: Channels,
    sums: Sums,
    degrees: Sums,
    second: Counts,
    second_sums: Sums,
) -> Counts:
    """Σ_μ ξ_i^μ w_μ = smallest · k_i + Σ_d 256^d Σ_μ ξ_i^μ digit_d(μ) + Σ_{heavy μ} ξ_i^μ excess_μ.

    Unless `second` is empty, the same pass gathers it into `second_sums`, and returns s_μ = Σ_i ξ_i^μ.
    """
    _, groups, _, length = channels.digits.shape
    blocks = -(-rows.neurons // BLOCK)
    most = min(CHUNK, blocks) * BLOCK
    totals, lengths = np.empty((groups, most, VECTOR), np.uint32), np.empty(most, np.uint32)
    members, sizes = np.empty((MOST_HEAVY, most), np.uint8), np.zeros(second.shape, np.uint32)
    by_channel = np.empty((SIDE, most + 16), np.uint32)  # rows of 2ⁿ bytes would compete in the cache
    lists = workspace(rows)
    bounds, columns = lists.bounds, lists.columns
    while start < stop:
        trial, origin, _ = locate(rows, start)
        end = min(stop, start + CHUNK, (trial + 1) * blocks)
        totals[:], lengths[:], members[:] = 0, 0, 0
        for strip in range(rows.strips):
            lowest, edge = strip_range(rows, strip)
            for job in range(start, end):
                _, first, size = read_block(rows, strip, job, lists)
                base = first - origin
                for group in range(groups):
                    digits, own = channels.digits[trial, group], totals[group]
                    for index in range(size):
                        begin, after = bounds[index], bounds[index + 1]
                        for line in range(4):
                            prefetch(columns, begin + np.uint64(AHEAD + line * LINE))
                        if length == VECTOR:
                            add_rows_of_32(digits, columns, begin, after, own, base + index)
                        else:
                            add_rows_of_16(digits, columns, begin, after, own, base + index)
                for index in range(size):
                    lengths[np.uint64(base + index)] += bounds[index + 1] - bounds[index]
                for slot in range(MOST_HEAVY):
                    heavy = parts.heavy[trial, slot]
                    if lowest <= heavy < edge:
                        for index in range(size):
                            begin, after = bounds[index], bounds[index + 1]
                            members[slot, base + index] = holds(columns, begin, after, heavy)
                if second.size:
                    block_sums = second_sums[trial, first : first + size]
                    _gather_and_count(bounds, columns, second[trial], block_sums, sizes[trial])
        neurons = min((end - start) * BLOCK, rows.neurons - origin)
        _add_digits(trial, origin, neurons, totals, lengths, parts, channels, by_channel, sums)
        _add_excess(trial, origin, neurons, members, parts, sums)
        for index in range(neurons):
            degrees[trial, origin + index] += lengths[index]
        start = end
    return sizes


@subroutine
def _gather_and_count(bounds: NDArray, columns: NDArray, weights: Counts, sums: Sums, sizes: Counts) -> None:
    """Add a block's Σ_μ ξ_i^μ w_μ to `sums`, and its Σ_i ξ_i^μ to `sizes`."""
    for index in range(sums.size):
        running = np.uint64(0)
        for entry in range(bounds[index], bounds[index + 1]):
            column = columns[entry]
            running += weights[column]
            sizes[column] += 1
        sums[index] += np.int64(running)


@subroutine
def _add_digits(
    trial: int,
    origin: int,
    neurons: int,
    totals: NDArray[np.uint32],
    degrees: NDArray[np.uint32],
    parts: Split,
    channels: Channels,
    by_channel: NDArray[np.uint32],
    sums: Sums,
) -> None:
    """sums += smallest · k_i + Σ_d 256^d total_d, for the neurons from `origin` on."""
    trials, _, _, length = channels.digits.shape
    lanes = len(sums) // trials
    for channel in range(channels.lane.shape[1]):
        lane, shift = channels.lane[trial, channel], 8 * channels.place[trial, channel]
        if lane < 0:
            return
        if channel % SIDE == 0:
            corner = channel // length * totals.shape[1] * VECTOR + channel % length
            for neuron in range(0, neurons, SIDE):
                transpose_square(
                    totals, corner + neuron * VECTOR, VECTOR, by_channel, neuron, by_channel.shape[1]
                )
        row = trial * lanes + lane
        least = np.uint32(parts.smallest[row] if shift == 0 else 0)
        total, target = by_channel[channel % SIDE], sums[row, origin : origin + neurons]
        for neuron in range(neurons):
            target[neuron] += (np.int64(total[neuron]) << shift) + np.int64(least * degrees[neuron])


@subroutine
def _add_excess(trial: int, origin: int, neurons: int, members: States, parts: Split, sums: Sums) -> None:
    """sums += Σ_{heavy μ} ξ_i^μ excess_μ, for the neurons from `origin` on."""
    lanes = len(sums) // len(parts.heavy)
    for slot in range(MOST_HEAVY):
        if parts.heavy[trial, slot] >= 0:
            for index in range(neurons):
                if members[slot, index]:
                    for row in range(trial * lanes, (trial + 1) * lanes):
                        sums[row, origin + index] += parts.excess[row, slot]


@kernel
def count_lanes(
    start: int,
    stop: int,
    rows: Rows,
    firing: NDArray[np.int64],
    states: States,
    lanes: int,
    counts: Counts,
) -> None:
    """Add n_μ = Σ_i ξ_i^μ σ_i to `counts`, for the strips from `start` to `stop`.

    `firing` lists trial · N + i for the neurons that fire in any lane. Each adds its states, as one
    vector, to the 16-bit tallies of its patterns, which are emptied before they can overflow.
    """
    groups, widest = -(-lanes // VECTOR), -(-rows.width // rows.strips) + SIDE
    raw = np.zeros((groups * widest + 1) * VECTOR, np.uint16)
    skipped = -np.int64(raw.ctypes.data) % 64 // 2  # so that each vector is one cache line
    tallies = raw[skipped : skipped + groups * widest * VECTOR].reshape(groups, widest, VECTOR)
    fired, by_lane = np.zeros(groups * VECTOR, np.uint16), np.empty((VECTOR, STRETCH), np.uint16)
    lists = workspace(rows)
    bounds, columns = lists.bounds, lists.columns
    for strip in range(start, stop):
        lowest, edge = strip_range(rows, strip)
        tallied = 0
        for place in range(firing.size):
            trial, neuron = read_list(rows, strip, firing, place, lists)
            for lane in range(lanes):
                fired[lane] = states[trial * lanes + lane, neuron]
            for group in range(groups):
                add_to_rows(
                    tallies, group * widest - lowest, columns, bounds[0], bounds[1], fired, group * VECTOR
                )
            tallied += 1
            last = place + 1 == firing.size or firing[place + 1] >= (trial + 1) * rows.neurons
            if last or tallied == MOST_TALLIED:
                _empty(tallies, by_lane, counts[trial * lanes : (trial + 1) * lanes], lowest, edge - lowest)
                tallied = 0


@subroutine
def _empty(
    tallies: NDArray[np.uint16], by_lane: NDArray[np.uint16], counts: Counts, first: int, width: int
) -> None:
    """Move the tallies, (group, column, lane), into counts[lane, first + column]."""
    for group in range(len(tallies)):
        own, lanes = tallies[group], min(VECTOR, len(counts) - group * VECTOR)
        for begin in range(0, width, STRETCH):
            end = min(width, begin + STRETCH)
            for column in range(begin, end, SIDE):
                for lane in range(0, lanes, SIDE):
                    place = lane * STRETCH + column - begin
                    transpose_square(own, column * VECTOR + lane, VECTOR, by_lane, place, STRETCH)
            own[begin:end] = 0
            for lane in range(lanes):
                target = counts[group * VECTOR + lane, first + begin : first + end]
                for column in range(target.size):
                    target[column] += by_lane[lane, column]
