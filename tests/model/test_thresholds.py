"""One contract for every rule, in every simulator and every solver."""

import math

import numpy as np
import pytest

import neurosim as ns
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
