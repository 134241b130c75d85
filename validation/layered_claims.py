"""What the paper says of its layered network, judged on plain numbers."""

from collections.abc import Sequence

import numpy as np

from validation.criteria import CLEAR, Claim, Floats, Measured, Region, all_of, holds, listed, unanimous

Pair = tuple[Region, Region]  # with the temperature correction, and without
PRINTED_CAPACITY = 6.4


def figure_1(loads: Floats, thetas: Floats, information: Floats, capacity: Measured) -> list[Claim]:
    """`information` is (load, θ), and `capacity` that of the best constant threshold."""
    recalls = information > 1e-3 * information.max(axis=1, keepdims=True).clip(1e-6)
    widths, peaks = recalls.sum(axis=1) * (thetas[1] - thetas[0]), information.max(axis=1)
    return [
        Claim(
            "Below the capacity, each load has a range of θ with information.",
            "i is above a thousandth of its peak for some θ, and not at the ends of the scan",
            "width at " + listed("α", loads, widths, ".3f"),
            holds(recalls.any(axis=1).all() and not recalls[:, [0, -1]].any()),
        ),
        Claim(
            "The range becomes very small near the capacity.",
            "it narrows with every load, to less than a fifth of its widest",
            f"from {widths[0]:.3f} to {widths[-1]:.3f}",
            holds((np.diff(widths) < 0).all() and widths[-1] < widths[0] / 5),
        ),
        Claim(
            "The curves rise with the load.",
            "the peak of i grows with every load",
            "peak at " + listed("α", loads, peaks, ".4f"),
            holds((np.diff(peaks) > 0).all()),
        ),
        Claim(
            f"The capacity is {PRINTED_CAPACITY}.",
            "the capacity with the best constant θ rounds to it",
            f"{capacity.value:.3f} ± {capacity.error:.3f}",
            Measured(abs(capacity.value - PRINTED_CAPACITY), capacity.error).below(0.05),
        ),
    ]


def figure_2(temperatures: Floats, basins: Sequence[Pair], capacities: Floats, error: float) -> list[Claim]:
    """From the highest T to the lowest. `capacities` is (T, with and without the correction)."""
    gains = [corrected.gain(plain) for corrected, plain in basins]
    pairs = [f"{corrected:.3f} against {plain:.3f}" for corrected, plain in capacities]
    return [
        Claim(
            "The basins reach further to the right as T falls.",
            "the capacity grows at each lower T, with the correction and without",
            "with against without, " + listed("T", temperatures, pairs),
            all_of(Measured(step, error).above(0) for step in np.diff(capacities, axis=0).flat),
        ),
        Claim(
            "At low T the correction brings no clear improvement.",
            f"the basin gains less than {CLEAR:.0%} at the two lower T",
            listed("T", temperatures[2:], gains[2:]),
            all_of(gain.below(CLEAR) for gain in gains[2:]),
        ),
        Claim(
            "At higher T it brings a substantial one.",
            f"the basin gains more than {CLEAR:.0%} at the two higher T",
            listed("T", temperatures[:2], gains[:2]),
            all_of(gain.above(CLEAR) for gain in gains[:2]),
        ),
        Claim(
            "There it also raises the capacity.",
            "the capacity is larger with the correction at the two higher T",
            listed("T", temperatures[:2], pairs[:2]),
            all_of(Measured(corrected - plain, error).above(0) for corrected, plain in capacities[:2]),
        ),
    ]


def figure_3(overlaps: Floats, edges: Floats, error: float) -> list[Claim]:
    """The final M from M₀ = 1, and the weakest cue that retrieves or NaN.

    Both are for self-control without and with the correction, the best θ of each cue, and that of M₀ = 1.
    """
    widths = np.nan_to_num(1 - edges)

    def wider(rival: int, meaning: str) -> Claim:
        return Claim(
            f"Corrected self-control has a wider basin than the optimal threshold, {meaning}.",
            "it retrieves from a weaker cue",
            f"down to M₀ = {edges[1]:.3f}, against {edges[rival]:.3f}",
            Measured(widths[1] - widths[rival], error).above(0),
        )

    return [
        Claim(
            "The correction makes the difference between no retrieval and M ≈ 1.",
            "no cue retrieves without it, and with it M ends above 0.9",
            f"from M₀ = 1, M ends at {overlaps[0]:.3f} without and {overlaps[1]:.3f} with; "
            f"the basin without it is {widths[0]:.3f} wide",
            holds(np.isnan(edges[0]) and overlaps[1] > 0.9),
        ),
        wider(2, "found for each cue as the paper defines it"),
        wider(3, "if that is found once, for M₀ = 1"),
    ]


def figure_4(loads: Floats, information: Sequence[Pair]) -> list[Claim]:
    gains = [corrected.gain(plain) for corrected, plain in information]
    return [
        Claim(
            "The correction improves the information substantially.",
            f"∫ i dT gains more than {CLEAR:.0%}; the paper gives no loads, so all must answer alike",
            listed("α", loads, gains),
            unanimous(gain.above(CLEAR) for gain in gains),
        )
    ]


def figure_5(sparser: Sequence[Region], denser: Sequence[Region]) -> list[Claim]:
    """The phases at a = 0.005 and 0.02: with the correction, without it, and with the optimal threshold."""
    corrected, plain, _ = sparser
    loads = corrected.grid
    largest = loads[np.maximum(corrected.heights, plain.heights) > 0].max(initial=0)
    small, critical = (
        corrected.where(part).gain(plain.where(part))
        for part in (loads <= largest / 5, loads >= 0.8 * largest)
    )
    apart = [denser[first].mismatch(denser[second]) for first, second in ((0, 1), (0, 2), (1, 2))]
    return [
        Claim(
            "At a = 0.005 the correction is a big improvement at large noise and small load.",
            f"the phase gains more than {CLEAR:.0%} in the lowest fifth of the loads that retrieve",
            f"{small} for α ≤ {largest / 5:.2f}",
            small.above(CLEAR),
        ),
        Claim(
            "The correction is also a big improvement near the critical load.",
            f"the phase gains more than {CLEAR:.0%} in the highest fifth",
            f"{critical} for α ≥ {0.8 * largest:.2f}",
            critical.above(CLEAR),
        ),
        Claim(
            "At a = 0.02 the three lines almost coincide.",
            f"the area between any two is below {CLEAR:.0%}",
            "with and without: {}; with and optimal: {}; without and optimal: {}".format(*apart),
            all_of(each.below(CLEAR) for each in apart),
        ),
    ]
