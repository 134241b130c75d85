"""From a network to the solver of its theory."""

from __future__ import annotations

import functools
import inspect
import itertools
from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neurosim.base import limits
from neurosim.base.errors import InputError, NoTheoryError, RunError
from neurosim.base.messages import refusal
from neurosim.base.settings import check_whole
from neurosim.model.cue import Cue, firing_shares
from neurosim.model.parameters import NetworkParameters, theory_name
from neurosim.model.rules import (
    CueLike,
    RuleLike,
    as_cue,
    as_rule,
    check_rule,
    describe_failure,
    fresh_copy,
    from_table,
)
from neurosim.model.thresholds import Optimal, Rule, is_built_in
from neurosim.model.trajectory import OBSERVABLES, Trajectory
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
    """The course of a recall in an infinitely large network, from the exact theory.

    The theory of the fully connected network is solved by sampling. Its trajectory also has
    `overlap_errors` and so on, and a `SamplingWarning` says where these may be too small.

    Args:
        network: A network, or a dictionary with the keys of a scenario's [network]. Its size is ignored.
        cue: Where the recall starts: a `Cue`, or a dictionary with its keys.
        threshold: A rule, a number, a kind such as "self-control", or a dictionary. "optimal" is the best
            constant for 200 steps, as in a scenario.
        steps: The number of updates after the cue.
        paths: How many paths sample the fully connected theory. The default is 1,000,000.
        seed: The seed of those paths. The default is 0.
        recursion: "corrected", the default, or "printed" for the paper's slip in the layered D.
        correlations: Whether to add C(t,u) as `correlation`. The fully connected theory then also adds G as
            `response` and D as `noise_covariance`. The default is False.

    Example:
        >>> network = ns.LayeredNetwork(pattern_activity=0.1, load=0.2)
        >>> print(ns.theory.solve(network, ns.Cue(overlap=0.7), 0.4, steps=2).overlap.round(3))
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


def ask_own_theory(
    theory: Callable[..., Any], network: NetworkParameters, cue: Cue, threshold: Rule, steps: int
) -> Trajectory:
    """Call a theory that the user wrote, and refuse an answer that cannot be compared with a simulation."""
    arguments = network, cue, fresh_copy(threshold)
    try:
        parameters = inspect.signature(theory).parameters.values()
        if any(entry.name == "steps" or entry.kind is entry.VAR_KEYWORD for entry in parameters):
            answer = theory(*arguments, steps=steps)
        else:
            answer = theory(*arguments, steps)
    except (InputError, RunError):
        raise
    except Exception as error:
        raise RunError(f"the theory raised {describe_failure(error)}") from error
    arrays = {}
    for observable, ending in itertools.product([*OBSERVABLES, "correlation"], ["", "_errors"]):
        name = observable + ending
        if hasattr(answer, name) or name in ("overlap", "activity"):
            arrays[name] = np.asarray(getattr(answer, name, ()), float)
            _check_own_array(name, arrays[name], steps + 1)
    if all(hasattr(answer, name) for name in doubts.DOUBTS):  # it was built on `solve`
        arrays |= {name: getattr(answer, name) for name in doubts.DOUBTS}
    return Trajectory(**arrays)


def _check_own_array(name: str, values: NDArray[np.float64], states: int) -> None:
    shape = (states, states) if name.startswith("correlation") else (states,)
    is_judged = name.startswith(("overlap", "activity"))
    if values.shape != shape or (is_judged and not np.isfinite(values).all()):
        raise RunError(f"the theory must return a Trajectory whose {name} is finite, of shape {shape}.")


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
