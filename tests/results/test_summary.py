import math
import re

import pytest

import neurosim as ns
from neurosim.base.messages import to_resolution, with_error

LITTLE = {"kind": "fully-connected", "pattern_activity": 0.5, "centred": True, "load": 0.1, "neurons": 200}


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.8676, 0.0671, "0.868 ± 0.067"),
        (0.8676, 0.0996, "0.87 ± 0.10"),
        (-0.0001, 0.03, "0.000 ± 0.030"),
        (0.00501234, 3.1e-7, "0.00501234 ± 0.00000031"),
        (1.0, 1e-15, "1.00000 ± 0.00001"),
        (123456, 2345, "123500 ± 2300"),
        (3.21e-12, 1.1e-12, "(3.2 ± 1.1)e-12"),
        (4.321e20, 2e18, "(4.321 ± 0.020)e20"),
        (0.5, 0, "0.5000 ± 0"),
        (0.5, math.nan, "0.5000"),
        (math.nan, math.nan, "-"),
    ],
)
def test_a_number_has_the_digits_that_its_error_supports(value, error, text):
    assert with_error(value, error) == text


def test_a_number_has_the_digits_that_its_resolution_supports():
    texts = [to_resolution(6.35912, resolution) for resolution in (0.00099, 0.002, 0.07, 20)]
    assert texts == ["6.359", "6.359", "6.4", "6"]


def printed_numbers(text):
    return [(float(value), float(error)) for value, error in re.findall(r"([\d.]+) ± ([\d.]+)", text)]


@pytest.mark.parametrize("trials", [0, 4])
def test_every_sampled_number_is_printed_with_its_error(trials):
    tables = {"network": LITTLE, "cue": {"overlap": 0.35}, "theory": {"paths": 20_000}}
    result = ns.Scenario(steps=4, trials=trials, **tables).run()
    groups = [result.comparison, result.theory] if trials else [result.theory]
    printed = iter(printed_numbers(str(result)))
    for name in ("overlap", "activity"):
        for group in groups:
            value, error = next(printed)
            assert error == pytest.approx(group[f"{name}_errors"][-1], rel=0.05)
            assert value == pytest.approx(group[name][-1], abs=0.05 * error)


def test_a_trajectory_shows_its_errors():
    trajectory = ns.Trajectory(overlap=[1, 0.86761], activity=[0.5, 0.49], overlap_errors=[0, 0.067])
    assert "overlap 0.868 ± 0.067, activity 0.49," in repr(trajectory)


def test_an_exact_edge_has_the_digits_of_its_resolution():
    search = {"parameter": "network.load", "between": [0.1, 0.4], "scan": 2, "resolution": 0.01}
    network = {"kind": "layered", "pattern_activity": 0.5}
    assert "0.1* to 0.27 (i = " in str(ns.Scenario(network=network, boundary=search, trials=0).run())
