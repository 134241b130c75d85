import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neurosim as ns
from neurosim.simulation.footprint import working_bytes
from tests.simulation import dense

KINDS = ["layered", "fully-connected", "diluted", "graph"]


@st.composite
def cases(draw, kind):
    neurons = draw(st.integers(50, 260))
    a = draw(st.sampled_from([0.02, 0.05, 0.1, 0.3, 0.5, 0.8]))
    common = {
        "pattern_activity": a,
        "pattern_count": draw(st.integers(1, 140)),
        "exact_counts": draw(st.booleans()),
    }
    mask, c = np.ones((neurons, neurons), int), a
    if kind == "layered":
        network = ns.LayeredNetwork(neurons=neurons, **common)
    elif kind == "fully-connected":
        centred, self_coupling = draw(st.booleans()), draw(st.booleans())
        network = ns.FullyConnectedNetwork(
            neurons=neurons, centred=centred, self_coupling=self_coupling, **common
        )
        np.fill_diagonal(mask, self_coupling)
        c = a if centred else 0
    elif kind == "diluted":
        network, mask = ns.DilutedNetwork(neurons=neurons, in_degree=20, **common), None
    else:
        mask = (np.random.default_rng(neurons).random((neurons, neurons)) < 0.2).astype(int)
        network = ns.GraphNetwork(
            graph=nx.from_numpy_array(mask.T, create_using=nx.DiGraph, edge_attr=None), **common
        )
    cue = ns.Cue(overlap=0.6, target=draw(st.integers(0, common["pattern_count"] - 1)))
    theta = draw(st.sampled_from([0, round(0.5 - a, 6), 0.25]))
    # The least budget that runs, which leaves no room to store the patterns.
    memory = working_bytes(network) if draw(st.booleans()) else None
    recall = network.start(cue, ns.Constant(theta), seed=draw(st.integers(0, 99)), memory=memory)
    if mask is None:
        mask = nx.to_numpy_array(recall.coupling_graph(), weight=None, dtype=int).T
    inputs = {"diluted": 20, "graph": dense.Fraction(int(mask.sum()), neurons)}.get(kind, neurons)
    return recall, cue.target, mask, inputs, a, c, theta


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(data=st.data())
def test_zero_temperature_follows_exact_arithmetic(kind, data):
    recall, target, mask, inputs, a, c, theta = data.draw(cases(kind))
    for step in range(3):
        state, senders, fields = recall.state, recall.patterns, recall.fields
        weights, measured = recall.neuron(7).weights, recall.overlaps
        assert np.array_equal(recall.neuron(7).patterns, senders[:, 7])
        recall.step()
        products, factor = dense.couplings(senders, recall.patterns, a, inputs, mask)
        expected = dense.fields(products, factor, state, c, theta)
        assert fields == pytest.approx(expected.astype(float), abs=1e-11)
        assert np.array_equal(recall.state, expected > 0)
        assert weights == pytest.approx((products[7] * factor).astype(float), abs=1e-12)
        assert fields[7] == pytest.approx(weights @ (state - c) - theta, abs=1e-11)

        m, load = dense.overlaps(senders, state, a, c), len(senders) / float(inputs)
        if kind in ("diluted", "graph"):
            crosstalk = np.var(expected.astype(float) - (senders[target] - a) * m[target]) / load
        else:
            crosstalk = a * (1 - a) * np.sum(np.delete(m, target) ** 2) / load
        trajectory = recall.trajectory
        assert measured == pytest.approx(m, abs=1e-12)
        assert trajectory.overlap[step] == pytest.approx(m[target], abs=1e-12)
        assert trajectory.activity[step] == state.mean()
        assert trajectory.crosstalk[step] == pytest.approx(crosstalk, abs=1e-11)
        assert trajectory.threshold[step] == theta
        information = load * dense.mutual_information(senders[target], state)
        assert trajectory.information[step] == pytest.approx(information, abs=1e-12)


@pytest.mark.parametrize(("a", "theta"), [(0.5, 0), (0.1, 0.4), (0.2, 0.3)])
def test_exact_ties_stay_silent(a, theta):
    network = ns.FullyConnectedNetwork(neurons=100, pattern_activity=a, pattern_count=10, centred=a == 0.5)
    ties = 0
    for seed in range(60):
        recall = network.start(ns.Cue(overlap=0.5), ns.Constant(theta), seed=seed)
        products, factor = dense.couplings(
            recall.patterns, recall.patterns, a, 100, 1 - np.eye(100, dtype=int)
        )
        tied = dense.fields(products, factor, recall.state, network.centre, theta) == 0
        assert not recall.fields[tied].any()
        recall.step()
        assert not recall.state[tied].any()
        ties += tied.sum()
    assert ties > 0


@pytest.mark.parametrize(
    ("kind", "options", "scale"),
    [
        (ns.LayeredNetwork, {}, 0.15),
        (ns.LayeredNetwork, {"noise_convention": "logistic"}, 0.3),
        (ns.FullyConnectedNetwork, {}, 0.3),
        (ns.FullyConnectedNetwork, {"noise_convention": "tanh"}, 0.15),
        (ns.DilutedNetwork, {"in_degree": 50}, 0.15),
    ],
)
def test_firing_frequencies_match_the_logistic_law(kind, options, scale):
    network = kind(neurons=100_000, pattern_activity=0.3, pattern_count=8, temperature=0.3, **options)
    recall = network.start(ns.Cue(overlap=0.5), ns.Constant(0.1), seed=3)
    surprises = []
    for _ in range(2):
        chances = 1 / (1 + np.exp(-recall.fields / scale))
        assert recall.firing_probabilities == pytest.approx(chances, abs=1e-14)
        recall.step()
        surprises.append((recall.state - chances) / np.sqrt(chances * (1 - chances)))
        for group in np.array_split(np.argsort(chances), 10):
            error = np.sqrt(np.sum(chances[group] * (1 - chances[group])))
            assert abs(np.sum(recall.state[group] - chances[group])) < 4.5 * error
    # The noise is new at each step and for each neuron.
    assert abs(np.mean(surprises[0] * surprises[1])) < 4.5 / np.sqrt(100_000)
    assert abs(np.mean(surprises[0][1:] * surprises[0][:-1])) < 4.5 / np.sqrt(100_000)


@pytest.mark.parametrize("temperature", [0, 0.1])
@pytest.mark.parametrize("centred", [False, True])
def test_complete_graph_with_self_loops_is_the_fully_connected_network(temperature, centred):
    graph = nx.complete_graph(150)
    graph.add_edges_from((node, node) for node in graph)
    common = {"pattern_activity": 0.2, "load": 0.3, "temperature": temperature, "centred": centred}
    networks = (
        ns.GraphNetwork(graph=graph, noise_convention="logistic", **common),
        ns.FullyConnectedNetwork(neurons=150, self_coupling=True, **common),
    )
    on_graph, full = (
        network.run(ns.Cue(overlap=0.6), ns.SelfControl(), 15, seed=2, record=ns.Record(neurons="all"))
        for network in networks
    )
    assert np.array_equal(on_graph.states, full.states)
    assert len(np.unique(full.states, axis=0)) > 2
