"""Reads data from HDF5 files without leaving them, and stores it in the form that every viewer opens."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from neurosim import limits
from neurosim.errors import InputError
from neurosim.inputs.sources import Source
from neurosim.inputs.text import open_unpacked
from neurosim.model.settings import shown

if TYPE_CHECKING:
    import h5py

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(source: Source) -> bool:
    # MATLAB puts 512 bytes of its own before the signature.
    return SIGNATURE in source.start() or source.suffix in (".h5", ".hdf5", ".nxs")


@contextmanager
def open_hdf5(path: str | os.PathLike[str], *, key: str) -> Iterator[h5py.File]:
    """An HDF5 file, read-only. Damage that h5py meets inside the block becomes an `InputError` too."""
    import h5py

    # Through a Python file the library takes no lock, so a viewer that holds one does not matter.
    with open_unpacked(path, key=key) as raw:
        try:
            with h5py.File(raw, "r") as file:
                yield file
        except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
            *_, (frame, _) = traceback.walk_tb(error.__traceback__)
            if not frame.f_globals.get("__name__", "").startswith("h5py"):
                raise
            if "signature not found" in str(error):
                problem = "is not an HDF5 file"
            elif "truncated" in str(error):
                problem = "is cut short: it was not written or copied to its end"
            else:
                problem = f"is damaged or incomplete (HDF5 reports: {error})"
            raise InputError(f"{key}: {path} {problem}.") from None


def member(group: h5py.Group, name: str, source: Source) -> h5py.Group | h5py.Dataset | None:
    """What `name` leads to, if anything. Links are followed only within the file."""
    import h5py

    node, parts, links = group, name.split("/"), 0
    while parts:
        part = parts.pop(0)
        if part in ("", "."):
            continue
        link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None or links > limits.NESTING:
            return None
        if isinstance(link, h5py.ExternalLink):
            raise _elsewhere(source, name)
        if isinstance(link, h5py.SoftLink):
            node = node.file if link.path.startswith("/") else node
            parts, links = link.path.split("/") + parts, links + 1
        else:
            node = node[part]
    return node


def _elsewhere(source: Source, name: str) -> InputError:
    return InputError(f"{source} keeps {shown(name)} in another file, which is not opened. Name that file.")


def chosen(file: h5py.File, source: Source, kind: str, fits: Callable[[Any], bool], *options: str) -> Any:
    """The member that `dataset` names, or else the only one that `fits`. The caller applies `options`."""
    source.allow("an HDF5 file", "dataset", *options)
    name = source.options.get("dataset")
    if name is not None and fits(node := member(file, name, source)):
        return node
    names = ["/"] if fits(file) else []
    file.visititems(lambda path, node: names.append(path) if fits(node) else None)
    return file[source.choose("dataset", names, kind)]


def read_array(dataset: h5py.Dataset, source: Source, limit: int) -> NDArray[Any]:
    """A dataset that unpacks to at most `limit` bytes."""
    if dataset.is_virtual or dataset.external:
        raise _elsewhere(source, dataset.name)
    if not dataset.shape:
        raise InputError(f"{source} holds no array in {dataset.name}.")
    if dataset.nbytes > limit:
        raise InputError(
            f"{source} holds {dataset.nbytes:,} bytes in {dataset.name}, of shape {dataset.shape}: "
            f"the limit is {limit:,}."
        )
    return dataset[...]


def write_array(group: h5py.Group, name: str, array: NDArray[Any]) -> h5py.Dataset:
    return group.create_dataset(name, data=array, compression="gzip", shuffle=True, fletcher32=True)
