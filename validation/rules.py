"""What a user would write in a script: two threshold rules, and two wrong theories."""

import dataclasses
import math

import neurosim as ns


class Homeostat(ns.Threshold):
    """Raises θ while the activity is above a, and lowers it while it is below."""

    def __init__(self, gain: float) -> None:
        self.gain, self.value = gain, 0.5

    def __call__(self, state: ns.Macrostate) -> float:
        self.value += self.gain * (state.activity - state.network.pattern_activity)
        return self.value


class OppositeSign(ns.Threshold):
    """Self-control with its temperature correction subtracted: θ = √(−2 ln a · α q) + ½ ln a · T²."""

    def __call__(self, state: ns.Macrostate) -> float:
        network = state.network
        rarity = -math.log(network.pattern_activity)
        return math.sqrt(2 * rarity * network.load * state.activity) - rarity * network.temperature**2 / 2


def other_self_coupling(
    network: ns.FullyConnectedNetwork, cue: ns.Cue, threshold: ns.Threshold, steps: int
) -> ns.Trajectory:
    """The theory of the network that differs from this one in `self_coupling` alone."""
    other = network.replace(self_coupling=not network.self_coupling)
    return ns.theory.solve(other, cue, threshold, steps, correlations=True)


@dataclasses.dataclass(frozen=True)
class Shifted:
    """The right theory, with its last overlap off by `gap`."""

    gap: float

    def __call__(
        self, network: ns.LayeredNetwork, cue: ns.Cue, threshold: ns.Threshold, steps: int
    ) -> ns.Trajectory:
        right = ns.theory.solve(network, cue, threshold, steps)
        overlap = right.overlap.copy()
        overlap[-1] += self.gap
        return ns.Trajectory(overlap=overlap, activity=right.activity)
