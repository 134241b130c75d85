"""The replica-symmetric statics of the fully connected network."""

import math
from dataclasses import dataclass

from neurosim.errors import NoTheoryError, RunError
from neurosim.model.information import information
from neurosim.model.macrostate import Macrostate
from neurosim.model.parameters import NetworkParameters
from neurosim.model.rules import ask_number, check_rule, fresh_copy
from neurosim.model.thresholds import Constant, Rule
from neurosim.theory.scope import statics_obstacle
from neurosim.theory.solvers import check_network

# The shares of an update that γ and χ take. In the later attempts χ lags, so that it does not run past 1
# while a threshold that follows the activity is still catching up.
DAMPING = ((0.5, 0.5), (0.1, 0.01), (0.02, 0.002))
ITERATIONS = 50_000
CONVERGED = 1e-11
# At a critical point the iteration crawls for ever, so after a fifth of the iterations this will do.
CRAWLING = 1e-7
CRITICAL = 1 - 2e-4  # and a χ that has crawled this far is on its way to 1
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
    outcomes = []
    for shares in DAMPING:
        outcomes.append(state := _iterate(network, fresh_copy(threshold), *shares))
        # A threshold that follows the activity can lose an existing state by overshooting.
        if state is not None and (state.overlap > 0 or isinstance(threshold, Constant)):
            return state
    if not any(outcomes):
        raise RunError(f"the statics did not converge within {ITERATIONS:,} iterations at any damping.")
    return NO_RETRIEVAL


def _iterate(network: NetworkParameters, rule: Rule, share: float, lagging: float) -> Equilibrium | None:
    """Where the iteration ends, or None if it keeps moving."""
    a = network.pattern_activity
    active, silent, susceptibility = 1.0, 0.0, 0.0
    for iteration in range(ITERATIONS):
        theta, new = _update(network, rule, active, silent, susceptibility)
        changes = new[0] - active, new[1] - silent, new[2] - susceptibility
        active, silent = active + share * changes[0], silent + share * changes[1]
        susceptibility += lagging * changes[2]
        crawling = iteration > ITERATIONS / 5
        if susceptibility >= (CRITICAL if crawling else 1) or active - silent < NO_OVERLAP:
            return NO_RETRIEVAL
        change = max(abs(changes[0]), abs(changes[1]) / max(a, silent), abs(changes[2]))
        if change < (CRAWLING if crawling else CONVERGED):
            break
    else:
        return None
    nats = information(load=network.load, pattern_activity=a, active_share=active, silent_share=silent)
    activity = a * active + (1 - a) * silent
    return Equilibrium(active - silent, activity, susceptibility, theta, float(nats))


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
