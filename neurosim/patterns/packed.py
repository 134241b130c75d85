"""Dense patterns: 64 to a word. Both products are counts of bits, vectorised across neurons."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, leading_zeros, popcount
from neurosim.kernels.streams import draw
from neurosim.kernels.threads import spread
from neurosim.patterns.storage import PACKED_TILE
from neurosim.patterns.tile import Counts, States, Stream, Sums, Tile, add_up

BLOCK = 224  # neurons side by side: whole vectors, and few enough to be counted in a byte
PLANES = 10  # bits of the weights in one pass: at a = ½, enough for about 100,000 neurons
ALL, LOWEST_BITS = np.uint64(2**64 - 1), np.uint64(0x0101010101010101)
Block = NDArray[np.uint64]  # (word, neuron in the block)


class Words(NamedTuple):
    """`blocks[job]` holds the bits of a block of neurons in one trial, or is redrawn if there are none."""

    neurons: int
    width: int
    blocks: NDArray[np.uint64]
    tile: int
    keys: NDArray[np.uint64]
    odds: int  # the activity, in units of 2⁻⁴⁸
    first_pattern: States


class PackedTile(Tile):
    WIDTH = PACKED_TILE

    def __init__(self, words: Words, trials: int) -> None:
        self.words, self.width = words, words.width
        self._jobs = trials * -(-words.neurons // BLOCK)
        self._cost = trials * words.neurons * (0.5 + words.width / 64) * (0.5 if words.blocks.size else 3)

    @classmethod
    def drawn(cls, stream: Stream, tile: int, width: int, stored: bool) -> Self:
        trials, neurons = stream.first_pattern.shape
        recipe = tile, stream.keys, min(round(stream.activity * 2**48), 2**48 - 1), stream.first_pattern
        redrawn = cls(Words(neurons, width, np.empty((0, 0, 0), np.uint64), *recipe), trials)
        if not stored:
            return redrawn
        blocks = np.empty((redrawn._jobs, -(-width // 64), BLOCK), np.uint64)
        spread(_fill, redrawn._jobs, redrawn._cost, redrawn.words, blocks)
        return cls(redrawn.words._replace(blocks=blocks), trials)

    @classmethod
    def given(cls, matrix: NDArray[np.uint8], trials: int) -> Self:
        """From a (neuron, pattern) matrix that all trials share."""
        neurons, width = matrix.shape
        padded = np.pad(matrix, [(0, -neurons % BLOCK), (0, -width % 64)])
        rows = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")
        blocks = rows.reshape(-1, BLOCK, rows.shape[1]).transpose(0, 2, 1)
        no_recipe = 0, np.empty(0, np.uint64), 0, np.empty((0, 0), np.uint8)
        blocks = np.ascontiguousarray(np.tile(blocks, (trials, 1, 1)), np.uint64)
        return cls(Words(neurons, width, blocks, *no_recipe), trials)

    def count(self, states: States) -> Counts:
        return add_up(spread(_count, self._jobs, self._cost, self.words, states))

    def gather(self, weights: Counts, sums: Sums, degrees: Sums) -> None:
        spread(_gather, self._jobs, self._cost, self.words, weights, sums, degrees)


@kernel
def _draw_block(words: Words, job: int, block: Block) -> None:
    """Each bit compares a uniform number with the activity, digit by digit, 64 bits at a time.

    A round settles half the open bits, so about 15 rounds settle a whole block; a = ½ takes one.
    """
    trial, number = divmod(job, -(-words.neurons // BLOCK))
    first = number * BLOCK
    keys, unsettled = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.uint64)
    for index in range(BLOCK):
        keys[index] = draw(draw(words.keys[trial], first + index), words.tile)
    for word in range(len(block)):
        ones = block[word]
        in_use = ALL >> np.uint64(max(0, 64 * word + 64 - words.width))
        for index in range(BLOCK):
            ones[index], unsettled[index] = 0, in_use
        digits, digit, still_open = words.odds, 47, in_use
        while digits and still_open:
            below = ALL if digits >> digit else np.uint64(0)
            still_open = np.uint64(0)
            for index in range(BLOCK):
                differs = draw(keys[index], 64 * word + digit) & unsettled[index]
                ones[index] |= differs & below
                unsettled[index] ^= differs
                still_open |= unsettled[index]
            digits &= (1 << digit) - 1
            digit -= 1
    if words.tile == 0:
        for index in range(min(BLOCK, words.neurons - first)):
            bit = np.uint64(words.first_pattern[trial, first + index])
            block[0, index] = block[0, index] & ~np.uint64(1) | bit


@kernel
def _fill(start: int, stop: int, words: Words, blocks: NDArray[np.uint64]) -> None:
    for job in range(start, stop):
        _draw_block(words, job, blocks[job])


@kernel(inline="always")
def _block(words: Words, job: int, scratch: Block) -> tuple[int, int, Block]:
    """(trial, first neuron, their bits) of a job: a view if stored, else redrawn into the scratch."""
    trial, number = divmod(job, -(-words.neurons // BLOCK))
    if words.blocks.size:
        return trial, number * BLOCK, words.blocks[job]
    _draw_block(words, job, scratch)
    return trial, number * BLOCK, scratch


@kernel
def _count(start: int, stop: int, words: Words, states: States) -> Counts:
    """Adds up the rows of the firing neurons, at the speed of memory and without a transposed copy.

    Masked to the lowest bit of each byte, a word is eight counters; eight shifts cover all its bits.
    The tallies stay in that order, (word, shift, byte), until the end.
    """
    length = -(-words.width // 64)
    tallies = np.zeros((len(states), 64 * length), np.uint32)
    scratch, firing = np.empty((length, BLOCK), np.uint64), np.empty(BLOCK, np.uint64)
    lanes = np.empty((length, 8), np.uint64)
    counters = lanes.reshape(-1).view(np.uint8)
    for job in range(start, stop):
        trial, first, block = _block(words, job, scratch)
        firing[:] = 0
        for index in range(min(BLOCK, words.neurons - first)):
            firing[index] = LOWEST_BITS * np.uint64(states[trial, np.uint64(first + index)])
        for word in range(length):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = np.uint64(0)  # named, so that they stay in registers
            for index in range(BLOCK):
                row, mask = block[word, index], firing[index]
                s0, s1 = s0 + (row & mask), s1 + (row >> 1 & mask)
                s2, s3 = s2 + (row >> 2 & mask), s3 + (row >> 3 & mask)
                s4, s5 = s4 + (row >> 4 & mask), s5 + (row >> 5 & mask)
                s6, s7 = s6 + (row >> 6 & mask), s7 + (row >> 7 & mask)
            for shift, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
                lanes[word, shift] = total
        for place in range(counters.size):
            tallies[trial, place] += counters[place]
    counts = np.empty((len(states), words.width), np.uint32)
    for trial in range(len(states)):
        for pattern in range(words.width):
            counts[trial, pattern] = tallies[trial, pattern & ~63 | (pattern & 7) << 3 | pattern >> 3 & 7]
    return counts


@kernel
def _bit_planes(weights: NDArray[np.uint32], planes: NDArray[np.uint64], depths: NDArray[np.int64]) -> int:
    """Bit b of every weight, less the smallest, goes to planes[:, b]. Returns the smallest.

    `depths` receives the number of planes that each word needs.
    """
    smallest = weights[0]
    for pattern in range(weights.size):
        smallest = min(smallest, weights[pattern])
    planes[:] = 0
    for word in range(len(planes)):
        own, any_bits = weights[64 * word : 64 * word + 64], np.uint64(1)
        for bit in range(own.size):
            any_bits |= np.uint64(own[bit] - smallest)
        depths[word] = 64 - np.int64(leading_zeros(any_bits))
        for plane in range(depths[word]):
            bits = np.uint64(0)
            for bit in range(own.size):
                bits |= (np.uint64(own[bit] - smallest) >> plane & np.uint64(1)) << bit
            planes[word, plane] = bits
    return int(np.int64(smallest))


@kernel
def _gather(start: int, stop: int, words: Words, weights: Counts, sums: Sums, degrees: Sums) -> None:
    """A weighted sum of bits is Σ_b 2^b popcount(row & plane b).

    The weights lie close together, so after taking off the smallest only their low planes have any bits.
    One pass over a word usually serves them all, and the degree, while memory fetches the next.
    """
    length = -(-words.width // 64)
    scratch, planes = np.empty((length, BLOCK), np.uint64), np.empty((length, 32 + PLANES), np.uint64)
    total, degree, depths = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.uint64), np.empty(length, np.int64)
    planes_of, smallest = -1, 0
    for job in range(start, stop):
        trial, first, block = _block(words, job, scratch)
        if trial != planes_of:
            planes_of, smallest = trial, _bit_planes(weights[trial], planes, depths)
        total[:], degree[:] = 0, 0
        for word in range(length):
            for lowest in range(0, depths[word], PLANES):
                once = ALL if lowest == 0 else np.uint64(0)
                for index in range(BLOCK):
                    row, part = block[word, index], np.uint64(0)
                    for plane in range(PLANES):
                        part += part + popcount(row & planes[word, np.uint64(lowest + PLANES - 1 - plane)])
                    total[index] += part << np.uint64(lowest)
                    degree[index] += popcount(row & once)
        own_sums, own_degrees = sums[trial, first : first + BLOCK], degrees[trial, first : first + BLOCK]
        for index in range(own_sums.size):
            own_sums[index] += np.int64(total[index]) + smallest * np.int64(degree[index])
            own_degrees[index] += np.int64(degree[index])
