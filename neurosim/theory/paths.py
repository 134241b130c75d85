"""The kernels that move a population of paths, one block at a time.

The first half of the blocks has ξ = 1 and the second ξ = 0. A block's `history` has one column for each
step that brought new noise: 16 bits a path, with z in fixed point above σ in the lowest bit. A step passes
over it twice, once for the fields and once for ⟨f z⟩, and the second pass finds it in the cache. Every
block has its own outputs, so the split among threads changes no bit.

A loop that calls the math library handles one path at a time; with these it handles a vector of them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.compiler import kernel, popcount
from neurosim.kernels.streams import draw
from neurosim.theory.options import TIE

single = np.float32
# Sums may be reordered, which depends on the processor but not on the number of threads.
VECTORISED = {"reassoc", "contract", "nsz"}
LN2 = single(math.log(2))
# Taylor coefficients, highest first: of exp x, of sin x / x in x², and of artanh x / x in x².
EXP = tuple(single(1 / math.factorial(n)) for n in range(7, -1, -1))
SIN = tuple(single((-1) ** n / math.factorial(2 * n + 1)) for n in range(5, -1, -1))
ARTANH = tuple(single(1 / (2 * n + 1)) for n in range(4, -1, -1))


@kernel(fastmath={"contract"})
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    value = single(0)
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


@kernel(fastmath={"contract"}, forceinline=True)
def logistic(x: float) -> np.float32:
    """1 / (1 + exp(−x)), with exp(−x) as a power of two times a short series. Zero below x = −40."""
    exponent = single(-min(max(x, -40.0), 40.0))
    twos = np.floor(exponent * (single(1) / LN2) + single(0.5))
    power = np.int32((np.int32(twos) + 127) << 23).view(np.float32)
    return single(x > -40.0) / (single(1) + power * _polynomial(EXP, exponent - twos * LN2))


@kernel(forceinline=True)
def fraction(bits: np.uint64) -> np.float32:
    """A number in (0, 1] from the upper 32 bits."""
    return (single(np.uint32(bits >> np.uint64(32))) + single(0.5)) * single(2.0**-32)


@kernel(fastmath={"contract"}, forceinline=True)
def gaussian(bits: np.uint64) -> np.float32:
    """A unit Gaussian number from 64 random bits, by the Box–Muller transform. It stays within ±6.8."""
    word = single(fraction(bits)).view(np.int32)
    twos = np.int32(word - 0x3F3504F3) >> 23  # leaves a mantissa between 1/√2 and √2
    mantissa = np.int32(word - (twos << 23)).view(np.float32)
    ratio = (mantissa - single(1)) / (mantissa + single(1))
    logarithm = single(np.int32(twos)) * LN2 + single(2) * ratio * _polynomial(ARTANH, ratio * ratio)
    angle = single(np.int32(bits)) * single(math.pi * 2.0**-32)
    return np.sqrt(single(-2) * logarithm) * angle * _polynomial(SIN, angle * angle)


Singles = NDArray[np.float32]
Z_UNIT = 2.0**-11  # 15 bits reach ±8, and rounding adds 2e-8 to the variance
# What `sums` holds for each block: Σ f, Σ (f − mean)², and from CONTROL on, Σ (f − mean) z for the newest
# z and the f of the last even and the last odd step before it.
MEAN, SCATTER, CONTROL = 0, 1, 2


@kernel(fastmath=VECTORISED)
def gather(
    history: NDArray[np.int16],
    state: NDArray[np.uint8],
    coefficients: Singles,
    column: int,
    key: np.uint64,
    field: Singles,
) -> None:
    """Write a block's newest column, then its fields Σ_u [noise(u) z(u) + reaction(u) σ(u)]."""
    newest = history[column]
    if coefficients[0, column] != 0:
        for path in range(field.size):
            z = np.int32(np.rint(gaussian(draw(key, path)) * single(1 / Z_UNIT)))
            newest[path] = 2 * z + state[path]
    else:
        for path in range(field.size):
            newest[path] = state[path]
    for path in range(field.size):
        field[path] = 0
    for u in range(column + 1):
        noise, reaction, cells = coefficients[0, u] * single(Z_UNIT), coefficients[1, u], history[u]
        for path in range(field.size):
            cell = cells[path]
            total = field[path] + noise * single(np.int32(cell >> 1))
            field[path] = total + reaction if cell & 1 else total


