# A threshold rule of your own in ten lines, which gets its exact theory for free.
#
#     neurosim run custom-rule.py
#     neurosim validate custom-rule.py

import neurosim as ns


class Homeostat(ns.Threshold):
    """Raises θ while more neurons fire than a pattern has, and lowers it while fewer do."""

    def __init__(self, gain: float) -> None:
        self.gain, self.value = gain, 0.5

    def __call__(self, state: ns.Macrostate) -> float:
        # A rule may keep state: each trial, and the theory, works on a fresh copy.
        self.value += self.gain * (state.activity - state.network.pattern_activity)
        return self.value


scenario = ns.Scenario(
    title="A homeostatic threshold",
    seed=1,
    trials=20,
    steps=12,
    network=ns.LayeredNetwork(neurons=10_000, pattern_activity=0.1, load=0.2, temperature=0.1),
    cue=ns.Cue(overlap=0.55),
    threshold=Homeostat(gain=1.0),
    sweep={"threshold.gain": [0.0, 2.0, 4.0]},  # any argument of __init__ can be swept
)
