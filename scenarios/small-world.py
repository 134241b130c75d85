# Recall on a ring, a small world and a random graph, all made by networkx.
#
# On the ring, neighbours share most of their inputs and so confirm each other's errors. No exact theory
# applies to an arbitrary graph, so the result holds the simulation alone.

import networkx as nx

import neurosim as ns

# The share of the ring's edges that are moved at random.
REWIRED = {"ring": 0.0, "small world": 0.15, "random": 1.0}
graphs = {name: nx.watts_strogatz_graph(2000, 40, share, seed=1) for name, share in REWIRED.items()}

scenario = ns.Scenario(
    title="Recall on a ring, a small world and a random graph",
    seed=1,
    trials=20,
    steps=20,
    network=ns.GraphNetwork(graph=graphs["ring"], pattern_activity=0.5, pattern_count=6),
    cue=ns.Cue(overlap=0.3),
    threshold=ns.Constant(0),
    sweep={"network.graph": graphs},  # the dictionary's keys name the curves
)
