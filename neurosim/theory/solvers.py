"""From a network to the solver of its theory."""

from pkgutil import resolve_name

from neurosim.base import limits
from neurosim.base.errors import NoTheoryError
from neurosim.base.messages import refusal
from neurosim.base.settings import check_whole
from neurosim.model.cue import Cue, firing_shares
from neurosim.model.parameters import NetworkParameters, theory_name
from neurosim.model.rules import check_rule
from neurosim.model.thresholds import Rule
from neurosim.model.trajectory import Trajectory
from neurosim.theory import doubts
from neurosim.theory.options import PATHS, RECURSION, Recursion, TheoryOptions, check_options, obstacle

# By the theory that an architecture names. As names, so that a solver loads only when it is needed.
SOLVERS = {
    "layered": "neurosim.theory.recursion:solve",
    "diluted": "neurosim.theory.recursion:solve",
    "fully-connected": "neurosim.theory.sampling:solve",
}


def solve(
    network: NetworkParameters,
    cue: Cue,
    threshold: Rule,
    steps: int,
    *,
    paths: int = PATHS,
    seed: int = 0,
    recursion: Recursion = RECURSION,
    correlations: bool = False,
) -> Trajectory:
    """The trajectory for N → ∞.

    The fully connected theory is sampled with `paths` and `seed`, and adds `overlap_errors` and so on.
    Where these may be too small, it gives a `SamplingWarning`.
    `correlations` adds C(t,u) as `correlation`; for that theory also G as `response` and D as
    `noise_covariance`, each with its errors. `recursion="printed"` has the paper's slip in the layered D.
    """
    options = TheoryOptions(paths=paths, recursion=recursion)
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
) -> Trajectory:
    """Without the warning, for a caller that passes the trajectory's doubts on itself."""
    check_problem(network, cue, steps, seed, options, correlations)
    check_rule(threshold)
    solver = resolve_name(SOLVERS[str(theory_name(network))])
    return solver(network, cue, threshold, int(steps), options, int(seed), correlations)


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


def check_network(network: object) -> None:
    if not isinstance(network, NetworkParameters):
        raise refusal("network", network, "a network such as LayeredNetwork(pattern_activity=0.1, load=0.5)")
