"""Timing, and the check that must precede it."""

import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Timer = Callable[[], float]
Samples = NDArray[np.float64]
PAUSE = 0.1  # BLAS threads spin for a while after a call, which would count against whoever comes next
SINGLE = 1e-4  # what single precision leaves of a field of order 1


class DisagreementError(Exception):
    """Two sides of a comparison do not compute the same thing, so their times mean nothing."""


def check(what: str, ours: ArrayLike, theirs: ArrayLike, tolerance: ArrayLike) -> None:
    difference = np.abs(np.subtract(ours, theirs))
    if not np.all(difference <= tolerance):
        raise DisagreementError(f"{what} differ by up to {np.max(difference):.3g}.")


def timer(work: Callable[[], Any], calls: int = 1) -> Timer:
    """The seconds per call, over several calls in a row."""

    def sample() -> float:
        start = time.perf_counter()
        for _ in range(calls):
            work()
        return (time.perf_counter() - start) / calls

    return sample


def interleave(repeats: int, *timers: Timer) -> Samples:
    """Seconds as (side, repeat). The sides take turns, so that a busy spell of the machine hits them all."""
    samples = np.empty((len(timers), repeats))
    for repeat in range(repeats):
        for side, sample in enumerate(timers):
            time.sleep(PAUSE)
            samples[side, repeat] = sample()
    return samples


def on_threads(count: int, sample: Timer) -> Timer:
    """The same timer, with neurosim held to so many threads."""

    def limited() -> float:
        usual = numba.get_num_threads()
        numba.set_num_threads(count)
        try:
            return sample()
        finally:
            numba.set_num_threads(usual)

    return limited
