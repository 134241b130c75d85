"""How often the verdict is wrong: on made-up ensembles, and on many seeds of a real one."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import neurosim as ns
from neurosim.theory.options import POPULATIONS
from neurosim.validation.extrapolation import Deviations
from neurosim.validation.verdict import RISK, judge
from validation.bench import Bench
from validation.checks import UNBIASED
from validation.rules import Shifted

TOLERANCE = UNBIASED.validation.tolerance
JUST_OUTSIDE = 1.05 * TOLERANCE
LEAST_AGREES, MOST_DISAGREES, MOST_FALSE_AGREES = 0.80, 0.02, 0.05
MOST_MISSES = 0.07
SIZES, STATES = np.array([1e3, 2e3, 4e3, 8e3]), 11
REAL = UNBIASED.replace(steps=3, trials=120, validation={"sizes": [1_000, 2_000, 4_000]})


class Told(NamedTuple):
    """What one check came to."""

    verdict: str
    missed: bool  # whether any interval leaves out zero
    widest: float  # half-width, in tolerances
    trials_needed: int


@dataclasses.dataclass(frozen=True)
class Rates:
    """What a right theory was told, and one that is just outside the tolerance at one step."""

    name: str
    right: Sequence[Told]
    wrong: Sequence[Told]

    def shares(self) -> tuple[float, float, float]:
        """The right theory told "agrees" and "disagrees", and the wrong one told "agrees"."""
        right, wrong = (Counter(told.verdict for told in side) for side in (self.right, self.wrong))
        count = len(self.right)
        return right["agrees"] / count, right["disagrees"] / count, wrong["agrees"] / len(self.wrong)

    def miss_rate(self) -> float:
        return float(np.mean([told.missed for told in self.right]))

    def meets_targets(self) -> bool:
        agrees, disagrees, false_agrees = self.shares()
        if self.miss_rate() > MOST_MISSES:
            return False
        return agrees >= LEAST_AGREES and disagrees <= MOST_DISAGREES and false_agrees <= MOST_FALSE_AGREES


@dataclasses.dataclass(frozen=True)
class Synthetic:
    """Trials around a known limit. Scatter, bias and curvature are in tolerances, at the smallest size."""

    name: str
    trials: int = 32
    scatter: float = 1.5
    bias: float = 2.0
    curvature: float = 0.0  # a term in 1/N², which the fit does not know of
    skewed: bool = False
    theory_error: float = 0.0
    takes_advice: bool = False

    def told(self, random: np.random.Generator, gap: float) -> Told:
        told = self._once(random, gap, self.trials)
        if self.takes_advice and told.trials_needed > 0:
            return self._once(random, gap, told.trials_needed)
        return told

    def _once(self, random: np.random.Generator, gap: float, trials: int) -> Told:
        small, shape = (SIZES[0] / SIZES)[:, None, None], (len(SIZES), trials, STATES)
        deviations = {}
        for name in ("activity", "overlap"):
            noise = 1 - random.exponential(size=shape) if self.skewed else random.normal(size=shape)
            offset = self.scatter * np.sqrt(small) * noise - self.bias * small + self.curvature * small**2
            samples = 0.8 + TOLERANCE * offset
            spread = self.theory_error * TOLERANCE * np.sqrt(POPULATIONS)
            populations = random.normal(0.8, spread, (POPULATIONS, STATES))
            theory, errors = populations.mean(axis=0), populations.std(axis=0, ddof=1) / np.sqrt(POPULATIONS)
            theory[-1] += gap * (name == "overlap")
            deviations[name] = Deviations.of(SIZES, 1 / SIZES, samples, theory, errors)
        risk = RISK / (len(deviations) * STATES)
        tolerances = dict.fromkeys(deviations, np.full(STATES, TOLERANCE))
        judgement = judge(deviations, tolerances, samples, SIZES / 2, risk)
        first = min(judgement.first_size, len(SIZES) - 2)
        limits = [own.limit(first) for own in deviations.values()]
        values, widths = np.array([(limit.value, limit.half_width(risk)) for limit in limits]).swapaxes(0, 1)
        return Told(
            judgement.verdict.name.lower(),
            bool((np.abs(values) > widths).any()),
            widths.max() / TOLERANCE,
            judgement.trials_needed,
        )

    def rates(self, repeats: int) -> Rates:
        random = np.random.default_rng(0)
        right = [self.told(random, 0.0) for _ in range(repeats)]
        return Rates(self.name, right, [self.told(random, _gap(repeat)) for repeat in range(repeats)])


SYNTHETIC = (
    Synthetic("Gaussian scatter"),
    Synthetic("the fewest trials", trials=8, scatter=0.5),
    Synthetic("skewed scatter", skewed=True),
    Synthetic("skewed scatter, no bias, the fewest trials", skewed=True, bias=0, trials=8, scatter=0.5),
    Synthetic("a bias with a term in 1/N²", curvature=0.5),
    Synthetic("that term with the other sign", curvature=-0.5),
    Synthetic("that term doubled, so that the bias peaks at the first size", curvature=1.0),
    Synthetic("a sampled theory", scatter=1.0, theory_error=0.07),
    Synthetic("too few trials, then as many as advised", trials=8, scatter=3.0, takes_advice=True),
)


def _gap(repeat: int) -> float:
    """Either sign, since a bias that the fit leaves behind would hide only one."""
    return JUST_OUTSIDE * (-1) ** repeat


def _told(result: ns.Result) -> Told:
    group = result.validation
    values, widths, tolerances = (
        np.array([getattr(group, f"{name}_{part}")[1:] for name in ("overlap", "activity")])  # 0 is the cue
        for part in ("extrapolated", "interval", "tolerance")
    )
    missed = bool((np.abs(values) > widths).any())
    return Told(result.verdict, missed, (widths / tolerances).max(), int(group.trials_needed))


def synthetic_rates(bench: Bench, case: Synthetic) -> Rates:
    return case.rates(bench.pick(quick=100, full=1000))


def real_rates(bench: Bench) -> Rates:
    right, wrong = zip(*bench.each(_right_and_wrong, range(bench.pick(quick=6, full=50))), strict=True)
    return Rates("explicit networks", right, wrong)


def _right_and_wrong(bench: Bench, seed: int) -> tuple[Told, Told]:
    scenario = REAL.replace(seed=seed)
    right = bench.validate(f"seeds/right-{seed}", scenario)
    wrong = bench.validate(f"seeds/wrong-{seed}", scenario, Shifted(_gap(seed)))
    return _told(right), _told(wrong)
