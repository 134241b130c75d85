# Tuned self-control recalls from a cue that is too weak for the paper's rule.
#
# The theory finds the gain and the offset with the widest basin, which takes a few seconds. Look-ahead
# may use the overlap, which a real network cannot know: it is the yardstick.
#
#     neurosim run tuned-threshold.py

import neurosim as ns

network = ns.LayeredNetwork(neurons=50_000, pattern_activity=0.005, load=1.0, temperature=0.2)
cue = ns.Cue(overlap=0.45)

ranges = {"gain": (0.2, 1.2), "offset": (0, 0.4)}
tuned = ns.theory.tune(network, cue, ns.SelfControl(), between=ranges, objective="basin")

scenario = ns.Scenario(
    title="A tuned threshold recalls from a weaker cue",
    seed=1,
    trials=8,
    steps=12,
    network=network,
    cue=cue,
    sweep={"threshold": [ns.SelfControl(), tuned, ns.LookAhead()]},
)
