import numba
import numpy as np
import pytest
from llvmlite import ir
from scipy import stats

import neurosim as ns
from neurosim.kernels.compiler import intrinsic
from neurosim.kernels.vectors import INT, Vector, Writer
from neurosim.simulation.couplings import Draw
from neurosim.simulation.patterns.drawing import BATCH, draw_row, draw_subsets, exponential, gap_scale
from neurosim.simulation.patterns.packed import PackedTile
from neurosim.simulation.patterns.sparse import SparseTile
from tests.simulation.patterns.support import SIGMAS, assert_binomial, drawn, keys

UNLIKELY = 2 * stats.norm.sf(SIGMAS)
activities = pytest.mark.parametrize("a", [0.005, 0.06, 1 / 16, 0.3, 0.5, 0.9])


def assert_independent(one, other, a):
    """Products of centred independent bits are uncorrelated, of variance v², even if they share a factor."""
    products = (one - a) * (other - a)
    assert abs(products.mean()) <= SIGMAS * a * (1 - a) / np.sqrt(products.size)


@intrinsic
def one_exponential(context, bits, found, place):
    def generate(*call):
        writer = Writer(*call)
        bits, found, place = writer.arguments
        vector = Vector(writer.builder, writer.load(bits, place, ir.VectorType(INT, 1)))
        writer.store(found, place, exponential(vector).value)

    return numba.void(bits, found, place), generate


@numba.njit
def exponentials(bits, found):
    for place in range(bits.size):
        one_exponential(bits, found, place)


@numba.njit
def whole_row(key, scale, width, row):
    return draw_row(key, scale, -1, width, row, np.uint64(0))


def test_exponential_is_the_logarithm():
    near_powers = (2 ** np.arange(1, 33)[:, None] + np.arange(-2, 3)).ravel().clip(0, 2**32 - 1)
    random = np.random.default_rng(0).integers(0, 2**32, 20_000)
    bits = np.concatenate([near_powers, random, random >> 16, 2**32 - 1 - (random >> 16)]).astype(np.uint32)
    found = np.empty(bits.size, np.float32)
    exponentials(bits, found)
    # Four units in the last place of single precision.
    np.testing.assert_allclose(found, -np.log((bits | 1) / 2**32), rtol=4 * 2.0**-23)


@pytest.mark.parametrize("a", [1e-5, 0.005, 0.06, 0.7])
def test_gaps_are_geometric(a):
    width, gaps = int(2000 / a), []
    row = np.empty(4000, np.int32)
    for key in keys(200):
        length = whole_row(key, gap_scale(a), width, row)
        assert length >= 1500
        gaps.append(np.diff(row[:1500], prepend=-1))
    law, gaps = stats.geom(a), np.array(gaps)
    for limit in np.unique(law.ppf([0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])):
        assert_binomial((gaps <= limit).sum(), gaps.size, law.cdf(limit))
    for lag in 1, 2, BATCH:  # the two halves of one draw, two draws, and two batches
        correlation = np.corrcoef(gaps[:, lag:].ravel(), gaps[:, :-lag].ravel())[0, 1]
        assert abs(correlation) <= SIGMAS / np.sqrt(gaps[:, lag:].size)


@activities
def test_density(a):
    neurons, pattern_count = 100_000, 200
    patterns = drawn((neurons, pattern_count), a)
    sizes, degrees = patterns.sizes()[0], patterns.gather(np.zeros((1, pattern_count), np.uint32))[1][0]
    assert_binomial(sizes.sum(), neurons * pattern_count, a)
    assert_binomial(sizes, neurons, a)
    # The scatter of sums holds all correlations of pairs, among neurons and among patterns.
    for sums, terms in (sizes, neurons), (degrees, pattern_count):
        mean, variance, kurtosis = stats.binom.stats(terms, a, moments="mvk")
        error = np.sqrt((2 + kurtosis) / len(sums))
        assert abs(np.mean((sums - mean) ** 2) / variance - 1) <= SIGMAS * error


@activities
def test_neurons_patterns_trials_layers_and_seeds_are_independent(a):
    network = ns.LayeredNetwork(neurons=2000, pattern_count=1000, pattern_activity=a, exact_counts=False)

    def matrices(seed, layer):
        return Draw(network, seed, range(2), 0, True).patterns(layer).dense()

    first, second = matrices(0, 0)
    for other in second, *matrices(0, 1), *matrices(1, 0):
        assert_independent(first, other, a)
    assert_independent(second, matrices(0, 1)[0], a)
    for lag in 1, 2, 32, 64, 224:
        assert_independent(first[lag:], first[:-lag], a)
        assert_independent(first[:, lag:], first[:, :-lag], a)
    assert_independent(first[1:, :-1], first[:-1, 1:], a)


@pytest.mark.parametrize(("width", "a"), [(SparseTile.WIDTH, 0.03), (PackedTile.WIDTH, 0.3)])
def test_tiles_are_independent(width, a):
    patterns = drawn((40, 3 * width), a)
    tiles = np.array([patterns.of_neuron(neuron)[0] for neuron in range(40)]).reshape(40, 3, width)
    assert_independent(tiles[:, 1:], tiles[:, :-1], a)
    assert_independent(tiles[:, 0, 1:], tiles[:, 1, :-1], a)  # the first tile's row starts a column later
    assert_independent(tiles[1:, :-1], tiles[:-1, 1:], a)
    seam = drawn((3000, width + 2), a).sizes()[0, -4:]
    assert_binomial(seam, 3000, a)


def test_exact_counts_are_rounded_at_random_and_favour_no_neuron():
    trials, groups, shares = 20_000, np.array([0, 1, 1, 0, 0, 0, 1, 0, 0, 0], np.uint8), np.array([0.2, 0.9])
    chosen = draw_subsets(keys(trials), np.tile(groups, (trials, 1)), tuple(shares), True)
    for group, (lower, fraction) in enumerate([(1, 0.4), (2, 0.7)]):
        counts = chosen[:, groups == group].sum(axis=1)
        assert set(counts) == {lower, lower + 1}
        assert_binomial((counts > lower).sum(), trials, fraction)
    assert_binomial(chosen.sum(axis=0), trials, shares[groups])


def test_every_subset_of_a_whole_size_is_equally_likely():
    chosen = draw_subsets(keys(20_000), np.zeros((20_000, 6), np.uint8), (0.5, 0.0), True)
    assert set(chosen.sum(axis=1)) == {3}
    counts = np.unique(chosen, axis=0, return_counts=True)[1]
    assert len(counts) == 20
    assert stats.chisquare(counts).pvalue > UNLIKELY


def test_without_exact_counts_the_size_is_binomial():
    sizes = drawn((10, 1), 0.3, trials=20_000).pattern(0).sum(axis=1)
    assert_binomial(np.bincount(sizes.astype(int))[:8], 20_000, stats.binom.pmf(range(8), 10, 0.3))


@pytest.mark.parametrize("a", [0.01, 0.5])
def test_the_first_pattern_has_exactly_its_share(a):
    assert set(drawn((1000, 70), a, trials=20, exact=True).sizes()[:, 0]) == {round(1000 * a)}
