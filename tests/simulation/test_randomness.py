import networkx as nx
import numpy as np
import pytest

import neurosim as ns
from neurosim.simulation.footprint import stores_patterns, working_bytes

CUE, RULE = ns.Cue(overlap=0.7), ns.SelfControl()


def correlation(first, second):
    """In standard errors."""
    return np.corrcoef(first.ravel(), second.ravel())[0, 1] * np.sqrt(first.size)


@pytest.mark.parametrize("a", [0.02, 0.5])
def test_layers_trials_seeds_and_sizes_are_independent(a):
    network = ns.LayeredNetwork(neurons=3000, pattern_activity=a, pattern_count=100)
    recall = network.start(CUE, RULE, seed=1)
    layers = [recall.patterns]
    for _ in range(2):
        recall.step()
        layers.append(recall.patterns)
    assert abs(correlation(layers[1], layers[2])) < 4.5
    others = [
        network.start(CUE, RULE, **options).patterns for options in ({"seed": 2}, {"seed": 1, "trial": 1})
    ]
    larger = network.replace(neurons=3001).start(CUE, RULE, seed=1).patterns[:, :3000]
    for other in (*layers[1:], *others, larger):
        assert abs(correlation(layers[0], other)) < 4.5
        assert abs(correlation(layers[0][0], other[0])) < 4.5


def test_two_thresholds_and_temperatures_meet_the_same_patterns():
    network = ns.FullyConnectedNetwork(neurons=300, pattern_activity=0.1, load=0.2)
    first = network.start(CUE, RULE, seed=4)
    second = network.replace(temperature=0.3).start(ns.Cue(overlap=0.2, target=3), ns.Constant(), seed=4)
    assert np.array_equal(first.patterns, second.patterns)


def test_trials_have_their_own_noise_and_cue_on_the_same_given_patterns():
    patterns = np.random.default_rng(0).random((3, 20_000)) < 0.5
    network = ns.FullyConnectedNetwork(patterns=patterns, temperature=1e6)
    first, second = (
        network.run(
            ns.Cue(overlap=0),
            RULE.replace(temperature_correction=False),
            1,
            trial=trial,
            record=ns.Record(neurons="all"),
        )
        for trial in (0, 1)
    )
    for one, other in (
        (first.states[0], second.states[0]),
        (first.states[1], second.states[1]),
        first.states,
    ):
        assert abs(correlation(one, other)) < 4.5


def test_the_cue_has_exact_shares():
    network = ns.LayeredNetwork(neurons=1000, pattern_activity=0.1, load=0.05)
    recall = network.start(ns.Cue(overlap=0.6, activity=0.16), RULE)
    target = recall.pattern(0) == 1
    assert (target.sum(), recall.state[target].sum(), recall.state[~target].sum()) == (100, 70, 90)
    assert recall.macrostate.overlap == pytest.approx(0.6)


@pytest.mark.parametrize("exact_counts", [True, False])
def test_the_cue_is_right_on_average(exact_counts):
    network = ns.LayeredNetwork(neurons=105, pattern_activity=0.1, pattern_count=2, exact_counts=exact_counts)
    result = ns.Scenario(network=network, cue=ns.Cue(overlap=0.55), trials=4000, steps=0).run().comparison
    assert abs(result.overlap[0] - 0.55) < 4.5 * result.overlap_errors[0]
    assert abs(result.activity[0] - 0.1) < 4.5 * result.activity_errors[0]
    binomial = np.sqrt(0.1 * 0.9 / 105 / 4000)
    assert (result.activity_errors[0] > 0.9 * binomial) != exact_counts


def test_diluted_edges_are_directed_and_independent():
    neurons, share = 400, 40 / 399
    network = ns.DilutedNetwork(neurons=neurons, in_degree=40, pattern_activity=0.5, load=0.1)
    first, second = (
        nx.to_numpy_array(network.start(CUE, RULE, trial=trial).coupling_graph(), weight=None)
        for trial in (0, 1)
    )
    upper, pairs = np.triu_indices(neurons, 1), neurons * (neurons - 1)
    assert not first.diagonal().any()
    assert abs(first.sum() - share * pairs) < 4.5 * np.sqrt(pairs * share * (1 - share))
    assert abs(correlation(first[upper], first.T[upper])) < 4.5
    assert abs(correlation(first[upper], second[upper])) < 4.5
    for degrees in (first.sum(axis=0), first.sum(axis=1)):
        assert degrees.var() / (40 * (1 - share)) == pytest.approx(1, abs=4.5 * np.sqrt(2 / neurons))


@pytest.mark.parametrize("kind", [ns.LayeredNetwork, ns.FullyConnectedNetwork])
@pytest.mark.parametrize(("a", "load"), [(0.01, 1), (0.3, 0.1)])
def test_stored_and_redrawn_patterns_give_the_same_bits(kind, a, load):
    network = kind(neurons=9001, pattern_activity=a, load=load, temperature=0.05)
    assert not stores_patterns(network, working_bytes(network))
    stored, redrawn = (network.run(CUE, RULE, 4, memory=memory) for memory in ("1GB", working_bytes(network)))
    for name, values in vars(stored).items():
        assert np.array_equal(values, getattr(redrawn, name))
