"""One point of a sweep: all that a simulation or a solve depends on."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any, Self

from neurosim import limits
from neurosim.errors import InputError
from neurosim.experiment import user_rules
from neurosim.experiment.tables import build, changed_tables
from neurosim.model.cue import Cue
from neurosim.model.intervention import Intervention
from neurosim.model.record import Record
from neurosim.model.selection import chosen
from neurosim.model.settings import Settings, check_whole, refusal, unknown_key
from neurosim.model.thresholds import Optimal, Rule
from neurosim.networks import Network
from neurosim.networks.base import FEWEST_ACTIVE
from neurosim.theory import optimal_threshold
from neurosim.theory.options import TheoryOptions
from neurosim.theory.scope import obstacle


@dataclasses.dataclass(frozen=True)
class Point:
    network: Network
    cue: Cue
    threshold: Rule
    theory: TheoryOptions
    intervention: Intervention
    record: Record
    steps: int
    seed: int

    def at(self, changes: Mapping[str, Any]) -> Self:
        """The point with other values for paths such as "network.load"."""
        tables = {name: build(name, table) for name, table in changed_tables(vars(self), changes).items()}
        if "seed" in changes:
            tables["seed"] = check_whole("seed", changes["seed"], limits.SEED)
        return dataclasses.replace(self, **tables)

    def value(self, path: str) -> Any:
        """What a path leads to, in the form that its table has given it."""
        section, _, key = path.partition(".")
        table = getattr(self, section)
        if not key:
            return table
        if isinstance(table, Settings):
            return getattr(table, key)
        known = user_rules.parameters(table)
        values = {name.lower(): value for name, value in known.items()} | known
        if key not in values:
            raise unknown_key(key, known, section)
        return values[key]

    @property
    def obstacle(self) -> str | None:
        """Why no theory describes this point, as far as that is known before it runs."""
        if self.intervention:
            return "No exact theory applies to clamped or stimulated neurons."
        return obstacle(self.network, self.cue)

    def remarks(self) -> Iterator[str]:
        """What could make the simulation's numbers look wrong although they are right."""
        network, neurons = self.network, self.network.shape[0]
        if self.obstacle is None and network._inputs_per_pattern() < FEWEST_ACTIVE:
            yield f"Under {FEWEST_ACTIVE} inputs are active in a pattern: expect to be far from the theory."
        if flaw := network._rounded_load():
            yield f"In these networks {flaw}."
        if network.patterns is not None:
            a, c, target = network.pattern_activity, network.centre, self.cue.target
            size = network.patterns.array.reshape(-1, neurons)[target].sum()
            perfect = (size * (1 - a - c) + a * c * neurons) / (neurons * network.pattern_variance)
            if abs(perfect - 1) > 0.005:
                yield (
                    f"Pattern {target} has {size} active neurons, not aN = {a * neurons:.4g}, "
                    f"so its perfect recall has M = {perfect:.3f}."
                )

    @property
    def wants_optimum(self) -> bool:
        return isinstance(self.threshold, Optimal)

    def with_optimum(self) -> Self:
        """The point with "optimal" replaced by the constant that it stands for."""
        if not self.wants_optimum:
            return self
        best = optimal_threshold(self.network, self.cue, seed=self.seed, **self.theory._with_defaults())
        return dataclasses.replace(self, threshold=best)

    def check(self, simulated: bool) -> None:
        """Refuse what no single table can tell is wrong."""
        network = self.network
        self.cue._check(network)
        if self.wants_optimum and (reason := obstacle(network, self.cue)):
            raise InputError(f'threshold.kind = "optimal" is found with the theory. {reason}')
        if self.obstacle and not simulated:
            raise InputError(f"{self.obstacle} There is only the simulation: trials must be above 0.")
        if simulated:
            network._check(self.cue, self.intervention)
            network._check_steps(self.steps, self.threshold)
            network._chosen(self.record.neurons, "record.neurons")
            chosen(self.record.patterns, network.shape[1], "record.patterns")
        if self.record.correlations and self.steps > limits.TWO_TIME_STEPS:
            raise refusal("steps", self.steps, f"at most {limits.TWO_TIME_STEPS:,} with record.correlations")
