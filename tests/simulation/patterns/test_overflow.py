import numpy as np
import pytest

import neurosim as ns
from neurosim.simulation.patterns.matrix import Patterns
from tests.simulation.patterns.support import assert_binomial, assert_products, drawn


@pytest.mark.parametrize(("activity", "stored"), [(2e-4, True), (2e-4, False), (0.5, False)])
def test_more_than_2_to_the_32_entries(activity, stored):
    neurons, pattern_count = 140_000, 70_000
    patterns, random = drawn((neurons, pattern_count), activity, stored=stored), np.random.default_rng(0)
    weights = random.integers(0, 2**32, (1, pattern_count), np.uint32)
    states = np.zeros((1, neurons), np.uint8)
    states[0, -500:] = 1
    sums, degrees = patterns.gather(weights)
    assert sums.max() > 2**32
    # σ·(ξ w) = (σ ξ)·w, in integers without a limit
    assert sum(sums[0, -500:].tolist()) == patterns.count(states)[0].astype(object) @ weights[0].astype(
        object
    )
    assert degrees.sum() == patterns.sizes().sum(dtype=np.int64)
    assert_binomial(degrees.reshape(10, -1).sum(axis=1), neurons * pattern_count // 10, activity)
    assert len(np.unique(sums)) > 0.999 * neurons  # an index that wrapped around would repeat rows


@pytest.mark.parametrize("storage_as_for", [0.01, 0.5])
def test_more_than_65535_firing_neurons_in_a_pattern(storage_as_for):
    random = np.random.default_rng(0)
    matrix = (random.random((150_000, 3)) < [1, 0.5, 0.01]).astype(np.uint8)
    assert_products(Patterns.given(matrix, 1, storage_as_for), matrix[None], random, 150_000, share=1)


@pytest.mark.parametrize(("neurons", "a"), [(1_500_000, 0.05), (150_000, 0.5)])
def test_fields_of_such_a_pattern(neurons, a):
    network = ns.FullyConnectedNetwork(
        neurons=neurons, pattern_count=3, pattern_activity=a, self_coupling=True
    )
    recall = network.start(ns.Cue(overlap=1), ns.Constant(0))
    assert recall.state.sum(dtype=int) > 2**16
    centred = recall.patterns - a
    expected = (centred @ recall.state) @ centred / (neurons * a * (1 - a))
    np.testing.assert_allclose(recall.fields, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("stored", [True, False])
def test_gaps_longer_than_65535(stored):
    """At a = 1e-5 half of all gaps are that long. One cut to 16 bits would raise the density."""
    a, neurons, pattern_count = 1e-5, 100_000, 300_000
    patterns = drawn((neurons, pattern_count), a, stored=stored)
    _, degrees = patterns.gather(np.zeros((1, pattern_count), np.uint32))
    assert_binomial((degrees == 0).sum(), neurons, (1 - a) ** pattern_count)
    sizes = patterns.sizes()[0]
    assert_binomial(sizes.reshape(30, -1).sum(axis=1), neurons * 10_000, a)
    assert sizes.max() < 15  # of mean 1: nothing piles up at the end of a tile
