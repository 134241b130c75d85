"""What every explicit network can do. Kernels are imported only when a recall starts."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from neurosim import limits
from neurosim.errors import InputError
from neurosim.inputs.bits import Bits
from neurosim.memory import can_spare, parse_bytes, require
from neurosim.model.cue import Cue
from neurosim.model.intervention import Intervention
from neurosim.model.parameters import NetworkParameters, in_neuron_order
from neurosim.model.record import Record
from neurosim.model.selection import Selection, chosen, position
from neurosim.model.settings import check_whole, refusal
from neurosim.model.thresholds import Rule
from neurosim.model.trajectory import Trajectory
from neurosim.patterns.storage import stored_bytes

if TYPE_CHECKING:
    from neurosim.networks.couplings import Couplings, Draw
    from neurosim.networks.recall import Recall

# With fewer of its inputs active in a pattern, aN or aC, a network is not yet near its theory.
FEWEST_ACTIVE = 30
# The crosstalk on a neuron is a sum over the ap patterns in which it is active. With fewer, it is far from
# Gaussian, and a network that is not held by its target tends to recall another pattern.
FEWEST_PATTERNS_PER_NEURON = 30
FEWEST_PATTERNS_IN_RECALL = 10  # while the target holds it


class Network(NetworkParameters):
    """A network is only its parameters: patterns are drawn when a recall starts."""

    # The mean of finite networks differs from the theory by a term in N^(−_bias_exponent).
    _bias_exponent: ClassVar[float] = 1.0

    def start(
        self,
        cue: Cue,
        threshold: Rule,
        *,
        seed: int = 0,
        trial: int = 0,
        record: Record | None = None,
        intervention: Intervention | None = None,
        memory: int | str | None = None,
    ) -> "Recall":
        """A recall to step by hand. It is the very trial of that number in a scenario with this seed."""
        from neurosim.networks.ensemble import Ensemble
        from neurosim.networks.recall import Recall

        trial = check_whole("trial", trial, limits.TRIALS)
        seed = check_whole("seed", seed, limits.SEED)
        trials = range(trial, trial + 1)
        for key, value, kind in (("record", record, Record), ("intervention", intervention, Intervention)):
            if not isinstance(value, kind | None):
                raise refusal(key, value, f"a neurosim.{kind.__name__}")
        return Recall(Ensemble(self, cue, threshold, seed, trials, intervention, parse_bytes(memory)), record)

    def run(
        self,
        cue: Cue,
        threshold: Rule,
        steps: int,
        *,
        seed: int = 0,
        trial: int = 0,
        record: Record | None = None,
        intervention: Intervention | None = None,
        memory: int | str | None = None,
    ) -> Trajectory:
        """One whole recall."""
        self._check_steps(check_whole("steps", steps), threshold)
        recall = self.start(
            cue, threshold, seed=seed, trial=trial, record=record, intervention=intervention, memory=memory
        )
        recall.step(steps)
        return recall.trajectory

    @property
    def labels(self) -> Sequence[Any]:
        """The neurons' names, in the order of every array."""
        return range(self.shape[0])

    @abstractmethod
    def _couplings(self, draw: "Draw") -> "Couplings": ...

    def _position(self, name: Any, key: str = "neuron") -> int:
        return position(name, self.shape[0], key)

    def _chosen(self, selection: Selection, key: str) -> range | NDArray[np.int64]:
        if isinstance(selection, Bits):
            selection = in_neuron_order(selection, self, key)
        return chosen(selection, self.shape[0], key, self._position)

    def _check_steps(self, steps: int, threshold: Rule) -> None:
        """Refuse a run that is longer than the network."""

    def _check(self, cue: Cue, intervention: Intervention | None) -> None:
        if not isinstance(cue, Cue):
            raise refusal("cue", cue, "a Cue, such as Cue(overlap=0.7)")
        cue._check(self)
        if intervention:
            silenced, activated, _ = (
                self._chosen(getattr(intervention, key), f"intervention.{key}")
                for key in ("silence", "activate", "stimulate")
            )
            if len(silenced) and len(activated) and len(both := np.intersect1d(silenced, activated)):
                raise InputError(f"Neuron {both[0]} is in intervention.silence and in intervention.activate.")

    def _resized(self, neurons: int) -> Self:
        """The same network at another size, with the same load."""
        return self.replace(neurons=neurons, load=self.load)

    def _inputs_per_pattern(self) -> float:
        """How many of a neuron's inputs are active in a pattern: the number that must be large."""
        return self.pattern_activity * self.inputs_per_neuron

    def _patterns_per_neuron(self) -> float:
        """In how many patterns a neuron is active, ap. At load 0 there is no crosstalk, and no lack."""
        if self.load == 0:
            return math.inf
        return self.pattern_activity * self.shape[1]

    def _rounded_load(self) -> str:
        """Empty unless the whole number of patterns moves the load by more than 1%."""
        load = self.shape[1] / self.inputs_per_neuron
        if self.load == 0 or abs(load / self.load - 1) <= 0.01:
            return ""
        return f"the load {self.load:g} is rounded to {self.shape[1]} patterns, which makes α = {load:.3g}"

    def _working_bytes(self) -> int:
        """The memory of one trial, apart from drawn patterns."""
        neurons, pattern_count = self.shape
        given = 0 if self.patterns is None else 4 * neurons * pattern_count
        return 80 * neurons + 40 * pattern_count + given

    def _pattern_bytes(self) -> int:
        """The memory that it takes to store one trial's drawn patterns; 0 where storing gains nothing."""
        return stored_bytes(*self.shape, self.pattern_activity)

    def _step_cost(self) -> float:
        """Roughly the nanoseconds of one step, to weigh tasks against each other."""
        return 30 * self.shape[0] + stored_bytes(*self.shape, self.pattern_activity) / 4

    def _require_memory(self, trials: int, budget: int | None) -> None:
        job = f"A {self.kind} network of {self.shape[0]:,} neurons and {self.shape[1]:,} patterns"
        require(trials * self._working_bytes(), budget, job, "make the network smaller")

    def _stores_patterns(self, trials: int, budget: int | None) -> bool:
        storage = self._pattern_bytes()
        return storage > 0 and can_spare(trials * (self._working_bytes() + storage), budget)
