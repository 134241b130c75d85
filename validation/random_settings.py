"""Scenarios drawn at random, to see how often a right theory is told that it disagrees."""

import math
from typing import Any, NamedTuple

import numpy as np

import neurosim as ns
from validation.bench import Bench

ACTIVITIES = (0.5, 0.3, 0.2, 0.1, 0.05, 0.02)
TEMPERATURES = (0.0, 0.02, 0.05, 0.1, 0.2)
LOWEST_LOAD, HIGHEST_LOAD = 2e-4, 0.06  # as aα, which is of order 0.05 at capacity
MOST_STEPS = 12
TRIALS = (8, 12, 20)
PATHS = 40_000
OPTIMISER_PATHS = 8_000  # the optimal threshold takes dozens of long solves
KINDS = ("layered", "diluted", "fully-connected")
LADDER = (1, 2, 4, 8)
ACTIVE_INPUTS = 32  # aN or aC at the first size: just enough to be used
MOST_DISAGREES = 0.01


class Ladder(NamedTuple):
    """A scenario's [network] table, and the sizes at which it is run."""

    network: dict[str, Any]
    sizes: list[int]


class Outcome(NamedTuple):
    """The verdict on one random scenario."""

    scenario: ns.Scenario
    verdict: str


def outcomes(bench: Bench) -> list[Outcome]:
    numbers = range(bench.pick(quick=12, full=200))
    return list(map(Outcome, map(random_scenario, numbers), bench.each(_verdict, numbers)))


def _verdict(bench: Bench, number: int) -> str:
    return bench.validate(f"random/{number}", random_scenario(number)).verdict


def random_scenario(number: int) -> ns.Scenario:
    """Its ladder is far below the default one, which is cheaper, and harder on the verdict."""
    random = np.random.default_rng(number)
    network, sizes = _random_ladder(random, KINDS[number % len(KINDS)])
    overlap = random.choice([0, random.uniform(0, 0.3), random.uniform(0.3, 1), 1])
    threshold = _random_threshold(random, network["pattern_activity"])
    return ns.Scenario(
        network=network,
        cue={"overlap": round(float(overlap), 2)},
        threshold=threshold,
        steps=int(random.integers(3, MOST_STEPS + 1)),
        trials=int(random.choice(TRIALS)),
        seed=number,
        theory={"paths": OPTIMISER_PATHS if threshold["kind"] == "optimal" else PATHS},
        validation={"sizes": sizes},
    )


def _random_ladder(random: np.random.Generator, kind: str) -> Ladder:
    # A sparser diluted network would need too many edges.
    activity = float(random.choice(ACTIVITIES[:4] if kind == "diluted" else ACTIVITIES))
    load = math.exp(random.uniform(math.log(LOWEST_LOAD), math.log(HIGHEST_LOAD))) / activity
    network = {"kind": kind, "pattern_activity": activity, "temperature": float(random.choice(TEMPERATURES))}
    if kind == "diluted":
        inputs = math.ceil(ACTIVE_INPUTS / activity)
        first_size = 4 * inputs
        network |= {"neurons": first_size, "in_degree": inputs}
    else:
        affordable = min(3000, math.sqrt(3000 / (activity * load)))  # a step costs aαN²
        first_size = inputs = 100 * math.ceil(max(ACTIVE_INPUTS / activity, affordable) / 100)
    network["load"] = max(1, round(load * inputs)) / inputs
    if kind == "fully-connected":
        network |= {"centred": bool(random.random() < 0.5), "self_coupling": bool(random.random() < 0.25)}
    return Ladder(network, [first_size * factor for factor in LADDER])


def _random_threshold(random: np.random.Generator, activity: float) -> dict[str, Any]:
    kind = random.choice(["constant", "self-control", "activity-clamp", "optimal"], p=[0.3, 0.45, 0.15, 0.1])
    if kind == "constant":
        return {"kind": "constant", "value": round((0.5 - activity) * random.uniform(0.3, 1.3), 3)}
    if kind == "self-control":
        return {
            "kind": "self-control",
            "temperature_correction": bool(random.random() < 0.7),
            "estimate": str(random.choice(["crosstalk", "activity"])),
        }
    return {"kind": str(kind)}
