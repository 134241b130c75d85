"""The straight line through an observable's deviations from the theory, against 1/N."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from neurosim.theory.options import POPULATIONS

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Estimate:
    """Values with their variances from the trials and from the theory's sampling."""

    value: Floats
    trial_variance: Floats
    theory_variance: Floats
    freedom: Floats

    def half_width(self, risk: float) -> Floats:
        """Of the two-sided Student interval that misses with probability `risk`."""
        return -stdtrit(self.freedom, risk / 2) * np.sqrt(self.trial_variance + self.theory_variance)


@dataclass(frozen=True)
class Deviations:
    """Mean minus theory, as (size, step…), with the variance of each mean."""

    sizes: Floats
    abscissa: Floats  # what the bias is proportional to: 1/N, or 1/√N in a diluted network
    mean: Floats
    variance: Floats
    theory_variance: Floats
    trials: int

    @classmethod
    def of(cls, sizes: Floats, abscissa: Floats, samples: Floats, theory: Floats, errors: Floats) -> Self:
        """From `samples` of shape (size, trial, step…)."""
        trials = samples.shape[1]
        variance = samples.var(axis=1, ddof=1) / trials if trials > 1 else np.full_like(samples[:, 0], np.nan)
        return cls(sizes, abscissa, samples.mean(axis=1) - theory, variance, errors**2, trials)

    def line(self, first: int) -> Floats:
        """What each size's mean contributes to the intercept and the slope, fitted from size `first` on.

        The weights are N, since the variance falls as 1/N. Taking them from the data would favour sizes
        whose scatter came out small by chance, and make the intervals too narrow.
        """
        root_weights, unit = np.sqrt(self.sizes[first:] / self.sizes[-1]), self.abscissa[first]
        design = np.stack([np.ones_like(root_weights), self.abscissa[first:] / unit], axis=1)
        rows = np.linalg.pinv(design * root_weights[:, None]) * root_weights / [[1], [unit]]
        return np.pad(rows, [(0, 0), (first, 0)])

    def combine(self, coefficients: Floats) -> Estimate:
        """Σ_k coefficient_k · deviation_k, with the Welch–Satterthwaite degrees of freedom.

        All sizes share one theory, so its error enters by the sum of the coefficients.
        """
        shaped = coefficients.reshape(-1, *[1] * (self.mean.ndim - 1))
        parts, shared = shaped**2 * self.variance, coefficients.sum() ** 2 * self.theory_variance
        total = parts.sum(axis=0) + shared
        scale = np.where(total > 0, total, 1)
        spread = ((parts / scale) ** 2).sum(axis=0) / max(self.trials - 1, 1) + (shared / scale) ** 2 / (
            POPULATIONS - 1
        )
        return Estimate(
            (shaped * self.mean).sum(axis=0), parts.sum(axis=0), shared, 1 / np.where(spread > 0, spread, 1)
        )

    def exponents(self, first: int) -> tuple[float, float]:
        """How the bias and the scatter fall with N, each as a root mean square over the steps after the cue.

        The bias counts only at sizes where it stands clear of the noise. NaN without two such sizes.
        """
        if self.mean.shape[1] < 2:
            return np.nan, np.nan
        sizes, variance = self.sizes[first:], self.variance[first:, 1:].mean(axis=1)
        noise = variance + self.theory_variance[1:].mean()
        bias = (self.mean[first:, 1:] ** 2).mean(axis=1) - noise
        return _power(sizes, bias, bias > 4 * noise) / 2, _power(sizes, variance, variance > 1e-24) / 2


def _power(sizes: Floats, values: Floats, usable: NDArray[np.bool_]) -> float:
    if usable.sum() < 2:
        return np.nan
    return float(np.polyfit(np.log(sizes[usable]), np.log(values[usable]), 1)[0])
