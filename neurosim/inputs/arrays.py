"""Reads the formats that hold arrays: NumPy's, MATLAB's, HDF5, and pictures."""

import math
import re
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.inputs import hdf5
from neurosim.inputs.coding import Reading, check_shape
from neurosim.inputs.sources import Source, listed, locate
from neurosim.inputs.text import archive_members

PICTURES = (".png", ".jpg", ".jpeg")
OTHER_PICTURES = (".bmp", ".gif", ".heic", ".pbm", ".pgm", ".pnm", ".ppm", ".svg", ".tif", ".tiff", ".webp")
# The options that apply to any array of patterns.
OPTIONS = ("columns", "drop", "transpose", "shape", "binarise", "active")
_MATLAB_NUMBERS = re.compile(r"double|single|logical|sparse|u?int\d+")


def _check_size(source: Source, shape: tuple[int, ...], item_bytes: int) -> None:
    """Refuse an array by the shape that it declares, before it is unpacked."""
    check_shape(shape, str(source))
    size = math.prod(shape) * item_bytes
    if size > limits.DATA_FILE_BYTES:
        raise InputError(f"{source} unpacks to {size:,} bytes: the limit is {limits.DATA_FILE_BYTES:,}.")


def _dense(source: Source, matrix: Any) -> NDArray[Any]:
    _check_size(source, matrix.shape, matrix.dtype.itemsize)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # toarray trusts the indices
    return matrix.toarray()


def _only(source: Source, name: str, names: list[str], values: NDArray[Any]) -> Reading:
    """The reading of one array among the `names` that a file holds."""
    return Reading(source, values, remarks=[f"from the array {name}"] if len(names) > 1 else [])


def _npy(source: Source, file: IO[bytes]) -> NDArray[Any]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise InputError(f"{source} holds Python objects, which are never loaded. Save numbers.")
    _check_size(source, shape, dtype.itemsize)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npy(source: Source) -> Reading:
    source.allow("a .npy file", *OPTIONS)
    with source.open() as file, source.reading("a .npy file"):
        return Reading(source, _npy(source, file))


def read_npz(source: Source) -> Reading | None:
    """None for any other zip archive."""
    with source.open() as file, source.reading("an .npz file"):
        members = archive_members(file, str(source))
        if not members or not all(member.endswith(".npy") for member in members):
            return None
        source.allow("an .npz file", "dataset", *OPTIONS)
        names = [member.removesuffix(".npy") for member in members]
        if {"format", "shape", "data"} <= set(names):
            import scipy.sparse

            return Reading(source, _dense(source, scipy.sparse.load_npz(file)))
        name = source.choose("dataset", names, "array")
        with zipfile.ZipFile(file) as archive, archive.open(f"{name}.npy") as member:
            return _only(source, name, names, _npy(source, member))


def read_matlab(source: Source) -> Reading:
    """A .mat file from before version 7.3."""
    import scipy.io

    source.allow("a .mat file", "dataset", *OPTIONS)
    with source.open() as file, source.reading("a .mat file"):
        arrays = {}
        for name, shape, kind in scipy.io.whosmat(file):
            if _MATLAB_NUMBERS.fullmatch(kind) and math.prod(shape) > 1:
                arrays[name] = shape, 1 if kind in ("logical", "int8", "uint8") else 8
        name = source.choose("dataset", list(arrays), "array of numbers")
        _check_size(source, *arrays[name])
        file.seek(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about the class of a sparse matrix
            values = scipy.io.loadmat(file, variable_names=[name])[name]
        values = _dense(source, values) if hasattr(values, "toarray") else values
    return _from_matlab(_only(source, name, list(arrays), values))


def _from_matlab(reading: Reading) -> Reading:
    shape, source = reading.values.shape, reading.source
    if len(shape) == 3 and shape[1] != shape[2] and "transpose" not in source.options:
        # MATLAB's own functions stack pictures along the last axis, and NumPy's along the first.
        raise source.doubt(
            f"an array of {' × '.join(map(str, shape))} may count its patterns first or last",
            "transpose",
            f"it is {shape[2]} pictures of {shape[0]} × {shape[1]}",
            f"it is {shape[0]} of {shape[1]} × {shape[2]}",
        )
    return reading


def read_hdf5(source: Source) -> Reading:
    """A dataset, or a variable of a .mat file of version 7.3."""
    import h5py

    def matlab_class(node: Any) -> str:
        kind = node.attrs.get("MATLAB_class", "")
        return kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)

    def fits(node: Any) -> bool:
        if not isinstance(node, h5py.Dataset | h5py.Group):
            return False
        if not by_matlab:
            return isinstance(node, h5py.Dataset)
        numbers = _MATLAB_NUMBERS.fullmatch(matlab_class(node)) and "MATLAB_empty" not in node.attrs
        return bool(numbers) and not node.name.startswith("/#") and getattr(node, "size", 2) != 1

    by_matlab = source.start().startswith(b"MATLAB")
    with hdf5.open_hdf5(source.path, key=source.key) as file:
        node = hdf5.chosen(file, source, "array of numbers" if by_matlab else "dataset", fits, *OPTIONS)
        if isinstance(node, h5py.Group):
            return Reading(source, _matlab_sparse(source, node))
        check_shape(node.shape or (), str(source))
        # Whatever `Bits.store` can write must be readable.
        limit = limits.GIVEN_BITS if node.dtype.itemsize == 1 else limits.DATA_FILE_BYTES
        values = hdf5.read_array(node, source, limit)
        if matlab_class(node):
            return _from_matlab(Reading(source, values.T))  # MATLAB writes its axes in reverse
        names = hdf5.read_words(node, "column_names")
        if names and values.size % len(names):
            raise InputError(f"{source} has {len(names)} column_names for an array of shape {values.shape}.")
        return Reading(source, values, remarks=hdf5.read_words(node, "remarks"), column_names=names or None)


