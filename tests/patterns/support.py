import numpy as np

from neurosim.kernels.streams import fan_out, root_key
from neurosim.patterns.matrix import Patterns

SIGMAS = 5


def keys(trials, seed=0):
    return fan_out(root_key(seed, "test"), 0, trials)


def drawn(shape, activity, *, trials=1, stored=False, exact=False, seed=0):
    return Patterns.drawn(keys(trials, seed), shape, activity, exact=exact, stored=stored)


def assert_binomial(counts, tries, chance):
    """Every count is within SIGMAS standard errors of its mean."""
    mean = np.multiply(tries, chance)
    assert np.all(np.abs(counts - mean) <= SIGMAS * np.sqrt(mean * (1 - np.asarray(chance))))


def assert_products(patterns, matrix, random, heaviest=1000, share=0.5):
    """All products equal those of the dense (trial, neuron, pattern) matrix."""
    matrix = matrix.astype(np.int64)
    trials, neurons, pattern_count = matrix.shape
    states = (random.random((trials, neurons)) < share).astype(np.uint8)
    first, second = random.integers(0, heaviest, (2, trials, pattern_count), np.uint32, endpoint=True)
    sums = [np.einsum("tnp,tp->tn", matrix, weights) for weights in (first, second)]
    degrees, sizes = matrix.sum(axis=2), matrix.sum(axis=1)
    np.testing.assert_equal(patterns.count(states), np.einsum("tnp,tn->tp", matrix, states))
    np.testing.assert_equal(patterns.gather(first), (sums[0], degrees))
    np.testing.assert_equal(patterns.survey(first, second), (*sums, degrees, sizes))
