import itertools

import networkx as nx
import numpy as np
import pytest

import neurosim as ns

NETWORK = ns.FullyConnectedNetwork(neurons=200, pattern_activity=0.2, load=0.1, temperature=0.1)
CUE, RULE = ns.Cue(overlap=0.7), ns.Constant()


def test_stepping_iterating_running_and_a_scenario_agree():
    whole = NETWORK.run(CUE, RULE, steps=5, seed=3, trial=2)
    states = list(itertools.islice(NETWORK.start(CUE, RULE, seed=3, trial=2), 5))
    result = ns.Scenario(network=NETWORK, cue=CUE, steps=5, seed=3, trials=4).run(only="simulation")
    assert [state.step for state in states] == [1, 2, 3, 4, 5]
    assert [state.overlap for state in states] == whole.overlap[1:].tolist()
    for name, values in vars(whole).items():
        assert np.array_equal(getattr(result.simulation, name)[2], values)


def test_a_neuron_is_a_live_view():
    recall = NETWORK.start(CUE, RULE)
    neuron = recall.neuron(7)
    for _ in range(3):
        recall.step()
        assert (neuron.state, neuron.field) == (recall.state[7], recall.fields[7])
        assert neuron.firing_probability == pytest.approx(1 / (1 + np.exp(-neuron.field / 0.1)))
    before, weights = recall.fields, recall.coupling_matrix()[:, 7]
    change = 1 - 2 * neuron.state
    neuron.state += change
    assert recall.fields - before == pytest.approx(change * weights, abs=1e-12)
    assert "Neuron 7 at step 3" in repr(neuron)
    assert "fully-connected network of 200 neurons, at step 3" in repr(recall)


def test_clamps_hold_until_released():
    recall = NETWORK.replace(temperature=0).start(ns.Cue(), RULE)
    active, silent = np.flatnonzero(recall.state)[:5], np.flatnonzero(recall.state == 0)[0]
    recall.silence(active)
    recall.neuron(silent).clamp(1)
    for _ in range(3):
        assert not recall.state[active].any()
        assert recall.state[silent] == recall.neuron(silent).firing_probability == 1
        assert recall.macrostate.activity == recall.state.mean()
        recall.step()
    recall.release()
    fields = recall.fields
    recall.step()
    assert np.array_equal(recall.state, fields > 0)
    assert recall.state[active].all()


def test_a_pattern_chooses_its_own_neurons(folder):
    recall = NETWORK.start(ns.Cue(), RULE)
    pattern = recall.pattern(0)
    recall.silence(pattern)
    assert not recall.state.any()
    for choice in (pattern, pattern == 1, np.flatnonzero(pattern)):
        scenario = ns.Scenario(network=NETWORK, intervention={"silence": choice}, trials=1, steps=0)
        scenario.run("out.h5", force=True)
        assert ns.load_scenario("out.h5").run().simulation.activity[0, 0] == 0
    quarter = NETWORK.start(ns.Cue(overlap=0, activity=1), RULE, intervention=ns.Intervention(silence=0.25))
    assert quarter.state.tolist() == [0] * 50 + [1] * 150


def test_no_assignment_is_silently_lost():
    recall = NETWORK.start(CUE, RULE)
    for array in (recall.state, recall.fields, recall.patterns, recall.neuron(3).weights):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    for thing in (recall, recall.neuron(3), NETWORK):
        with pytest.raises(AttributeError):
            thing.temperature = 3


def test_external_input_adds_to_the_field():
    recall = NETWORK.start(CUE, RULE)
    before = recall.fields
    recall.stimulate([3, 4], [50, -50])
    assert (recall.fields - before)[2:6] == pytest.approx([0, 50, -50, 0])
    recall.step()
    assert recall.state[3:5].tolist() == [1, 0]


def test_a_planned_intervention_acts_from_start_to_stop():
    plan = ns.Intervention(silence=100, activate=[150], stimulate=[160], input=99, start=2, stop=4)
    record = ns.Record(neurons="all")
    plain, lesioned = (NETWORK.run(CUE, RULE, 6, record=record, intervention=each) for each in (None, plan))
    assert np.array_equal(plain.states[:2], lesioned.states[:2])
    assert (lesioned.states[:, :100].sum(axis=1) == 0).tolist() == [
        False,
        False,
        True,
        True,
        False,
        False,
        False,
    ]
    assert lesioned.states[2:4, 150].all()
    assert (lesioned.fields[:, 160] > 50).tolist() == [False, False, True, True, False, False, False]


