import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import erf, expit

import neurosim as ns
from benchmarks.population import paper_algorithm
from neurosim.kernels import threads
from neurosim.kernels.streams import fan_out
from neurosim.model.trajectory import OBSERVABLES
from neurosim.theory import solve, statics
from neurosim.theory.options import POPULATIONS
from neurosim.theory.paths import gaussian, logistic
from tests.theory.support import allowance, little, network_of

ZERO = ns.Constant(0)
SPARSE = network_of("fully-connected", 0.005, 2, 0.1)


def test_logistic_has_single_precision():
    x = np.linspace(-39, 45, 2001)
    np.testing.assert_allclose([logistic(value) for value in x], expit(x), rtol=5e-6)
    assert (logistic(-math.inf), logistic(0.0), logistic(math.inf)) == (0, 0.5, 1)


def test_gaussian_is_the_box_muller_transform():
    bits = np.r_[fan_out(np.uint64(1), 0, 5000), np.array([2**30, 2**40 + 2**31, 2**64 - 1], np.uint64)]
    radius = np.sqrt(-2 * np.log((((bits >> 32) + 0.5) / 2**32).astype(np.float32).astype(float)))
    expected = radius * np.sin(bits.astype(np.int32) * (math.pi / 2**32))
    np.testing.assert_allclose([gaussian(word) for word in bits], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("network", "cue", "rule", "step"),
    [(little(0.1), ns.Cue(overlap=0.3), ZERO, 6), (SPARSE, ns.Cue(overlap=0.7), ns.SelfControl(), 6)],
)
def test_error_bars_cover_as_often_as_they_claim(network, cue, rule, step):
    seeds = 300
    truth = solve(network, cue, rule, step, paths=30_000_000, seed=seeds)
    runs = [solve(network, cue, rule, step, paths=300_000, seed=seed) for seed in range(seeds)]
    for name in OBSERVABLES:
        if name == "threshold" and rule is ZERO:
            continue
        misses = abs(np.array([getattr(run, name)[step] for run in runs]) - getattr(truth, name)[step])
        errors = np.array([getattr(run, f"{name}_errors")[step] for run in runs])
        for level in (0.68, 0.95):
            covered = np.sum(misses < stats.t.isf((1 - level) / 2, POPULATIONS - 1) * errors)
            low, high = stats.binom.interval(1 - 0.001 / 18, seeds, level)
            assert low <= covered <= high, (name, level)


def test_long_run_ends_in_the_static_state():
    theory = solve(little(0.12), ns.Cue(), ZERO, 200, paths=2_000_000)
    gap = theory.overlap[-1] - statics(little(0.12), ZERO).overlap
    assert abs(gap) < allowance(1) * theory.overlap_errors[-1] < 2e-3


@pytest.mark.parametrize("self_coupling", [False, True])
def test_agrees_with_the_algorithm_of_the_paper(self_coupling):
    network = network_of("fully-connected", 0.3, 0.15, 0.08, centred=True, self_coupling=self_coupling)
    problem = network, ns.Cue(overlap=0.4), ns.SelfControl(), 10
    theory = solve(*problem)
    plain = np.array([paper_algorithm(*problem, 100_000, seed) for seed in range(POPULATIONS)])
    errors = np.hypot(theory.overlap_errors, stats.sem(plain))
    np.testing.assert_array_less(abs(theory.overlap - plain.mean(axis=0)), allowance(22) * errors)


def test_frozen_state_stays_frozen():
    network = network_of("fully-connected", 0.5, 0.3, centred=True, self_coupling=True)
    theory = solve(network, ns.Cue(), ZERO, 200, paths=100_000)
    assert theory.overlap[-1] > 0.5
    np.testing.assert_allclose(theory.overlap[150:], theory.overlap[-1], atol=theory.overlap_errors[-1])
    np.testing.assert_allclose(theory.crosstalk[150:], theory.crosstalk[-1], atol=theory.crosstalk_errors[-1])


