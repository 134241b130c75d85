"""Lays the outcomes of tasks out as a result file."""

import importlib.metadata
import platform
from collections.abc import Callable, Iterable, Mapping

import h5py
import numpy as np
from numpy.typing import NDArray

from neurosim.results.layout import FORMAT, FORMAT_VERSION, SIDES, Axis, Piece, Provenance, Section, Status
from neurosim.results.nexus import NexusWriter
from neurosim.version import VERSION

# From a key and a number of trials to the status of each trial, and the pieces with their first trials.
Outcomes = Callable[[int, int], tuple[NDArray[np.int8], Iterable[tuple[int, Piece]]]]
# How netCDF, and so xarray, knows a dimension that has no values.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable.{:10d}"


def write_provenance(writer: NexusWriter, provenance: Provenance) -> None:
    file = writer.file
    file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION, NX_class="NXentry")
    file.attrs.update(neurosim_version=VERSION, python_version=platform.python_version())
    for package in ("numpy", "numba", "scipy", "h5py"):
        file.attrs[f"{package}_version"] = importlib.metadata.version(package)
    writer.text("title", "title", provenance.title)
    writer.text("scenario", "the scenario, with defaults filled in (TOML)", provenance.scenario)
    writer.text("scenario_as_given", "the scenario without defaults (TOML)", provenance.scenario_as_given)
    if provenance.script is not None:
        writer.text("script", "the script that defines the scenario or its threshold", provenance.script)
    if provenance.what_was_read:
        writer.text("what_was_read", "how the given data was understood", provenance.what_was_read)
    for name, data in provenance.inputs.items():
        inputs = file.require_group("inputs")
        inputs.attrs["NX_class"] = "NXcollection"
        data.store(inputs, name)
        stored = inputs[name]
        for dataset in list(stored.values()) if isinstance(stored, h5py.Group) else [stored]:
            _name_dimensions(dataset)


def _name_dimensions(dataset: h5py.Dataset) -> None:
    name = dataset.name.rpartition("/")[2]
    dataset.attrs["long_name"] = f"given {name}"
    for place, length in enumerate(dataset.shape):
        scale = dataset.parent.create_dataset(f"{name}_axis_{place}", (length,), np.int8)
        scale.make_scale(BARE_DIMENSION.format(length))
        scale.attrs["long_name"] = f"axis {place} of {name}"
        dataset.dims[place].attach_scale(scale)


def write_section(
    writer: NexusWriter, section: Section, axes: Mapping[str, Axis], outcomes: Outcomes
) -> None:
    place = section.place
    leading = (*section.axes, axes["trial"]) if place.per_trial else section.axes

    def array(name: str) -> NDArray:
        if (path := place.path(name)) not in writer.arrays:
            quantity = place.quantities[name]
            writer.create(
                path, quantity.long_name, (*leading, *(axes[axis] for axis in quantity.axes)), quantity.dtype
            )
        return writer.arrays[path]

    for name in section.always:
        array(name)
    writer.write(place.path("task"), "key of the work at each point", section.axes, section.keys)
    status = writer.create(place.path("status"), "status", leading, np.int8)
    writer.name_flags(place.path("status"), Status)
    for index in np.ndindex(section.keys.shape):
        flags, pieces = outcomes(int(section.keys[index]), section.trials)
        status[index] = flags if place.per_trial else flags[0]
        for first, (name, values, step) in pieces:
            writer.checkpoint()
            values = values[: section.trials - first]
            trials = (slice(first, first + len(values)),) if place.per_trial else ()
            array(name)[(*index, *trials, *(() if step is None else (step,)))] = (
                values if trials else values[0]
            )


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
