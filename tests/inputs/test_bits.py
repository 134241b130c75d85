import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import neurosim
from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.inputs.bits import as_bits
from neurosim.inputs.hdf5 import open_hdf5
from neurosim.inputs.sources import relative_to

IMAGES = np.arange(30).reshape(2, 3, 5) % 4 == 1


def read(value):
    return as_bits(value, "network.patterns")


@pytest.mark.parametrize(
    "value",
    [
        IMAGES,
        IMAGES.tolist(),
        list(IMAGES),
        np.asfortranarray(IMAGES.astype(">f4")),
        2 * IMAGES.astype(np.int8) - 1,
        255 * IMAGES.astype(np.uint8),
        IMAGES.astype(object),
    ],
)
def test_codings_give_the_same_bits(value):
    bits = read(value)
    assert bits.array.dtype == np.uint8
    assert np.array_equal(np.asarray(bits), IMAGES)
    assert bits == read(IMAGES)
    assert hash(bits) == hash(read(IMAGES))


def test_bits_differ_by_shape_and_content_and_cannot_change():
    mine = IMAGES.astype(np.uint8)
    bits = read(mine)
    assert bits != read(mine.reshape(2, 15))
    mine[0, 0, 0] = 1
    assert bits != read(mine)
    for copy in (bits, pickle.loads(pickle.dumps(bits))):
        assert np.array_equal(copy.array, IMAGES)
        with pytest.raises(ValueError, match="WRITEABLE"):
            copy.array.setflags(write=True)
    assert "2 patterns of 3 × 5" in repr(bits)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([[0, 1], [np.nan, 1]], r"\[1, 0\] is nan"),
        ([0, 1, 0.5], r"\[2\] is 0.5"),
        ([0, "1"], r"\[1\] is '1'"),
        ([0, None, 10**400], r"\[1\] is None"),
        ([-1, 1, 0], r"\[2\] is 0, but the value at \[0\] is -1"),
        ([0, 255, 1], r"\[2\] is 1, but the value at \[1\] is 255"),
        ([[0, 1], [0, 1], [1]], r"patterns\[2\] has shape \(1,\)"),
        ([], r"shape \(0,\)"),
        (np.ma.array([0, 1], mask=[0, 1]), r"\[1\] is masked"),
        (np.array([1j]), "complex"),
        (np.broadcast_to(True, (10**6, 10**6)), "the limit is"),
        ([[0] * 10**5] * 10**5, "the limit is"),
        (1, "an array, or the name of a file"),
        ({"file": "p.csv", "heder": True}, r"Did you mean network\.patterns\.header"),
        ({"file": "p.csv", "header": 2}, "true or false"),
        ({"dataset": "p"}, "file is missing"),
        ("absent.csv", "does not exist"),
    ],
)
def test_refusals_name_the_cause(value, message):
    with pytest.raises(InputError, match=message):
        read(value)


def test_npy(tmp_path, monkeypatch):
    path = tmp_path / "p.npy"
    np.save(path, IMAGES)
    with relative_to(tmp_path / "scenario.toml"):
        assert np.array_equal(read("p.npy").array, IMAGES)
    with pytest.raises(InputError, match="does not exist"):
        read("p.npy")
    with pytest.raises(InputError, match="header = true is not allowed"):
        read({"file": path, "header": True})
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match="cut short"):
        read(path)
    np.save(path, IMAGES.astype(object))
    with pytest.raises(InputError, match="never loaded"):
        read(path)
    monkeypatch.setattr(limits, "DATA_FILE_BYTES", 10)
    with pytest.raises(InputError, match="the limit is 10"):
        read(path)