def test_cycle_between_all_and_none_is_exact():
    def alternate(state):
        return 50.0 if state.activity > 0.5 else -50.0

    theory = solve(network_of("fully-connected", 0.2, 0.5), ns.Cue(), alternate, 200, paths=10_000)
    np.testing.assert_allclose(theory.activity[1:], np.arange(1, 201) % 2, atol=1e-15)
    np.testing.assert_allclose(theory.crosstalk[1:], theory.activity[1:], atol=1e-12)


def test_cycle_of_self_control_keeps_its_period():
    network = network_of("fully-connected", 0.005, 1, 0.2)
    theory = solve(network, ns.Cue(), ns.SelfControl(), 200, paths=200_000)
    late, errors = theory.activity[100:], theory.activity_errors[100:]
    assert abs(np.diff(late)).min() > 0.02
    np.testing.assert_array_less(abs(late[2:] - late[:-2]), allowance(99) * np.hypot(errors[2:], errors[:-2]))


def test_state_that_dies_out_stays_silent():
    theory = solve(network_of("fully-connected", 0.05, 0.5), ns.Cue(overlap=0.6), ns.Constant(0.7), 200)
    assert theory.activity[1] > 0
    assert not theory.activity[20:].any()
    assert not theory.crosstalk[20:].any()


def test_two_time_matrices():
    load, start = 0.1, 0.3
    theory = solve(little(load), ns.Cue(overlap=start), ZERO, 6, correlations=True)
    exact = {
        "correlation": start * erf(start / math.sqrt(2 * load)) / 4,
        "response": math.sqrt(2 / (math.pi * load)) * math.exp(-(start**2) / (2 * load)),
    }
    for name, value in exact.items():
        assert (
            abs(getattr(theory, name)[1, 0] - value) < allowance(2) * getattr(theory, f"{name}_errors")[1, 0]
        )
    assert not np.triu(theory.response).any()
    np.testing.assert_allclose(theory.noise_covariance.diagonal(), theory.crosstalk)
    retarded = np.linalg.inv(np.eye(7) - theory.response)
    gap = retarded @ theory.correlation @ retarded.T - theory.noise_covariance
    np.testing.assert_array_less(abs(gap), theory.noise_covariance_errors + 1e-12)


@pytest.mark.parametrize("load", [0, 1e-300, 1e-7])
def test_vanishing_load_leaves_the_response_of_one_step(load):
    theory = solve(little(load, 0.2), ns.Cue(overlap=0.5), ZERO, 3, correlations=True)
    slope = (1 - np.tanh(theory.overlap[:-1] / 0.8) ** 2) / 0.8
    tolerance = allowance(16) * theory.response_errors + 1e-6
    np.testing.assert_array_less(abs(theory.response - np.diag(slope, -1)), tolerance)


@pytest.mark.parametrize("rule", [ns.SelfControl(), ns.ActivityClamp()])
def test_threads_change_no_bit(rule, monkeypatch):
    monkeypatch.setattr(threads, "WORTH_A_THREAD", 1)
    results = []
    for count in (1, 2, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        results.append(vars(solve(SPARSE, ns.Cue(overlap=0.7), rule, 12, paths=70_000, correlations=True)))
    np.testing.assert_equal(results[1:], [results[0]] * 2)


def test_neither_looking_ahead_nor_more_steps_change_the_paths():
    def curious(state):
        state.next_activity(0.1)
        return 0.5

    plain = solve(SPARSE, ns.Cue(), ns.Constant(0.5), 9, paths=20_000).overlap
    np.testing.assert_array_equal(solve(SPARSE, ns.Cue(), curious, 5, paths=20_000).overlap, plain[:6])
    assert solve(SPARSE, ns.Cue(), ns.Constant(0.5), 9, paths=20_000, seed=1).overlap[-1] != plain[-1]
