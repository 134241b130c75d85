"""The stored intervals and tolerances, worked out anew from the stored trials."""

import numpy as np
import pytest
from scipy import stats

import neurosim as ns

TRIALS, STEPS, STARTS = 12, 4, [0.7, 0.8, 0.9]


@pytest.fixture(scope="module")
def result():
    network = ns.FullyConnectedNetwork(pattern_activity=0.2, load=0.05, temperature=0.08)
    scenario = ns.Scenario(
        network=network, steps=STEPS, trials=TRIALS, theory={"paths": 4000}, sweep={"cue.overlap": STARTS}
    )
    return ns.validate(scenario, sizes=[2000, 4000], activity_tolerance=0.05)


@pytest.mark.parametrize("name", ["overlap", "activity"])
def test_intervals_share_the_risk_and_include_the_error_of_the_theory(result, name):
    # From N and 2N the limit is 2 x(2N) − x(N). The cue is exact and has no scatter, so it is left out.
    trials = getattr(result.validation.ensemble, name)[..., 1:]
    errors = stats.sem(trials, axis=2)
    small, large = errors[:, 0] ** 2, 4 * errors[:, 1] ** 2
    theory = getattr(result.theory, f"{name}_errors")[:, 1:] ** 2
    variance = small + large + theory
    assert (theory / variance).max() > 0.1
    freedom = variance**2 / ((small**2 + large**2) / (TRIALS - 1) + theory**2 / 7)
    intervals = 2 * (STEPS + 1) * len(STARTS)
    t = stats.t.isf(0.025 / intervals, freedom)
    skewness = (stats.moment(trials, 3, axis=2) / trials.std(axis=2, ddof=1) ** 3).mean(axis=1)
    skewness *= (large**1.5 - small**1.5) / variance**1.5 / np.sqrt(TRIALS)
    # A term c/N² moves that limit by c/(2N²), and the fitted term in 1/N is 2 x(N) − 2 x(2N).
    means = trials.mean(axis=2)
    curvature = 0.6 * np.abs(means[:, 0] - means[:, 1])
    expected = (t + np.abs(skewness) * (2 * t**2 + 1) / 12) * np.sqrt(variance) + curvature
    assert getattr(result.validation, f"{name}_interval")[:, 1:] == pytest.approx(expected, rel=1e-6)


def test_the_activity_tolerance_is_a_share_of_the_activity_or_of_a(result):
    activity = result.theory.activity
    assert result.validation.activity_tolerance == pytest.approx(
        0.05 * np.where(activity > 0.2, activity, 0.2)
    )
