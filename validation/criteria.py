"""Turns the paper's words into comparisons of numbers, each of which can go three ways."""

import enum
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
CLEAR = 0.1  # the least difference that counts as "clear", "substantial", "significant" or "big"


class Outcome(enum.StrEnum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    CANNOT_TELL = "cannot tell"


class Claim(NamedTuple):
    says: str
    criterion: str
    found: str
    outcome: Outcome


def holds(condition: object) -> Outcome:
    return Outcome.REPRODUCED if condition else Outcome.NOT_REPRODUCED


def all_of(outcomes: Iterable[Outcome]) -> Outcome:
    """For a claim with several parts."""
    found = set(outcomes)
    return Outcome.NOT_REPRODUCED if Outcome.NOT_REPRODUCED in found else unanimous(found)


def unanimous(outcomes: Iterable[Outcome]) -> Outcome:
    """For a claim tried at several values of a parameter that the paper does not give."""
    found = set(outcomes)
    return found.pop() if len(found) == 1 else Outcome.CANNOT_TELL


class Measured(NamedTuple):
    value: float
    error: float

    def above(self, bound: float) -> Outcome:
        return self._unless_near(bound, self.value > bound)

    def below(self, bound: float) -> Outcome:
        return self._unless_near(bound, self.value < bound)

    def _unless_near(self, bound: float, condition: bool) -> Outcome:
        return holds(condition) if abs(self.value - bound) > self.error else Outcome.CANNOT_TELL

    def __str__(self) -> str:
        return "undefined" if np.isnan(self.value) else f"{self.value:+.1%} ± {self.error:.1%}"


@dataclass(frozen=True)
class Region:
    """The area under `heights`: a basin of attraction, a retrieval phase, or a curve of information."""

    grid: Floats
    heights: Floats  # 0 where nothing retrieves
    resolution: float = 0.0

    def where(self, kept: NDArray[np.bool_]) -> Self:
        return type(self)(self.grid[kept], self.heights[kept], self.resolution)

    def area(self) -> float:
        return float(np.trapezoid(self.heights, self.grid))

    def gain(self, other: Self) -> Measured:
        """How much more area this has than the other, as a share of the larger."""
        return self._compared(other, self.heights - other.heights)

    def mismatch(self, other: Self) -> Measured:
        """The area between the two lines, as a share of the larger region."""
        return self._compared(other, np.abs(self.heights - other.heights))

    def _compared(self, other: Self, difference: Floats) -> Measured:
        """The error is what dropping every second point can change, plus the resolution of the search."""

        def share(kept: NDArray[np.bool_]) -> float:
            larger = max(self.where(kept).area(), other.where(kept).area())
            return float(np.trapezoid(difference[kept], self.grid[kept])) / larger if larger else 0.0

        if not max(self.area(), other.area()):
            return Measured(np.nan, np.nan)
        place = np.arange(len(self.grid))
        value, ends = share(place >= 0), (place == 0) | (place == place[-1])
        coarse = max(abs(share(ends | (place % 2 == parity)) - value) for parity in (0, 1))
        heights = np.maximum(self.heights, other.heights)
        return Measured(value, coarse + self.resolution / heights[heights > 0].mean())


def listed(symbol: str, keys: Iterable[float], values: Iterable[object], style: str = "") -> str:
    return "; ".join(f"{symbol} = {key:g}: {value:{style}}" for key, value in zip(keys, values, strict=True))
