"""A user's 0/1 array, checked once."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Bits:
    """An immutable array of 0 and 1, compared by content."""

    def __init__(self, array: NDArray[np.uint8]) -> None:
        self.array = np.ascontiguousarray(array, dtype=np.uint8)
        self.array.setflags(write=False)
        self.digest = hashlib.sha256(
            repr(array.shape).encode() + np.packbits(self.array).tobytes()
        ).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bits) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


def as_bits(value: Any, key: str) -> Bits:
    return value if isinstance(value, Bits) else Bits(np.array(value) > 0)
