"""The constant threshold that leaves the most information."""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from neurosim.model.cue import Cue, firing_shares
from neurosim.model.parameters import NetworkParameters
from neurosim.model.rules import CueLike, as_cue
from neurosim.model.thresholds import Constant
from neurosim.model.trajectory import RETRIEVAL_OVERLAP, RETRIEVAL_STEPS, entropy, information
from neurosim.theory import doubts
from neurosim.theory.options import PATHS, RECURSION, Recursion, TheoryOptions, is_sampled
from neurosim.theory.solvers import NetworkLike, as_network, check_problem, solve_quietly

Floats = NDArray[np.float64]
# From thresholds to two rows: the final share of a pattern's information, and the mean overlap on the way.
Judge = Callable[[Floats], Floats]
NOTHING = 1e-6  # a smaller share of the information counts as none
SETTLED = 1e-13
SCAN_PATHS = 100_000
STRIDE = 0.005  # between the thresholds that are tried with all paths
MARGIN = 2  # the best of them needs so many worse ones on either side, since one may be worse by chance
MOST_STRIDES = 30


def optimal_threshold(
    network: NetworkLike,
    cue: CueLike,
    *,
    steps: int = RETRIEVAL_STEPS,
    paths: int = PATHS,
    seed: int = 0,
    recursion: Recursion = RECURSION,
) -> Constant:
    """The constant θ that maximises the information after `steps` steps from this cue.

    The worse of the last two steps counts, and only while the overlap is positive. If no θ leaves any
    information, the one with the largest mean overlap is taken. Of equally good ones, the nearest to ½ − a.
    """
    network, options = as_network(network), TheoryOptions(paths=paths, recursion=recursion)
    best = best_constant(network, as_cue(cue), steps, options, seed)
    doubts.warn(doubts.of_optimum(network, int(steps), options.paths), stacklevel=2)
    return best


def best_constant(
    network: NetworkParameters, cue: Cue, steps: int, options: TheoryOptions, seed: int
) -> Constant:
    """`optimal_threshold` without the warning, for a caller that passes the doubts on itself."""
    check_problem(network, cue, steps, seed, options, correlations=False)
    middle = 0.5 - network.pattern_activity
    if not is_sampled(network):
        judge = functools.partial(_judge_layers, network, cue, steps, options.recursion)
        return Constant(_search(judge, _scan(network, 49, 8), middle, rounds=4, between=7))
    sample = functools.partial(_judge_populations, network, cue, steps, seed)
    judge = functools.partial(sample, min(options.paths, SCAN_PATHS))
    best = _search(judge, _scan(network, 17, 4), middle, rounds=4, between=1)
    if options.paths > SCAN_PATHS:
        best = climb(functools.partial(sample, options.paths), best, middle)
    return Constant(best)


def _scan(network: NetworkParameters, inside: int, outside: int) -> Floats:
    """Evenly between the two signal levels, and ever more thinly beyond, as far as the noise can reach."""
    reach = 0.5 + 3 * (math.sqrt(network.load) + network.noise_scale) + network.load * network.self_coupling
    beyond = 0.5 + np.geomspace(1.5 / inside, reach, outside)
    return 0.5 - network.pattern_activity + np.r_[-beyond[::-1], np.linspace(-0.5, 0.5, inside), beyond]


def _search(judge: Judge, thetas: Floats, middle: float, rounds: int, between: int) -> float:
    """Refine around the best θ, and around the one whose recall lasts longest.

    Near capacity the window that retrieves is narrower than any scan, but recall fades ever more slowly
    towards it, so the second leads there.
    """
    scores = judge(thetas)
    for _ in range(rounds):
        leaders = [_leader(thetas, row, middle) for row in scores if row.max() > 0]
        gaps = sorted({gap for index in leaders for gap in (index - 1, index) if 0 <= gap < len(thetas) - 1})
        if not gaps:
            break
        new = np.concatenate([np.linspace(thetas[gap], thetas[gap + 1], between + 2)[1:-1] for gap in gaps])
        thetas, scores = np.r_[thetas, new], np.c_[scores, judge(new)]
        order = np.argsort(thetas)
        thetas, scores = thetas[order], scores[:, order]
    return float(thetas[_best(thetas, scores, middle)])


