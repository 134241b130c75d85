"""From the sums over a population to the noise and the retarded self-interaction of its next step.

With C = B Bᵀ and η = R B z, the row (R B)(t,·) is B(t,·) + ⟨σ(t) z⟩/√α, and R(t,·) follows from it by one
triangular solve. A step whose state is a linear combination of earlier ones, as when the network freezes,
cycles or falls silent, brings no new noise and gets no column. `times` holds the step of each column.
"""

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel
from neurosim.theory.elementary import VECTORISED
from neurosim.theory.paths import CONTROL, SCATTER

Floats = NDArray[np.float64]
SINGULAR = 1e-10  # a squared pivot below this share of C(t,t) is rounding error


@kernel(fastmath=VECTORISED)
def _average(values: Floats, count: int, paths: float, means: Floats) -> None:
    """The first `count` sums of each block, as means over the paths with ξ = 1 and with ξ = 0."""
    half = len(values) // 2
    for bit in range(2):
        mean = means[bit]
        for u in range(count):
            mean[u] = 0
        for block in range(bit * half, (bit + 1) * half):
            for u in range(count):
                mean[u] += values[block, u]
        for u in range(count):
            mean[u] /= paths


@kernel(fastmath=VECTORISED)
def measure(
    step: int,
    rank: int,
    a: float,
    c: float,
    length: int,
    times: NDArray[np.int64],
    sums: Floats,
    products: Floats,
    counts: Floats,
    moments: Floats,
    firing: Floats,
    correlation: Floats,
    overlap_with_noise: Floats,
) -> None:
    """Fill in C(step,·) and ⟨σ(step) z⟩, and this step's `moments` and `firing` shares for both values of ξ.

    Noise in ⟨σ z⟩ acts like one more stored pattern for every column, so it would bias a long run. Most of
    it comes from the part of f that was already there before z was drawn, whose true correlation with z is
    zero. That part is estimated by regression on an earlier f, of the same parity for the sake of cycles,
    and subtracted.
    """
    paths = len(sums) // 2 * length
    together, raw = np.empty((2, step + 1)), np.empty((2, step + 1))
    _average(sums, sums.shape[1], paths, moments[step])
    _average(counts, step + 1, paths, together)
    _average(products, rank, paths, raw)
    for u in range(step + 1):
        correlation[u] = overlap_with_noise[u] = 0
    for bit in range(2):
        weight, now = 1 - a if bit else a, together[bit, step]
        firing[bit, step] = now
        for u in range(step + 1):
            both = together[bit, u]
            one = now + firing[bit, u] - 2 * both
            correlation[u] += weight * (both * (1 - c) ** 2 - one * c * (1 - c) + (1 - both - one) * c**2)
        weight *= length / (length - 1)  # each block has subtracted its own mean
        for column in range(rank):
            value, before = raw[bit, column], times[column] - (step - times[column]) % 2
            if before >= 0 and moments[before, bit, SCATTER] > 0:
                slope = (together[bit, before] - now * firing[bit, before]) / moments[before, bit, SCATTER]
                value -= min(max(slope, 0.0), 1.0) * moments[times[column] + 1, bit, CONTROL + step % 2]
            overlap_with_noise[column] += weight * value


@kernel(fastmath=VECTORISED)
def factorise(
    step: int,
    rank: int,
    load: float,
    times: NDArray[np.int64],
    correlation: Floats,
    echo: Floats,
    cholesky: Floats,
    loading: Floats,
    retarded: Floats,
    coefficients: NDArray[np.float32],
) -> tuple[float, float]:
    """Extend B by a row. From `echo` = ((R − 1) B)(step,·), find `loading` = R B and `retarded` = R − 1.

    Returns D(step,step) and the sum of `retarded`. `coefficients` gets what multiplies z and σ in the field.
    """
    row, pivot = cholesky[rank], correlation[step]
    for column in range(rank):
        value, earlier = correlation[times[column]], cholesky[column]
        for u in range(column):
            value -= earlier[u] * row[u]
        row[column] = value / earlier[column]
        pivot -= row[column] ** 2
        retarded[column] = echo[column]
        loading[column] = row[column] + echo[column]
    row[rank] = loading[rank] = np.sqrt(pivot) if pivot > SINGULAR * correlation[step] else 0.0
    times[rank], retarded[rank] = step, 0.0
    crosstalk = total = 0.0
    for column in range(rank, -1, -1):
        if column < rank:
            value, earlier = retarded[column] / cholesky[column, column], cholesky[column]
            retarded[column] = value
            for u in range(column):
                retarded[u] -= earlier[u] * value
        crosstalk += loading[column] ** 2
        total += retarded[column]
        coefficients[0, column] = np.sqrt(load) * loading[column]
        coefficients[1, column] = load * retarded[column]
    return crosstalk, total
