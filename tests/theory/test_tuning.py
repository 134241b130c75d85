"""The tuner against a separate solver's values, against brute force, and on rules with a known best."""

import functools
import math
import warnings

import numpy as np
import pytest

import neurosim as ns
from neurosim.model.trajectory import final_overlap

PAPER = ns.LayeredNetwork(pattern_activity=0.005, load=1, temperature=0.2)
UNBIASED = ns.LayeredNetwork(pattern_activity=0.5, load=0.1, temperature=0.1)
RANGES = {"gain": (0.2, 1.2), "offset": (0, 0.4)}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def recalls(network, cue, rule, steps=200, **options):
    return final_overlap(ns.theory.solve(network, ns.Cue(cue), rule, steps, **options).overlap) >= 0.4


def information(network, cue, rule, steps=200):
    return ns.theory.solve(network, ns.Cue(cue), rule, steps).information[-2:].min()


def test_the_widest_basin_at_the_papers_point():
    rule = ns.theory.tune(PAPER, ns.Cue(), ns.SelfControl(temperature_correction=False), RANGES, "basin")
    assert not rule.temperature_correction
    assert not recalls(PAPER, 0.53, ns.SelfControl())
    assert all(recalls(PAPER, cue, rule) for cue in (0.385, 0.5, 1))  # gain 0.5 and offset 0.2 need 0.387
    assert eval(repr(rule), vars(ns)) == rule


def test_the_capacity_of_the_best_constant_is_the_papers():
    network = PAPER.replace(temperature=0.1, load=50)  # at which nothing recalls
    rule = ns.theory.tune(network, ns.Cue(), ns.Constant(), {"value": (0, 1)}, "capacity")
    assert recalls(network.replace(load=6.35), 1, rule)
    assert rule.value == pytest.approx(0.64, abs=0.02)


@pytest.mark.parametrize(("load", "cue"), [(1, 1), (2, 0.6), (6.3, 1)])
def test_the_most_information_is_that_of_the_optimal_threshold(load, cue):
    """From 0.6 the best lies at a cliff, and at α = 6.3 only a narrow window recalls."""
    network = PAPER.replace(temperature=0.1, load=load)
    rule = ns.theory.tune(network, ns.Cue(cue), ns.Constant(), {"value": (-1, 2)})
    best = information(network, cue, ns.theory.optimal_threshold(network, ns.Cue(cue)))
    assert information(network, cue, rule) >= 0.999 * best


def test_no_setting_on_a_grid_has_more_information():
    network = ns.DilutedNetwork(neurons=1000, in_degree=50, pattern_activity=0.1, load=0.4, temperature=0.1)
    ranges = {"gain": (0, 1.5), "offset": (-0.3, 0.6)}
    with pytest.warns(UserWarning, match="The best gain"):
        rule = ns.theory.tune(network, ns.Cue(0.5), "self-control", ranges, steps=10)
    grid = [
        information(network, 0.5, ns.SelfControl(gain=gain, offset=offset), 10)
        for gain in np.linspace(0, 1.5, 20)
        for offset in np.linspace(-0.3, 0.6, 20)
    ]
    assert information(network, 0.5, rule, 10) >= max(grid)


class Detuned(ns.Threshold):
    """Unbiased patterns are recalled best at θ = 0, which this rule has at centre = 0.37 and count = 3."""

    def __init__(self, centre, count: int = 3, label="kept"):
        self.centre, self.count, self.label = centre, count, label
        self.theta = abs(centre - 0.37) + 0.05 * abs(len(range(count)) - 3)
        self.calls = 0

    def __call__(self, state):
        assert self.calls == state.step, "the rule remembered another recall"
        self.calls += 1
        return self.theta


def detuned(state, centre=0.0, slope=1.0):
    return slope * (centre - 0.37)


@pytest.mark.parametrize("objective", ["information", "basin", "capacity"])
def test_a_users_class_with_memory_and_a_whole_number(objective):
    given = Detuned(2.0, count=7, label="mine")
    rule = ns.theory.tune(UNBIASED, ns.Cue(), given, {"centre": (-1, 1), "count": (1, 8)}, objective, steps=8)
    assert (type(rule), rule.count, rule.label, rule.calls) == (Detuned, 3, "mine", 0)
    assert rule.centre == pytest.approx(0.37, abs=0.005)
    assert given.centre == 2.0


def test_a_users_function_keeps_its_other_arguments_and_can_be_swept():
    given = functools.partial(detuned, slope=30)  # so that only 1% of the range recalls
    rule = ns.theory.tune(UNBIASED, ns.Cue(), given, {"threshold.centre": np.array([-1, 1])}, steps=10)
    assert rule.keywords == {"slope": 30, "centre": pytest.approx(0.37, abs=1e-3)}
    scenario = ns.Scenario(network=UNBIASED, threshold=rule, trials=0, sweep={"threshold.slope": [1, 2]})
    assert np.abs(scenario.run().theory.threshold).max() < 2e-3


