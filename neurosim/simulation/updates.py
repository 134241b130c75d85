"""Update orders: in which order the neurons take their new states within one step."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.streams import Keys
from neurosim.simulation import firing
from neurosim.simulation.couplings import Couplings, Floats
from neurosim.simulation.patterns.tile import States


class Present(Protocol):
    """What an update order may read of the engine. The engine's docstring has the shapes."""

    step: int
    states: States
    couplings: Couplings
    thresholds: Floats
    noise_scales: Floats
    noise_keys: Keys
    external_input: Floats | None

    def inputs(self) -> Floats: ...

    def clamps_at(self, step: int) -> NDArray[np.int8] | None: ...


class UpdateOrder(ABC):
    """Takes the states of one step to those of the next."""

    @abstractmethod
    def next_states(self, present: Present) -> States:
        """The states after every neuron has been updated once, as (row, neuron)."""


class Synchronous(UpdateOrder):
    """All neurons at once: each fires with probability f(h_i), with h_i taken from the old states."""

    def next_states(self, present: Present) -> States:
        return firing.fire(
            present.inputs(), present.thresholds, present.noise_scales, present.noise_keys, present.step
        )
