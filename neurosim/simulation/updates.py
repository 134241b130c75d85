"""Update orders: in which order the neurons take their new states within one step."""

import math
from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel
from neurosim.kernels.streams import Keys, draw, uniform
from neurosim.simulation import firing
from neurosim.simulation.couplings import Couplings, Floats
from neurosim.simulation.in_turn import Turns
from neurosim.simulation.patterns.tile import States

FREE = -1  # in the clamps, a neuron that follows its field


class Present(Protocol):
    """What an update order may read of the engine. The engine's docstring has the shapes."""

    step: int
    states: States
    couplings: Couplings
    noise_scales: Floats
    noise_keys: Keys

    def inputs(self) -> Floats: ...

    def inputs_before_turns(self) -> Floats: ...

    def neuron_thresholds(self) -> Floats: ...

    def clamps_at(self, step: int) -> NDArray[np.int8] | None: ...


class UpdateOrder(ABC):
    """Takes the states of one step to those of the next."""

    @abstractmethod
    def next_states(self, present: Present) -> States:
        """The states after every neuron has been updated once, as (row, neuron)."""


class Synchronous(UpdateOrder):
    """All neurons at once: each fires with probability f(h_i), with h_i taken from the old states."""

    def next_states(self, present: Present) -> States:
        inputs, thresholds = present.inputs(), present.neuron_thresholds()
        return firing.fire(inputs, thresholds, present.noise_scales, present.noise_keys, present.step)


class Asynchronous(UpdateOrder):
    """One neuron after another, in a fresh random order. Each sees the changes before it."""

    def next_states(self, present: Present) -> States:
        keys, states = present.noise_keys, present.states.copy()
        margins = present.inputs_before_turns() - present.neuron_thresholds()
        _subtract_noise(margins, present.noise_scales, keys, present.step)
        clamps = present.clamps_at(present.step + 1)
        if clamps is not None:
            clamps = np.tile(clamps, (len(keys), 1))
            margins[clamps != FREE] = np.where(clamps[clamps != FREE], np.inf, -np.inf)
        order = _random_orders(keys, present.step, states.shape[1])
        present.couplings.update_in_turn(Turns(order, margins, states))
        return states


UPDATE_ORDERS: dict[str, type[UpdateOrder]] = {"synchronous": Synchronous, "asynchronous": Asynchronous}


@kernel
def _subtract_noise(fields: Floats, scales: Floats, keys: Keys, step: int) -> None:
    """A uniform u is below f(h) exactly if h exceeds s ln(u / (1 − u)). At s = 0, a tie stays silent."""
    lanes = len(fields) // len(keys)
    for row in range(len(fields)):
        key, scale = draw(keys[row // lanes], step), scales[row]
        if scale == 0:
            fields[row] -= firing.TIE
            continue
        for neuron in range(fields.shape[1]):
            chance = uniform(key, neuron)
            fields[row, neuron] -= scale * math.log(chance / (1 - chance))


@kernel
def _random_orders(keys: Keys, step: int, neurons: int) -> NDArray[np.uint32]:
    """A shuffle for each trial, after Fisher and Yates, from the random numbers that follow the noise."""
    orders = np.zeros((len(keys), neurons), np.uint32)
    for trial in range(len(keys)):
        key, order = draw(keys[trial], step), orders[trial]
        for neuron in range(neurons):
            place = np.uint64(uniform(key, neurons + neuron) * (neuron + 1))
            order[neuron] = order[place]
            order[place] = neuron
    return orders
