"""How sparse patterns are kept: for each neuron, the rising list of its patterns as 16-bit columns.

Stored lists are cut into strips of columns, so that the weights of one strip stay in the nearest cache.
A job is a block of neurons in one trial. Only this module knows whether lists are stored or redrawn.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, subroutine
from neurosim.kernels.streams import draw
from neurosim.kernels.threads import spread, thread_count
from neurosim.kernels.vectors import copy_entries, prefetch
from neurosim.simulation.patterns.drawing import BATCH, draw_row
from neurosim.simulation.patterns.tile import States, strip_count

BLOCK = 32  # neurons in a job: few enough to be read back from the first-level cache when redrawn
OVERREAD = 16  # entries past any list that hold valid columns, so that loops need not stop exactly
LINE = 32  # columns in a cache line
CACHED = 2**18  # entries that the caches hold without being asked
Columns = NDArray[np.uint16]


class Rows(NamedTuple):
    """`offsets[strip, job]` are the bounds of a block in `columns`. Without offsets, lists are redrawn."""

    neurons: int
    width: int
    strips: int
    offsets: NDArray[np.uint64]
    columns: Columns
    tile: int
    keys: NDArray[np.uint64]
    scale: np.float32
    first_pattern: States


class Lists(NamedTuple):
    """The lists last read: that of the block's neuron i is columns[bounds[i]:bounds[i + 1]]."""

    bounds: NDArray[np.uint64]
    columns: Columns


def given_rows(matrix: NDArray[np.uint8], trials: int) -> Rows:
    """From a (neuron, pattern) matrix that all trials share."""
    neurons, width = matrix.shape
    lengths = np.pad(matrix.sum(axis=1), (1, -neurons % BLOCK))
    blocks = np.lib.stride_tricks.sliding_window_view(np.cumsum(lengths, dtype=np.uint64), BLOCK + 1)
    offsets = np.tile(blocks[::BLOCK], (1, trials, 1))
    columns = np.nonzero(matrix)[1].astype(np.uint16)
    columns = np.pad(columns, (0, OVERREAD + -columns.size % 4))
    no_recipe = 0, np.empty(0, np.uint64), np.float32(0), np.empty((0, 0), np.uint8)
    return Rows(neurons, width, 1, offsets, columns, *no_recipe)


