"""One population of paths of the effective neuron of a fully connected network."""

import math

import numpy as np
from numpy.typing import NDArray

from neurosim.kernels.streams import draw, uniform
from neurosim.kernels.threads import spread
from neurosim.model.parameters import NetworkParameters
from neurosim.theory import feedback, paths
from neurosim.theory.scope import DIVERGED

# Noise below this share of s is lost in the single precision of f, but its effect is then linear.
FAINT = 1e-4


class Population:
    """Paths of h(t) = (ξ − a)M − θ + α Σ_u R(t,u) x(u) + √α η(t), half of them for each value of ξ.

    After `start` and after each `advance`, `active`, `silent` and `crosstalk` are γ₁, γ₀ and D(t,t).
    `correlation` is C(t,·); `loading` is (R B)(t,·) and `retarded` (R − 1)(t,·), both by column.
    """

    def __init__(self, network: NetworkParameters, steps: int, blocks: int, length: int) -> None:
        self.a, self.c = network.pattern_activity, network.centre
        self.load, self.scale = network.load, network.noise_scale
        self.own = network.load if network.self_coupling else 0.0
        self.gain = 1 / max(self.scale, 1e-300) if self.scale > 0 else 0.0
        states, blocks = steps + 1, 2 * blocks
        self.history = np.zeros((blocks, states, length), np.int16)
        self.state = np.zeros((blocks, length), np.uint8)
        self.spins = np.zeros((blocks, length // 64, states), np.uint64)
        self.excess = np.zeros((blocks, 2, length), np.float32)
        self.sums = np.zeros((blocks, paths.CONTROL + 2))
        self.products, self.counts = np.zeros((2, blocks, states))
        self.moments = np.zeros((states, 2, paths.CONTROL + 2))
        self.firing = np.zeros((2, states))
        self.times = np.zeros(states, np.int64)
        self.cholesky = np.zeros((states, states))
        self.correlation, self.echo, self.loading, self.retarded = np.zeros((4, states))
        self.coefficients = np.zeros((2, states), np.float32)
        self.fields: NDArray[np.float32] | None = None

    def start(self, shares: tuple[float, float], key: np.uint64) -> None:
        """Become a new population, whose cue fires these shares, with the counts rounded at random."""
        self.key, self.step, self.rank, self.crosstalk = key, 0, 0, 0.0
        rounding = np.uint64(draw(key, 0))
        for bit, half in enumerate(self.state.reshape(2, -1)):
            half[:] = 0
            half[: int(shares[bit] * half.size + uniform(rounding, bit))] = 1
        self.excess[:] = 0
        self._move(0, 0.0, 0.0)
        self.active, self.silent = shares

    def advance(self, theta: float) -> None:
        column, offsets = self.rank, self._offsets(theta)
        self.step += 1
        self.rank += bool(self.loading[column] > 0)
        self._move(column, *offsets)

    def next_activity(self, theta: float) -> float:
        """The activity that `advance(theta)` would give."""
        if self.fields is None:
            self.fields = np.empty(self.state.shape, np.float32)
            arrays = self.coefficients, self.history, self.state, self.fields
            spread(paths.foresee, len(self.state), self._cost(), self.step + 1, self.rank, self.key, *arrays)
        active, silent = (
            paths.respond(fields, offset, self.gain, np.empty_like(fields)) / fields.size
            for fields, offset in zip(self.fields.reshape(2, -1), self._offsets(theta), strict=True)
        )
        return self.a * active + (1 - self.a) * silent

    def _offsets(self, theta: float) -> tuple[float, float]:
        """The part of the field that all paths with ξ = 1 share, and all with ξ = 0."""
        overlap = self.active - self.silent
        common = -theta - self.c * self.reaction
        return (1 - self.a) * overlap + common, -self.a * overlap + common

    def _cost(self) -> float:
        return self.state.size * (2 + 0.08 * self.rank)

    def _move(self, column: int, active_offset: float, silent_offset: float) -> None:
        step, rank, times, sums = self.step, self.rank, self.times, (self.sums, self.products, self.counts)
        numbers = step, column, self.key, active_offset, silent_offset, self.gain
        arrays = self.coefficients, self.history, self.state, self.spins, self.excess
        spread(paths.advance, len(self.state), self._cost(), *numbers, *arrays, *sums)
        results = self.moments, self.firing, self.correlation, self.echo
        feedback.measure(step, rank, self.a, self.c, self.state.shape[1], times, *sums, *results)
        self.active, self.silent = self.moments[step, :, paths.MEAN].tolist()
        self._scale_echo()
        factors = self.cholesky, self.loading, self.retarded, self.coefficients
        self.crosstalk, total = feedback.factorise(
            step, rank, self.load, times, self.correlation, self.echo, *factors
        )
        self.coefficients[1, rank] = self.own
        self.reaction = self.load * total + self.own
        self.fields = None

    def _scale_echo(self) -> None:
        """Turn ⟨σ z⟩ into (R − 1) B. Under faint noise, and at α = 0, only G(t,t−1) = χ is left."""
        echo = self.echo[: self.rank]
        if math.sqrt(self.load * self.crosstalk) > FAINT * self.scale:
            echo /= math.sqrt(self.load)
        elif self.crosstalk > 0:
            scatter = self.a * self.active * (1 - self.active) + (1 - self.a) * self.silent * (
                1 - self.silent
            )
            susceptibility = min(scatter * self.gain, math.sqrt(DIVERGED / self.crosstalk))
            echo[:] = susceptibility * self.loading[: self.rank]
