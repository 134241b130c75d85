"""Digests of everything that is drawn. As a script it prints them, and logs to standard error."""

import hashlib
import json
import logging

import numpy as np

import neurosim as ns
from neurosim.kernels.streams import fan_out
from neurosim.simulation.patterns.matrix import Patterns

NETWORKS = {
    "sparse": ns.FullyConnectedNetwork(neurons=1501, pattern_count=66_000, pattern_activity=0.002),
    "sparse layers": ns.LayeredNetwork(neurons=3001, pattern_count=700, pattern_activity=0.02),
    "packed": ns.FullyConnectedNetwork(neurons=2003, pattern_count=150, pattern_activity=0.5, centred=True),
    "packed layers": ns.LayeredNetwork(neurons=301, pattern_count=16_500, pattern_activity=0.2),
    "diluted": ns.DilutedNetwork(neurons=2001, in_degree=90, pattern_count=9, pattern_activity=0.3),
}


def fingerprints(**options):
    """Of patterns, cue, graph and noise as bits; and of the fields, which take only + − × ÷."""
    digests = {}
    for name, network in NETWORKS.items():
        recall = network.replace(temperature=0.2).start(ns.Cue(overlap=0.7), ns.Constant(), seed=5, **options)
        digest = hashlib.sha256()
        for _ in range(3):
            for bits in recall.state, recall.pattern(1), recall.neuron(7).patterns:
                digest.update(np.packbits(bits).tobytes())
            digest.update(recall.fields.tobytes())
            recall.step()
        digests[name] = digest.hexdigest()[:16]
    return digests


def lane_fingerprints():
    """Of the products with lanes, which have vector instructions of their own."""
    digests, random = {}, np.random.default_rng(0)
    for activity, lanes, stored in (0.004, 3, False), (0.004, 20, True), (0.3, 2, True):
        keys = fan_out(np.uint64(1), 0, 2)
        patterns = Patterns.drawn(keys, (500, 20_000), activity, exact=True, stored=stored)
        counts = patterns.count(random.integers(0, 2, (2 * lanes, 500), np.uint8))
        counts[:, 77] = 70_000
        counts[1] *= 1000
        products = counts, *patterns.gather(counts), *patterns.layer_products(counts, counts[:2])
        digests[f"{lanes} lanes"] = hashlib.sha256(b"".join(map(bytes, products))).hexdigest()[:16]
    return digests


def asynchronous_fingerprints():
    """Of the updates in turn that have vector instructions of their own."""
    digests, network = {}, NETWORKS["packed"].replace(update="asynchronous", temperature=0.3)
    for learning in "hebb", "projection":
        recall = network.replace(learning=learning).start(ns.Cue(overlap=0.4), ns.Constant(), seed=5)
        recall.step(2)
        digests[f"in turn, {learning}"] = hashlib.sha256(recall.state.tobytes()).hexdigest()[:16]
    return digests


def all_fingerprints():
    return fingerprints() | lane_fingerprints() | asynchronous_fingerprints()


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)
    print(json.dumps(all_fingerprints()))
