"""The file as other programs see it."""

import h5py
import numpy as np
import pytest
import xarray
from silx.io import nxdata

import neurosim as ns


def nodes(file, kind):
    found = []
    file.visititems(lambda name, node: found.append(node) if isinstance(node, kind) else None)
    return found


def test_layout(files):
    with h5py.File(files["sweep"]) as file:
        attributes = [file.attrs[name] for name in ("format", "format_version", "NX_class", "default")]
        assert attributes == ["neurosim", 2, "NXentry", "comparison"]
        for name in ("overlap", "activity", "crosstalk", "threshold", "information"):
            trials = file[f"simulation/{name}"][()]
            assert trials.shape == (2, 3, 3, 5)
            assert file[f"comparison/{name}"][()] == pytest.approx(trials.mean(axis=2))
            assert file[f"comparison/{name}_errors"][()] == pytest.approx(
                trials.std(axis=2, ddof=1) / np.sqrt(3)
            )
            assert np.array_equal(file[f"comparison/{name}_theory"], file[f"theory/{name}"])
        ends = file["simulation/overlap"][..., -2:].min(axis=-1)
        assert file["comparison/retrieved"][..., -1] == pytest.approx((ends >= 0.4).mean(axis=-1))
        assert file["simulation"].attrs["axes"].tolist() == ["threshold_rule", "cue_overlap", "trial", "step"]
        assert file["theory/threshold_rule_labels"].asstr()[()].tolist() == ["optimal", "self-control"]


def test_every_axis_has_a_scale_and_every_dataset_a_name(each_file):
    with h5py.File(each_file) as file:
        for dataset in nodes(file, h5py.Dataset):
            assert dataset.attrs["long_name"]
            assert dataset.dtype not in (bool, np.float16)
            assert dataset.compression in (None, "gzip")
            if not dataset.is_scale:
                assert all(axis[0].parent == dataset.parent for axis in dataset.dims), dataset.name


def test_silx_finds_a_valid_plot_in_every_group(each_file):
    with h5py.File(each_file) as file:
        for group in nodes(file, h5py.Group):
            assert group.name.startswith(("/inputs", "/reuse")) or nxdata.is_valid_nxdata(group), group.name
        default = nxdata.get_default(file)
        assert default.signal.size > 1
        assert all(default.axes_names)
        assert default.is_curve


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
@pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")
def test_xarray_reads_what_to_xarray_gives(each_file, engine):
    ours = ns.load(each_file).to_xarray()
    with xarray.open_datatree(each_file, engine=engine) as theirs:
        assert {node.path for node in theirs.subtree} == {node.path for node in ours.subtree}
        for node in ours.subtree:
            for name, variable in node.variables.items():
                assert variable.dims == theirs[node.path][name].dims
                values = theirs[node.path][name].values
                np.testing.assert_array_equal(
                    variable.values, values.astype(str) if values.dtype.kind == "S" else values
                )
