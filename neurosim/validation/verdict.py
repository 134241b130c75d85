"""From the deviations at one point to a verdict, and to what would settle an open one."""

import enum
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from neurosim.model.trajectory import RETRIEVAL_OVERLAP, final_overlap
from neurosim.networks.base import FEWEST_ACTIVE
from neurosim.validation.extrapolation import Deviations, Estimate, Floats

RISK = 0.05  # of any interval missing, over all steps, judged observables and points together
FEWEST_TRIALS = 8
LARGEST_BIAS = 0.1  # in the overlap; a larger one is no first-order correction
LEAP_FACTOR = 3  # a bias that falls only as N^(−⅓) has about this many leaps left to go
ASTRAY_DISTANCE, ASTRAY_SHARE = 0.25, 0.02


class Verdict(enum.IntEnum):
    """From best to worst."""

    AGREES = 0
    INCONCLUSIVE = 1
    DISAGREES = 2


class LeftOut(enum.IntEnum):
    USED = 0
    TOO_SMALL = 1
    SPLIT = 2


Reasons = dict[int, tuple[LeftOut, str]]  # by place in the ladder


@dataclass
class Judgement:
    verdict: Verdict
    explanation: str
    left_out: list[LeftOut]
    first_step: int = -1  # of a disagreement
    gap: float = math.nan
    trials_needed: int = -1
    notes: list[str] = field(default_factory=list)

    @property
    def first_size(self) -> int:
        """The sizes in the fit are those from this one on."""
        return sum(reason != LeftOut.USED for reason in self.left_out)


def judge(
    deviations: Mapping[str, Deviations],
    tolerances: Mapping[str, Floats],
    overlaps: Floats,
    active: Floats,
    risk: float,
    flaws: Sequence[str] = (),
) -> Judgement:
    """Judge the observables in `tolerances`, each step with an interval that misses with probability `risk`.

    `overlaps` are the trials as (size, trial, step). For each size, `active` is aN or aC, and `flaws` may
    give another reason why it is too small.
    """
    sizes, trials = deviations["overlap"].sizes, overlaps.shape[1]
    reasons = _unfit_sizes(overlaps, active, flaws)
    left_out, notes = _usable_sizes(deviations, tolerances, reasons, risk)
    judgement = Judgement(Verdict.INCONCLUSIVE, "", left_out, notes=notes)
    first = judgement.first_size
    if trials < FEWEST_TRIALS:
        judgement.explanation = f"A verdict takes at least {FEWEST_TRIALS} trials, and there are {trials}."
        judgement.trials_needed = FEWEST_TRIALS
    elif first > len(sizes) - 2:
        start = int(sizes[-1]) * max(
            1 if first < len(sizes) else 2, math.ceil(2 * FEWEST_ACTIVE / active[-1])
        )
        judgement.explanation = f"Fewer than two sizes are fit to extrapolate from. {_larger_sizes(start)}"
        if left_out[-1] == LeftOut.SPLIT:
            judgement.explanation += " If trials still split, the cue lies at the edge of its basin."
    else:
        _decide(judgement, deviations, tolerances, risk)
    return judgement


def _larger_sizes(start: float) -> str:
    return "Try the sizes " + ",".join(f"{start * factor:.0f}" for factor in (1, 2, 4)) + "."


def _unfit_sizes(overlaps: Floats, active: Floats, flaws: Sequence[str]) -> Reasons:
    reasons = {place: (LeftOut.TOO_SMALL, flaw) for place, flaw in enumerate(flaws) if flaw}
    for place, trials in enumerate(overlaps):
        if active[place] < FEWEST_ACTIVE:
            reasons[place] = LeftOut.TOO_SMALL, f"only {active[place]:.3g} inputs are active in a pattern"
        elif (astray := _astray(trials)) > ASTRAY_SHARE * len(trials):
            reasons[place] = LeftOut.SPLIT, f"{astray} of {len(trials)} end far from the rest"
    return reasons


def _usable_sizes(
    deviations: Mapping[str, Deviations], tolerances: Mapping[str, Floats], reasons: Reasons, risk: float
) -> tuple[list[LeftOut], list[str]]:
    """A size that is unfit takes all smaller ones with it."""
    sizes, first = deviations["overlap"].sizes, max(reasons, default=-1) + 1
    while first < len(sizes) - 1 and (flaw := _off_the_law(deviations, tolerances, first, risk)):
        reasons[first] = LeftOut.TOO_SMALL, flaw
        first += 1
    left_out, notes = [LeftOut.USED] * len(sizes), []
    for place in range(first):
        left_out[place], why = reasons.get(place, (LeftOut.TOO_SMALL, "a larger size is unfit too"))
        split = left_out[place] == LeftOut.SPLIT
        what = "its trials split between recall and failure" if split else "it is too small"
        notes.append(f"N = {sizes[place]:,.0f} is left out: {what} ({why}).")
    return left_out, notes


