"""All-to-all couplings, factorised through the patterns so that J is never formed.

With n_μ the firing neurons in pattern μ, s_μ its size and S all firing neurons,

    N v m_μ = n_μ − c s_μ − a(S − cN)        and        input_i = Σ_μ (ξ'_i^μ − a) m_μ,

so a step takes two exact integer products, n = ξᵀσ and ξ'n. Only the last line is in floating point.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel
from neurosim.networks.couplings import Constants, Couplings, Draw, Floats
from neurosim.patterns.matrix import Patterns
from neurosim.patterns.tile import Counts, States, Sums


class HebbianCouplings(Couplings):
    def __init__(self, draw: Draw) -> None:
        super().__init__(draw)
        # Sizes cost a pass over all patterns and enter only multiplied by c.
        shape = len(draw.trials), self.constants.pattern_count
        self.sizes = self.patterns.sizes() if self.constants.c else np.zeros(shape, np.uint32)

    def receive(self, states: States, overlap: Floats) -> Floats:
        self.states, self.counts = states, self.patterns.count(states)
        self.totals = _totals(states, self.counts, self.sizes, self.draw.target, self.constants)
        return self.totals[2]


class RecurrentCouplings(HebbianCouplings):
    @functools.cached_property
    def size_sums(self) -> Sums:
        if self.constants.c:
            return self.patterns.gather(self.sizes)[0]
        return np.zeros(self.states.shape, np.int64)

    def inputs(self) -> Floats:
        sums, degrees = self.patterns.gather(self.counts)
        own_share = 0.0 if self.network.self_coupling else 1.0
        return _inputs(sums, self.size_sums, degrees, self.totals, self.states, own_share, self.constants)

    def senders(self, neuron: int) -> NDArray[np.bool_]:
        senders = super().senders(neuron)
        senders[neuron] = self.network.self_coupling
        return senders


class LayeredCouplings(HebbianCouplings):
    """Holds the current layer and, once its inputs are asked for, the next."""

    def __init__(self, draw: Draw) -> None:
        super().__init__(draw)
        self.layer = 0
        self.next_layer: Patterns | None = None

    def receivers(self) -> Patterns | None:
        self.next_layer = self.next_layer or self.draw.patterns(self.layer + 1)
        return self.next_layer

    def inputs(self) -> Floats:
        sums, size_sums, degrees, self.next_sizes = self._existing_receivers().survey(self.counts, self.sizes)
        return _inputs(sums, size_sums, degrees, self.totals, self.states, 0.0, self.constants)

    def advance(self) -> None:
        self.patterns, self.sizes = self._existing_receivers(), self.next_sizes
        self.target = self.patterns.pattern(self.draw.target)
        self.layer, self.next_layer = self.layer + 1, None


@kernel
def _totals(states: States, counts: Counts, sizes: Counts, target: int, constants: Constants) -> Floats:
    """Rows of: a(S − cN); N v Σ_μ m_μ; D = v Σ_{μ≠target} m_μ² / α. Floats are added in a fixed order."""
    a, c, neurons, pattern_count = constants
    table = np.empty((3, len(states)))
    for trial in range(len(states)):
        firing = all_counts = all_sizes = 0
        for neuron in range(neurons):
            firing += states[trial, neuron]
        shift, squares = a * (firing - c * neurons), 0.0
        for pattern in range(pattern_count):
            all_counts += counts[trial, pattern]
            all_sizes += sizes[trial, pattern]
            if pattern != target:
                squares += (counts[trial, pattern] - c * sizes[trial, pattern] - shift) ** 2
        table[0, trial] = shift
        table[1, trial] = all_counts - c * all_sizes - pattern_count * shift
        table[2, trial] = squares / (neurons * a * (1 - a) * pattern_count)
    return table


@kernel
def _inputs(
    sums: Sums,
    size_sums: Sums,
    degrees: Sums,
    totals: Floats,
    states: States,
    own_share: float,
    constants: Constants,
) -> Floats:
    """From the integers to Σ_j J_ij (σ_j − c), less `own_share` times the neuron's own term."""
    a, c, neurons, pattern_count = constants
    inputs = np.empty(states.shape)
    for trial in range(len(states)):
        shift, total = totals[0, trial], totals[1, trial]
        for neuron in range(neurons):
            degree = degrees[trial, neuron]
            everyone = sums[trial, neuron] - c * size_sums[trial, neuron] - degree * shift - a * total
            own = (degree * (1 - 2 * a) + pattern_count * a * a) * (states[trial, neuron] - c)
            inputs[trial, neuron] = (everyone - own_share * own) / (neurons * a * (1 - a))
    return inputs
