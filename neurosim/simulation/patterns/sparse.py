"""Sparse patterns: the two products over each neuron's list of patterns."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, look_up, subroutine
from neurosim.kernels.threads import spread
from neurosim.kernels.vectors import prefetch
from neurosim.simulation.patterns import digits
from neurosim.simulation.patterns.drawing import gap_scale
from neurosim.simulation.patterns.lanes import AHEAD, channels_of, count_lanes, gather_lanes
from neurosim.simulation.patterns.rows import (
    BLOCK,
    OVERREAD,
    Rows,
    given_rows,
    holds,
    read_block,
    read_list,
    stored_rows,
    strip_range,
    workspace,
)
from neurosim.simulation.patterns.tile import (
    COUNTING_THREADS,
    SPARSE_TILE,
    Counts,
    States,
    Stream,
    Sums,
    Tile,
    add_up,
    firing_neurons,
)

WIDE = 2**13  # from this many patterns on, 32-bit weights overflow the first-level cache
FEW_LANES = 2  # so few take less time one after another than as vectors, if the lists are stored
WORTH_NARROWING = 200_000  # nanoseconds of a gather


class SparseTile(Tile):
    """A range of patterns, kept as lists."""

    WIDTH = SPARSE_TILE

    def __init__(self, rows: Rows, first: int, trials: int, activity: float) -> None:
        self.rows, self.trials, self.first, self.width = rows, trials, first, rows.width
        self._jobs = trials * -(-rows.neurons // BLOCK)
        self._cost = trials * rows.neurons * (5 + activity * rows.width * (0.3 if rows.offsets.size else 1))
        zeros, no_slots = np.zeros(trials, np.int64), np.empty((trials, 0), np.int64)
        self._nothing_left_out = digits.Split(smallest=zeros, depths=zeros, heavy=no_slots, excess=no_slots)

    @classmethod
    def drawn(cls, stream: Stream, tile: int, width: int, stored: bool) -> Self:
        trials, neurons = stream.first_pattern.shape
        offsets, columns = np.empty((0, 0, 0), np.uint64), np.empty(0, np.uint16)
        recipe = tile, stream.keys, gap_scale(stream.activity), stream.first_pattern
        rows = Rows(neurons, width, 1, offsets, columns, *recipe)
        if stored:
            rows = stored_rows(rows, stream.activity, trials * neurons * (50 + stream.activity * width))
        return cls(rows, tile * cls.WIDTH, trials, stream.activity)

    @classmethod
    def given(cls, matrix: NDArray[np.uint8], first: int, trials: int) -> Self:
        """From a (neuron, pattern) matrix that all trials share."""
        return cls(given_rows(matrix, trials), first, trials, float(matrix.mean()))

    def count(self, states: States) -> Counts:
        if self._has_few_lanes(states):
            lanes = len(states) // self.trials
            by_lane = [self.count(states[lane::lanes]) for lane in range(lanes)]
            return np.stack(by_lane, axis=1).reshape(len(states), -1)
        rows, firing = self.rows, firing_neurons(states, self.trials)
        cost = 3 * self._cost * firing.size / (self.trials * rows.neurons)
        if len(states) == self.trials:
            return add_up(spread(_count, firing.size, cost, rows, firing, self.trials, once=True))
        if rows.strips == 1:
            return add_up(spread(self._count_in_lanes, COUNTING_THREADS, cost, firing, states, once=True))
        # Threads can take a strip each, and need no counts of their own.
        counts, lanes = np.zeros((len(states), self.width), np.uint32), len(states) // self.trials
        spread(count_lanes, rows.strips, cost + counts.size, rows, firing, states, lanes, counts)
        return counts

    def _count_in_lanes(self, start: int, stop: int, firing: NDArray[np.int64], states: States) -> Counts:
        """For the shares of the firing neurons from `start` to `stop`."""
        counts, lanes = np.zeros((len(states), self.width), np.uint32), len(states) // self.trials
        own = firing[firing.size * start // COUNTING_THREADS : firing.size * stop // COUNTING_THREADS]
        count_lanes(0, 1, self.rows, own, states, lanes, counts)
        return counts

    def gather(self, weights: Counts, sums: Sums, degrees: Sums) -> None:
        lanes = len(weights) // self.trials
        if lanes == 1:
            table, rest = self._narrowed(weights)
            spread(_gather, self._jobs, self._cost, self.rows, table, rest, sums, degrees)
        elif self._has_few_lanes(weights):
            for lane in range(lanes):
                own_sums, own_degrees = np.zeros_like(degrees), np.zeros_like(degrees)
                self.gather(np.ascontiguousarray(weights[lane::lanes]), own_sums, own_degrees)
                sums[lane::lanes] += own_sums
            degrees += own_degrees
        else:
            self._gather_lanes(weights, sums, degrees, np.empty((0, 0), np.uint32), degrees)

    def _has_few_lanes(self, rows: NDArray) -> bool:
        return self.rows.offsets.size > 0 and 1 < len(rows) // self.trials <= FEW_LANES

    def layer_products(
        self, weights: Counts, second: Counts, sums: Sums, second_sums: Sums, degrees: Sums
    ) -> Counts:
        second = np.ascontiguousarray(second[:, self.patterns])
        if len(weights) > self.trials:
            parts = self._gather_lanes(weights, sums, degrees, second, second_sums)
        else:
            cells = np.stack([weights[:, self.patterns], second, np.zeros_like(second)], axis=-1)
            parts = spread(
                _layer_products, self._jobs, 2 * self._cost, self.rows, cells, sums, second_sums, degrees
            )
        return add_up(parts)

    def _gather_lanes(
        self, weights: Counts, sums: Sums, degrees: Sums, second: Counts, second_sums: Sums
    ) -> list[Counts]:
        split, channels = channels_of(weights, self.first, self.width, self.trials)
        arrays = sums, degrees, second, second_sums
        return spread(
            gather_lanes, self._jobs, 2 * self._cost + sums.size, self.rows, split, channels, *arrays
        )

    def _narrowed(self, weights: Counts) -> tuple[NDArray[np.unsignedinteger], digits.Split]:
        """The tile's weights in as few bits as pays, and what those leave out."""
        own = weights[:, self.patterns]
        if self.width >= WIDE and self._cost > WORTH_NARROWING:
            split = digits.split(weights, self.first, self.width, self.trials)
            if split.depths.max() == 1:
                table = own.astype(np.uint8)
                table -= split.smallest.astype(np.uint8)[:, None]
                return table, split
            if own.max() < 2**16:
                return own.astype(np.uint16), self._nothing_left_out
        return np.ascontiguousarray(own), self._nothing_left_out


