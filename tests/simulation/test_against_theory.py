"""The two sides share no numerics, so each tests the other."""

import numpy as np
import pytest

import neurosim as ns

SPARSE = {"neurons": 64_000, "pattern_activity": 0.005, "load": 1, "temperature": 0.1}
DENSE = {"neurons": 16_000, "pattern_activity": 0.5, "temperature": 0.04}


def compare(network, cue, threshold, trials, steps=6, **tables):
    scenario = ns.Scenario(
        network=network,
        cue=cue,
        threshold=threshold,
        steps=steps,
        trials=trials,
        theory={"paths": 400_000},
        **tables,
    )
    return scenario.run().comparison


@pytest.mark.parametrize(
    ("network", "overlap", "threshold", "trials"),
    [
        (ns.LayeredNetwork(**SPARSE), 0.6, ns.SelfControl(), 12),
        (ns.FullyConnectedNetwork(**SPARSE), 0.7, ns.SelfControl(), 24),
        (ns.LayeredNetwork(**DENSE, load=0.2), 0.4, ns.Constant(0), 24),
        (ns.FullyConnectedNetwork(**DENSE, load=0.06), 0.3, ns.Constant(0), 100),
        (ns.FullyConnectedNetwork(**DENSE, load=0.06, self_coupling=True), 0.3, ns.Constant(0), 100),
        (ns.FullyConnectedNetwork(**DENSE, load=0.1, centred=True), 0.3, ns.Constant(0), 100),
        (ns.LayeredNetwork(**DENSE | {"pattern_activity": 0.1}, load=0.3), 0.5, ns.ActivityClamp(), 8),
        (ns.FullyConnectedNetwork(**DENSE | {"pattern_activity": 0.1}, load=0.2), 0.6, ns.ActivityClamp(), 8),
    ],
)
def test_large_networks_lie_on_the_theory(network, overlap, threshold, trials):
    result = compare(network, ns.Cue(overlap=overlap), threshold, trials)
    assert np.abs(result.overlap - result.overlap_theory).max() < 0.03
    assert np.ptp(result.overlap_theory) > 0.1
    assert result.activity == pytest.approx(result.activity_theory, rel=0.1)
    assert result.crosstalk == pytest.approx(result.crosstalk_theory, rel=0.1)


@pytest.mark.parametrize("kind", [ns.LayeredNetwork, ns.FullyConnectedNetwork])
def test_two_time_correlations_lie_on_the_theory(kind):
    network = kind(**DENSE, load=0.06)
    result = compare(network, ns.Cue(overlap=0.3), ns.Constant(0), 40, 4, record={"correlations": True})
    errors = np.hypot(result.correlation_errors, getattr(result, "correlation_theory_errors", 0))
    assert (np.abs(result.correlation - result.correlation_theory) < 5 * errors + 10 / 16_000).all()


def test_diluted_networks_approach_their_theory_as_they_grow():
    gaps = []
    for neurons, in_degree in ((1000, 50), (8000, 150), (64_000, 400)):
        network = ns.DilutedNetwork(neurons=neurons, in_degree=in_degree, pattern_activity=0.5, load=0.3)
        result = compare(network, ns.Cue(overlap=0.2), ns.Constant(0), 200_000 // neurons, 4)
        gaps.append(np.abs(result.overlap - result.overlap_theory).max())
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 0.03
