"""Dense patterns: 64 to a word. Both products are vectorised across neurons."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numba
import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from neurosim.kernels.compiler import intrinsic, kernel, subroutine
from neurosim.kernels.streams import draw
from neurosim.kernels.threads import spread
from neurosim.kernels.vectors import (
    BYTE,
    INT,
    LONG,
    VECTOR,
    Vector,
    Writer,
    add_columns,
    add_nibble_entries,
    prefetch,
    split_nibbles,
)
from neurosim.simulation.patterns.tile import PACKED_TILE, Counts, States, Stream, Sums, Tile, add_up

BLOCK = 224  # neurons side by side: whole vectors, and few enough to be counted in a byte
DIGIT, PLACES = 7, 5  # bits of a table's entries, and the digits that a sum of four weights may need
RUN = 32  # words whose entries can be added in 16 bits
WORDS_AHEAD = 2  # that are asked for while memory answers
ALL, LOWEST_BITS = np.uint64(2**64 - 1), 0x0101010101010101
ONES = np.tile(np.bitwise_count(np.arange(16, dtype=np.uint8)), 16)  # the tables of w = 1, for the degrees
Block = NDArray[np.uint64]  # (word, neuron in the block)
Degrees = NDArray[np.uint16]  # (trial, neuron), up to a whole number of vectors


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
    """A range of patterns, kept as bits."""

    WIDTH = PACKED_TILE

    def __init__(self, words: Words, first: int, trials: int) -> None:
        self.words, self.trials, self.first, self.width = words, trials, first, words.width
        self._jobs = trials * -(-words.neurons // BLOCK)
        self._cost = trials * words.neurons * (0.5 + words.width / 64) * (0.5 if words.blocks.size else 3)
        self._degrees: Degrees | None = None

    @classmethod
    def drawn(cls, stream: Stream, tile: int, width: int, stored: bool) -> Self:
        trials, neurons = stream.first_pattern.shape
        recipe = tile, stream.keys, min(round(stream.activity * 2**48), 2**48 - 1), stream.first_pattern
        redrawn = cls(
            Words(neurons, width, np.empty((0, 0, 0), np.uint64), *recipe), tile * cls.WIDTH, trials
        )
        if not stored:
            return redrawn
        blocks = np.empty((redrawn._jobs, -(-width // 64), BLOCK), np.uint64)
        spread(_fill, redrawn._jobs, redrawn._cost, redrawn.words, blocks)
        return cls(redrawn.words._replace(blocks=blocks), redrawn.first, trials)

    @classmethod
    def given(cls, matrix: NDArray[np.uint8], first: int, trials: int) -> Self:
        """From a (neuron, pattern) matrix that all trials share."""
        neurons, width = matrix.shape
        padded = np.pad(matrix, [(0, -neurons % BLOCK), (0, -width % 64)])
        rows = np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")
        blocks = rows.reshape(-1, BLOCK, rows.shape[1]).transpose(0, 2, 1)
        no_recipe = 0, np.empty(0, np.uint64), 0, np.empty((0, 0), np.uint8)
        blocks = np.ascontiguousarray(np.tile(blocks, (trials, 1, 1)), np.uint64)
        return cls(Words(neurons, width, blocks, *no_recipe), first, trials)

    def count(self, states: States) -> Counts:
        lanes = len(states) // self.trials
        return add_up(spread(_count, self._jobs, self._cost * lanes, self.words, states, lanes))

    def gather(self, weights: Counts, sums: Sums, degrees: Sums) -> None:
        cost, found = self._cost * len(weights) / self.trials, self._degrees
        if found is None:
            found = np.zeros((self.trials, -(-self.words.neurons // VECTOR) * VECTOR), np.uint16)
        arrays = weights, sums, degrees, found
        spread(_gather, self._jobs, cost, self.words, self.first, *arrays, self._degrees is None)
        if self.words.blocks.size:  # they cost a quarter of a gather, so they are kept if the patterns are
            self._degrees = found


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
def _count(start: int, stop: int, words: Words, states: States, lanes: int) -> Counts:
    """n_μ = Σ_i ξ_i^μ σ_i. Adds up the rows of the firing neurons, without a transposed copy.

    The tallies stay in the order of `_add_firing_bits` until the end.
    """
    length = -(-words.width // 64)
    tallies = np.zeros((len(states), 64 * length), np.uint32)
    scratch, firing = np.empty((length, BLOCK), np.uint64), np.empty(BLOCK, np.int64)
    for job in range(start, stop):
        trial, first, block = _block(words, job, scratch)
        for row in range(trial * lanes, (trial + 1) * lanes):
            state = states[row, first : first + BLOCK]
            firing[state.size :] = 0
            for index in range(state.size):
                firing[index] = -np.int64(state[index])
            for word in range(length):
                _add_firing_bits(block, word, firing, tallies, 64 * (row * length + word))
    counts = np.empty((len(states), words.width), np.uint32)
    for row in range(len(states)):
        for pattern in range(words.width):
            word, byte, bit = pattern >> 6, pattern >> 3 & 7, pattern & 7
            counts[row, pattern] = tallies[row, 64 * word + 8 * bit + byte]
    return counts


@intrinsic
def _add_firing_bits(context: Any, block: Any, word: Any, firing: Any, tallies: Any, place: Any) -> Any:
    """tallies.flat[place + 8 · bit + byte] += how many of block[word] & firing have that bit of that byte.

    The words are added as on paper, in all 64 columns at once, which leaves a few binary digits to be read.
    """
    four_words = ir.VectorType(LONG, 4)

    def generate(*call: Any) -> None:
        writer = Writer(*call)
        builder = writer.builder
        block, word, firing, tallies, place = writer.arguments
        block, tallies = builder.gep(block, [builder.mul(word, LONG(BLOCK))]), builder.gep(tallies, [place])

        def firing_words() -> Iterator[Vector]:
            for neuron in range(0, BLOCK, 4):
                if neuron % 8 == 0:
                    writer.prefetch(block, LONG(WORDS_AHEAD * BLOCK + neuron))
                yield writer.vector(block, neuron, four_words) & writer.vector(firing, neuron, four_words)

        digits = add_columns(firing_words())
        for bit in range(8):
            counters = digits[0].like(0)  # one in each byte
            for power, digit in enumerate(digits):
                moved = digit >> (bit - power) if bit >= power else digit << (power - bit)
                counters |= moved & (LOWEST_BITS << power)
            total = Vector(builder, builder.bitcast(counters.total(), ir.VectorType(BYTE, 8)))
            writer.add_to(tallies, 8 * bit, total.to(INT).value)

    return numba.void(block, word, firing, tallies, place), generate


@kernel
def _tabulate(weights: Counts, tables: NDArray[np.uint8], depths: NDArray[np.int64]) -> int:
    """tables[word, place, k, x] is a digit of Σ_b x_b (w_μ − smallest), where μ = 64 word + 4k + b.

    So it gives what the four patterns of a nibble add up to. `depths` receives the number of digits
    that each word needs. Returns the smallest weight.
    """
    smallest = weights[0]
    for pattern in range(weights.size):
        smallest = min(smallest, weights[pattern])
    above, entries = np.empty(64, np.int64), np.empty(256, np.int64)
    for word in range(len(tables)):
        patterns = min(64, weights.size - 64 * word)
        for bit in range(64):
            above[bit] = weights[np.uint64(64 * word + bit)] - smallest if bit < patterns else 0
        largest, nibbles = 0, -(-patterns // 4)
        for nibble in range(nibbles):
            w0, w1 = above[4 * nibble], above[4 * nibble + 1]
            w2, w3 = above[4 * nibble + 2], above[4 * nibble + 3]
            for x in range(16):
                entries[16 * nibble + x] = (
                    (x & 1) * w0 + (x >> 1 & 1) * w1 + (x >> 2 & 1) * w2 + (x >> 3) * w3
                )
            largest = max(largest, w0 + w1 + w2 + w3)
        depth = 0
        while largest >> DIGIT * depth:
            tables[word, depth] = 0
            for entry in range(16 * nibbles):
                tables[word, depth, entry] = entries[entry] >> DIGIT * depth & 2**DIGIT - 1
            depth += 1
        depths[word] = depth
    return int(np.int64(smallest))


@kernel
def _gather(
    start: int,
    stop: int,
    words: Words,
    first_pattern: int,
    weights: Counts,
    sums: Sums,
    degrees: Sums,
    tile_degrees: Degrees,
    finds_degrees: bool,
) -> None:
    """Σ_μ ξ_i^μ w_μ = smallest · k_i + Σ_nibbles (the nibble's entry in its table), digit by digit.

    A table has 16 bytes, so one byte shuffle looks up the entries of 32 neurons. The weights lie close
    together: after taking off the smallest, two digits usually do.
    """
    length, lanes = -(-words.width // 64), len(weights) // len(degrees)
    scratch, nibbles = np.empty((length, BLOCK), np.uint64), np.empty(16 * BLOCK, np.uint8)
    tables, depths = np.empty((lanes, length, PLACES, 256), np.uint8), np.empty((lanes, length), np.int64)
    smallest, tabulated = np.empty(lanes, np.int64), -1
    totals = np.zeros((lanes, PLACES, BLOCK), np.uint16)
    for job in range(start, stop):
        trial, first, block = _block(words, job, scratch)
        size = min(BLOCK, words.neurons - first)
        groups, degree = -(-size // VECTOR), tile_degrees[trial, first:]
        if trial != tabulated:
            tabulated = trial
            for lane in range(lanes):
                own_weights = weights[trial * lanes + lane, first_pattern : first_pattern + words.width]
                smallest[lane] = _tabulate(own_weights, tables[lane], depths[lane])
        for run in range(0, length, RUN):
            deepest = 0
            for word in range(run, min(length, run + RUN)):
                for group in range(groups):
                    for line in range(0, VECTOR, 8):
                        prefetch(block, (word + WORDS_AHEAD) * BLOCK + group * VECTOR + line)
                    split_nibbles(block, word * BLOCK + group * VECTOR, nibbles, group)
                if finds_degrees:
                    _add_entries(ONES, 0, nibbles, groups, degree, 0)
                for lane in range(lanes):
                    deepest = max(deepest, depths[lane, word])
                    for place in range(depths[lane, word]):
                        table = (lane * length + word) * PLACES + place
                        _add_entries(tables, table, nibbles, groups, totals, (lane * PLACES + place) * BLOCK)
            for lane in range(lanes):
                own = sums[trial * lanes + lane, first : first + size]
                for place in range(deepest):
                    for index in range(size):
                        own[index] += np.int64(totals[lane, place, index]) << DIGIT * place
                    totals[lane, place] = 0
        for lane in range(lanes):
            own = sums[trial * lanes + lane, first : first + size]
            for index in range(size):
                own[index] += smallest[lane] * degree[index]
        own = degrees[trial, first : first + size]
        for index in range(size):
            own[index] += degree[index]


@subroutine
def _add_entries(
    tables: NDArray, table: int, nibbles: NDArray, groups: int, totals: NDArray, place: int
) -> None:
    for group in range(groups):
        add_nibble_entries(tables, table, nibbles, group, totals, place + group * VECTOR)
