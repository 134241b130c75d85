"""The logistic function and Gaussian numbers in single precision, as plain arithmetic.

A loop that calls the math library handles one path at a time; with these it handles a vector of them.
"""

import math

import numpy as np

from neurosim.kernels.compiler import kernel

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
