"""Lays the outcomes of tasks out as a result file."""

import importlib.metadata
import platform
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from neurosim.base import VERSION
from neurosim.results.layout import (
    FORMAT,
    FORMAT_VERSION,
    REUSE,
    REUSE_COLUMNS,
    SIDES,
    Axis,
    Piece,
    Provenance,
    Section,
    Status,
)
from neurosim.results.nexus import CHUNK_BYTES, FILTERS, NexusWriter

# How netCDF, and so xarray, knows a dimension that has no values.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.{:10d}"


def write_provenance(writer: NexusWriter, provenance: Provenance) -> None:
    file = writer.file
    file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, NX_class="NXentry")
    file.attrs.update(neurosim_version=VERSION, python_version=platform.python_version())
    for package in ("numpy", "numba", "scipy", "h5py"):
        file.attrs[f"{package}_version"] = importlib.metadata.version(package)
    writer.text("title", provenance.title)
    writer.text("scenario", provenance.scenario)
    writer.text("scenario_as_given", provenance.scenario_as_given)
    if provenance.script is not None:
        writer.text("script", provenance.script)
    if provenance.what_was_read:
        writer.text("what_was_read", provenance.what_was_read)
    for name, data in provenance.inputs.items():
        inputs = file.require_group("inputs")
        inputs.attrs["NX_class"] = "NXcollection"
        data.store(inputs, name)
        stored = inputs[name]
        for dataset in list(stored.values()) if isinstance(stored, h5py.Group) else [stored]:
            _name_dimensions(dataset, f"given {dataset.name.rpartition('/')[2]}")


def _name_dimensions(dataset: h5py.Dataset, long_name: str) -> None:
    name = dataset.name.rpartition("/")[2]
    dataset.attrs["long_name"] = long_name
    for place, length in enumerate(dataset.shape):
        scale = dataset.parent.create_dataset(f"{name}_axis_{place}", (length,), np.int8)
        scale.make_scale(BARE_DIMENSION.format(length))
        scale.attrs["long_name"] = f"axis {place} of {name}"
        dataset.dims[place].attach_scale(scale)


def dataset(
    writer: NexusWriter, section: Section, name: str, leading: Sequence[Axis], axes: Mapping[str, Axis]
) -> Any:
    """The array of a section's quantity, made at its first use. Its own axes follow the `leading` ones."""
    path = section.path(name)
    if path not in writer.arrays:
        quantity = section.quantities[name]
        long_name = quantity.long_name.format_map({name: axis.long_name for name, axis in axes.items()})
        writer.create(path, long_name, (*leading, *(axes[axis] for axis in quantity.axes)), quantity.dtype)
    return writer.arrays[path]


def write_section(
    writer: NexusWriter,
    section: Section,
    key_axes: Sequence[Axis],
    axes: Mapping[str, Axis],
    always: Iterable[str],
    keys: NDArray[np.int64],
    status_of: Callable[[int, int], NDArray[np.int8]],
    pieces_of: Callable[[int, int], Iterable[Piece]],
) -> None:
    """The datasets named in `always` exist even if nothing is done. The functions take a key and trials."""
    leading, trials = tuple(key_axes), 1
    if section.per_trial:
        leading, trials = (*key_axes, axes["trial"]), len(axes["trial"].values)
    for name in always:
        dataset(writer, section, name, leading, axes)
    writer.write(section.path("task"), "key of the work at each point", key_axes, keys)
    status = writer.create(section.path("status"), "status", leading, np.int8)
    writer.name_flags(section.path("status"), Status)
    for index in np.ndindex(keys.shape):
        flags = status_of(int(keys[index]), trials)
        status[index] = flags if section.per_trial else flags[0]
        for piece in pieces_of(int(keys[index]), trials):
            writer.checkpoint()
            if piece.name not in section.quantities:
                continue
            array = dataset(writer, section, piece.name, leading, axes)
            if section.per_trial:
                array[(*index, *_place_of(piece))] = piece.values
            else:
                array[index] = piece.values[0]


def _place_of(piece: Piece) -> tuple[slice, ...]:
    trials = slice(piece.first_trial, piece.first_trial + len(piece.values))
    if piece.first_step is None:
        return (trials,)
    return trials, slice(piece.first_step, piece.first_step + piece.values.shape[1])


def write_for_reuse(writer: NexusWriter, pieces: Callable[[], Iterable[Piece]]) -> None:
    """Rows of different lengths, one for each trial. The pieces are gone through twice, not held."""
    tables: dict[str, list[tuple[int, int, int]]] = {}
    for piece in pieces():
        for trial, row in enumerate(_rows(piece), piece.first_trial):
            tables.setdefault(piece.name, []).append((piece.key, trial, len(row)))
    for name, table in tables.items():
        rows = Axis("row", "row", np.arange(len(table)))
        for (column, long_name), values in zip(REUSE_COLUMNS.items(), np.array(table).T, strict=True):
            writer.write(f"{REUSE}/{name}/{column}", long_name, [rows], values)
        group = writer.file[REUSE][name]
        group.attrs["NX_class"] = group.parent.attrs["NX_class"] = "NXcollection"
        size = sum(length for _, _, length in table)
        group.create_dataset("values", (size,), np.float64, chunks=(min(size, CHUNK_BYTES // 8),), **FILTERS)
        _name_dimensions(group["values"], f"the numbers of every {name}")
    arrays = {name: writer.file[REUSE][name]["values"] for name in tables}
    filled = dict.fromkeys(tables, 0)
    for piece in pieces():
        writer.checkpoint()
        values = np.concatenate(_rows(piece))
        arrays[piece.name][filled[piece.name] : filled[piece.name] + len(values)] = values
        filled[piece.name] += len(values)


def _rows(piece: Piece) -> list[NDArray[np.float64]]:
    """Without the NaN that fills a row up to the length of the others, which depends on its batch."""
    rows = []
    for row in piece.values.reshape(len(piece.values), -1):
        numbers = np.flatnonzero(~np.isnan(row))
        rows.append(row[: numbers[-1] + 1 if len(numbers) else 1])
    return rows


def choose_plots(writer: NexusWriter) -> None:
    """Tell viewers what each group opens on, and which group the file opens on."""
    arrays, default = writer.arrays, None
    for signal, *others in (
        ("optimal/threshold",),
        ("validation/ensemble/overlap",),
        ("simulation/overlap",),
        ("theory/overlap",),
        ("comparison/overlap", "overlap_theory"),
    ):
        if signal in arrays:
            writer.plot(signal, *others)
            default = signal.rpartition("/")[0]
    if "record/states" in arrays:
        writer.plot("record/states", interpretation="image")
    elif "record/overlaps" in arrays:
        writer.plot("record/overlaps", interpretation="image")
    if sides := [side for side in SIDES if f"boundary/{side}_scan" in arrays]:
        # Of the two edges, show the one that was found rather than the end of the range.
        ends = [
            np.sum(arrays[f"boundary/{sides[0]}_{edge}_is_end"][...] == 1) for edge in ("lowest", "highest")
        ]
        edge = "lowest" if ends[0] < ends[1] else "highest"
        shown = edge if writer.axes[f"boundary/{sides[0]}_{edge}"] else "scan"
        writer.plot(f"boundary/{sides[0]}_{shown}", *(f"{side}_{shown}" for side in sides[1:]))
        default = "boundary"
    if "validation/overlap_deviation" in arrays:
        writer.plot("validation/overlap_deviation")
        default = "validation"
    elif "validation/point_verdict" in arrays:
        writer.plot("validation/point_verdict")
    if default:
        writer.file.attrs["default"] = default
