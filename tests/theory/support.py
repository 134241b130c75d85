"""Networks by kind, and the small searches that the tests of the theory share."""

from scipy import stats

import neurosim as ns
from neurosim.model.trajectory import final_overlap
from neurosim.theory.options import POPULATIONS

KINDS = ["layered", "diluted", "fully-connected"]


def network_of(kind, pattern_activity, load, temperature=0.0, **others):
    classes = ns.LayeredNetwork, ns.DilutedNetwork, ns.FullyConnectedNetwork
    if kind == "diluted":
        others["in_degree"] = 1000
    return classes[KINDS.index(kind)](
        pattern_activity=pattern_activity, load=load, temperature=temperature, **others
    )


def little(load, temperature=0.0):
    return network_of("fully-connected", 0.5, load, temperature, centred=True)


def retrieves(network, threshold, steps=200, overlap=0.4, **options):
    return final_overlap(ns.theory.solve(network, ns.Cue(), threshold, steps, **options).overlap) >= overlap


def edge(holds, low, high, resolution):
    """Where `holds` turns from true to false."""
    assert holds(low)
    assert not holds(high)
    while high - low > resolution:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return (low + high) / 2


def allowance(comparisons):
    """The standard errors that a right solver exceeds in any of so many comparisons once in 1,000 runs."""
    return stats.t.isf(0.0005 / comparisons, POPULATIONS - 1)
