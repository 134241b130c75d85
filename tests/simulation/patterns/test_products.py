from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neurosim.simulation.patterns import matrix as matrix_module
from neurosim.simulation.patterns.matrix import Patterns
from neurosim.simulation.patterns.packed import PackedTile
from neurosim.simulation.patterns.sparse import SparseTile
from tests.simulation.patterns.support import assert_products, drawn

cases = given(
    shape=st.tuples(st.integers(1, 700), st.integers(1, 300)),
    activity=st.sampled_from([0.002, 0.03, 1 / 16, 0.3, 0.5, 0.97]),
    trials=st.integers(1, 3),
    lanes=st.sampled_from([1, 1, 1, 2, 3, 7, 16, 17, 32, 33, 70]),
    heaviest=st.sampled_from([0, 1, 255, 1023, 1024, 2**16 - 1, 2**17, 2**32 - 1]),
    share=st.sampled_from([0, 0.02, 0.5, 1]),
    width=st.sampled_from([64, 128, 1024]),
    seed=st.integers(0, 1000),
)
quickly = settings(max_examples=100, derandomize=True, deadline=None, database=None)
each_storage = pytest.mark.parametrize("storage", [SparseTile, PackedTile])


def forced(storage, width):
    """This storage at any activity, in narrow tiles so that small matrices have several."""
    narrow = type("Narrow", (storage,), {"WIDTH": width})
    return mock.patch.object(matrix_module, "_storage", return_value=narrow)


@each_storage
@quickly
@cases
def test_given_matrices(storage, shape, activity, trials, lanes, heaviest, share, width, seed):
    random = np.random.default_rng(seed)
    matrix = (random.random(shape) < activity).astype(np.uint8)
    with forced(storage, width):
        patterns = Patterns.given(matrix, trials, activity)
    expected = np.tile(matrix, (trials, 1, 1))
    assert_products(patterns, expected, random, heaviest, share, lanes)
    np.testing.assert_equal(patterns.dense(), expected)
    neuron, number = random.integers(shape)
    np.testing.assert_equal(patterns.pattern(int(number)), expected[:, :, number])
    np.testing.assert_equal(patterns.of_neuron(neuron), expected[:, neuron])


@each_storage
@quickly
@cases
def test_stored_and_redrawn_are_one_matrix(
    storage, shape, activity, trials, lanes, heaviest, share, width, seed
):
    with forced(storage, width):
        both = [drawn(shape, activity, trials=trials, stored=stored, seed=seed) for stored in (True, False)]
    matrix = both[0].dense()
    for patterns in both:
        assert_products(patterns, matrix, np.random.default_rng(seed), heaviest, share, lanes)
        np.testing.assert_equal(patterns.pattern(0), matrix[:, :, 0])


@pytest.mark.parametrize(("storage", "activity"), [(SparseTile, 0.01), (PackedTile, 0.3)])
def test_tiles_of_the_real_width(storage, activity):
    shape, random = (37, 2 * storage.WIDTH + 5), np.random.default_rng(0)
    matrix = drawn(shape, activity, stored=True).dense()
    assert matrix[0, :, storage.WIDTH - 50 : storage.WIDTH].any()
    for patterns in drawn(shape, activity), Patterns.given(matrix[0], 1, activity):
        assert_products(patterns, matrix, random)


@pytest.mark.parametrize("activity", [0.02, 0.4])
def test_a_trial_does_not_depend_on_its_batch(activity):
    alone, batch = (drawn((300, 90), activity, trials=trials).dense() for trials in (1, 4))
    np.testing.assert_equal(batch[:1], alone)
