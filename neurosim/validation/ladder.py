"""The sizes of a finite-size check, when none are given."""

import math
from collections.abc import Sequence
from fractions import Fraction

from neurosim.networks import DilutedNetwork, Network

FEWEST_NEURONS = 8_000
FEWEST_ACTIVE = 80  # aN, not N, decides how near a sparse network is to its theory
PATTERNS_PER_NEURON = 10  # ap at the first size, so that the last two have enough for Gaussian crosstalk
LARGEST_START = 100_000  # to which a low load may raise the first size


def default_sizes(networks: Sequence[Network]) -> tuple[int, ...]:
    """Four sizes, each twice the last, at which aN and αN are whole for all the networks."""
    if diluted := [network.shape[0] for network in networks if isinstance(network, DilutedNetwork)]:
        # The scenario's own N and C anchor this ladder. Four times the size is twice C and twice N/C.
        return max(diluted) // 4, max(diluted), 4 * max(diluted)
    smallest = max(_smallest_size(network) for network in networks)
    unit = 1
    for value in [network.pattern_activity for network in networks] + [network.load for network in networks]:
        finer = math.lcm(unit, Fraction(value).limit_denominator(10**9).denominator)
        if finer <= 2 * smallest:  # else rounding costs less than the larger networks would
            unit = finer
    first = unit * math.ceil(smallest / unit - 1e-9)
    return first, 2 * first, 4 * first, 8 * first


def _smallest_size(network: Network) -> float:
    smallest = max(FEWEST_NEURONS, FEWEST_ACTIVE / network.pattern_activity)
    patterns_per_size = network.pattern_activity * network.load  # ap/N
    # At still lower loads no affordable ladder has enough patterns. A small one can agree all the same.
    if patterns_per_size * LARGEST_START >= PATTERNS_PER_NEURON:
        return max(smallest, PATTERNS_PER_NEURON / patterns_per_size)
    return smallest
