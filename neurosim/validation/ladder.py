"""The sizes of a finite-size check, when none are given."""

import math
from collections.abc import Sequence
from fractions import Fraction

from neurosim.networks import DilutedNetwork, Network

FEWEST_NEURONS = 8_000
FEWEST_ACTIVE = 80  # aN, not N, decides how near a sparse network is to its theory


def default_sizes(networks: Sequence[Network]) -> tuple[int, ...]:
    """Four sizes, each twice the last, at which aN and αN are whole for all the networks."""
    if diluted := [network.shape[0] for network in networks if isinstance(network, DilutedNetwork)]:
        # The scenario's own N and C anchor this ladder. Four times the size is twice C and twice N/C.
        return max(diluted) // 4, max(diluted), 4 * max(diluted)
    smallest = max(FEWEST_NEURONS, *(FEWEST_ACTIVE / network.pattern_activity for network in networks))
    unit = 1
    for value in [network.pattern_activity for network in networks] + [network.load for network in networks]:
        finer = math.lcm(unit, Fraction(value).limit_denominator(10**9).denominator)
        if finer <= 2 * smallest:  # else rounding costs less than the larger networks would
            unit = finer
    first = unit * math.ceil(smallest / unit - 1e-9)
    return first, 2 * first, 4 * first, 8 * first
