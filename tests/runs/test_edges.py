"""Any scenario ends in finite numbers or in a refusal. A warning from NumPy fails the test."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import neurosim as ns

one_of = st.sampled_from


@st.composite
def scenarios(draw):
    kind = draw(one_of(["layered", "fully-connected", "diluted"]))
    a = draw(one_of([0.01, 0.1, 0.5, 0.99]))
    network = {
        "kind": kind,
        "neurons": draw(one_of([2, 100, 101, 333])),
        "pattern_activity": a,
        "temperature": draw(one_of([0, 1e-300, 5e-324, 1e-6, 0.1, 1e12, 1e300])),
        "noise_convention": draw(one_of(["tanh", "logistic"])),
        "exact_counts": draw(st.booleans()),
    } | draw(one_of([{"pattern_count": 1}, {"load": 0}, {"load": 1e-300}, {"load": 0.1}, {"load": 30}]))
    if kind == "fully-connected":
        network |= {"centred": draw(st.booleans()), "self_coupling": draw(st.booleans())}
    if kind == "diluted":
        network["in_degree"] = draw(one_of([1, 20]))
    rules = [{"value": value} for value in (None, 0, -1e12, 1e12)] + ["self-control", "activity-clamp"]
    cues = [
        {},
        {"overlap": 0.3},
        {"overlap": 0, "activity": 0},
        {"overlap": 0, "activity": 1},
        {"overlap": -1, "activity": 1 - a},
    ]
    return {
        "network": network,
        "threshold": draw(one_of(rules + ["optimal"] * (kind != "fully-connected"))),
        "cue": draw(one_of(cues)),
        "steps": draw(one_of([0, 1, 6])),
        "trials": draw(one_of([0, 1, 3])),
        "theory": {"paths": 1000},
        "record": draw(one_of([{}, {"correlations": True}, {"neurons": 2, "patterns": 1}])),
    }


@settings(max_examples=200)
@given(scenarios())
def test_finite_numbers_or_a_refusal(tables):
    try:
        result = ns.Scenario(**tables).run()
    except ns.InputError as refusal:
        assert any(key in str(refusal) for key in ("temperature = 1e+300", "aN", "in_degree", "trials = 0"))  # noqa: PT017
        return
    for group in (
        getattr(result, name) for name in ("simulation", "theory", "comparison", "record") if name in result
    ):
        for name in group:
            if not (name.endswith("_errors") and tables["trials"] == 1 and "One trial" in result.notes):
                assert np.isfinite(getattr(group, name)).all(), name
    assert "nan" not in str(result)
