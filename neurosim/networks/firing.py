"""From inputs and thresholds to fields, firing probabilities and new states."""

import math

import numpy as np

from neurosim.kernels.compiler import kernel
from neurosim.kernels.streams import Keys, draw, uniform
from neurosim.kernels.threads import spread
from neurosim.networks.couplings import Floats
from neurosim.patterns.tile import States

# With a = 0.1 and θ = 0.4, a field that is exactly zero comes out as ±1e-17. True fields lie much
# further apart than this, so anything nearer to zero is a tie.
TIE = 1e-12
CERTAIN = 40  # beyond this h/s, the firing probability rounds to 1 or is too small to be drawn
UNDECIDED = np.uint8(2)


@kernel
def _field(difference: float) -> float:
    return difference if abs(difference) > TIE else 0.0


@kernel
def _probability(field: float, scale: float) -> float:
    """f(h) = 1 / (1 + exp(−h/s)). At s = 0 a step, and h = 0 stays silent."""
    if abs(field) >= CERTAIN * scale:
        return 1.0 if field > 0 else 0.0
    return 1 / (1 + math.exp(-field / scale))


def fields(inputs: Floats, thresholds: Floats | float) -> Floats:
    differences = inputs - thresholds
    return np.where(np.abs(differences) > TIE, differences, 0.0)


@kernel
def probabilities(differences: Floats, scale: float) -> Floats:
    """f for each of a row of inputs less their thresholds."""
    result = np.empty(differences.size)
    for neuron in range(differences.size):
        result[neuron] = _probability(_field(differences[neuron]), scale)
    return result


def fire(inputs: Floats, thresholds: Floats, scale: float, keys: Keys, step: int) -> States:
    """The next states. `thresholds` has a column for each neuron, or one for all."""
    states = np.empty(inputs.shape, np.uint8)
    cost = inputs.size * (2 if scale else 1)
    spread(_fire, inputs.shape[1], cost, inputs, thresholds, scale, keys, step, states)
    return states


@kernel
def _fire(
    start: int,
    stop: int,
    inputs: Floats,
    thresholds: Floats,
    scale: float,
    keys: Keys,
    step: int,
    states: States,
) -> None:
    """A neuron fires if its uniform number is below f(h).

    Most simply follow the sign of h, which a bound on f shows in a loop that vectorises. Only the others
    need the exponential. The loops run over slices: LLVM 22 miscompiles them over an unsigned range.
    """
    each = thresholds.shape[1] > 1
    for trial in range(len(inputs)):
        key, common = draw(keys[trial], step), thresholds[trial, 0]
        own, theta, fired = (
            inputs[trial, start:stop],
            thresholds[trial, start:stop],
            states[trial, start:stop],
        )
        for index in range(own.size):
            field = _field(own[index] - (theta[index] if each else common))
            sure = (scale == 0) | _follows_sign(field, scale, uniform(key, start + index))
            fired[index] = np.uint8(field > 0) if sure else UNDECIDED
        for index in range(own.size if scale else 0):
            if fired[index] == UNDECIDED:
                field = _field(own[index] - (theta[index] if each else common))
                fired[index] = uniform(key, start + index) < _probability(field, scale)


@kernel
def _follows_sign(field: float, scale: float, chance: float) -> bool:
    """True only if the likelier outcome is certain: exp(x) ≥ (1 + x/16)¹⁶, with room for rounding."""
    bound = 1 + abs(field) * (1 / (16 * scale))
    for _ in range(4):
        bound *= bound
    tail = 1 - chance if field > 0 else chance
    return (tail - 1e-9) * (1 + bound) > 1