@kernel
def _count(start: int, stop: int, rows: Rows, firing: NDArray[np.int64], trials: int) -> Counts:
    """n_μ = Σ_i ξ_i^μ σ_i. Each firing neuron adds one to its patterns; the silent majority costs nothing."""
    counts = np.zeros((trials, rows.width), np.uint32)
    lists = workspace(rows)
    bounds, columns = lists.bounds, lists.columns
    for strip in range(rows.strips):
        for place in range(start, stop):
            trial, _ = read_list(rows, strip, firing, place, lists)
            for entry in range(bounds[0], bounds[1]):
                counts[np.uint64(trial), columns[entry]] += 1
    return counts


@kernel
def _gather(
    start: int,
    stop: int,
    rows: Rows,
    table: NDArray[np.unsignedinteger],
    rest: digits.Split,
    sums: Sums,
    degrees: Sums,
) -> None:
    """Σ_μ ξ_i^μ w_μ, for w_μ = smallest + table_μ + excess_μ. Lists stream past the cached table.

    A loop for each neuron would end where the CPU cannot foresee it. So one running sum goes through
    the whole block, and a neuron's share is its rise between two bounds.
    """
    lists = workspace(rows)
    bounds, columns = lists.bounds, lists.columns
    smallest, _, heavy, excess = rest
    fours, one, four = columns.view(np.uint64), np.uint64(1), np.uint64(4)
    running = np.empty((BLOCK * rows.width + OVERREAD) // 4 + 2, np.uint64)  # before each four entries
    for strip in range(rows.strips):
        lowest, edge = strip_range(rows, strip)
        for job in range(start, stop):
            trial, first, size = read_block(rows, strip, job, lists)
            own, origin = table[trial], bounds[0] // four
            total = running[0] = np.uint64(0)
            number, end = origin, bounds[size] // four
            while number < end:
                prefetch(columns, four * number + np.uint64(AHEAD))
                for _ in range(OVERREAD // 4):
                    total += _sum_of_four(own, look_up(fours, number))
                    number += one
                    running[number - origin] = total
            before, least, zeroth = np.uint64(0), smallest[trial], np.uint64(own[0])
            for index in range(size + 1):
                # Of the four entries around a bound, those beyond it become column 0, and are taken off.
                number, inside = bounds[index] // four, bounds[index] % four
                kept = fours[number] & ((one << np.uint64(16) * inside) - one)
                total = running[number - origin] + _sum_of_four(own, kept) - (four - inside) * zeroth
                if index:
                    neuron, degree = np.uint64(first + index - 1), np.int64(bounds[index] - bounds[index - 1])
                    sums[np.uint64(trial), neuron] += np.int64(total - before) + least * degree
                    degrees[np.uint64(trial), neuron] += degree
                before = total
            for slot in range(heavy.shape[1]):
                if lowest <= heavy[trial, slot] < edge:
                    for index in range(size):
                        if holds(columns, bounds[index], bounds[index + 1], heavy[trial, slot]):
                            sums[trial, first + index] += excess[trial, slot]


@subroutine
def _sum_of_four(table: NDArray[np.unsignedinteger], columns: np.uint64) -> np.uint64:
    """Σ table[column] over the four 16-bit columns in a word, which took one load instead of four."""
    total = np.uint64(0)
    for shift in range(0, 64, 16):
        total += look_up(table, columns >> np.uint64(shift) & np.uint64(0xFFFF))
    return total


@kernel
def _layer_products(
    start: int, stop: int, rows: Rows, cells: Counts, first_sums: Sums, second_sums: Sums, degrees: Sums
) -> Counts:
    """Σ_μ ξ_i^μ w_μ for two sets of weights, and s_μ = Σ_i ξ_i^μ, in one pass: a list is drawn only once.

    A pattern's cell is (first weight, second weight, tally): one cache line serves all three.
    """
    cells = cells.copy()
    lists = workspace(rows)
    bounds, columns = lists.bounds, lists.columns
    for strip in range(rows.strips):
        for job in range(start, stop):
            trial, first, size = read_block(rows, strip, job, lists)
            own = cells[trial].reshape(-1)
            for index in range(size):
                first_sum = second_sum = np.uint64(0)
                for entry in range(bounds[index], bounds[index + 1]):
                    cell = np.uint64(3) * columns[entry]
                    first_sum += own[cell]
                    second_sum += own[cell + np.uint64(1)]
                    own[cell + np.uint64(2)] += 1
                first_sums[trial, first + index] += np.int64(first_sum)
                second_sums[trial, first + index] += np.int64(second_sum)
                degrees[trial, first + index] += np.int64(bounds[index + 1] - bounds[index])
    return cells[:, :, 2].copy()
