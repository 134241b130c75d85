"""One contract for every rule, in every simulator and every solver."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit

import neurosim as ns
from neurosim.model.trajectory import final_overlap
from validation.rules import Homeostat

A, LOAD, T, STEPS = 0.1, 0.2, 0.1, 5
COMMON = {"neurons": 2000, "pattern_activity": A, "load": LOAD, "temperature": T}
NETWORKS = [
    ns.LayeredNetwork(**COMMON),
    ns.FullyConnectedNetwork(**COMMON),
    ns.DilutedNetwork(**COMMON, in_degree=100),
]
CUE = ns.Cue(overlap=0.6, activity=0.15)


def simulate(network, rule):
    return network.run(CUE, rule, STEPS)


def solve(network, rule):
    return ns.theory.solve(network, CUE, rule, STEPS, paths=100_000)


def spread(path, network, estimate=None):
    by_kind = {
        "layered": path.crosstalk,
        "fully-connected": path.activity,
        "diluted": 0.8 * path.activity + A**2,
    }
    return np.sqrt(-2 * math.log(A) * LOAD * (path.crosstalk if estimate else by_kind[network.kind]))


# Each rule, with what its recorded thresholds must be.
RULES = [
    (ns.Constant(), lambda path, network: 0.4),
    (ns.Constant(0.3), lambda path, network: 0.3),
    (ns.SelfControl(temperature_correction=False), spread),
    (ns.SelfControl(), lambda path, network: spread(path, network) - math.log(A) * T**2 / 2),
    (
        ns.SelfControl(temperature_correction=False, estimate="crosstalk"),
        lambda *both: spread(*both, "crosstalk"),
    ),
    (
        ns.SelfControl(gain=0.6, offset=0.15),
        lambda path, network: 0.6 * spread(path, network) + 0.15 - math.log(A) * T**2 / 2,
    ),
    (Homeostat(0.5), lambda path, network: 0.5 + 0.5 * np.cumsum(path.activity - A)),
    (
        lambda state: 0.3 + state.step / 100 + state.overlap / 10,
        lambda path, _: 0.3 + np.arange(6) / 100 + path.overlap / 10,
    ),
    (ns.ActivityClamp(), None),
]


@pytest.mark.parametrize("drive", [simulate, solve])
@pytest.mark.parametrize("network", NETWORKS, ids=lambda network: network.kind)
@pytest.mark.parametrize(("rule", "expected"), RULES)
def test_contract(rule, expected, network, drive):
    path = drive(network, rule)
    series = [values for values in vars(path).values() if np.ndim(values)]
    assert all(len(values) == STEPS + 1 and np.isfinite(values).all() for values in series)
    assert np.array_equal(drive(network, rule).threshold, path.threshold), "the rule remembered the last run"
    sampled = hasattr(path, "threshold_errors")
    if expected:
        # Populations each ask the rule, and the mean of a root is not quite the root of the mean.
        slack = 1e-12 + (path.threshold_errors if sampled else 0)
        assert (np.abs(path.threshold - expected(path, network)) <= slack).all()
    else:
        slack = 4.5 * math.sqrt(A * (1 - A) / 2000) if drive is simulate else 1e-7
        assert np.abs(path.activity[1:] - A).max() < slack + (
            5 * path.activity_errors.max() if sampled else 0
        )


@pytest.mark.parametrize("drive", [simulate, solve])
@pytest.mark.parametrize("network", NETWORKS, ids=lambda network: network.kind)
@pytest.mark.parametrize("answer", [math.nan, math.inf, None, "0.5"])
def test_a_bad_answer_names_the_step(answer, network, drive):
    with pytest.raises(ns.RunError, match=r"at step 3 the threshold returned"):
        drive(network, lambda state: answer if state.step == 3 else 0.4)


def test_the_rule_is_asked_once_for_each_state():
    steps = []
    simulate(NETWORKS[0], lambda state: steps.append(state.step) or 0.4)
    assert steps == [0, 1, 2, 3, 4, 5]


def test_a_closure_starts_afresh_and_shared_memory_is_warned_of(caplog):
    theta, shared = 0.4, [0.4]

    def rising(state):
        nonlocal theta
        theta += 0.01
        return theta

    def leaking(state):
        shared[0] += 0.01
        return shared[0]

    scenario = ns.Scenario(network=NETWORKS[0], threshold=rising, trials=3, steps=1)
    result = scenario.run()
    assert result.simulation.threshold.tolist() == [result.theory.threshold.tolist()] * 3
    assert "not independent" not in caplog.text
    scenario.replace(threshold=leaking).run()
    assert "not independent" in caplog.text


def test_the_clamp_foresees_an_intervention():
    lesion = ns.Intervention(silence=0.5, start=2, stop=4)
    path = NETWORKS[1].run(CUE, ns.ActivityClamp(), 6, intervention=lesion)
    assert np.abs(path.activity[1:] - A).max() < 4.5 * math.sqrt(A * (1 - A) / 2000)


def test_an_old_macrostate_does_not_answer_for_a_later_step():
    recall = NETWORKS[1].start(CUE, ns.Constant())
    old = recall.macrostate
    recall.step()
    with pytest.raises(ns.InputError, match="moved on"):
        old.next_activity(0.3)


def test_each_trial_of_a_batch_has_its_own_copy():
    result = ns.Scenario(network=NETWORKS[1], cue=CUE, threshold=Homeostat(1), trials=5, steps=4).run(
        only="simulation"
    )
    assert result.simulation.threshold == pytest.approx(
        0.5 + np.cumsum(result.simulation.activity - A, axis=1)
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_clamp_takes_the_nearest_activity_when_fields_tie(seed):
    recall = ns.FullyConnectedNetwork(neurons=100, pattern_activity=0.3, pattern_count=3).start(
        ns.Cue(overlap=0.2), ns.ActivityClamp(), seed=seed
    )
    fields = recall.fields.round(10)
    possible = [np.mean(fields > level) for level in (-np.inf, *fields)]
    assert abs(recall.step().activity - 0.3) == pytest.approx(min(abs(share - 0.3) for share in possible))


def foreseen(drive, network, theta):
    """What `next_overlap(theta)` and `next_activity(theta)` answer at each step, and the recall itself."""
    answers = []

    def rule(state):
        answers.append((state.next_overlap(theta), state.next_activity(theta)))
        state.next_overlap(theta + 0.3)  # asking must change nothing
        return theta

    path = drive(network, rule)
    assert np.array_equal(path.overlap, drive(network, ns.Constant(theta)).overlap)
    return np.reshape(answers, (-1, STEPS + 1, 2)).mean(axis=0).T, path  # over the populations


@pytest.mark.parametrize("network", NETWORKS, ids=lambda network: network.kind)
@pytest.mark.parametrize(("drive", "temperature"), [(simulate, 0), (solve, 0), (solve, T)])
def test_the_next_overlap_comes_true(drive, temperature, network):
    (overlap, activity), path = foreseen(drive, network.replace(temperature=temperature), 0.31)
    assert overlap[:-1] == pytest.approx(path.overlap[1:], abs=1e-6)  # paths have single precision
    assert activity[:-1] == pytest.approx(path.activity[1:], abs=1e-6)


@pytest.mark.parametrize("network", NETWORKS[:2], ids=lambda network: network.kind)
def test_the_theorys_first_next_overlap_is_a_gaussian_integral(network):
    variance = LOAD * ((1 - 2 * network.centre) * CUE.activity + network.centre**2)

    def share(mean):
        def weighted(z):
            return expit((mean + math.sqrt(variance) * z) / network.noise_scale) * math.exp(-z * z / 2)

        return quad(weighted, -9, 9)[0] / math.sqrt(2 * math.pi)

    (overlap, _), path = foreseen(solve, network, 0.31)
    slack = 1e-8 + 5 * getattr(path, "overlap_errors", [0, 0])[1]
    assert overlap[0] == pytest.approx(share(0.9 * 0.6 - 0.31) - share(-0.1 * 0.6 - 0.31), abs=slack)


@pytest.mark.parametrize("centred", [False, True])
def test_a_noisy_networks_next_overlap_is_that_of_a_dense_j(centred):
    random = np.random.default_rng(0)
    patterns, state = random.random((12, 150)) < A, random.random(150) < 0.15
    state |= patterns[3]
    network = ns.FullyConnectedNetwork(patterns=patterns, pattern_activity=A, temperature=T, centred=centred)
    recall = network.start(ns.Cue(state=state, target=3), ns.Constant())
    recall.silence(np.flatnonzero(patterns[3])[:2])
    state[np.flatnonzero(patterns[3])[:2]] = False
    couplings = (patterns - A).T @ (patterns - A) / (150 * A * (1 - A))
    np.fill_diagonal(couplings, 0)
    chances = expit((couplings @ (state - A * centred) - 0.31) / T)
    chances[np.flatnonzero(patterns[3])[:2]] = 0
    expected = (patterns[3] - A) @ (chances - A * centred) / (150 * A * (1 - A))
    assert recall.macrostate.next_overlap(0.31) == pytest.approx(expected, abs=1e-12)


class Greedy(ns.Threshold):
    """Takes the best of a few thresholds. `HABITS` changes it behind the back of any key."""

    def __call__(self, state):
        HABITS["calls"].append(state.step)
        return max(HABITS["thetas"], key=getattr(state, HABITS["question"]))


HABITS = {"calls": [], "thetas": (0.2, 0.4), "question": "next_overlap"}


@pytest.mark.parametrize("network", NETWORKS[:2], ids=lambda network: network.kind)
@pytest.mark.parametrize("change", [{}, {"thetas": (0.2, 0.3)}, {"question": "next_activity"}])
def test_a_rule_that_looks_ahead_is_replayed(change, network, tmp_path, monkeypatch):
    from neurosim.runs.tasks import Task

    scenario = ns.Scenario(
        network=network, cue=CUE, threshold=Greedy(), steps=3, trials=2, theory={"paths": 4000}
    )
    first = scenario.run(tmp_path / "kept.h5").simulation.threshold
    for key, value in change.items():
        monkeypatch.setitem(HABITS, key, value)
    fresh = scenario.run()
    computed, compute = [], Task.compute
    monkeypatch.setattr(Task, "compute", lambda task, memory: computed.append(task) or compute(task, memory))
    again = scenario.run(tmp_path / "kept.h5")
    assert bool(computed) == bool(change)
    assert np.array_equal(again.simulation.threshold, first) == (not change)
    assert np.array_equal(again.simulation.overlap, fresh.simulation.overlap)
    assert np.array_equal(again.theory.overlap, fresh.theory.overlap)


SPARSE = ns.LayeredNetwork(pattern_activity=0.005, load=1, temperature=0.2)
TUNED = ns.SelfControl(gain=0.5, offset=0.2, temperature_correction=False)


def recalls(network, overlap, rule):
    return final_overlap(ns.theory.solve(network, ns.Cue(overlap), rule, 200).overlap) >= 0.4


@pytest.mark.parametrize(
    ("rule", "temperature", "edge"),
    [
        (ns.SelfControl(), 0.2, 0.536),
        (TUNED, 0.2, 0.387),
        (ns.LookAhead(), 0.2, 0.383),
        (ns.LookAhead(), 0.1, 0.165),
    ],
)
def test_basins_of_a_separate_solver(rule, temperature, edge):
    network = SPARSE.replace(temperature=temperature)
    assert [recalls(network, edge + side, rule) for side in (-0.005, 0.005)] == [False, True]


@pytest.mark.parametrize(("rule", "capacity"), [(TUNED, 1.47), (ns.LookAhead(), 2.06)])
def test_capacities_of_a_separate_solver(rule, capacity):
    assert [recalls(SPARSE.replace(load=capacity + side), 1, rule) for side in (-0.03, 0.03)] == [True, False]


def shortfall(state, reach=3):
    """By what share the look-ahead's ratio of signal to noise is below the best on a grid."""
    network = state.network

    def ratio(theta):
        mean_square = (1 - 2 * network.centre) * state.next_activity(theta) + network.centre**2
        noise = network.load * mean_square + (math.pi * network.noise_scale) ** 2 / 3
        return state.next_overlap(theta) / math.sqrt(max(noise, 1e-300))

    return 1 - ratio(ns.LookAhead()(state)) / max(map(ratio, np.linspace(-reach, reach, 301)))


