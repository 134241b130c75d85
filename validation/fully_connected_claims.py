"""What the paper says of its fully connected network, judged on plain numbers."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from neurosim.base.messages import with_error
from neurosim.model.trajectory import RETRIEVAL_OVERLAP
from neurosim.theory.options import POPULATIONS
from validation.criteria import (
    CLEAR,
    REACH,
    Claim,
    Edge,
    Floats,
    Measured,
    Outcome,
    Region,
    all_of,
    holds,
    listed,
)

SMALL_LOAD = 1.0
RAISES_CAPACITY = "The correction raises the largest load that retrieves"


def figure_6(lowest: Edge, highest: float, has_gaps: bool) -> list[Claim]:
    return [
        Claim(
            "A critical initial overlap separates retrieval from no retrieval.",
            "the cues that retrieve are one range, from above M₀ = 0 up to 1",
            f"from M₀ = {lowest} to {highest:g}, {'with' if has_gaps else 'without'} gaps",
            holds(lowest.value > 0 and highest == 1 and not has_gaps),
        )
    ]


def figure_7(activities: Floats, dynamics: Sequence[Region], statics: Sequence[Region]) -> list[Claim]:
    """The capacity against T, from the largest a to the smallest."""
    apart = [moving.mismatch(resting) for moving, resting in zip(dynamics, statics, strict=True)]
    at_zero = [
        f"{moving.edge(0)} against {resting.heights[0]:.3f}"
        for moving, resting in zip(dynamics, statics, strict=True)
    ]
    areas = [with_error(phase.area(), phase.area_error()) for phase in dynamics]
    return [
        Claim(
            "The phase reaches further to the right as a falls.",
            "its area grows at each smaller a",
            "area at " + listed("a", activities, areas),
            all_of(sparser.gain(denser).above(0) for denser, sparser in itertools.pairwise(dynamics)),
        ),
        Claim(
            "The dynamics and the statics agree.",
            f"the area between their lines is below {CLEAR:.0%} at each a",
            f"{listed('a', activities, apart)}. Dynamic against static capacity at T = 0, "
            + listed("a", activities, at_zero),
            all_of(each.below(CLEAR) for each in apart),
        ),
    ]


def needs_threshold(activities: Floats, capacities: Sequence[Sequence[Edge]]) -> list[Claim]:
    """For each a, the capacities with θ = 0 and with θ = ½ − a."""
    pairs = [f"{without} against {with_it}" for without, with_it in capacities]
    outcomes = []
    for without, with_it in capacities:
        reach = REACH * math.hypot(without.error, with_it.error / 10)
        outcomes.append(Measured(without.value - with_it.value / 10, reach).below(0))
    return [
        Claim(
            "A network of biased patterns needs the constant threshold in order to work.",
            "at T = 0.05 the capacity with θ = 0 is below a tenth of that with θ = ½ − a",
            listed("a", activities, pairs),
            all_of(outcomes),
        )
    ]


def _widens(says: str, region: str, gain: Measured) -> Claim:
    return Claim(says, f"{region} gains more than {CLEAR:.0%} over θ = ½ − a", str(gain), gain.above(CLEAR))


def figure_8(constant: Region, plain: Region, corrected: Region) -> list[Claim]:
    larger = plain.grid >= SMALL_LOAD
    further = corrected.where(larger).gain(plain.where(larger))
    return [
        _widens(
            "Self-control, with no ½ − a added, significantly enlarges the retrieval phase.",
            "the phase",
            plain.gain(constant),
        ),
        Claim(
            "The correction enlarges the phase further, for α not too small.",
            f"the phase gains for α ≥ {SMALL_LOAD:g}",
            str(further),
            further.above(0),
        ),
    ]


def figure_9(constant: Region, plain: Region, corrected: Region) -> list[Claim]:
    both = (plain.heights > 0) & (corrected.heights > 0)
    further = corrected.where(both).gain(plain.where(both))
    return [
        _widens("Self-control significantly enlarges the basin.", "the basin", plain.gain(constant)),
        Claim(
            "The correction enlarges the basin further.",
            "the basin gains, over the loads at which both retrieve",
            str(further),
            further.above(0),
        ),
    ]


def raises_capacity(setting: str, plain: Edge, corrected: Edge) -> list[Claim]:
    rise = Measured(corrected.value - plain.value, REACH * math.hypot(plain.error, corrected.error))
    return [
        Claim(
            f"{RAISES_CAPACITY}: {setting}.",
            f"the capacity is larger with it, by more than {REACH} joint standard errors",
            f"{corrected} with, {plain} without",
            Outcome.CANNOT_TELL if plain.is_end and corrected.is_end else rise.above(0),
        )
    ]


def has_capacity(setting: str, loads: Floats, overlaps: Floats, errors: Floats) -> list[Claim]:
    """For a network that may freeze. The final overlaps are (without and with the correction, load)."""
    retrieves = (overlaps - REACH * errors >= RETRIEVAL_OVERLAP).all()
    is_frozen = retrieves and (overlaps[:, -1] > 0.99).all()
    plain, corrected = map(with_error, overlaps[:, -1], errors[:, -1])
    found = f"at α = {loads[-1]:,g}, M = {corrected} with and {plain} without"
    if is_frozen:
        found = f"it freezes, and has no capacity: all loads tried from α = {loads[0]:g} retrieve; {found}"
    return [
        Claim(
            f"{RAISES_CAPACITY}: {setting}.",
            "there is a largest such load, and it is larger with the correction",
            found,
            Outcome.NOT_REPRODUCED if is_frozen else Outcome.CANNOT_TELL,
        )
    ]


def enough_paths(paths: Floats, overlaps: Floats, errors: Floats) -> list[Claim]:
    reach = stdtrit(POPULATIONS - 1, 0.975) * math.hypot(*errors)
    return [
        Claim(
            "A larger population makes no significant difference.",
            "at α = 5 with corrected self-control, the final overlaps are within their joint 95% interval",
            "; ".join(
                f"K = {count:,}: {with_error(overlap, error)}"
                for count, overlap, error in zip(paths, overlaps, errors, strict=True)
            ),
            holds(np.ptp(overlaps) <= reach),
        )
    ]


def figure_10(constant: Region, plain: Region, corrected: Region) -> list[Claim]:
    small, large = (
        plain.where(part).gain(constant.where(part))
        for part in (plain.grid <= SMALL_LOAD, plain.grid >= SMALL_LOAD)
    )
    further = corrected.gain(plain)
    return [
        _widens(
            "Self-control enlarges the basin at larger loads.", f"for α ≥ {SMALL_LOAD:g} the basin", large
        ),
        Claim(
            "At smaller loads the effect diminishes.",
            f"the gain is smaller for α ≤ {SMALL_LOAD:g}",
            f"{small} against {large}",
            Measured(large.value - small.value, large.error + small.error).above(0),
        ),
        Claim(
            "The correction brings no clear improvement.",
            f"the basin gains less than {CLEAR:.0%}",
            str(further),
            further.below(CLEAR),
        ),
    ]
