"""Sparse patterns: for each neuron, the list of its patterns as 16-bit columns within the tile."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, look_up, prefetch
from neurosim.kernels.streams import draw
from neurosim.kernels.threads import spread
from neurosim.patterns.gaps import BATCH, draw_row, gap_scale
from neurosim.patterns.storage import SPARSE_TILE
from neurosim.patterns.tile import Counts, States, Stream, Sums, Tile, add_up

BLOCK = 32  # rows redrawn at a time: few enough to be read back from the first-level cache
LINE, AHEAD = 32, 2048  # columns in a cache line, and those read while memory answers


class Rows(NamedTuple):
    """Row r = trial · N + neuron is columns[offsets[r]:offsets[r + 1]], or redrawn if there are none."""

    neurons: int
    width: int
    offsets: NDArray[np.uint64]
    columns: NDArray[np.uint16]
    tile: int
    keys: NDArray[np.uint64]
    scale: np.float32
    first_pattern: States


class SparseTile(Tile):
    WIDTH = SPARSE_TILE

    def __init__(self, rows: Rows, trials: int, activity: float) -> None:
        self.rows, self.trials, self.width = rows, trials, rows.width
        self._jobs = trials * -(-rows.neurons // BLOCK)
        self._cost = trials * rows.neurons * (5 + activity * rows.width * (0.3 if rows.offsets.size else 1))

    @classmethod
    def drawn(cls, stream: Stream, tile: int, width: int, stored: bool) -> Self:
        trials, neurons = stream.first_pattern.shape
        offsets, columns = np.empty(0, np.uint64), np.empty(0, np.uint16)
        recipe = tile, stream.keys, gap_scale(stream.activity), stream.first_pattern
        redrawn = cls(Rows(neurons, width, offsets, columns, *recipe), trials, stream.activity)
        return redrawn._stored(stream.activity) if stored else redrawn

    @classmethod
    def given(cls, matrix: NDArray[np.uint8], trials: int) -> Self:
        """From a (neuron, pattern) matrix that all trials share."""
        neurons, width = matrix.shape
        offsets = _offsets(np.tile(matrix.sum(axis=1), trials))
        columns = np.tile(np.nonzero(matrix)[1].astype(np.uint16), trials)
        no_recipe = 0, np.empty(0, np.uint64), np.float32(0), np.empty((0, 0), np.uint8)
        return cls(Rows(neurons, width, offsets, columns, *no_recipe), trials, float(matrix.mean()))

    def _stored(self, activity: float) -> Self:
        """Drawing twice, first for the lengths alone, needs no memory beyond the result."""
        sums, degrees = np.zeros((2, self.trials, self.rows.neurons), np.int64)
        self.gather(np.zeros((self.trials, self.width), np.uint32), sums, degrees)
        offsets = _offsets(degrees.ravel())
        columns = np.empty(offsets[-1], np.uint16)
        spread(_copy, self._jobs, self._cost, self.rows, offsets, columns)
        return type(self)(self.rows._replace(offsets=offsets, columns=columns), self.trials, activity)

    def count(self, states: States) -> Counts:
        cost = self._cost * (np.count_nonzero(states) / states.size)
        return add_up(spread(_count, self._jobs, cost, self.rows, states))

    def gather(self, weights: Counts, sums: Sums, degrees: Sums) -> None:
        narrow = weights.astype(np.uint16) if weights.max() < 2**16 else weights  # more of it stays in cache
        spread(_gather, self._jobs, self._cost, self.rows, narrow, sums, degrees)

    def survey(self, weights: tuple[Counts, Counts], sums: tuple[Sums, Sums], degrees: Sums) -> Counts:
        cells = np.stack([*weights, np.zeros_like(weights[0])], axis=-1)
        return add_up(spread(_survey, self._jobs, 2 * self._cost, self.rows, cells, *sums, degrees))


def _offsets(lengths: NDArray[np.int64]) -> NDArray[np.uint64]:
    return np.append(np.uint64(0), np.cumsum(lengths, dtype=np.uint64))


Lists = tuple[NDArray[np.uint64], NDArray[np.uint16]]


@kernel
def _scratch(rows: Rows) -> Lists:
    return np.zeros(BLOCK + 1, np.uint64), np.empty(
        0 if rows.offsets.size else BLOCK * rows.width + BATCH, np.uint16
    )


@kernel
def _block(rows: Rows, job: int, wanted: States, scratch: Lists) -> tuple[int, int, Lists]:
    """(trial, first neuron, their lists) of a job: a view if stored, else redrawn into the scratch.

    This is the only place that knows the difference. Unless `wanted` is empty, only its rows are drawn.
    """
    trial, block = divmod(job, -(-rows.neurons // BLOCK))
    first = block * BLOCK
    size = min(BLOCK, rows.neurons - first)
    if rows.offsets.size:
        row = trial * rows.neurons + first
        return trial, first, (rows.offsets[row : row + size + 1], rows.columns)
    offsets, columns = scratch
    words = np.empty(BATCH // 2, np.uint64)
    halves = words.view(np.uint32)
    filled, before = np.uint64(0), 0 if rows.tile == 0 else -1
    for index in range(size):
        neuron = first + index
        if wanted.size == 0 or wanted[trial, neuron]:
            if rows.tile == 0:
                columns[filled] = 0
                filled += np.uint64(rows.first_pattern[trial, neuron])
            key = draw(draw(rows.keys[trial], neuron), rows.tile)
            filled = draw_row(key, rows.scale, before, rows.width, words, halves, columns, filled)
        offsets[index + 1] = filled
    return trial, first, (offsets[: size + 1], columns)


@kernel
def _copy(start: int, stop: int, rows: Rows, all_offsets: NDArray, all_columns: NDArray) -> None:
    scratch, everyone = _scratch(rows), rows.first_pattern[:0]
    for job in range(start, stop):
        trial, first, (offsets, columns) = _block(rows, job, everyone, scratch)
        place = all_offsets[trial * rows.neurons + first]
        for entry in range(offsets[-1]):
            all_columns[place + np.uint64(entry)] = columns[entry]


@kernel
def _count(start: int, stop: int, rows: Rows, states: States) -> Counts:
    """Each firing neuron adds one to its patterns. Silent neurons, the great majority, cost nothing.

    The CPU cannot foresee which stored rows will be read, so those of a later block are asked for early.
    """
    counts = np.zeros((len(states), rows.width), np.uint32)
    scratch = _scratch(rows)
    for job in range(start, stop):
        trial, first, (offsets, columns) = _block(rows, job, states, scratch)
        for later in range(first + BLOCK, min(first + 2 * BLOCK, rows.neurons if rows.offsets.size else 0)):
            if states[trial, later]:
                row = trial * rows.neurons + later
                for entry in range(rows.offsets[row], rows.offsets[row + 1], np.uint64(LINE)):
                    prefetch(columns, entry)
        tally = counts[trial]
        for index in range(offsets.size - 1):
            if states[trial, first + index]:
                for entry in range(offsets[index], offsets[index + 1]):
                    tally[columns[entry]] += 1
    return counts


@kernel
def _gather(start: int, stop: int, rows: Rows, weights: Counts, sums: Sums, degrees: Sums) -> None:
    """Each neuron sums the weights of its patterns: the lists stream past, the weights stay in cache."""
    scratch, everyone = _scratch(rows), rows.first_pattern[:0]
    for job in range(start, stop):
        trial, first, (offsets, columns) = _block(rows, job, everyone, scratch)
        own = weights[trial]
        for index in range(offsets.size - 1):
            running, entry, end = np.uint64(0), offsets[index], offsets[index + 1]
            while entry + np.uint64(8) <= end:  # unrolled by hand, which LLVM will not do here
                prefetch(columns, entry + np.uint64(AHEAD))
                for ahead in range(8):
                    running += look_up(own, columns[entry + np.uint64(ahead)])
                entry += np.uint64(8)
            for rest in range(entry, end):
                running += look_up(own, columns[rest])
            sums[trial, first + index] += np.int64(running)
            degrees[trial, first + index] += np.int64(offsets[index + 1] - offsets[index])


@kernel
def _survey(
    start: int, stop: int, rows: Rows, cells: Counts, first_sums: Sums, second_sums: Sums, degrees: Sums
) -> Counts:
    """Two gathers and the count of all neurons in one pass, so that a redrawn row is drawn only once.

    A pattern's cell is (first weight, second weight, tally): one cache line serves all three.
    """
    cells = cells.copy()
    scratch, everyone = _scratch(rows), rows.first_pattern[:0]
    for job in range(start, stop):
        trial, first, (offsets, columns) = _block(rows, job, everyone, scratch)
        own = cells[trial].reshape(-1)
        for index in range(offsets.size - 1):
            one = other = np.uint64(0)
            for entry in range(offsets[index], offsets[index + 1]):
                cell = np.uint64(3) * columns[entry]
                one += own[cell]
                other += own[cell + np.uint64(1)]
                own[cell + np.uint64(2)] += 1
            first_sums[trial, first + index] += np.int64(one)
            second_sums[trial, first + index] += np.int64(other)
            degrees[trial, first + index] += np.int64(offsets[index + 1] - offsets[index])
    return cells[:, :, 2].copy()
