"""The result that is already at the output: work to reuse, and work that must not be lost."""

import functools
import itertools
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosim.errors import InputError
from neurosim.experiment.journal import Journal
from neurosim.results.layout import BLOCK_BYTES, PLACES, Piece, Place, Status, runs
from neurosim.results.result import open_result

log = logging.getLogger(__name__)


def _held(file: Any) -> Iterator[tuple[Place, tuple[int, ...], int, NDArray[np.bool_]]]:
    """(place, index, key, which trials are done) for every point of a result."""
    for place in PLACES.values():
        if place.path("task") in file and place.path("status") in file:
            keys, done = file[place.path("task")][...], file[place.path("status")][...] == Status.DONE
            for index in np.ndindex(keys.shape):
                yield place, index, int(keys[index]), np.atleast_1d(done[index])


def reuse(output: Path, wanted: dict[int, int], journal: Journal) -> None:
    """Copy into the journal the trials of `wanted` keys that the old result holds."""
    try:
        with open_result(output) as file:

            @functools.lru_cache(maxsize=32)
            def array(path: str) -> Any:
                dataset = file.get(path)
                return dataset[...] if dataset is not None and dataset.nbytes <= BLOCK_BYTES else dataset

            for place, index, key, done in _held(file):
                if key in wanted:
                    done = done[: wanted[key]]
                    for trials in runs(done & ~journal.done(key, len(done))):
                        arrays = {name: array(place.path(name)) for name in place.quantities}
                        for part in _parts(trials, arrays, len(index) + 1):
                            journal.add(key, part, _pieces(place, arrays, index, part))
    except InputError:
        return  # not a result, or damaged from some point on: it is set aside later
    finally:
        journal.commit()


def _parts(trials: range, arrays: dict[str, Any], leading: int) -> Iterator[range]:
    largest = max(8 * int(np.prod(array.shape[leading:])) for array in arrays.values() if array is not None)
    size = max(1, BLOCK_BYTES // largest)
    return (trials[first : first + size] for first in range(0, len(trials), size))


def _pieces(place: Place, arrays: dict[str, Any], index: tuple[int, ...], trials: range) -> Iterator[Piece]:
    for name, array in arrays.items():
        if array is None:
            continue
        if not place.per_trial:
            values = np.asarray(array[index])[None]
            if not np.isnan(values).all():  # which stands for a quantity that only other points have
                yield Piece(name, values)
        elif place.quantities[name].group is None:
            yield Piece(name, array[(*index, slice(trials.start, trials.stop))])
        else:
            for step in range(array.shape[len(index) + 1]):
                yield Piece(name, array[(*index, slice(trials.start, trials.stop), step)], step)


def would_lose_work(output: Path, wanted: dict[int, int], journal: Journal) -> bool:
    try:
        with open_result(output) as file:
            for _, _, key, done in _held(file):
                kept = journal.done(key, len(done)) & (np.arange(len(done)) < wanted.get(key, 0))
                if (done & ~kept).any():
                    return True
    except InputError:
        return output.stat().st_size > 0  # someone's file, whatever it is
    return False


def set_aside(output: Path) -> None:
    names = (output.with_name(f"{output.stem}.{number}{output.suffix}") for number in itertools.count(1))
    backup = next(name for name in names if not name.exists())
    output.rename(backup)
    log.warning("The earlier %s holds work that the new one does not. It is now %s.", output.name, backup)
