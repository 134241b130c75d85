"""Published values, closed forms, and the results of a separate implementation."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.special import erf

import neurosim as ns
from neurosim.model.thresholds import THRESHOLDS
from neurosim.theory import optimal_threshold, solve, statics
from tests.theory.support import allowance, edge, little, network_of, retrieves

CASES = json.loads(Path(__file__).with_name("references.json").read_text(encoding="utf-8"))["cases"]
ZERO = ns.Constant(0)


@pytest.mark.parametrize("case", CASES)
def test_reference_trajectory(case):
    rule, values = dict(case["rule"]), case["values"]
    threshold = THRESHOLDS[rule.pop("kind")](**rule)
    theory = solve(network_of(**case["network"]), ns.Cue(**case["cue"]), threshold, 8, paths=4_000_000)
    for name in (name for name in values if not name.endswith("_errors")):
        errors = f"{name}_errors"
        tolerance = 5 * np.hypot(values[errors], getattr(theory, errors)) if errors in values else 1e-7
        np.testing.assert_array_less(abs(getattr(theory, name) - values[name]), tolerance, err_msg=name)


@pytest.mark.parametrize(("steps", "capacity"), [(200, 0.26937), (10_000, 0.26906)])
def test_layered_capacity_of_during_coolen_and_sherrington(steps, capacity):
    found = edge(lambda load: retrieves(network_of("layered", 0.5, load), ZERO, steps), 0.26, 0.28, 1e-6)
    assert found == pytest.approx(capacity, abs=1e-5)


def test_printed_recursion_misses_that_capacity():
    assert retrieves(network_of("layered", 0.5, 0.5), ZERO, recursion="printed")


def test_diluted_capacity_by_the_retrieval_criterion():
    found = edge(lambda load: retrieves(network_of("diluted", 0.5, load), ZERO), 0.5, 0.7, 1e-5)
    assert found == pytest.approx(0.5818, abs=1e-4)


def test_diluted_overlap_fades_at_two_over_pi():
    def grows(load):
        overlap = solve(network_of("diluted", 0.5, load), ns.Cue(overlap=1e-4), ZERO, 200).overlap
        return overlap[-1] > overlap[0]

    assert edge(grows, 0.5, 0.7, 1e-7) == pytest.approx(2 / math.pi, abs=1e-6)


def test_static_capacity_of_amit_gutfreund_and_sompolinsky():
    found = edge(lambda load: statics(little(load), ZERO).overlap > 0, 0.13, 0.14, 1e-7)
    assert found == pytest.approx(0.137905, abs=1e-6)


@pytest.mark.parametrize(
    ("a", "temperature", "capacity", "digit"),
    [
        (0.5, 0, 0.0687, 1e-4),
        (0.5, 0.05, 0.0595, 1e-4),
        (0.1, 0, 0.298, 1e-3),
        (0.1, 0.05, 0.259, 1e-3),
        (0.05, 0, 0.538, 1e-3),
        (0.05, 0.05, 0.456, 1e-3),
    ],
)
def test_static_capacity_with_the_default_constant(a, temperature, capacity, digit):
    def holds(load):
        return statics(network_of("fully-connected", a, load, temperature), ns.Constant()).overlap > 0

    assert edge(holds, 0.01, 1, digit / 10) == pytest.approx(capacity, abs=digit)


@pytest.mark.parametrize(
    ("load", "start", "published"), [(0.1, 0.3, [0.657218, 0.709025]), (0.4, 0.6, [0.657218, 0.610536])]
)
def test_first_two_steps_of_gardner_derrida_and_mottishaw(load, start, published):
    first = erf(start / math.sqrt(2 * load))
    response = math.sqrt(2 / (math.pi * load)) * math.exp(-(start**2) / (2 * load))
    variance = load * (1 + response**2 + 2 * response * start * first)
    second = sum(
        (1 + spin * start) / 2 * erf((first + load * response * spin) / math.sqrt(2 * variance))
        for spin in (1, -1)
    )
    assert [first, second] == pytest.approx(published, abs=1e-6)
    theory = solve(little(load), ns.Cue(overlap=start), ZERO, 2, paths=30_000_000)
    assert theory.overlap_errors.max() < 5e-4
    np.testing.assert_array_less(
        abs(theory.overlap[1:] - published), allowance(4) * theory.overlap_errors[1:]
    )


def test_little_model_after_its_correlations_have_become_singular():
    theory = solve(little(0.1), ns.Cue(overlap=0.8), ZERO, 200)
    # It ends in the static state, whose overlap is 0.998.
    assert theory.overlap[-1] == pytest.approx(ns.theory.statics(little(0.1), ZERO).overlap, abs=1e-3)


def test_layered_capacity_with_the_best_constant_of_bolle_and_heylen():
    def best(load):
        network = network_of("layered", 0.005, load, 0.1)
        return network, optimal_threshold(network, ns.Cue())

    capacity = edge(lambda load: retrieves(*best(load)), 5, 8, 1e-3)
    assert capacity == pytest.approx(6.36, abs=0.01)
    assert best(capacity - 1e-3)[1].value == pytest.approx(0.64, abs=0.01)


@pytest.mark.parametrize(
    ("temperature", "correction", "capacity"),
    [
        (0.1, False, 6.359),
        (0.1, True, 6.480),
        (0.15, False, 3.763),
        (0.15, True, 4.169),
        (0.2, False, 0.281),
        (0.2, True, 1.615),
    ],
)
def test_layered_capacity_with_self_control(temperature, correction, capacity):
    rule = ns.SelfControl(temperature_correction=correction)

    def holds(load):
        return retrieves(network_of("layered", 0.005, load, temperature), rule)

    # Self-control can also fail at small loads, so the search starts from the last load that retrieves.
    low = next(load for load in np.arange(8, 0, -0.1) if holds(load))
    assert edge(holds, low, low + 0.1, 1e-4) == pytest.approx(capacity, abs=1e-3)
