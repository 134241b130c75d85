"""The replica-symmetric statics of the fully connected network."""

import math
from dataclasses import dataclass

from neurosim.errors import NoTheoryError, RunError
from neurosim.model.information import information
from neurosim.model.macrostate import Macrostate
from neurosim.model.parameters import NetworkParameters
from neurosim.model.rules import ask_number, check_rule, fresh_copy
from neurosim.model.thresholds import Rule
from neurosim.theory.scope import statics_obstacle
from neurosim.theory.solvers import check_network

# (share of each update that is taken, iterations): a threshold that overshoots needs the smaller shares.
DAMPING = ((0.5, 10_000), (0.1, 10_000), (0.02, 20_000))
CONVERGED = 1e-11
# At a critical point the iteration crawls for ever. A step below this is then as good as it gets.
CRAWLING = 1e-6
NO_OVERLAP = 1e-6


@dataclass(frozen=True)
class Equilibrium:
    """The retrieval state. Without one, the overlap and the information are 0 and the others NaN."""

    overlap: float
    activity: float
    susceptibility: float
    threshold: float
    information: float


NO_RETRIEVAL = Equilibrium(0.0, math.nan, math.nan, math.nan, 0.0)


def statics(network: NetworkParameters, threshold: Rule) -> Equilibrium:
    """The fixed point that damped iteration reaches from the perfect pattern."""
    check_network(network)
    check_rule(threshold)
    if reason := statics_obstacle(network, threshold):
        raise NoTheoryError(reason)
    a, rule = network.pattern_activity, fresh_copy(threshold)
    active, silent, susceptibility = 1.0, 0.0, 0.0
    for share in (share for share, iterations in DAMPING for _ in range(iterations)):
        theta, new = _update(network, rule, active, silent, susceptibility)
        changes = new[0] - active, new[1] - silent, new[2] - susceptibility
        active, silent = active + share * changes[0], silent + share * changes[1]
        susceptibility += share * changes[2]
        if susceptibility >= 1 or active - silent < NO_OVERLAP:
            return NO_RETRIEVAL
        change = max(abs(changes[0]), abs(changes[1]) / max(a, silent), abs(changes[2]))
        if change < CONVERGED:
            break
    if change > CRAWLING:
        raise RunError(f"the statics did not converge: the overlap still moves near {active - silent:.3g}.")
    nats = information(load=network.load, pattern_activity=a, active_share=active, silent_share=silent)
    return Equilibrium(active - silent, a * active + (1 - a) * silent, susceptibility, theta, float(nats))


def _update(
    network: NetworkParameters, rule: Rule, active: float, silent: float, susceptibility: float
) -> tuple[float, tuple[float, float, float]]:
    """θ, and the right-hand sides of the equations for γ₁, γ₀ and χ."""
    from neurosim.theory.averages import firing

    a, c, load, scale = network.pattern_activity, network.centre, network.load, network.noise_scale
    overlap, activity = active - silent, a * active + (1 - a) * silent
    frozen = max((1 - 2 * c) * activity + c**2 - scale * susceptibility, 0.0)
    crosstalk = frozen / (1 - susceptibility) ** 2
    reaction = load / 2 * (1 - 2 * c) * susceptibility / (1 - susceptibility)

    def averages(theta: float) -> tuple[float, float, float]:
        fields = [(bit - a) * overlap - theta + reaction for bit in (1, 0)]
        shares, slopes = firing(fields, load * crosstalk, scale)
        return float(shares[0]), float(shares[1]), float(a * slopes[0] + (1 - a) * slopes[1])

    def next_activity(theta: float) -> float:
        shares = averages(theta)
        return a * shares[0] + (1 - a) * shares[1]

    theta = ask_number(rule, Macrostate(0, overlap, activity, crosstalk, network, next_activity))
    return theta, averages(theta)
