import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit

import neurosim as ns
from neurosim.model.cue import firing_shares
from neurosim.theory import solve
from neurosim.theory.averages import firing, joint_firing
from neurosim.theory.options import DIVERGED
from tests.theory.support import network_of


def by_quadrature(function, mean, width, scale):
    """⟨function(h/s)⟩, in pieces that resolve both the Gaussian and the rise of f."""
    marks = np.r_[-10, 0, 10, (scale * np.array([-40, -5, 0, 5, 40]) - mean) / width]
    marks = np.unique(np.clip(marks, -10, 10))

    def integrand(z):
        return function((mean + width * z) / scale) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    return integrate.quad(integrand, -10, 10, points=marks[1:-1], epsabs=1e-13 * min(scale, 1), limit=200)[0]


@pytest.mark.parametrize("scale", [1e-6, 1e-4, 0.003, 0.03, 0.1, 0.5, 10, 1e6, 1e12])
@pytest.mark.parametrize("width", [1e-3, 0.1, 2.0])
def test_averages_equal_adaptive_quadrature(scale, width):
    for mean in (-0.7, -0.05, 0.0, 0.002, 0.3):
        share, slope = firing(mean, width**2, scale)
        assert share == pytest.approx(by_quadrature(expit, mean, width, scale), abs=1e-10)
        expected = by_quadrature(lambda x: expit(x) * expit(-x), mean, width, scale) / scale
        assert slope == pytest.approx(expected, abs=1e-9 / max(width, scale))


@pytest.mark.parametrize("means", [(0.2, -0.1), (0.0, 0.0), (0.0, -0.3), (-0.2, -0.4)])
@pytest.mark.parametrize("rho", [-0.6, 0.0, 0.9, 1.0])
def test_joint_average_equals_a_product_rule(means, rho):
    z, weight = np.polynomial.hermite_e.hermegauss(120)
    first = means[0] + 0.2 * z[:, None]
    second = means[1] + 0.3 * (rho * z[:, None] + math.sqrt(1 - rho**2) * z)
    expected = weight @ (expit(first / 0.15) * expit(second / 0.15)) @ weight / (2 * math.pi)
    assert joint_firing((means[0], 0.04), (means[1], 0.09), 0.06 * rho, 0.15) == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize("temperature", [5e-324, 1e-300, 1e-20, 1e-6])
def test_low_temperatures_join_zero(temperature):
    cue, rule = ns.Cue(overlap=0.6), ns.SelfControl()
    cold, frozen = (solve(network_of("layered", 0.05, 0.8, t), cue, rule, 20) for t in (temperature, 0))
    np.testing.assert_allclose(cold.overlap, frozen.overlap, atol=1e-9, rtol=0)
    np.testing.assert_allclose(cold.crosstalk, frozen.crosstalk, atol=1e-9, rtol=0)


def test_printed_recursion_has_half_beta_for_its_square():
    network, cue = network_of("layered", 0.5, 0.15, 0.1), ns.Cue(overlap=0.5)
    right, printed = (
        solve(network, cue, ns.Constant(0), 1, recursion=recursion).crosstalk[1] - 0.25
        for recursion in ("corrected", "printed")
    )
    assert right / printed == pytest.approx(1 / (2 * 0.1))


def test_crosstalk_that_diverges_without_load_is_held():
    theory = solve(network_of("layered", 0.5, 0, 0.01), ns.Cue(overlap=0), ns.Constant(0), 200)
    assert theory.crosstalk[1] == pytest.approx(0.25 + 50**2 * 0.25)
    assert theory.crosstalk[-1] == DIVERGED


@pytest.mark.parametrize(
    "rule", [ns.SelfControl(), ns.SelfControl(temperature_correction=False), ns.Constant()]
)
@pytest.mark.parametrize("temperature", [0, 0.2])
def test_skipping_repeats_changes_no_bit(rule, temperature):
    network, cue = network_of("layered", 0.005, 1, temperature), ns.Cue(overlap=0.7)
    skipped, stepped = (solve(network, cue, each, 501) for each in (rule, lambda state: rule(state)))
    np.testing.assert_equal(vars(skipped), vars(stepped))


def test_layers_are_uncorrelated():
    theory = solve(network_of("layered", 0.1, 0.5, 0.2), ns.Cue(), ns.Constant(0.2), 3, correlations=True)
    q = theory.activity
    assert theory.correlation[3, 1] == pytest.approx((q[3] - 0.1) * (q[1] - 0.1))
    np.testing.assert_allclose(theory.correlation.diagonal(), 0.8 * q + 0.01)


@pytest.mark.parametrize("temperature", [0, 0.15])
def test_diluted_correlation_equals_that_of_sampled_neurons(temperature):
    a, load, steps, count = 0.3, 0.4, 5, 400_000
    network, cue = network_of("diluted", a, load, temperature), ns.Cue(overlap=0.6)
    theory = solve(network, cue, ns.Constant(), steps, correlations=True)
    random = np.random.default_rng(0)
    bits = random.random((count, 1)) < a
    noise = random.multivariate_normal(np.zeros(steps), load * theory.correlation[:-1, :-1], count)
    field = (bits - a) * theory.overlap[:-1] - theory.threshold[:-1] + noise
    first = random.random((count, 1)) < np.where(bits, *firing_shares(cue, network))
    x = np.c_[first, field > random.logistic(0, temperature / 2, field.shape)] - a
    sampled = x.T @ x / count
    errors = np.sqrt(((x**2).T @ x**2 / count - sampled**2) / count)
    np.testing.assert_array_less(abs(sampled - theory.correlation), stats.norm.isf(0.0005 / 21) * errors)