def stored_rows(redrawn: Rows, activity: float, nanoseconds: float) -> Rows:
    """Draw the lists once, into room for six standard deviations more than are expected."""
    jobs = len(redrawn.keys) * -(-redrawn.neurons // BLOCK)
    strips = strip_count(redrawn.width, activity)
    offsets = np.empty((strips, jobs, BLOCK + 1), np.uint64)
    expected = activity * min(BLOCK, redrawn.neurons) * math.ceil(redrawn.width / strips)
    room = math.ceil(expected + 6 * math.sqrt(expected * thread_count() / jobs))
    while True:
        columns = np.zeros(4 * math.ceil(strips * jobs * room / 4) + OVERREAD, np.uint16)
        if all(spread(_store, jobs, nanoseconds, redrawn, room, offsets, columns, once=True)):
            return redrawn._replace(strips=strips, offsets=offsets, columns=columns)
        room *= 2


@subroutine
def locate(rows: Rows, job: int) -> tuple[int, int, int]:
    """A job's trial, its first neuron, and the number of its neurons."""
    trial, block = divmod(job, -(-rows.neurons // BLOCK))
    return trial, block * BLOCK, min(BLOCK, rows.neurons - block * BLOCK)


@kernel
def workspace(rows: Rows) -> Lists:
    """The arrays that `read_block` and `read_list` need."""
    columns = rows.columns
    if rows.offsets.size == 0:
        columns = np.empty(BLOCK * rows.width + BATCH, np.uint16)
    return Lists(np.zeros(BLOCK + 1, np.uint64), columns)


@subroutine
def read_block(rows: Rows, strip: int, job: int, lists: Lists) -> tuple[int, int, int]:
    """Make `lists` those of a job, and `locate` it."""
    trial, first, size = locate(rows, job)
    if rows.offsets.size:
        for index in range(BLOCK + 1):
            lists.bounds[index] = rows.offsets[strip, job, index]
    else:
        _draw_lists(rows, trial, first, size, lists)
    return trial, first, size


@subroutine
def read_list(rows: Rows, strip: int, firing: NDArray[np.int64], place: int, lists: Lists) -> tuple[int, int]:
    """The same for the one neuron firing[place] = trial · N + i. Returns the trial and i."""
    trial, neuron = divmod(firing[place], rows.neurons)
    if rows.offsets.size:
        if rows.columns.size > CACHED and place + 8 < firing.size:
            soon, later = firing[place + 4], firing[place + 8]
            _prefetch_lists(rows.offsets[strip], rows.columns, rows.neurons, soon, later)
        job, index = trial * -(-rows.neurons // BLOCK) + neuron // BLOCK, neuron % BLOCK
        lists.bounds[0] = rows.offsets[strip, job, index]
        lists.bounds[1] = rows.offsets[strip, job, index + 1]
    else:
        _draw_lists(rows, trial, neuron, 1, lists)
    return trial, neuron


@subroutine
def _draw_lists(rows: Rows, trial: int, first: int, size: int, lists: Lists) -> None:
    """Draw the lists of `size` neurons, from neuron `first` on. Pattern 0 has been drawn apart."""
    bounds, columns = lists
    filled, before = np.uint64(0), 0 if rows.tile == 0 else -1
    for index in range(size):
        neuron = first + index
        if rows.tile == 0:
            columns[filled] = 0
            filled += np.uint64(rows.first_pattern[trial, neuron])
        key = draw(draw(rows.keys[trial], neuron), rows.tile)
        filled = draw_row(key, rows.scale, before, rows.width, columns, filled)
        bounds[index + 1] = filled
    for index in range(OVERREAD):
        columns[filled + np.uint64(index)] = 0


@subroutine
def _prefetch_lists(
    offsets: NDArray[np.uint64], columns: Columns, neurons: int, soon: int, later: int
) -> None:
    """Ask for one firing neuron's list, and for a later one's bounds: the CPU cannot foresee them."""
    blocks = -(-neurons // BLOCK)
    trial, neuron = divmod(later, neurons)
    prefetch(offsets, (trial * blocks + neuron // BLOCK) * (BLOCK + 1) + neuron % BLOCK)
    trial, neuron = divmod(soon, neurons)
    job, index = trial * blocks + neuron // BLOCK, neuron % BLOCK
    for entry in range(offsets[job, index], offsets[job, index + 1] + np.uint64(LINE), np.uint64(LINE)):
        prefetch(columns, entry)


@subroutine
def strip_range(rows: Rows, strip: int) -> tuple[int, int]:
    """A strip's first column, and the one after its last."""
    return rows.width * strip // rows.strips, rows.width * (strip + 1) // rows.strips


@subroutine
def holds(columns: Columns, begin: np.uint64, end: np.uint64, column: int) -> bool:
    """Whether the list columns[begin:end] has this column. For the usual target its first entry tells."""
    if column > 0:
        begin = _first_from(columns, begin, end, column)
    return bool(begin < end and columns[begin] == column)


@subroutine
def _first_from(columns: Columns, begin: np.uint64, end: np.uint64, column: int) -> np.uint64:
    """The first entry of a list with this column or a later one, or `end`. A search by halving."""
    length = end - begin
    while length:
        half = length >> np.uint64(1)
        begin += (length - half) * np.uint64(columns[begin + half] < column)  # no branch to be guessed
        length = half
    return begin


@kernel
def _store(start: int, stop: int, redrawn: Rows, room: int, offsets: NDArray, stored: Columns) -> bool:
    """Deal the drawn lists out to the strips. False if they need more than `room` entries for each job."""
    strips, jobs, _ = offsets.shape
    lists = workspace(redrawn)
    bounds, columns = lists.bounds, lists.columns
    unread = np.empty(BLOCK, np.uint64)
    for job in range(start, stop):
        trial, first, size = locate(redrawn, job)
        _draw_lists(redrawn, trial, first, size, lists)
        for index in range(size):
            unread[index] = bounds[index]
        for strip in range(strips):
            place = np.uint64((strip * jobs + start) * room)
            if job > start:
                place = offsets[strip, job - 1, BLOCK]
            full, edge = np.uint64((strip * jobs + stop) * room), redrawn.width * (strip + 1) // strips
            offsets[strip, job, 0] = place
            for index in range(BLOCK):
                if index < size:
                    begin = unread[index]
                    unread[index] = _first_from(columns, begin, bounds[index + 1], edge)
                    length = unread[index] - begin
                    if place + length > full:
                        return False
                    copy_entries(columns, begin, stored, place, length)
                    place += length
                offsets[strip, job, index + 1] = place
    return True