def _astray(overlaps: Floats) -> int:
    """How many trials end on the other side of the retrieval criterion from the median, and far from it."""
    ends = final_overlap(overlaps)
    median = np.sort(ends)[len(ends) // 2]
    across = (ends >= RETRIEVAL_OVERLAP) != (median >= RETRIEVAL_OVERLAP)
    return int(np.sum(across & (np.abs(ends - median) > ASTRAY_DISTANCE)))


def _off_the_law(
    deviations: Mapping[str, Deviations], tolerances: Mapping[str, Floats], first: int, risk: float
) -> str:
    """Why the size `first` is surely outside the range in which the bias is linear, if it is."""
    overlap = deviations["overlap"]
    bias = overlap.combine(overlap.line(first)[1] * overlap.abscissa[first])
    if (np.abs(bias.value) - bias.half_width(risk) > LARGEST_BIAS).any():
        return f"its overlap is up to {np.abs(bias.value).max():.2g} from the limit"
    if first < len(overlap.sizes) - 2:
        intercept, slope = overlap.line(first + 1)
        surprise = np.eye(len(overlap.sizes))[first] - intercept - slope * overlap.abscissa[first]
        for name, tolerance in tolerances.items():
            residual = deviations[name].combine(surprise)
            if (np.abs(residual.value) > np.maximum(residual.half_width(risk), tolerance / 2)).any():
                return f"its {name} is off the line through the larger sizes"
    return ""


def _decide(
    judgement: Judgement, deviations: Mapping[str, Deviations], tolerances: Mapping[str, Floats], risk: float
) -> None:
    names, first, overlap = list(tolerances), judgement.first_size, deviations["overlap"]
    intercept, slope = overlap.line(first)
    limits = {name: deviations[name].combine(intercept) for name in names}
    # How far the line surely moves beyond the largest size: the part of the answer that rests on the 1/N law.
    leaps = [deviations[name].combine(slope * overlap.abscissa[-1]) for name in names]
    gap, width, tolerance, leap = (
        np.stack(parts, axis=1)  # (step, observable)
        for parts in (
            [limits[name].value for name in names],
            [limits[name].half_width(risk) for name in names],
            [tolerances[name] for name in names],
            [np.maximum(np.abs(each.value) - each.half_width(risk), 0) for each in leaps],
        )
    )
    excess, reach = np.abs(gap) - width - tolerance, (np.abs(gap) + width) / tolerance
    outside = excess > LEAP_FACTOR * leap
    unchecked = first == len(overlap.sizes) - 2 and (leap > tolerance).any()
    step, which = np.unravel_index(outside.argmax() if outside.any() else reach.argmax(), gap.shape)
    finding = (
        f"at step {step} the {names[which]} of N → ∞ networks differs from the theory by "
        f"{gap[step, which]:+.2g} ± {width[step, which]:.2g} (tolerance {tolerance[step, which]:.2g})"
    )
    if outside.any():
        judgement.verdict, judgement.explanation = Verdict.DISAGREES, f"First, {finding}."
        judgement.first_step, judgement.gap = int(step), float(gap[step, which])
    elif unchecked or (excess > 0).any():
        judgement.explanation = (
            f"Extrapolated, {finding}, but even the largest networks are too far from their limit "
            f"to rely on that. {_larger_sizes(2 * overlap.sizes[-1])}"
        )
    elif (reach <= 1).all():
        judgement.verdict = Verdict.AGREES
        judgement.explanation = f"Every interval is inside its tolerance. At worst, {finding}."
    else:
        judgement.trials_needed, advice = _advice(limits, tolerances, overlap.trials, risk)
        judgement.explanation = f"An interval crosses its tolerance: {finding}. {advice}"


def _advice(
    limits: Mapping[str, Estimate], tolerances: Mapping[str, Floats], trials: int, risk: float
) -> tuple[int, str]:
    """The trials that would bring every interval inside its tolerance, or one of them outside."""
    gap, trial_variance, theory_variance = (
        np.concatenate([getattr(limits[name], part) for name in tolerances])
        for part in ("value", "trial_variance", "theory_variance")
    )
    tolerance, gap = np.concatenate(list(tolerances.values())), np.abs(gap)
    reach = -2 * ndtri(risk / 2)  # room for the interval, and as much again for where its centre may fall

    def needed(margin: Floats) -> Floats:
        room = (np.maximum(margin, 0) / reach) ** 2 - theory_variance
        return np.where(room > 0, trials * trial_variance / np.where(room > 0, room, 1), np.inf)

    # The largest of many noisy gaps overstates the true one.
    likely = np.maximum(gap - 2 * np.sqrt(trial_variance + theory_variance), 0)
    count = max(min(needed(tolerance - likely).max(), needed(gap - tolerance).min()), 2 * trials)
    if count > 1000 * trials:
        if (reach**2 * theory_variance > tolerance**2 / 4).any():
            return -1, "The theory's own sampling error is too large: raise theory.paths."
        return -1, "The gap is so near the tolerance that only another tolerance would settle it."
    unit = 10 ** (len(str(int(count))) - 2)
    count = unit * math.ceil(count / unit)
    return (
        count,
        f"About {count:,} trials should settle it if the gap stays this small; larger sizes take fewer.",
    )
