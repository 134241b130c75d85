import numpy as np

from neurosim.kernels.streams import fan_out, root_key
from neurosim.simulation.patterns.matrix import Patterns

SIGMAS = 5


def keys(trials, seed=0):
    return fan_out(root_key(seed, "test"), 0, trials)


def drawn(shape, activity, *, trials=1, stored=False, exact=False, seed=0):
    return Patterns.drawn(keys(trials, seed), shape, activity, exact=exact, stored=stored)


def assert_binomial(counts, tries, chance):
    """Every count is within SIGMAS standard errors of its mean."""
    mean = np.multiply(tries, chance)
    assert np.all(np.abs(counts - mean) <= SIGMAS * np.sqrt(mean * (1 - np.asarray(chance))))


def times(rows, matrices):
    """Each row times the matrix of its trial."""
    by_trial = rows.reshape(len(matrices), -1, rows.shape[1])
    return (by_trial @ matrices).reshape(len(rows), -1)


def assert_products(patterns, matrix, random, heaviest=1000, share=0.5, lanes=1):
    """All products equal those of the dense (trial, neuron, pattern) matrix."""
    matrix = matrix.astype(np.int64)
    trials, neurons, pattern_count = matrix.shape
    states = (random.random((trials * lanes, neurons)) < share).astype(np.uint8)
    first = random.integers(0, heaviest, (trials * lanes, pattern_count), np.uint32, endpoint=True)
    second = random.integers(0, heaviest, (trials, pattern_count), np.uint32, endpoint=True)
    sums = [times(weights, matrix.transpose(0, 2, 1)) for weights in (first, second)]
    degrees, sizes = matrix.sum(axis=2), matrix.sum(axis=1)
    np.testing.assert_equal(patterns.count(states), times(states, matrix))
    np.testing.assert_equal(patterns.gather(first), (sums[0], degrees))
    np.testing.assert_equal(patterns.layer_products(first, second), (*sums, degrees, sizes))
