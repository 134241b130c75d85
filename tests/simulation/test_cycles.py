"""Explicit networks in a cycle of two are judged by their worse step."""

import math

import pytest

import neurosim as ns

# One pattern makes no crosstalk, so a threshold θ near ½ leaves M = f(½ − θ) of a perfect recall.
NETWORK = ns.LayeredNetwork(neurons=4000, pattern_activity=0.5, pattern_count=1, temperature=0.02)
SCALE = 0.01


def alternating(state, level=0.0):
    """Loses overlap on the way to every odd step, and wins it back on the way to the next."""
    return 0.0 if state.step % 2 else level


def test_the_edge_is_where_the_worse_step_meets_the_criterion():
    search = {"parameter": "threshold.level", "between": [0.45, 0.6], "steps": 2, "scan": 4}
    scenario = ns.Scenario(network=NETWORK, threshold=alternating, boundary=search, trials=3, steps=0)
    edge = scenario.run(only="simulation").boundary.simulation_highest
    # The binomial error of one trial's 2,000 active neurons, over the slope of f.
    error = math.sqrt(0.4 * 0.6 / 2000) / (0.4 * 0.6 / SCALE)
    assert edge == pytest.approx(0.5 + SCALE * math.log(0.6 / 0.4), abs=4.5 * error)


@pytest.mark.parametrize(
    ("start", "level", "above", "retrieved"),
    [(1, 0.52, [1, 0, 1, 0, 1], [1, 0, 0, 0, 0]), (0.3, 0, [0, 1, 1, 1, 1], [0, 1, 1, 1, 1])],
)
def test_retrieval_needs_two_good_steps_but_no_good_cue(start, level, above, retrieved):
    result = ns.Scenario(
        network=NETWORK,
        cue=ns.Cue(overlap=start),
        threshold=lambda state: alternating(state, level),
        trials=3,
        steps=4,
    ).run(only="simulation")
    assert (result.simulation.overlap >= 0.4).tolist() == [above] * 3
    assert result.comparison.retrieved.tolist() == retrieved
