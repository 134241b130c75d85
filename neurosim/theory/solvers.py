"""From a network to the solver of its theory."""

import functools
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from neurosim.base import limits
from neurosim.base.errors import NoTheoryError
from neurosim.base.messages import refusal
from neurosim.base.settings import check_whole
from neurosim.model.cue import Cue, firing_shares
from neurosim.model.parameters import NetworkParameters, theory_name
from neurosim.model.rules import CueLike, RuleLike, as_cue, as_rule, check_rule, from_table
from neurosim.model.thresholds import Optimal, Rule, is_built_in
from neurosim.model.trajectory import Trajectory
from neurosim.theory import doubts
from neurosim.theory.options import PATHS, RECURSION, Recursion, TheoryOptions, check_options, obstacle

# By the theory that an architecture names. As names, so that a solver loads only when it is needed.
SOLVERS = {
    "layered": "neurosim.theory.recursion:solve",
    "diluted": "neurosim.theory.recursion:solve",
    "fully-connected": "neurosim.theory.sampling:solve",
}
OPTIMUM = "neurosim.theory.optimum:optimal_threshold"  # by name too, since it is made of solves
NETWORK_KINDS = "neurosim.networks:NETWORKS"  # looked up only when a network is given as a dictionary
_look_up = functools.cache(resolve_name)
NetworkLike = NetworkParameters | Mapping[str, Any]


def solve(
    network: NetworkLike,
    cue: CueLike,
    threshold: RuleLike,
    steps: int,
    *,
    paths: int = PATHS,
    seed: int = 0,
    recursion: Recursion = RECURSION,
    correlations: bool = False,
) -> Trajectory:
    """The trajectory of a recall for N → ∞.

    Parameters
    ----------
    network, cue : objects, or dictionaries with the keys of a scenario's tables
    threshold : a rule, a number, a kind such as "self-control", or a dictionary
        "optimal" is the best constant for 200 steps, as in a scenario.
    steps : the number of updates after the cue
    paths, seed : how the fully connected theory is sampled
        It adds `overlap_errors` and so on, and gives a `SamplingWarning` where these may be too small.
    recursion : "corrected", or "printed" for the paper's slip in the layered D
    correlations : whether to add C(t,u) as `correlation`
        The fully connected theory also adds G as `response` and D as `noise_covariance`.

    Examples
    --------
    >>> network = LayeredNetwork(pattern_activity=0.1, load=0.2)
    >>> print(solve(network, Cue(overlap=0.7), 0.4, steps=2).overlap.round(3))
    [0.7   0.957 1.   ]
    """
    network, cue, threshold = as_network(network), as_cue(cue), as_rule(threshold)
    options = TheoryOptions(paths=paths, recursion=recursion)
    if isinstance(threshold, Optimal):
        check_problem(network, cue, steps, seed, options, correlations)  # before the long search
        threshold = _look_up(OPTIMUM)(network, cue, paths=paths, seed=seed, recursion=recursion)
    trajectory = solve_quietly(network, cue, threshold, steps, options, seed, correlations)
    doubts.warn(doubts.notes(vars(trajectory)), stacklevel=2)
    return trajectory


def solve_quietly(
    network: NetworkParameters,
    cue: Cue,
    threshold: Rule,
    steps: int,
    options: TheoryOptions,
    seed: int,
    correlations: bool = False,
    until_lost: bool = False,
) -> Trajectory:
    """Without the warning, for a caller that passes the trajectory's doubts on itself.

    A search may ask `until_lost`: once the overlap has died out, the later steps only repeat that one.
    A user's rule is followed to the end even so, since it may change its mind.
    """
    check_problem(network, cue, steps, seed, options, correlations)
    check_rule(threshold)
    solver = _look_up(SOLVERS[str(theory_name(network))])
    may_stop = until_lost and is_built_in(threshold)
    return solver(network, cue, threshold, int(steps), options, int(seed), correlations, may_stop)


def check_problem(
    network: NetworkParameters, cue: Cue, steps: int, seed: int, options: TheoryOptions, correlations: bool
) -> None:
    check_network(network)
    if not isinstance(cue, Cue):
        raise refusal("cue", cue, "a cue such as Cue(overlap=0.7)")
    reason = obstacle(network, cue)
    if reason:
        raise NoTheoryError(reason)
    firing_shares(cue, network)
    check_whole("seed", seed, limits.SEED)
    check_options(options, network, steps, correlations)


def as_network(network: NetworkLike) -> NetworkParameters:
    if isinstance(network, Mapping):
        return from_table("network", _look_up(NETWORK_KINDS), network)
    check_network(network)
    return network


def check_network(network: object) -> None:
    if not isinstance(network, NetworkParameters):
        raise refusal("network", network, "a network such as LayeredNetwork(pattern_activity=0.1, load=0.5)")
