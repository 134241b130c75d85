"""The theory of networks without feedback, layered or extremely diluted: a recursion for M, q and D."""

import functools
import itertools
from typing import Any

import numpy as np

from neurosim.model.cue import Cue, firing_shares
from neurosim.model.parameters import NetworkParameters, theory_name
from neurosim.model.rules import ask_number, fresh_copy
from neurosim.model.thresholds import Macrostate, Rule, is_built_in
from neurosim.model.trajectory import Trajectory, observables_from_shares
from neurosim.theory.averages import Floats, TwoFields, firing, joint_firing
from neurosim.theory.options import DIVERGED, TheoryOptions

State = tuple[float, float, float]  # γ₁, γ₀ and D
REMEMBERED_STEPS = 64  # a repeated state is recognised within so many


class Layers:
    """The map from one step to the next, for one state (γ₁, γ₀, D) or for three arrays of them.

    With γ = ⟨f⟩ and χ = ⟨f′⟩ over a Gaussian field of variance αD, the next crosstalk is Q + χ² D.
    A diluted network inherits nothing, and has D = Q.
    """

    def __init__(self, network: NetworkParameters, recursion: str) -> None:
        self.a, self.c = network.pattern_activity, network.centre
        self.load, self.scale = network.load, network.noise_scale
        # The factor on χ² D. The printed β/2 in place of (β/2)² amounts to 4s, which vanishes at T = 0.
        inherited = 1.0 if recursion == "corrected" else 4 * self.scale
        self.inherited = inherited if theory_name(network) == "layered" else 0.0
        self._two_fields = TwoFields(self.scale)

    def activity(self, active: Any, silent: Any) -> Any:
        return self.a * active + (1 - self.a) * silent

    def mean_square(self, active: Any, silent: Any) -> Any:
        """Q = ⟨(σ − c)²⟩."""
        activity = self.activity(active, silent)
        return activity * (1 - self.c) ** 2 + (1 - activity) * self.c**2

    def start(self, active: Any, silent: Any) -> tuple[Any, Any, Any]:
        return active, silent, self.mean_square(active, silent)

    def fields(self, overlap: Any, theta: Any) -> Floats:
        """The mean field of the target's active neurons and of its silent ones."""
        return np.array([(1 - self.a) * overlap - theta, -self.a * overlap - theta])

    def step(self, state: Any, theta: Any) -> tuple[Any, Any, Any]:
        active, silent, crosstalk = state
        shares, slopes = firing(self.fields(active - silent, theta), self.load * crosstalk, self.scale)
        active, silent = shares[0], shares[1]
        carried = self.activity(slopes[0], slopes[1]) ** 2 * crosstalk * self.inherited
        return active, silent, np.minimum(self.mean_square(active, silent) + carried, DIVERGED)

    def step_one(self, state: State, theta: float) -> State:
        """`step` for a single state, in plain numbers."""
        active, silent, crosstalk = state
        overlap = active - silent
        shares, slopes = self._two_fields.firing(
            (1 - self.a) * overlap - theta, -self.a * overlap - theta, self.load * crosstalk
        )
        carried = self.activity(*slopes) ** 2 * crosstalk * self.inherited
        return shares[0], shares[1], min(self.mean_square(*shares) + carried, DIVERGED)

    def next_activity(self, state: State, theta: float) -> float:
        active, silent, _ = self.step_one(state, float(theta))
        return self.activity(active, silent)

    def next_overlap(self, state: State, theta: float) -> float:
        active, silent, _ = self.step_one(state, float(theta))
        return active - silent


def solve(
    network: NetworkParameters,
    cue: Cue,
    threshold: Rule,
    steps: int,
    options: TheoryOptions,
    seed: int,
    correlations: bool,
) -> Trajectory:
    layers = Layers(network, options.recursion)
    active, silent, crosstalk, theta = _history(layers, network, cue, fresh_copy(threshold), steps)
    trajectory = observables_from_shares(network, active, silent, crosstalk, theta)
    if correlations:
        if theory_name(network) == "layered":  # neurons of different layers share nothing but an index
            matrix = np.outer(trajectory["activity"] - layers.c, trajectory["activity"] - layers.c)
            np.fill_diagonal(matrix, layers.mean_square(active, silent))
        else:
            matrix = _diluted_correlation(layers, active, silent, theta)
        trajectory["correlation"] = matrix
    return Trajectory(**trajectory)


def _history(layers: Layers, network: NetworkParameters, cue: Cue, rule: Rule, steps: int) -> Floats:
    """γ₁, γ₀, D and θ at every step."""
    history = np.empty((4, steps + 1))
    state: State = layers.start(*firing_shares(cue, network))
    is_memoryless = is_built_in(rule)
    met_at: dict[State, int] = {}
    # Any rule must be asked at every step, but a state that has settled need not be computed again.
    next_state = functools.lru_cache(maxsize=REMEMBERED_STEPS)(layers.step_one)
    for step in range(steps + 1):
        if is_memoryless and state in met_at:  # an exact repeat, so the rest is periodic
            period = step - met_at[state]
            history[:, step:] = history[:, met_at[state] + np.arange(steps + 1 - step) % period]
            break
        if step % REMEMBERED_STEPS == 0:
            met_at.clear()
        met_at[state] = step
        active, silent, crosstalk = state
        macrostate = Macrostate(
            step,
            active - silent,
            layers.activity(active, silent),
            crosstalk,
            network,
            functools.partial(layers.next_activity, state),
            functools.partial(layers.next_overlap, state),
        )
        theta = ask_number(rule, macrostate)
        history[:, step] = *state, theta
        state = next_state(state, theta)
    return history


def _diluted_correlation(layers: Layers, active: Floats, silent: Floats, theta: Floats) -> Floats:
    """C(t,u): a neuron keeps its ξ, and its fields at two times have the covariance αC."""
    c = layers.c
    # Right for u = 0, where the cue is independent of all later noise.
    matrix = layers.activity(np.outer(active - c, active - c), np.outer(silent - c, silent - c))
    np.fill_diagonal(matrix, layers.mean_square(active, silent))
    activity = layers.activity(active, silent).tolist()
    means = layers.fields(active - silent, theta).tolist()
    fields = list(zip(*means, (layers.load * matrix.diagonal()).tolist(), strict=True))

    @functools.lru_cache(maxsize=2**15)  # once the state has settled, the same arguments recur
    def both_fire(first: tuple[float, ...], second: tuple[float, ...], covariance: float) -> float:
        return layers.activity(
            *(
                joint_firing((first[i], first[2]), (second[i], second[2]), covariance, layers.scale)
                for i in (0, 1)
            )
        )

    for u, t in itertools.combinations(range(1, len(matrix)), 2):
        both = both_fire(fields[t - 1], fields[u - 1], layers.load * matrix[t - 1, u - 1])
        matrix[t, u] = matrix[u, t] = both - c * (activity[t] + activity[u]) + c * c
    return matrix
