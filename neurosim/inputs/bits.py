"""A user's 0/1 array, checked once."""

from __future__ import annotations

import hashlib
import math
import tokenize
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from neurosim import limits
from neurosim.errors import InputError
from neurosim.inputs import hdf5
from neurosim.inputs.bit_table import Locator, read_bit_table
from neurosim.inputs.sources import Source, as_source
from neurosim.inputs.text import open_file
from neurosim.model.settings import refusal, shown

if TYPE_CHECKING:
    import h5py

_CODINGS = "0 and 1, −1 and 1, 0 and 255, or false and true"


class Bits:
    """An immutable array of 0 and 1, compared by content. `as_bits` makes one from unchecked data."""

    def __init__(self, array: NDArray[np.uint8]) -> None:
        # An array on top of bytes cannot be made writable again.
        self._array = np.frombuffer(np.asarray(array, np.uint8).tobytes(), np.uint8).reshape(array.shape)
        self._digest = hashlib.sha256(
            repr(array.shape).encode() + np.packbits(self._array).tobytes()
        ).hexdigest()

    @property
    def array(self) -> NDArray[np.uint8]:
        return self._array

    @property
    def digest(self) -> str:
        return self._digest

    @property
    def description(self) -> str:
        """What was read, in a few words."""
        return f"{' × '.join(map(str, self.array.shape))} values, activity {self.array.mean():.2g}"

    def store(self, group: h5py.Group, name: str) -> h5py.Dataset:
        """Write the dataset `name`, which `as_bits` reads back."""
        return hdf5.write_array(group, name, self.array.view(np.int8))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.array, dtype=dtype, copy=copy)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (np.packbits(self.array), self.array.shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bits) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<Bits {' × '.join(map(str, self.array.shape))}, {self.digest[:8]}>"


def _unpack(packed: NDArray[np.uint8], shape: tuple[int, ...]) -> Bits:
    return Bits(np.unpackbits(packed, count=math.prod(shape)).reshape(shape))


def as_bits(value: Any, key: str) -> Bits:
    """The bits of an array, nested lists, or a .npy, HDF5 or text file. Messages name `key`."""
    if isinstance(value, Bits):
        return value
    source = as_source(value, key)
    if source is None:
        return _decode(_in_memory(value, key), key)
    if source.start().startswith(np.lib.format.MAGIC_PREFIX) or source.path.suffix.lower() == ".npy":
        return _decode(_read_npy(source), str(source))
    if hdf5.is_hdf5(source):
        return _decode(_read_hdf5(source), str(source))
    values, locate = read_bit_table(source)
    return _decode(values, str(source), locate)


def _check_shape(shape: tuple[int, ...], where: str) -> None:
    size = math.prod(shape)
    if not shape or size <= 0:
        raise InputError(f"{where} has shape {shape}: it must be an array with at least one value.")
    if size > limits.GIVEN_BITS:
        raise InputError(
            f"{where} has shape {shape}, or {size:,} values: the limit is {limits.GIVEN_BITS:,}."
        )


def _in_memory(value: Any, key: str) -> NDArray[Any]:
    shape = tuple(getattr(value, "shape", None) or _nested_shape(value))
    if not shape:
        raise refusal(key, value, "an array, or the name of a file")
    _check_shape(shape, key)
    if np.ma.is_masked(value):
        raise InputError(f"{key}, the value at {list(_first(value.mask))} is masked: it must be 0 or 1.")
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise InputError(f"{key}{_ragged(value)}: every row must have the same shape.") from None
    # One word in a list would turn every number into text, and hide which cell is at fault.
    return np.asarray(value, dtype=object) if array.dtype.kind in "US" else array


def _nested_shape(value: Any) -> tuple[int, ...]:
    """The shape that nested lists have if they are not ragged."""
    shape: list[int] = []
    while isinstance(value, list | tuple | range) and len(shape) <= limits.NESTING:
        shape.append(len(value))
        value = value[0] if value else None
    return (*shape, *getattr(value, "shape", ()))


def _ragged(rows: Any, depth: int = 0) -> str:
    """Names the first row whose shape differs from that of its first sibling."""
    if not isinstance(rows, list | tuple) or depth > limits.NESTING:
        return " is no regular array"
    for place, row in enumerate(rows):
        try:
            shape = np.shape(row)
        except ValueError:
            return f"[{place}]{_ragged(row, depth + 1)}"
        if place == 0:
            first = shape
        elif shape != first:
            return f"[{place}] has shape {shape}, but the first row has shape {first}"
    return " is no regular array"


def _read_npy(source: Source) -> NDArray[Any]:
    source.allow("a .npy file")
    open_file(source.path, key=source.key, limit=limits.DATA_FILE_BYTES).close()
    try:
        # Mapping checks the declared shape against the file's size, and never unpickles.
        with np.errstate(over="ignore"):
            return np.lib.format.open_memmap(source.path, mode="r")
    except (ValueError, OSError, OverflowError, SyntaxError, TypeError, tokenize.TokenError) as error:
        if "Python objects" in str(error):
            raise InputError(
                f"{source} holds Python objects, which are never loaded. Save numbers."
            ) from None
        raise InputError(f"{source} is not a .npy file, or is cut short.") from None


def _read_hdf5(source: Source) -> NDArray[Any]:
    import h5py

    with hdf5.open_hdf5(source.path, key=source.key) as file:
        dataset = hdf5.chosen(file, source, "dataset", lambda node: isinstance(node, h5py.Dataset))
        _check_shape(dataset.shape or (), str(source))
        # Whatever `Bits.store` can write must be readable.
        limit = limits.GIVEN_BITS if dataset.dtype.itemsize == 1 else limits.DATA_FILE_BYTES
        return hdf5.read_array(dataset, source, limit)


def _first(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(mask.argmax(), mask.shape)))


def _real(cell: Any) -> float:
    is_real = isinstance(cell, int | float | np.integer | np.floating | np.bool_)
    return float(cell) if is_real and cell in (-1, 0, 1, 255) else math.nan


def _decode(array: NDArray[Any], where: str, locate: Locator | None = None) -> Bits:
    """Bits from values in any one coding."""
    _check_shape(array.shape, where)
    if array.dtype.kind not in "biufO":
        raise InputError(f"{where} holds values of type {array.dtype}: they must be {_CODINGS}.")
    if array.dtype.kind == "b":
        return Bits(array.astype(np.uint8))
    locate = locate or (lambda index: f"the value at {list(index)} is {shown(array[index])}")
    values = array
    if array.dtype.kind == "O":
        values = np.fromiter(map(_real, array.flat), float).reshape(array.shape)
    known = np.zeros(values.shape, bool)
    first = {}
    for value in (-1, 0, 1, 255):
        matches = values == value
        known |= matches
        if matches.any():
            first[value] = _first(matches)
    if not known.all():
        raise InputError(f"{where}, {locate(_first(~known))}: the values must be {_CODINGS}.")
    for pair in ((-1, 0), (1, 255), (-1, 255)):
        if all(value in first for value in pair):
            earlier, later = sorted(first[value] for value in pair)
            raise InputError(
                f"{where}, {locate(later)}, but {locate(earlier)}: the values must keep to one of {_CODINGS}."
            )
    return Bits((values > 0).view(np.uint8))
