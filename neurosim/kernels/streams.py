"""The one source of randomness: a counter-based generator.

`draw(key, counter)` is a pure function, so any number can be had in any order and on any thread. A draw
can serve as the key of a further stream, which is how keys nest: purpose, trial, layer or step, neuron.
"""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, subroutine

Keys = NDArray[np.uint64]
INCREMENT = 0x9E3779B97F4A7C15  # of the generator's state, from one draw to the next


def root_key(seed: int, purpose: str, *parameters: float) -> np.uint64:
    """The key of one purpose, such as "patterns", given all that its numbers may depend on."""
    text = " ".join([str(seed), purpose, *(float(value).hex() for value in parameters)])
    return np.uint64(int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little"))


@subroutine
def scramble(state: Any) -> Any:
    """SplitMix64's way from its state to its output, for one number or for a `Vector`."""
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def draw(key: np.uint64, counter: int) -> np.uint64:
    """64 random bits: output number `counter` of a SplitMix64 generator seeded with `key`."""
    return scramble(np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(INCREMENT))


@kernel
def uniform(key: np.uint64, counter: int) -> float:
    """A number strictly between 0 and 1."""
    return (np.int64(draw(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def branch(keys: Keys, counter: int) -> Keys:
    """For each key, the key of its substream number `counter`."""
    branches = np.empty_like(keys)
    for index in range(keys.size):
        branches[index] = draw(keys[index], counter)
    return branches


@kernel
def fan_out(key: np.uint64, start: int, stop: int) -> Keys:
    """The keys of substreams start to stop − 1 of one key."""
    branches = np.empty(stop - start, np.uint64)
    for index in range(stop - start):
        branches[index] = draw(key, start + index)
    return branches
