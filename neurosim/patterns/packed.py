"""Dense patterns: 64 to a word. Both products are counts of bits, vectorised across neurons."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, popcount
from neurosim.kernels.streams import draw
from neurosim.kernels.threads import spread
from neurosim.patterns.storage import PACKED_TILE
from neurosim.patterns.tile import Counts, States, Stream, Sums, Tile, add_up

BLOCK = 224  # neurons side by side: whole vectors, and few enough to be counted in a byte
ALL = np.uint64(2**64 - 1)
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
    """Adds up the rows of the firing neurons. A word is eight byte-wide counters, so no transpose is kept."""
    length = -(-words.width // 64)
    counts = np.zeros((len(states), words.width), np.uint32)
    scratch, firing = np.empty((length, BLOCK), np.uint64), np.empty(BLOCK, np.uint64)
    lanes = np.empty(8, np.uint64)
    for job in range(start, stop):
        trial, first, block = _block(words, job, scratch)
        firing[:] = 0
        for index, state in enumerate(states[trial, first : first + BLOCK]):
            firing[index] = np.uint64(0x0101010101010101) * np.uint64(state)
        for word in range(length):
            for shift in range(8):
                total = np.uint64(0)
                for index in range(BLOCK):
                    total += (block[word, index] >> np.uint64(shift)) & firing[index]
                lanes[shift] = total
            tally = counts[trial, 64 * word : 64 * word + 64]
            for bit in range(tally.size):
                tally[bit] += (lanes[bit & 7] >> np.uint64(bit & 56)) & np.uint64(255)
    return counts


@kernel
def _bit_planes(weights: NDArray[np.uint32], planes: NDArray[np.uint64]) -> int:
    """Bit b of every weight, less the smallest, goes to planes[:, b]. Returns the smallest."""
    smallest = weights[0]
    for weight in weights:
        smallest = min(smallest, weight)
    planes[:] = 0
    for pattern in range(weights.size):
        rest, plane = weights[pattern] - smallest, 0
        while rest:
            planes[pattern >> 6, plane] |= np.uint64(rest & 1) << np.uint64(pattern & 63)
            rest, plane = rest >> 1, plane + 1
    return np.int64(smallest)


@kernel
def _gather(start: int, stop: int, words: Words, weights: Counts, sums: Sums, degrees: Sums) -> None:
    """A weighted sum of bits is Σ_b 2^b popcount(row & plane b).

    The weights lie close together, so after taking off the smallest only their low planes have any bits.
    Four planes share one load of the row.
    """
    length = -(-words.width // 64)
    scratch, planes = np.empty((length, BLOCK), np.uint64), np.empty((length, 32), np.uint64)
    total, degree = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.uint64)
    planes_of, smallest = -1, 0
    for job in range(start, stop):
        trial, first, block = _block(words, job, scratch)
        if trial != planes_of:
            planes_of, smallest = trial, _bit_planes(weights[trial], planes)
        total[:], degree[:] = 0, 0
        for word in range(length):
            for index in range(BLOCK):
                degree[index] += popcount(block[word, index])
            for plane in range(0, 32, 4):
                one, two = planes[word, plane], planes[word, plane + 1]
                four, eight = planes[word, plane + 2], planes[word, plane + 3]
                if one | two | four | eight:
                    for index in range(BLOCK):
                        row = block[word, index]
                        low = popcount(row & one) + (popcount(row & two) << np.uint64(1))
                        high = popcount(row & four) + (popcount(row & eight) << np.uint64(1))
                        total[index] += (low + (high << np.uint64(2))) << np.uint64(plane)
        own_sums, own_degrees = sums[trial, first : first + BLOCK], degrees[trial, first : first + BLOCK]
        for index in range(own_sums.size):
            own_sums[index] += np.int64(total[index]) + smallest * np.int64(degree[index])
            own_degrees[index] += np.int64(degree[index])