def _matlab_sparse(source: Source, group: Any) -> NDArray[Any]:
    import scipy.sparse

    with source.reading("a .mat file"):
        parts = [
            hdf5.read_array(group[name], source, limits.DATA_FILE_BYTES) for name in ("data", "ir", "jc")
        ]
        shape = int(group.attrs["MATLAB_sparse"]), len(parts[2]) - 1
        return _dense(source, scipy.sparse.csc_array(tuple(parts), shape=shape))


def read_pictures(source: Source) -> Reading:
    """A PNG or JPEG file, a list of them, or those in a folder, as grey values from 0 to 255."""
    source.allow("pictures", "transpose", "shape", "binarise", "active")
    reading = Reading(source, np.empty(0), pictures=True)
    if isinstance(source.options["file"], list):
        paths = [locate(name) for name in source.options["file"]]
    else:
        paths = _folder(reading) if source.path.is_dir() else [source.path]
    pictures: list[NDArray[Any]] = []
    for path in paths:
        picture = _grey(Source(source.key, path, {}), len(paths), reading)
        if pictures and picture.shape != pictures[0].shape:
            sizes = ["{} × {}".format(*each.shape) for each in (picture, pictures[0])]
            raise InputError(
                f"{source}, {path.name} is {sizes[0]}, but {paths[0].name} is {sizes[1]}: "
                "all pictures must have the same height and width."
            )
        pictures.append(picture)
    values = reading.values = np.stack(pictures)
    if len(paths) > 1:
        reading.remarks.insert(0, f"from {listed([path.name for path in paths], 4)}")
    if "binarise" not in source.options:
        reading.remarks.append("black is 1" if source.options.get("active") == "dark" else "white is 1")
    reading.locator = lambda at: (
        f"{paths[at[0]].name} has {values[at]} in row {at[1] + 1}, column {at[2] + 1}"
    )
    return reading


def _folder(reading: Reading) -> list[Path]:
    """The pictures in the order of their names, with 2 before 10."""
    source = reading.source

    def order(path: Path) -> list[str]:
        return [re.sub(r"\d+", lambda digits: digits[0].zfill(30), path.name.casefold()), path.name]

    with source.reading("a folder"):
        entries = sorted(source.path.iterdir(), key=order)
    paths, others = [], []
    for path in entries:
        if path.name.startswith("."):
            continue
        suffix = Source(source.key, path, {}).suffix
        if suffix in OTHER_PICTURES:
            raise InputError(f"{source} holds {path.name}: pictures must be PNG or JPEG.")
        if suffix in PICTURES:
            paths.append(path)
        else:
            others.append(path.name)
    if not paths:
        raise InputError(f"{source} is a folder without PNG or JPEG files.")
    if others:
        reading.dropped.append(listed(others, 4))
    return paths


def _grey(source: Source, count: int, reading: Reading) -> NDArray[np.uint8]:
    from PIL import Image, ImageOps

    with source.open() as file, source.reading("a PNG or JPEG picture"), warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # the limit below holds instead
        image: Image.Image = Image.open(file, formats=["PNG", "JPEG"])
        _check_size(source, (count, image.height, image.width), len(image.getbands()))
        if image.format == "PNG" and getattr(image, "n_frames", 1) > 1:
            raise InputError(f"{source} is an animation: save each frame as a picture.")
        image = ImageOps.exif_transpose(image) or image  # upright, as a viewer shows it
        if image.mode.startswith("I"):
            deep = np.asarray(image).astype(np.uint32)
            # A 16-bit file may hold small numbers, such as 0 and 1, that scaling would erase.
            return (deep if deep.max() <= 255 else (deep + 128) // 257).astype(np.uint8)
        image = image.convert("RGBA")
        if np.asarray(image.getchannel("A")).min() < 255:
            image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
            if "transparent counts as white" not in reading.remarks:
                reading.remarks.append("transparent counts as white")
        return np.asarray(image.convert("L"))