def test_a_range_means_whole_numbers():
    def rule(state, count=1):
        return 0.1 * (len(range(count)) - 4)

    assert ns.theory.tune(UNBIASED, ns.Cue(), rule, {"count": range(9)}, steps=5).keywords == {"count": 4}
    with pytest.raises(ns.RunError, match=r"(?s)With count = .*give a range"):
        ns.theory.tune(UNBIASED, ns.Cue(), rule, {"count": (0, 8)}, steps=5)


@pytest.mark.parametrize("objective", ["information", "basin", "capacity"])
@pytest.mark.parametrize(("ends", "which"), [((0.45, 0.9), "lower"), ((-0.3, 0.3), "upper")])
def test_it_says_when_the_best_lies_at_an_end(ends, which, objective):
    with pytest.warns(UserWarning, match=f"best centre.* {which} end") as caught:
        rule = ns.theory.tune(UNBIASED, ns.Cue(), detuned, {"centre": ends}, objective, steps=8)
    assert rule.keywords["centre"] == pytest.approx(ends[which == "upper"], abs=1e-3)
    assert caught[0].filename == __file__


def test_a_parameter_without_effect_keeps_its_value():
    rule = ns.theory.tune(UNBIASED, ns.Cue(), lambda state, idle=0.3: 0.0, {"idle": (0, 1)}, steps=3)
    assert rule.keywords == {"idle": 0.3}


@pytest.mark.parametrize("objective", ["information", "basin", "capacity"])
def test_it_says_when_nothing_recalls(objective):
    with pytest.raises(ns.RunError, match="No setting recalls"):
        ns.theory.tune(PAPER, ns.Cue(), ns.Constant(), {"value": (2, 3)}, objective, steps=5)


def test_the_basin_of_a_cue_with_an_activity_of_its_own():
    """With q₀ = 0.2 no cue has an overlap above 0.4."""
    rule = ns.theory.tune(UNBIASED, ns.Cue(0.1, activity=0.2), 0.2, {"value": (-0.3, 0.4)}, "basin", steps=8)
    assert rule.value == pytest.approx(0, abs=0.02)


def test_the_sampled_theory():
    """By symmetry the best θ is 0, and the information falls off as θ²."""
    network = ns.FullyConnectedNetwork(pattern_activity=0.5, load=0.1, temperature=0.1, centred=True)
    tuned = functools.partial(ns.theory.tune, network, ns.Cue(0.7), 0.3, {"value": (-0.4, 0.6)}, steps=4)
    rule = tuned(paths=20_000)
    assert rule.value == pytest.approx(0, abs=0.03)
    assert tuned(paths=20_000) == rule
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tuned(paths=1000)
    assert [warning.category for warning in caught] == [ns.SamplingWarning]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"between": {}}, "between = {} is not allowed"),
        ({"between": (0, 1)}, "such as"),
        ({"between": {"gian": (0, 1)}}, "Did you mean threshold.gain"),
        ({"between": {"gain": (1, 0)}}, "between.gain = .* the lower first"),
        ({"between": {"gain": (0, math.inf)}}, "between.gain"),
        ({"between": {"gain": (0, math.nan)}}, "between.gain"),
        ({"between": {"gain": (0, 0.5, 1)}}, "two numbers"),
        ({"between": {"gain": "01"}}, "two numbers"),
        ({"between": {"gain": (0, 1), "threshold.gain": (0, 2)}}, "two ranges"),
        ({"between": {"temperature_correction": (0, 1)}}, "only numbers can be tuned"),
        ({"between": {"estimate": (0, 1)}}, "only numbers can be tuned"),
        ({"rule": Detuned(0), "between": {"count": (0.5, 3)}}, "whole numbers"),
        ({"rule": ns.LookAhead()}, "LookAhead has no parameter"),
        ({"rule": "optimal"}, "no parameter"),
        ({"rule": ns.SelfControl}, "not the class"),
        ({"objective": "speed"}, '"information", "basin", "capacity"'),
        ({"steps": 0}, "steps = 0"),
        ({"network": ns.FullyConnectedNetwork(patterns=np.eye(4))}, "No exact theory"),
        ({"rule": lambda state, gain=1: [gain] * 3, "between": {"gain": (0, 1)}}, "one value per neuron"),
    ],
)
def test_refusals(changes, message):
    arguments = {"network": PAPER, "cue": ns.Cue(), "rule": ns.SelfControl(), "between": RANGES}
    with pytest.raises(ns.InputError, match=message):
        ns.theory.tune(**arguments | changes)
