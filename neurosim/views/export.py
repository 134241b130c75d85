"""A result for other tools: xarray objects and tidy CSV."""

import csv
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from neurosim.base.errors import InputError
from neurosim.results.layout import blocks
from neurosim.results.result import Group, ResultFile

if TYPE_CHECKING:
    import xarray


def _choose(groups: dict[str, Group], name: str) -> Group:
    if name.strip("/") not in groups:
        raise InputError(f"The result has no group {name!r}. It has: {', '.join(filter(None, groups))}.")
    return groups[name.strip("/")]


def to_xarray(result: ResultFile, name: str | None) -> "xarray.DataTree | xarray.Dataset":
    try:
        import xarray
    except ImportError:
        raise InputError('to_xarray needs xarray. In the checkout, run: pip install ".[xarray]"') from None
    from neurosim.views.label_index import with_label_index

    def dataset(group: Group) -> xarray.Dataset:
        variables = {
            name: (group.axes(name), getattr(group, name), group.attributes_of(name))
            for name in group.dataset_names()
        }
        labels = [name for name in variables if name.endswith("_labels")]
        converted = xarray.Dataset(variables, attrs=group.attrs).set_coords(labels)
        for name in labels:
            converted = with_label_index(converted, name.removesuffix("_labels"))
        return converted

    groups = result.all_groups()
    if name is not None:
        return dataset(_choose(groups, name))
    return xarray.DataTree.from_dict({f"/{path}": dataset(group) for path, group in groups.items()})


def to_csv(result: ResultFile, path: Path, name: str | None) -> None:
    """A row for each entry of the group's signal, with every dataset that has no other axes than it."""
    groups = {path: group for path, group in result.all_groups().items() if "signal" in group.attrs}
    if str(path) in groups:
        raise InputError(f'to_csv takes the file first: write to_csv("{path}.csv", "{path}").')
    group = _choose(groups, name or result.attrs.get("default", ""))
    signal = group.attrs["signal"]
    axes = group.axes(signal)
    columns = [name for name in group.dataset_names() if _is_column(name, group.axes(name), axes)]
    columns.sort(key=lambda name: not name.startswith(signal))
    coordinates = [
        [_as_text(label) for label in getattr(group, f"{axis}_labels")]
        if f"{axis}_labels" in group
        else getattr(group, axis).tolist()
        for axis in axes
    ]
    shape = tuple(map(len, coordinates))
    try:
        # The byte-order mark makes spreadsheets read non-Latin labels as they were typed.
        plain = all(str(value).isascii() for values in coordinates for value in values)
        with path.open("w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
            writer = csv.writer(file)
            writer.writerow([*axes, *columns])
            for index in blocks(shape, 64 * len(columns)):
                places = [[values[at]] for values, at in zip(coordinates, index, strict=False)]
                rows = itertools.product(*places, *coordinates[len(index) :])
                cells = zip(*(_block(group, name, axes, index, shape) for name in columns), strict=True)
                writer.writerows(row + values for row, values in zip(rows, cells, strict=True))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _is_column(name: str, own_axes: tuple[str, ...], axes: tuple[str, ...]) -> bool:
    if name in axes or name.endswith(("_labels", "task")):
        return False
    if not own_axes:
        return not axes
    return set(own_axes) <= set(axes)


def _block(
    group: Group, name: str, axes: tuple[str, ...], index: tuple[int, ...], shape: tuple[int, ...]
) -> Any:
    """A dataset's values for one block of rows, repeated along the axes that it lacks."""
    own, fixed = group.axes(name), dict(zip(axes, index, strict=False))
    values = np.asarray(group.read(name, tuple(fixed.get(axis, slice(None)) for axis in own)))
    values = values[tuple(slice(None) if axis in own else None for axis in axes[len(index) :])]
    return np.broadcast_to(values, shape[len(index) :]).ravel().tolist()


def _as_text(label: str) -> str:
    """A spreadsheet would take a cell that starts like a formula for one."""
    return "'" + label if label.lstrip().startswith(("=", "+", "-", "@")) or label[:1] in "\t\r" else label