@kernel(fastmath=VECTORISED)
def respond(field: Singles, offset: float, gain: float, probability: Singles) -> float:
    """f(field + offset) for each path, and its sum. `gain` is 1/s, or 0 for the step at T = 0."""
    if gain > 0:
        for path in range(field.size):
            probability[path] = logistic((field[path] + offset) * gain)
    else:
        for path in range(field.size):
            probability[path] = single(field[path] + offset > TIE)
    total = 0.0
    for path in range(field.size):
        total += probability[path]
    return total


@kernel(fastmath=VECTORISED)
def _correlate(values: Singles, cells: NDArray[np.int16]) -> float:
    """Σ values · z over a block."""
    total = single(0)
    for path in range(values.size):
        total += values[path] * single(np.int32(cells[path] >> 1))
    return float(total * Z_UNIT)


@kernel
def _count(
    state: NDArray[np.uint8], spins: NDArray[np.uint64], step: int, counts: NDArray[np.float64]
) -> None:
    """Pack σ(step) into bits, and count for each u ≤ step the paths that fire at both times."""
    octets = state.view(np.uint64)
    for u in range(step + 1):
        counts[u] = 0
    for word in range(len(spins)):
        bits, past = np.uint64(0), spins[word]
        for shift in range(8):
            bits |= octets[8 * word + shift] << np.uint64(shift)
        past[step] = bits
        for u in range(step + 1):
            counts[u] += np.int64(popcount(bits & past[u]))


@kernel(fastmath=VECTORISED)
def advance(
    start: int,
    stop: int,
    step: int,
    column: int,
    key: np.uint64,
    active_offset: float,
    silent_offset: float,
    gain: float,
    coefficients: Singles,
    history: NDArray[np.int16],
    state: NDArray[np.uint8],
    spins: NDArray[np.uint64],
    excess: Singles,
    sums: NDArray[np.float64],
    products: NDArray[np.float64],
    counts: NDArray[np.float64],
) -> None:
    """Draw σ(step) on some blocks, and take the sums that the next fields depend on.

    `excess` keeps f − mean of the last even and odd step. At step 0 the cue is in place and is its own f.
    """
    length = state.shape[1]
    field = np.empty(length, np.float32)
    for block in range(start, stop):
        cells, fires, values = history[block], state[block], excess[block, step % 2]
        if step == 0:
            total = 0.0
            for path in range(length):
                values[path] = fires[path]
                total += fires[path]
        else:
            stream = draw(draw(key, step), block)
            gather(cells, fires, coefficients, column, draw(stream, 0), field)
            for parity in range(2):
                sums[block, CONTROL + parity] = _correlate(excess[block, parity], cells[column])
            total = respond(field, active_offset if 2 * block < len(state) else silent_offset, gain, values)
            thermal = draw(stream, 1)
            for path in range(length):
                fires[path] = fraction(draw(thermal, path)) <= values[path]
        mean, scatter = single(total / length), single(0)
        for path in range(length):
            values[path] -= mean
            scatter += values[path] * values[path]
        sums[block, MEAN], sums[block, SCATTER] = total, scatter
        for u in range(column + 1 if step else 0):
            products[block, u] = _correlate(values, cells[u])
        _count(fires, spins[block], step, counts[block])


@kernel
def foresee(
    start: int,
    stop: int,
    step: int,
    column: int,
    key: np.uint64,
    coefficients: Singles,
    history: NDArray[np.int16],
    state: NDArray[np.uint8],
    fields: Singles,
) -> None:
    """The fields from which `advance` will draw σ(step), for a threshold that looks ahead."""
    for block in range(start, stop):
        noise = draw(draw(draw(key, step), block), 0)
        gather(history[block], state[block], coefficients, column, noise, fields[block])
