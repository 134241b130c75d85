"""Where the theory applies. Each function returns the reason why it does not, or None."""

from neurosim.model.cue import Cue
from neurosim.model.parameters import NetworkParameters
from neurosim.model.thresholds import Constant, Optimal, Rule

# A field this near zero is an exact tie that rounding has moved. At T = 0 it stays silent.
TIE = 1e-12
# At α = 0 nothing limits D, and it diverges wherever χ stays above 1. It is held here instead.
DIVERGED = 1e100


def obstacle(network: NetworkParameters, cue: Cue) -> str | None:
    if network.kind == "graph":
        return "No exact theory applies to a network on an arbitrary graph."
    if network.patterns is not None:
        return "No exact theory applies to given patterns: it averages over random ones."
    if cue.state is not None:
        return "No exact theory applies to an explicit cue.state: it averages over random cues."
    return None


def statics_obstacle(network: NetworkParameters, threshold: Rule) -> str | None:
    if network.kind != "fully-connected":
        return f"No statics apply to a {network.kind} network: they need the fully connected one."
    if network.patterns is not None:
        return "No statics apply to given patterns: they average over random ones."
    if network.self_coupling:
        return "No statics apply to a network with self-coupling."
    if type(threshold) not in (Constant, Optimal):
        return "No statics apply to a threshold that is not a Constant: the network then has no equilibrium."
    return None
