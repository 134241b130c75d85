import warnings

import numpy as np
import pytest

import neurosim as ns
from neurosim.theory import optimal_threshold, solve
from neurosim.theory.optimum import Scores, climb
from tests.theory.support import KINDS, network_of, retrieves


def final_information(network, cue, rule, steps=200, **options):
    theory = solve(network, cue, rule, steps, **options)
    return (theory.information * (theory.overlap > 0))[1:][-2:].min()


@pytest.mark.parametrize(
    ("kind", "a", "load", "temperature", "overlap", "steps"),
    [
        ("layered", 0.005, 6.3, 0.1, 1, 200),
        ("layered", 0.005, 1, 0.2, 0.7, 200),
        ("layered", 0.05, 0.5, 0, 0.4, 200),
        ("layered", 0.9, 0.3, 0.1, 1, 200),
        ("layered", 0.01, 100, 0.1, 1, 1),
        ("diluted", 0.1, 0.6, 0.1, 0.8, 200),
    ],
)
def test_no_constant_on_a_fine_grid_does_better(kind, a, load, temperature, overlap, steps):
    network, cue = network_of(kind, a, load, temperature), ns.Cue(overlap=overlap)
    best = optimal_threshold(network, cue, steps=steps)
    others = np.r_[np.linspace(-1, 1.5, 126), best.value + np.linspace(-0.01, 0.01, 20)]
    rival = max(final_information(network, cue, ns.Constant(theta), steps) for theta in others)
    assert final_information(network, cue, best, steps) >= rival > 1e-3


def test_window_far_narrower_than_the_scan_is_found():
    network = network_of("layered", 0.005, 6.355, 0.1)
    best = optimal_threshold(network, ns.Cue())
    assert retrieves(network, best)
    assert not any(retrieves(network, ns.Constant(best.value + shift)) for shift in (-0.005, 0.005))


def test_beyond_capacity_recall_lasts_as_long_as_it_can():
    network = network_of("layered", 0.005, 6.6, 0.1)
    best = optimal_threshold(network, ns.Cue())
    lasts = [
        solve(network, ns.Cue(), ns.Constant(best.value + shift), 200).overlap.sum()
        for shift in (0, -0.01, 0.01)
    ]
    assert not retrieves(network, best)
    assert lasts[0] == max(lasts)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("load", "overlap", "steps"), [(0, 1, 20), (0.05, -0.4, 20), (0.05, 0, 20), (0.05, 1, 0)]
)
def test_without_a_preference_it_is_midway_between_the_signals(kind, load, overlap, steps):
    best = optimal_threshold(network_of(kind, 0.3, load), ns.Cue(overlap=overlap), steps=steps, paths=4000)
    assert best.value == pytest.approx(0.2)


def test_fully_connected():
    network, options = network_of("fully-connected", 0.05, 0.6, 0.03), {"steps": 20, "paths": 150_000}
    best = optimal_threshold(network, ns.Cue(), **options)
    rivals = [
        final_information(network, ns.Cue(), ns.Constant(best.value + shift), **options)
        for shift in (-0.04, 0.04)
    ]
    assert final_information(network, ns.Cue(), best, **options) > max(rivals) > 0


@pytest.mark.parametrize("start", [0.6, 0.659, 0.7])
def test_climb_leaves_the_neighbourhood_of_its_start_and_crosses_a_dip(start):
    def judge(thetas):
        score = 1 - abs(thetas - 0.66) - 0.1 * np.isclose(thetas, 0.68)
        return Scores(thetas, score, score)

    assert climb(judge, start, middle=0.495) == pytest.approx(0.66, abs=0.0025)


def test_too_few_paths_give_a_warning_at_the_line_that_asked():
    network = network_of("fully-connected", 0.05, 0.3, 0.1)
    with pytest.warns(ns.SamplingWarning, match="for the optimal threshold.*theory.paths = 2500") as caught:
        optimal_threshold(network, ns.Cue(), steps=5, paths=1000)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        optimal_threshold(network, ns.Cue(), steps=5, paths=2500)
