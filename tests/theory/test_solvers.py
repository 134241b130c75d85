"""What every solver promises."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import expit

import neurosim as ns
from neurosim.base import limits
from neurosim.base.errors import InputError, NoTheoryError, RunError
from neurosim.model.trajectory import OBSERVABLES
from neurosim.theory import solve
from neurosim.theory.options import POPULATIONS, population_blocks
from tests.theory.support import KINDS, network_of

every_kind = pytest.mark.parametrize("kind", KINDS)
SILENT, SATURATED = ns.Cue(overlap=0, activity=0), ns.Cue(overlap=0, activity=1)


@every_kind
@pytest.mark.parametrize("temperature", [0, 0.1])
def test_clamp_holds_the_activity(kind, temperature):
    network = network_of(kind, 0.1, 0.4, temperature)
    theory = solve(network, ns.Cue(overlap=0.6, activity=0.15), ns.ActivityClamp(), 8, paths=16_384)
    one_path = 0.9 / 1024 if (kind, temperature) == ("fully-connected", 0) else 1e-7
    np.testing.assert_allclose(theory.activity[1:], 0.1, atol=one_path, rtol=0)


@every_kind
def test_rule_is_copied_and_asked_once_for_each_state(kind):
    class Counter(ns.Threshold):
        calls = 0

        def __call__(self, state):
            self.calls += 1
            return self.calls / 10

    rule = Counter()
    theory = solve(network_of(kind, 0.1, 0.4), ns.Cue(), rule, 40, paths=1000)
    np.testing.assert_array_equal(theory.threshold, np.arange(1, 42) / 10)
    assert rule.calls == 0


@every_kind
def test_rule_sees_what_is_recorded(kind):
    seen = []

    def watch(state):
        seen.append([state.overlap, state.activity, state.crosstalk, state.next_activity(0.3)])
        return 0.3

    theory = solve(network_of(kind, 0.1, 0.4, 0.1), ns.Cue(overlap=0.7), watch, 4, paths=5000)
    seen = np.reshape(seen, (POPULATIONS if kind == "fully-connected" else 1, 5, 4)).mean(axis=0).T
    np.testing.assert_allclose(seen[:3], [theory.overlap, theory.activity, theory.crosstalk])
    np.testing.assert_allclose(seen[3, :-1], theory.activity[1:], rtol=1e-6)


@every_kind
@pytest.mark.parametrize("rule", [ns.Constant(), ns.Constant(-1e12), ns.SelfControl(), ns.ActivityClamp()])
def test_extremes_stay_finite(kind, rule):
    extremes = [1e-12, 0.5, 1 - 1e-9], [0, 1e-300, 0.3, 1e12], [0, 1e-300, 0.1, 1e12]
    for (a, load, temperature), cue in itertools.product(
        itertools.product(*extremes), [ns.Cue(), ns.Cue(overlap=0), SILENT, SATURATED]
    ):
        network = network_of(kind, a, load, temperature)
        theory = solve(network, cue, rule, 3, paths=1000, correlations=True)
        assert all(np.isfinite(values).all() for values in vars(theory).values()), (network, cue)
        assert theory.activity.min() >= 0
        assert theory.activity.max() <= 1
        assert theory.crosstalk.min() >= 0


@every_kind
def test_without_load_one_neuron_sees_the_signal_alone(kind):
    network = network_of(kind, 0.2, 0, 0.15)
    theory = solve(network, ns.Cue(overlap=0.6), ns.Constant(0.3), 6, paths=1000)
    overlap, scale = theory.overlap[:-1], network.noise_scale
    expected = expit((0.8 * overlap - 0.3) / scale) - expit((-0.2 * overlap - 0.3) / scale)
    np.testing.assert_allclose(theory.overlap[1:], expected, atol=3e-7, rtol=0)
    assert not theory.information.any()


@every_kind
@pytest.mark.parametrize(("temperature", "share"), [(0, 0), (1e-300, 0.5), (1e12, 0.5)])
def test_tie_stays_silent_only_at_zero_temperature(kind, temperature, share):
    theory = solve(network_of(kind, 0.5, 0, temperature), ns.Cue(overlap=0), ns.Constant(0), 1, paths=1000)
    assert theory.activity[1] == pytest.approx(share, abs=1e-12)


@every_kind
def test_tie_that_rounding_has_moved_stays_silent(kind):
    assert 1 - 0.7 > 0.3
    assert solve(network_of(kind, 0.7, 0), ns.Cue(), ns.Constant(0.3), 1, paths=1000).activity[1] == 0


@every_kind
def test_no_steps_give_the_cue(kind):
    theory = solve(network_of(kind, 0.5, 2), ns.Cue(), ns.Constant(), 0, paths=1000, correlations=True)
    square = 0.5 if kind == "fully-connected" else 0.25
    values = [getattr(theory, name).item() for name in (*OBSERVABLES, "correlation")]
    assert values == pytest.approx([1, 0.5, square, 0, 2 * np.log(2), square])


@every_kind
def test_bad_answers_of_a_rule(kind):
    network = network_of(kind, 0.1, 0.4)
    with pytest.raises(RunError, match="at step 2"):
        solve(network, ns.Cue(), lambda state: np.nan if state.step == 2 else 0.4, 3, paths=1000)
    with pytest.raises(NoTheoryError, match="per neuron"):
        solve(network, ns.Cue(), lambda state: np.zeros(5), 3, paths=1000)


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        ("layered", {"steps": -1}, "steps = -1"),
        ("layered", {"seed": 1.5}, "seed = 1.5"),
        ("layered", {"recursion": "other"}, "theory.recursion"),
        ("layered", {"cue": 0.7}, "cue = 0.7"),
        ("layered", {"network": "layered"}, "network = 'layered'"),
        ("layered", {"threshold": [0.5]}, r"threshold = \[0.5\]"),
        ("layered", {"threshold": True}, "threshold.value = true"),
        ("layered", {"threshold": "best"}, "threshold.kind = 'best'"),
        ("layered", {"cue": {"overlp": 0.7}}, "Did you mean cue.overlap"),
        ("layered", {"network": {"load": 0.1}}, "network.kind is missing"),
        ("layered", {"cue": ns.Cue(overlap=2)}, "describes no state"),
        ("layered", {"steps": limits.TWO_TIME_STEPS + 1, "correlations": True}, "steps × steps"),
        ("diluted", {"recursion": "printed"}, "only the layered"),
        ("fully-connected", {"steps": limits.TWO_TIME_STEPS + 1}, "steps × steps"),
        ("fully-connected", {"paths": 10}, "theory.paths = 10"),
    ],
)
def test_refusals(kind, change, message):
    problem = {"network": network_of(kind, 0.1, 0.4), "cue": ns.Cue(), "threshold": ns.Constant(), "steps": 3}
    with pytest.raises(InputError, match=message):
        solve(**problem | change)


@pytest.mark.parametrize("threshold", [0.4, 0, np.float32(0.25), "Self_Control", "optimal", {"value": 0.3}])
def test_a_solver_takes_what_a_scenario_takes(threshold):
    network, cue = {"kind": "layered", "pattern_activity": 0.1, "load": 0.3}, {"overlap": 0.7}
    result = ns.Scenario(network=network, cue=cue, threshold=threshold, steps=4, trials=0).run()
    theory = solve(network, cue, threshold, 4)
    np.testing.assert_array_equal(theory.overlap, result.theory.overlap)
    np.testing.assert_array_equal(theory.threshold, result.theory.threshold)
    if threshold == "optimal":
        assert ns.theory.optimal_threshold(network, cue).value == theory.threshold[0]


def test_no_theory_for_given_patterns_or_states():
    with pytest.raises(NoTheoryError, match="No exact theory applies to given patterns"):
        solve(ns.FullyConnectedNetwork(patterns=np.eye(4)), ns.Cue(), ns.Constant(), 1)
    with pytest.raises(NoTheoryError, match="No exact theory applies to an explicit"):
        solve(network_of("layered", 0.5, 1, neurons=4), ns.Cue(state=[1, 0, 1, 0]), ns.Constant(), 1)


@pytest.mark.parametrize("paths", [1000, 16_385, 100_000, 10**6, 10**9])
def test_blocks_hold_the_paths_asked_for(paths):
    count, length = population_blocks(paths)
    assert 0 <= count * length - paths / (2 * POPULATIONS) < 64 * count
    assert length % 64 == 0


def test_libraries_load_only_when_needed():
    script = (
        "import sys, neurosim as ns, neurosim.theory as theory\n"
        "assert not {'numba', 'scipy'} & set(sys.modules)\n"
        "theory.optimal_threshold(network := ns.LayeredNetwork(pattern_activity=0.1, load=0.4), ns.Cue())\n"
        "theory.solve(network, ns.Cue(), ns.ActivityClamp(), 2)\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
