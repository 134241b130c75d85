"""What the paper says of its fully connected network, judged on plain numbers."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from neurosim.theory.options import POPULATIONS
from validation.criteria import CLEAR, Claim, Floats, Measured, Outcome, Region, all_of, holds, listed

SMALL_LOAD = 1.0


def figure_6(lowest: float, highest: float, has_gaps: bool) -> list[Claim]:
    return [
        Claim(
            "A critical initial overlap separates retrieval from no retrieval.",
            "the cues that retrieve are one range, from above M₀ = 0 up to 1",
            f"from M₀ = {lowest:.2f} to {highest:.2f}, {'with' if has_gaps else 'without'} gaps",
            holds(lowest > 0 and highest == 1 and not has_gaps),
        )
    ]


def figure_7(activities: Floats, dynamics: Sequence[Region], statics: Sequence[Region]) -> list[Claim]:
    """The capacity against T, from the largest a to the smallest."""
    apart = [moving.mismatch(resting) for moving, resting in zip(dynamics, statics, strict=True)]
    at_zero = [
        f"{moving.heights[0]:.3f} against {resting.heights[0]:.3f}"
        for moving, resting in zip(dynamics, statics, strict=True)
    ]
    return [
        Claim(
            "The phase reaches further to the right as a falls.",
            "its area grows at each smaller a",
            "area at " + listed("a", activities, [phase.area() for phase in dynamics], ".4f"),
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


def needs_threshold(activities: Floats, capacities: Floats) -> list[Claim]:
    """`capacities` is (a, with θ = 0 and with θ = ½ − a), and 0 where nothing retrieves."""
    pairs = [f"{without:.3f} against {with_it:.3f}" for without, with_it in capacities]
    return [
        Claim(
            "A network of biased patterns needs the constant threshold in order to work.",
            "at T = 0.05 the capacity with θ = 0 is below a tenth of that with θ = ½ − a",
            listed("a", activities, pairs),
            holds((capacities[:, 0] < capacities[:, 1] / 10).all()),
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


def raises_capacity(setting: str, capacities: Floats, unbounded: Sequence[bool], error: float) -> list[Claim]:
    """Without the correction and with it. An `unbounded` capacity is only the end of the search."""
    plain, corrected = (
        f"above {value:g}" if is_end else f"{value:.2f}"
        for value, is_end in zip(capacities, unbounded, strict=True)
    )
    return [
        Claim(
            f"The correction raises the largest load that retrieves: {setting}.",
            f"the capacity is larger with it, by more than {error:g}",
            f"{corrected} with, {plain} without",
            Outcome.CANNOT_TELL
            if all(unbounded)
            else Measured(capacities[1] - capacities[0], error).above(0),
        )
    ]


def enough_paths(paths: Floats, overlaps: Floats, errors: Floats) -> list[Claim]:
    reach = stdtrit(POPULATIONS - 1, 0.975) * math.hypot(*errors)
    return [
        Claim(
            "A larger population makes no significant difference.",
            "at α = 5 with corrected self-control, the final overlaps are within their joint 95% interval",
            "; ".join(
                f"K = {count:,}: {overlap:.4f} ± {error:.4f}"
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
