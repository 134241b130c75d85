"""From the deviations at one point to a verdict, and to what would settle an open one."""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from neurosim.model.trajectory import RETRIEVAL_OVERLAP, final_overlap
from neurosim.validation.extrapolation import Deviations, Estimate, Floats

RISK = 0.05  # of any interval missing, over all steps, judged observables and points together
FEWEST_TRIALS = 8
FEWEST_ACTIVE = 30  # inputs active in a pattern: aN, or aC
LARGEST_BIAS = 0.1  # in the overlap; a larger one is no first-order correction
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
) -> Judgement:
    """Judge the observables in `tolerances`, each step with an interval that misses with probability `risk`.

    `overlaps` are the trials as (size, trial, step), and `active` is aN or aC for each size.
    """
    sizes, trials = deviations["overlap"].sizes, overlaps.shape[1]
    left_out, notes = _usable_sizes(deviations, tolerances, overlaps, active, risk)
    judgement = Judgement(Verdict.INCONCLUSIVE, "", left_out, notes=notes)
    first = judgement.first_size
    if trials < FEWEST_TRIALS:
        judgement.explanation = f"A verdict takes at least {FEWEST_TRIALS} trials, and there are {trials}."
        judgement.trials_needed = FEWEST_TRIALS
    elif first > len(sizes) - 2:
        start = int(sizes[-1]) * max(
            1 if first < len(sizes) else 2, math.ceil(2 * FEWEST_ACTIVE / active[-1])
        )
        larger = ",".join(str(start * factor) for factor in (1, 2, 4))
        judgement.explanation = f"Fewer than two sizes are fit to extrapolate from. Try the sizes {larger}."
        if left_out[-1] == LeftOut.SPLIT:
            judgement.explanation += " If trials still split, the cue lies at the edge of its basin."
    else:
        limits = {name: deviations[name].combine(deviations[name].line(first)[0]) for name in tolerances}
        _decide(judgement, limits, tolerances, trials, risk)
    return judgement


def _usable_sizes(
    deviations: Mapping[str, Deviations],
    tolerances: Mapping[str, Floats],
    overlaps: Floats,
    active: Floats,
    risk: float,
) -> tuple[list[LeftOut], list[str]]:
    """A size that is unfit takes all smaller ones with it."""
    count = len(active)
    reasons: dict[int, tuple[LeftOut, str]] = {}
    for place in range(count):
        if active[place] < FEWEST_ACTIVE:
            reasons[place] = LeftOut.TOO_SMALL, f"only {active[place]:.3g} inputs are active in a pattern"
        elif (astray := _astray(overlaps[place])) > ASTRAY_SHARE * overlaps.shape[1]:
            reasons[place] = LeftOut.SPLIT, f"{astray} of {overlaps.shape[1]} end far from the rest"
    first = max(reasons, default=-1) + 1
    while first < count - 1 and (flaw := _off_the_law(deviations, tolerances, first, risk)):
        reasons[first] = LeftOut.TOO_SMALL, flaw
        first += 1
    left_out, notes = [LeftOut.USED] * count, []
    for place in range(first):
        left_out[place], why = reasons.get(place, (LeftOut.TOO_SMALL, "a larger size is unfit too"))
        what = (
            "its trials split between recall and failure"
            if left_out[place] == LeftOut.SPLIT
            else "it is too small"
        )
        notes.append(f"N = {deviations['overlap'].sizes[place]:,.0f} is left out: {what} ({why}).")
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
    judgement: Judgement,
    limits: Mapping[str, Estimate],
    tolerances: Mapping[str, Floats],
    trials: int,
    risk: float,
) -> None:
    names = list(tolerances)
    gap = np.stack([limits[name].value for name in names], axis=1)  # (step, observable)
    width = np.stack([limits[name].half_width(risk) for name in names], axis=1)
    tolerance = np.stack([tolerances[name] for name in names], axis=1)
    outside, reach = np.abs(gap) - width > tolerance, (np.abs(gap) + width) / tolerance
    step, which = np.unravel_index(outside.argmax() if outside.any() else reach.argmax(), gap.shape)
    finding = (
        f"at step {step} the {names[which]} of N → ∞ networks differs from the theory by "
        f"{gap[step, which]:+.2g} ± {width[step, which]:.2g} (tolerance {tolerance[step, which]:.2g})"
    )
    if outside.any():
        judgement.verdict, judgement.explanation = Verdict.DISAGREES, f"First, {finding}."
        judgement.first_step, judgement.gap = int(step), float(gap[step, which])
    elif (reach <= 1).all():
        judgement.verdict = Verdict.AGREES
        judgement.explanation = f"Every interval is inside its tolerance. At worst, {finding}."
    else:
        judgement.trials_needed, advice = _advice(limits, tolerances, trials, risk)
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
    reach = 1 - ndtri(risk / 2)  # one standard error beyond the interval, so that it is likely to suffice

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
    return count, f"About {count:,} trials would settle it; larger sizes take fewer."
