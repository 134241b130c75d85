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
    errors = stats.sem(getattr(result.validation.ensemble, name)[..., 1:], axis=2)
    small, large = errors[:, 0] ** 2, 4 * errors[:, 1] ** 2
    theory = getattr(result.theory, f"{name}_errors")[:, 1:] ** 2
    variance = small + large + theory
    assert (theory / variance).max() > 0.1
    freedom = variance**2 / ((small**2 + large**2) / (TRIALS - 1) + theory**2 / 7)
    intervals = 2 * (STEPS + 1) * len(STARTS)
    expected = stats.t.isf(0.025 / intervals, freedom) * np.sqrt(variance)
    assert getattr(result.validation, f"{name}_interval")[:, 1:] == pytest.approx(expected, rel=1e-6)


def test_the_activity_tolerance_is_a_share_of_the_activity_or_of_a(result):
    activity = result.theory.activity
    assert result.validation.activity_tolerance == pytest.approx(
        0.05 * np.where(activity > 0.2, activity, 0.2)
    )
