"""The capacity of a network that stores a sequence, against the published value."""

from pathlib import Path

import neurosim as ns
from neurosim.base.messages import with_error
from validation.bench import Bench
from validation.criteria import Measured
from validation.pages import Part, table

PUBLISHED, ROUNDING = 0.269, 0.0005
THEORY_STEPS = 2000  # near the capacity a recall takes long to fail
NETWORK_STEPS = 50  # the theory holds while the steps are far fewer than the patterns
TRIALS = 9
SEQUENCE = ns.Scenario(
    network=ns.FullyConnectedNetwork(learning="sequence", pattern_activity=0.5, load=0.2),
    threshold=ns.Constant(0.0),
    steps=0,
    trials=0,
)


def _searched(steps: int, resolution: float) -> ns.Scenario:
    search = {"parameter": "network.load", "between": [0.2, 0.36], "scan": 3}
    return SEQUENCE.replace(boundary=search | {"steps": steps, "resolution": resolution})


def sequences_part(bench: Bench, folder: Path) -> Part:
    theory = bench.run("sequences/theory", _searched(THEORY_STEPS, 1e-5)).boundary
    capacity, error = float(theory.theory_highest), float(theory.theory_highest_errors)
    outcome = Measured(abs(capacity - PUBLISHED), error).below(ROUNDING)
    sentence = (
        f"**A sequence** is recalled up to a load of {capacity:.4f} in the theory, after {THEORY_STEPS:,} "
        f"steps. The published value, {PUBLISHED}, is *{outcome}*."
    )

    sizes = bench.pick(quick=[1_000, 4_000], full=[1_000, 4_000, 16_000])
    scenario = _searched(NETWORK_STEPS, 0.001).replace(trials=TRIALS, sweep={"network.neurons": sizes})
    found = bench.run("sequences/networks", scenario).boundary
    simulated = map(with_error, found.simulation_highest, found.simulation_highest_errors)
    paragraphs = [
        "## The capacity of a sequence",
        'With `learning = "sequence"` each pattern leads to the next, and the layered recursion is the '
        "exact theory. Here a = ½, T = 0, θ = 0 and M₀ = 1.",
        sentence,
        f"Explicit networks run for {NETWORK_STEPS} steps, after which the theory's capacity is "
        f"{found.theory_highest[-1]:.3f}. Theirs is the load at which half of {TRIALS} trials recall. The "
        "[finite-size check](#a-sequence) compares them with the theory step by step.",
        table(["N", *(f"{size:,}" for size in sizes)], [["capacity", *simulated]]),
    ]
    return Part(sentence, paragraphs)