def test_a_result_file_refers_to_its_own_data(tmp_path):
    path = tmp_path / "result.h5"
    with h5py.File(path, "w") as file:
        stored = read(IMAGES).store(file.create_group("inputs"), "patterns")
        assert (stored.dtype, stored.compression, stored.fletcher32) == (np.int8, "gzip", True)
    assert read(path) == read(IMAGES)
    with h5py.File(path, "a") as file:  # holds the lock, as a viewer does
        file["other"] = [0, 1]
        file["link"] = h5py.SoftLink("/inputs/patterns")
        file.flush()
        with relative_to(path):
            assert read({"dataset": "inputs/patterns"}) == read({"dataset": "link"}) == read(IMAGES)
    with pytest.raises(InputError, match=r"more than one dataset\. Choose from inputs/patterns, other"):
        read(path)
    with pytest.raises(InputError, match="no dataset named 'absent'"):
        read({"file": path, "dataset": "absent"})


def _virtual(file, other):
    layout = h5py.VirtualLayout((2,), int)
    layout[:] = h5py.VirtualSource(other, "p", (2,))
    file.create_virtual_dataset("deep/virtual", layout)


def _soft_circle(file, other):
    file.update(one=h5py.SoftLink("/two"), two=h5py.SoftLink("/one"))


def _shared_groups(file, other):
    group = file.create_group("top")
    for _ in range(40):
        group["right"] = group.create_group("left")
        group = group["left"]


FLAWS = {
    "link": (lambda file, other: file.update(link=h5py.ExternalLink(other, "/")), "another file"),
    "virtual": (_virtual, "another file"),
    "raw": (
        lambda file, other: file.create_dataset("raw", (2,), "i1", external=[(other, 0, 2)]),
        "another file",
    ),
    "hard circle": (lambda file, other: file.create_group("inner").update(outer=file["/"]), "circle"),
    "soft circle": (_soft_circle, "circle"),
    "deep": (lambda file, other: file.create_group("a/" * 2000), "too deep"),
    "shared": (_shared_groups, "too many members"),
    "texts": (
        lambda file, other: file.create_dataset("t", (10**9,), h5py.string_dtype(), chunks=True),
        "of text",
    ),
    "text": (lambda file, other: file.create_dataset("t", (), "S1000000000"), "of text"),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_hdf5_that_leads_elsewhere_or_nowhere_is_refused_as_data_and_as_a_result(tmp_path, flaw):
    other, path = tmp_path / "other.h5", tmp_path / "p.h5"
    with h5py.File(other, "w") as file:
        file["p"] = [0, 1]
    shutil.copy(Path(__file__).parents[1] / "results" / "format-1.h5", path)
    add, message = FLAWS[flaw]
    with h5py.File(path, "a") as file:
        file["p"] = [0, 1]
        add(file, other)
    with pytest.raises(InputError, match=message):
        read({"file": path, "dataset": "p"})
    for load in (neurosim.load, neurosim.load_scenario):
        with pytest.raises(InputError, match=message):
            load(path)


def test_hdf5_that_is_too_large(tmp_path):
    with h5py.File(tmp_path / "p.h5", "w") as file:
        file.create_dataset("huge", (10**6, 10**6), "i1", chunks=True)
    with pytest.raises(InputError, match="the limit is"):
        read(tmp_path / "p.h5")


def test_damaged_and_foreign_hdf5(tmp_path, saved):
    path = tmp_path / "p.h5"
    with h5py.File(path, "w") as file:
        offset = read(IMAGES).store(file, "p").id.get_chunk_info(0).byte_offset
    data = path.read_bytes()
    flipped = data[:offset] + bytes([data[offset] ^ 1]) + data[offset + 1 :]
    for content, message in [
        (data[:-9], "cut short"),
        (flipped, "damaged"),
        ("0,1", "not an HDF5"),
        ("", "not an"),
    ]:
        with pytest.raises(InputError, match=message):
            read(saved(content, "bad.h5"))
    with pytest.raises(KeyError, match="a bug"), open_hdf5(path, key="result"):
        raise KeyError("a bug")


def test_importing_loads_no_file_or_graph_library():
    code = "import sys, neurosim.inputs.bits, neurosim.inputs.wiring\n"
    code += "print({'h5py', 'networkx', 'pandas', 'PIL', 'openpyxl', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