@pytest.mark.parametrize("seed", range(12))
def test_no_threshold_beats_the_look_ahead(seed):
    random = np.random.default_rng(seed)
    a = random.choice([0.02, 0.1, 0.5])
    keys = {"pattern_activity": a, "load": random.uniform(0.002, 0.03) / a, "neurons": 4000}
    keys["temperature"] = random.choice([0, 0.03, 0.2])
    kinds = [{"centred": True}, {"centred": False}, {"self_coupling": True}]
    network = ns.FullyConnectedNetwork(**keys, **kinds[seed % 3]) if seed < 9 else ns.LayeredNetwork(**keys)
    cue, shortfalls = ns.Cue(random.uniform(0.4, 1)), []

    def rule(state):
        shortfalls.append(shortfall(state))
        return ns.LookAhead()(state)

    network.run(cue, rule, 2)
    if network.kind == "layered":
        ns.theory.solve(network, cue, rule, 2)
    # Without noise the ratio jumps with each neuron, and the peak is found only to within such jumps.
    assert max(shortfalls) < (1e-6 if network.temperature else 1 / (a * 4000))


def test_the_look_ahead_follows_an_input_that_moves_all_fields():
    recall = NETWORKS[1].start(CUE, ns.Constant())
    before = ns.LookAhead()(recall.macrostate)
    recall.stimulate(np.arange(2000), 7.0)
    assert ns.LookAhead()(recall.macrostate) == pytest.approx(before + 7, abs=1e-3)


