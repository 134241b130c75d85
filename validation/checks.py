"""Finite-size checks: explicit networks of growing size against a right theory, or a wrong one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import neurosim as ns
from validation.bench import Bench
from validation.rules import Homeostat, other_self_coupling


@dataclass(frozen=True)
class Check:
    name: str
    scenario: ns.Scenario
    expected: str = "agrees"
    quick: dict[str, Any] = field(default_factory=dict)
    theory: Callable[..., ns.Trajectory] | None = None
    drawn: bool = True
    million: dict[str, Any] = field(default_factory=dict)  # the changes that --million makes

    def result(self, bench: Bench) -> ns.Result:
        changes = bench.pick(quick=self.quick, full=self.million if bench.million else {})
        return bench.validate(self.name, self.scenario.replace(**changes), self.theory)


UNBIASED = ns.Scenario(
    title="Layered, corrected recursion",
    network=ns.LayeredNetwork(pattern_activity=0.5, load=0.15, temperature=0.1),
    cue=ns.Cue(overlap=0.5),
    threshold=ns.Constant(0.0),
    steps=10,
    trials=32,
    validation={"sizes": [4_000, 8_000, 16_000, 32_000]},
)
LITTLE = ns.Scenario(
    title="Fully connected, its own theory",
    network=ns.FullyConnectedNetwork(pattern_activity=0.5, load=0.1, temperature=0.1, centred=True),
    cue=ns.Cue(overlap=0.4),
    threshold=ns.Constant(0.0),
    steps=6,
    trials=96,
    record={"correlations": True},
    validation={"sizes": [4_000, 8_000, 16_000, 32_000]},
)
SELF_COUPLED = LITTLE.replace(title="Self-coupled, its own theory", **{"network.self_coupling": True})
SPARSE = ns.Scenario(
    title="Self-control, layered",
    network=ns.LayeredNetwork(pattern_activity=0.005, load=2, temperature=0.1),
    cue=ns.Cue(overlap=0.7),
    threshold=ns.SelfControl(),
    steps=8,
    trials=40,
    validation={"sizes": [16_000, 32_000, 64_000]},
)
# At twice the a, as many active neurons cost a quarter.
SPARSE_RECURRENT = SPARSE.replace(
    title="Self-control, fully connected",
    network=ns.FullyConnectedNetwork(pattern_activity=0.01, load=1, temperature=0.1),
    trials=96,
    validation={"sizes": [8_000, 16_000, 32_000, 64_000]},
)
FIGURE_3 = SPARSE.replace(
    title="Self-control in the paper's figure 3",
    cue=ns.Cue(overlap=0.8),
    steps=4,
    trials=26,
    validation={"sizes": [32_000, 64_000, 128_000, 256_000]},
    **{"network.load": 1, "network.temperature": 0.2},
)
SEQUENCE = UNBIASED.replace(
    title="A sequence, against the layered theory",
    network=ns.FullyConnectedNetwork(learning="sequence", pattern_activity=0.5, load=0.2),
    cue=ns.Cue(overlap=0.6),
    trials=48,
)
DILUTED = UNBIASED.replace(
    title="Diluted, with C and N/C growing together",
    network=ns.DilutedNetwork(neurons=10_000, in_degree=100, pattern_activity=0.5, load=0.3, temperature=0.1),
    steps=5,
    trials=24,
    validation={"sizes": [10_000, 40_000, 160_000]},
)
DENSE = DILUTED.replace(
    title="Diluted, starting from C/N = 0.1",
    steps=10,
    trials=120,
    validation={"sizes": [1_000, 4_000, 16_000, 64_000]},
    **{"network.neurons": 1_000},
)
HOMEOSTAT = ns.Scenario(
    title="Homeostat, layered",
    network=ns.LayeredNetwork(pattern_activity=0.05, load=0.3, temperature=0.1),
    cue=ns.Cue(overlap=0.8, activity=0.08),  # too active, so that the rule has work to do
    threshold=Homeostat(gain=2.0),
    steps=8,
    trials=64,
    validation={"sizes": [2_000, 4_000, 8_000, 16_000]},
)

FULLY_CONNECTED = {"network.kind": "fully-connected"}
SMALLER = {"trials": 8, "validation.sizes": [8_000, 16_000, 32_000]}
GROUPS = {
    "The recursion for D, corrected and as printed": [
        Check("corrected", UNBIASED),
        Check(
            "printed",
            UNBIASED.replace(title="Layered, recursion as printed", **{"theory.recursion": "printed"}),
            "disagrees",
        ),
    ],
    "Self-coupling in a fully connected network": [
        Check("own-theory", LITTLE),
        Check(
            "other-theory",
            LITTLE.replace(title="Fully connected, the theory with self-coupling"),
            "disagrees",
            theory=other_self_coupling,
        ),
        Check("self-coupled-own-theory", SELF_COUPLED, drawn=False),
        Check(
            "self-coupled-other-theory",
            SELF_COUPLED.replace(title="Self-coupled, the theory without self-coupling"),
            "disagrees",
            theory=other_self_coupling,
            drawn=False,
        ),
    ],
    "Self-control in sparse networks": [
        Check("self-control-layered", SPARSE, quick=SMALLER),
        Check("self-control-fully-connected", SPARSE_RECURRENT, quick=SMALLER),
        Check(
            "self-control-figure-3",
            FIGURE_3,
            quick={"trials": 8, "validation.sizes": [16_000, 32_000, 64_000]},
            million={"validation.sizes": [64_000, 256_000, 1_000_000]},
        ),
    ],
    "A sequence": [Check("sequence", SEQUENCE, quick={"validation.sizes": [2_000, 4_000, 8_000]})],
    "A diluted network": [
        Check("diluted", DILUTED, quick={"validation.sizes": [10_000, 20_000, 40_000]}, drawn=False),
        Check("diluted-dense", DENSE, quick={"trials": 16, "validation.sizes": [1_000, 4_000, 16_000]}),
    ],
    "A user's own threshold rule": [
        Check("homeostat-layered", HOMEOSTAT, drawn=False),
        Check(
            "homeostat-fully-connected",
            HOMEOSTAT.replace(title="Homeostat, fully connected", **FULLY_CONNECTED),
        ),
    ],
}
