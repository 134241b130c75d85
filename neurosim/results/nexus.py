"""Writes arrays as NeXus groups with dimension scales: the form that silx, H5Web and xarray all read."""

import enum
import math
from collections.abc import Callable, Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from neurosim.results.layout import BLOCK_BYTES, Axis

CHUNK_BYTES = 2**18
FILTERS = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}


class NexusWriter:
    def __init__(self, file: h5py.File, checkpoint: Callable[[], None]) -> None:
        self.file, self.checkpoint = file, checkpoint
        self.arrays: dict[str, Any] = {}
        self.axes: dict[str, tuple[Axis, ...]] = {}

    def create(self, path: str, long_name: str, axes: Sequence[Axis], dtype: type = np.float64) -> Any:
        """An array to fill: NaN, or −1 for integers. A small one lives in memory until `flush`."""
        shape = tuple(len(axis.values) for axis in axes)
        fill = np.nan if np.issubdtype(dtype, np.floating) else -1
        group = self.file.require_group(path.rpartition("/")[0])
        itemsize = np.dtype(dtype).itemsize
        layout = {"chunks": _chunks(shape, itemsize), **FILTERS} if shape else {}
        dataset = self.file.create_dataset(path, shape, dtype, fillvalue=fill, **layout)
        dataset.attrs["long_name"] = long_name
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.attach_scale(_scale(group, axis))
        small = math.prod(shape) * itemsize <= BLOCK_BYTES
        self.arrays[path] = np.full(shape, fill, dtype) if small else dataset
        self.axes[path] = tuple(axes)
        return self.arrays[path]

    def write(self, path: str, long_name: str, axes: Sequence[Axis], values: ArrayLike) -> None:
        values = np.asarray(values)
        self.create(path, long_name, axes, np.int8 if values.dtype == bool else values.dtype.type)[...] = (
            values
        )

    def text(self, path: str, long_name: str, text: str) -> None:
        self.file[path] = clean(text)
        self.file[path].attrs["long_name"] = long_name

    def name_flags(self, path: str, flags: type[enum.IntEnum]) -> None:
        meanings = " ".join(flag.name.lower() for flag in flags)
        self.file[path].attrs.update(flag_values=np.array(list(flags), np.int8), flag_meanings=meanings)

    def plot(self, signal: str, *others: str, interpretation: str = "spectrum") -> None:
        """Make a dataset the one that its group opens on, drawn together with those `others` that exist."""
        group_name, _, name = signal.rpartition("/")
        attributes, axes = self.file[group_name].attrs, self.axes[signal]
        # silx leaves a curve's y axis unnamed, so the title says what is shown.
        attributes.update(NX_class="NXdata", signal=name, title=self.file[signal].attrs["long_name"])
        if present := [other for other in others if f"{group_name}/{other}" in self.arrays]:
            attributes["auxiliary_signals"] = present
        if axes:
            attributes["axes"] = [axis.name for axis in axes]
        attributes.update({f"{axis.name}_indices": place for place, axis in enumerate(axes)})
        attributes["interpretation"] = self.file[signal].attrs["interpretation"] = (
            interpretation if axes else "scalar"
        )

    def flush(self) -> None:
        for path, array in self.arrays.items():
            self.checkpoint()
            if isinstance(array, np.ndarray):
                self.file[path][...] = array


def clean(text: str) -> str:
    """HDF5 text cannot hold a NUL, nor the stand-ins for undecodable bytes in a file's name."""
    return text.replace("\0", " ").encode(errors="replace").decode()


def _chunks(shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Whole rows, filled from the last axis, which is the order in which data arrives."""
    room, chunks = CHUNK_BYTES // itemsize, []
    for length in reversed(shape):
        chunks.append(max(1, min(length, room)))
        room //= length
    return tuple(reversed(chunks))


def _scale(group: h5py.Group, axis: Axis) -> h5py.Dataset:
    if axis.name not in group:
        scale = group.create_dataset(axis.name, data=np.asarray(axis.values), **FILTERS)
        scale.make_scale(axis.name)
        scale.attrs["long_name"] = clean(axis.long_name)
        if axis.key:
            scale.attrs["key"] = axis.key
        if axis.labels:
            text = [clean(label) for label in axis.labels]
            labels = group.create_dataset(f"{axis.name}_labels", data=text, dtype=h5py.string_dtype())
            labels.attrs["long_name"] = clean(axis.long_name)
            labels.dims[0].attach_scale(scale)
    return group[axis.name]