def test_a_threshold_for_each_neuron():
    thresholds = np.where(np.arange(200) < 50, -100.0, 100.0)
    trajectory = NETWORK.run(CUE, lambda state: thresholds, 1, record=ns.Record(neurons="all"))
    assert trajectory.states[1].tolist() == [1] * 50 + [0] * 150
    assert trajectory.threshold.tolist() == [50, 50]
    with pytest.raises(ns.RunError, match=r"step 0.*shape \(3,\).*200 neurons"):
        NETWORK.run(CUE, lambda state: [1, 2, 3], 1)


def test_records_are_what_stepping_shows():
    network = ns.LayeredNetwork(neurons=130, pattern_activity=0.2, load=0.1, temperature=0.1)
    record = ns.Record(neurons=[9, 2], patterns=[0, 5], correlations=True)
    trajectory, recall, states = network.run(CUE, RULE, 3, record=record), network.start(CUE, RULE), []
    for step in range(4):
        states.append(recall.state - 0.2)
        assert np.array_equal(trajectory.states[step], recall.state[[9, 2]])
        assert np.array_equal(trajectory.fields[step], recall.fields[[9, 2]])
        assert np.array_equal(trajectory.target[step], recall.pattern(0)[[9, 2]])
        assert np.array_equal(trajectory.overlaps[step], recall.overlaps[[0, 5]])
        recall.step()
    assert trajectory.correlation == pytest.approx(np.array(states) @ np.array(states).T / 130)


def test_nodes_keep_their_labels_and_edges_their_direction():
    graph = nx.DiGraph([("a", (1, 2)), ((1, 2), "c"), ("c", "a"), ("a", "c")])
    network = ns.GraphNetwork(graph=graph, patterns=[[1, 0, 1], [1, 1, 0]], pattern_activity=0.4)
    recall = network.start(ns.Cue(state=[1, 0, 0]), RULE)
    assert set(recall.coupling_graph().edges) == set(graph.edges)
    assert recall.neuron((1, 2)).index == recall.neuron(1).index == 1
    # J = (0.6 · −0.4 + 0.6 · 0.6) / (C v), with C = 4/3.
    assert recall.neuron((1, 2)).weights == pytest.approx([0.12 / (4 / 3 * 0.24), 0, 0])
    assert recall.coupling_graph()["a"][1, 2]["weight"] == recall.coupling_matrix()[1, 0]


def test_a_numbered_node_is_never_taken_for_an_index():
    network = ns.GraphNetwork(graph=nx.Graph([(5, 1), (1, 7)]), pattern_activity=0.5, pattern_count=1)
    recall = network.start(ns.Cue(), RULE)
    assert recall.neuron(5).index == 0
    with pytest.raises(ns.InputError, match="0 is no node"):
        recall.neuron(0)


def test_given_layers_are_recalled_in_turn_and_then_end():
    layers = np.random.default_rng(1).random((4, 3, 400)) < 0.5
    for network in (
        ns.LayeredNetwork(patterns=layers),
        ns.LayeredNetwork(patterns=layers.reshape(4, 3, 20, 20)),
        ns.LayeredNetwork(patterns=layers.reshape(12, 400), pattern_count=3),
    ):
        recall = network.start(ns.Cue(state=layers[0, 2], target=2), RULE)
        assert np.array_equal([recall.state for _ in recall], layers[1:, 2])
        assert network.pattern_activity == layers.mean()
        with pytest.raises(ns.InputError, match=r"steps = 4.*at most 3"):
            network.run(CUE, RULE, steps=4)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda recall: recall.neuron(200), "from 0 to 199"),
        (lambda recall: recall.neuron(-1), "from 0 to 199"),
        (lambda recall: recall.silence(3), r"a list such as \[3\]"),
        (lambda recall: recall.clamp([1], 2), "0 or 1"),
        (lambda recall: recall.stimulate([1], float("nan")), "finite"),
        (lambda recall: recall.pattern(20), "from 0 to 19"),
        (lambda recall: setattr(recall, "state", [0, 1]), "200 neurons"),
        (lambda recall: NETWORK.run(CUE, RULE, -1), "steps = -1"),
        (lambda recall: NETWORK.run(0.7, RULE, 1), "a Cue"),
        (lambda recall: NETWORK.run(CUE, ns.SelfControl, 1), r"SelfControl\(\), not the class"),
        (lambda recall: NETWORK.run(CUE, RULE, 1, memory="1kB"), r"needs about 1\d\.?\d* kB.*budget is 1 kB"),
    ],
)
def test_mistakes_get_a_message(mistake, message):
    with pytest.raises(ns.InputError, match=message):
        mistake(NETWORK.start(CUE, RULE))