@pytest.mark.parametrize("drive", [simulate, solve])
@pytest.mark.parametrize("network", NETWORKS[:2], ids=lambda network: network.kind)
def test_the_look_ahead_without_any_noise(network, drive):
    assert drive(network.replace(load=0, temperature=0), ns.LookAhead()).overlap[-1] == pytest.approx(1)


@pytest.mark.parametrize("overlap", [0, -0.05])
def test_without_a_signal_the_look_ahead_clamps_the_activity(overlap):
    path = ns.theory.solve(NETWORKS[0], ns.Cue(overlap), ns.LookAhead(), STEPS)
    assert path.activity == pytest.approx(A)


def test_the_new_rules_in_a_file_a_sweep_and_on_workers(folder):
    (folder / "rules.toml").write_text(
        """
        steps = 3
        trials = 2
        network = { kind = "layered", neurons = 2000, pattern_activity = 0.1, load = 0.2, temperature = 0.1 }
        cue = { overlap = 0.6, activity = 0.15 }
        sweep.threshold = ["Look_Ahead", { kind = "self-control", gain = 0.6, offset = 0.15 }]
        """
    )
    result = ns.load_scenario("rules.toml").run(workers=2)
    for number, rule in enumerate([ns.LookAhead(), ns.SelfControl(gain=0.6, offset=0.15)]):
        assert np.array_equal(result.theory.threshold[number], solve(NETWORKS[0], rule).threshold[:4])
        assert np.array_equal(result.simulation.overlap[number, 0], simulate(NETWORKS[0], rule).overlap[:4])
