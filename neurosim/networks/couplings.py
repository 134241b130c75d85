"""What an architecture contributes to a recall: the way from states to inputs."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosim.errors import InputError
from neurosim.kernels.compiler import kernel
from neurosim.kernels.streams import Keys, branch, fan_out, root_key
from neurosim.networks.base import Network
from neurosim.patterns.matrix import Patterns
from neurosim.patterns.tile import States

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Draw:
    """Which random networks a batch of trials runs on."""

    network: Network
    seed: int
    trials: range
    target: int
    stored: bool

    def keys(self, purpose: str) -> Keys:
        """A key for each trial. Only N, p and a enter, so two thresholds meet the same networks."""
        root = root_key(self.seed, purpose, *self.network.shape, self.network.pattern_activity)
        return fan_out(root, self.trials.start, self.trials.stop)

    def patterns(self, layer: int = 0) -> Patterns | None:
        """A layer's patterns, or None beyond the last that was given."""
        network = self.network
        activity = network.pattern_activity
        if network.patterns is None:
            keys = branch(self.keys("patterns"), layer)
            return Patterns.drawn(
                keys, network.shape, activity, exact=network.exact_counts, stored=self.stored
            )
        layers = network.patterns.array.reshape(-1, *network.shape[::-1])
        return Patterns.given(layers[layer].T, len(self.trials), activity) if layer < len(layers) else None


class Constants(NamedTuple):
    """The numbers of the model's equations, as the kernels take them."""

    a: float
    c: float
    neurons: int
    pattern_count: int


class Couplings(ABC):
    """The couplings of a batch of trials. `receive` hands over the states that the other methods refer to."""

    def __init__(self, draw: Draw) -> None:
        self.draw, self.network = draw, draw.network
        self.constants = Constants(self.network.pattern_activity, self.network.centre, *self.network.shape)
        self.load = self.constants.pattern_count / self.network.inputs_per_neuron
        self.divisor = self.network.inputs_per_neuron * self.network.pattern_variance
        patterns = draw.patterns()
        assert patterns is not None
        self.patterns, self.target = patterns, patterns.pattern(draw.target)

    @abstractmethod
    def receive(self, states: States, overlap: Floats) -> Floats:
        """Take in the current states, and return each trial's crosstalk D."""

    @abstractmethod
    def inputs(self) -> Floats:
        """Σ_j J_ij (σ_j − c), as (trial, neuron)."""

    def advance(self) -> None:  # noqa: B027
        """Move on to the neurons that the inputs went to."""

    def receivers(self) -> Patterns | None:
        """The patterns of the neurons that the inputs go to."""
        return self.patterns

    def senders(self, neuron: int) -> NDArray[np.bool_]:
        """Which neurons this one receives from, in the first trial."""
        return np.ones(self.constants.neurons, bool)

    def weights(self, neuron: int) -> Floats:
        """Row `neuron` of J, in the first trial."""
        a, _, _, pattern_count = self.constants
        own = self._existing_receivers().of_neuron(neuron)
        shared, degrees = self.patterns.gather(own)
        products = shared[0] - a * (degrees[0] + int(own[0].sum())) + pattern_count * a * a
        return np.where(self.senders(neuron), products / self.divisor, 0.0)

    def overlaps(self, states: States) -> Floats:
        """m_μ for every pattern, as (trial, pattern)."""
        a, c, neurons, _ = self.constants
        firing = states.sum(axis=1, dtype=np.int64)[:, None]
        sizes = self.patterns.sizes() if c else 0
        return (self.patterns.count(states) - a * firing - c * sizes + a * c * neurons) / (
            neurons * a * (1 - a)
        )

    def _existing_receivers(self) -> Patterns:
        receivers = self.receivers()
        if receivers is None:
            raise InputError(
                "The recall has reached the last layer of network.patterns: there is no next one."
            )
        return receivers


@kernel
def census(states: States, target: States, constants: Constants) -> Floats:
    """Rows of: M; the firing neurons; those of them in the target; the target's size."""
    a, c, neurons, _ = constants
    table = np.empty((4, len(states)))
    for trial in range(len(states)):
        firing = hits = size = 0
        for neuron in range(neurons):
            firing += states[trial, neuron]
            hits += states[trial, neuron] & target[trial, neuron]
            size += target[trial, neuron]
        table[0, trial] = (hits - a * firing - c * size + a * c * neurons) / (neurons * a * (1 - a))
        table[1, trial], table[2, trial], table[3, trial] = firing, hits, size
    return table