def climb(judge: Judge, start: float, middle: float) -> float:
    """Walk uphill from `start`, which a scan with fewer paths may have put well beside the optimum."""
    thetas = start + STRIDE * np.arange(-MARGIN, MARGIN + 1)
    scores = judge(thetas)
    for _ in range(MOST_STRIDES):
        best = _best(thetas, scores, middle)
        if best < MARGIN:
            new = thetas[:1] - STRIDE
            thetas, scores = np.r_[new, thetas], np.c_[judge(new), scores]
        elif best >= len(thetas) - MARGIN:
            new = thetas[-1:] + STRIDE
            thetas, scores = np.r_[thetas, new], np.c_[scores, judge(new)]
        else:
            break
    return float(thetas[_best(thetas, scores, middle)])


def _best(thetas: Floats, scores: Floats, middle: float) -> int:
    """By the information, or by the mean overlap if no θ leaves any."""
    return _leader(thetas, scores[0] if scores[0].max() > 0 else scores[1], middle)


def _leader(thetas: Floats, scores: Floats, middle: float) -> int:
    return int(np.argmin(np.where(scores >= scores.max() - 1e-12, abs(thetas - middle), np.inf)))


def _final_share(a: float, active: Floats, silent: Floats) -> Floats:
    """I / H(a) in the worse of the steps along the first axis. Unlike i = αI, it ranks at α = 0 too."""
    share = information(load=1, pattern_activity=a, active_share=active, silent_share=silent) / entropy(a)
    return np.where((active > silent) & (share > NOTHING), share, 0.0).min(axis=0)


def _judge_layers(network: NetworkParameters, cue: Cue, steps: int, recursion: str, thetas: Floats) -> Floats:
    """All thresholds at once. One whose state has stopped moving leaves the loop."""
    from neurosim.theory.recursion import Layers

    layers = Layers(network, recursion)
    state = before = np.outer(layers.start(*firing_shares(cue, network)), np.ones(thetas.size))
    last, total = np.array([before, state]), np.zeros(thetas.size)
    moving, running = np.arange(thetas.size), np.zeros(thetas.size)
    for step in range(1, steps + 1):
        before, state = state, np.array(layers.step(state, thetas))
        running += state[0] - state[1]
        if step % 8 == 0 or step == steps:
            last[:, :, moving] = before if step > 1 else state, state
            total[moving] = running + (steps - step) * (state[0] - state[1])
            keep = (abs(state - before) > SETTLED * np.maximum(state, layers.a)).any(axis=0)
            moving, running, thetas, state = moving[keep], running[keep], thetas[keep], state[:, keep]
            if not moving.size:
                break
    return np.array([_final_share(layers.a, last[:, 0], last[:, 1]), np.maximum(total, 0) / max(steps, 1)])


def _judge_populations(
    network: NetworkParameters, cue: Cue, steps: int, seed: int, paths: int, thetas: Floats
) -> Floats:
    """One solve for each threshold, all with the same random numbers."""
    a, scores = network.pattern_activity, []
    for theta in thetas:
        theory = solve_quietly(network, cue, Constant(theta), steps, TheoryOptions(paths=paths), seed)
        # A small overlap within its own sampling error is none. A recall counts even if its error is large,
        # as it is all over the narrow window near capacity, where small populations lose the pattern.
        counts = theory.overlap > np.minimum(4 * theory.overlap_errors, RETRIEVAL_OVERLAP)
        overlap = np.where(counts, theory.overlap, 0.0)[min(steps, 1) :]
        final, activity = overlap[-2:], theory.activity[min(steps, 1) :][-2:]
        scores.append([_final_share(a, activity + (1 - a) * final, activity - a * final), overlap.mean()])
    return np.array(scores).T
