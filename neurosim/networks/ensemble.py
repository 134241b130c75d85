"""The engine: a batch of independent trials that advance together.

Batching only shares Python's overhead among small networks. A trial's numbers do not depend on its batch.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurosim.errors import InputError, RunError
from neurosim.model.cue import Cue
from neurosim.model.information import information
from neurosim.model.intervention import Intervention
from neurosim.model.macrostate import Macrostate
from neurosim.model.parameters import in_neuron_order
from neurosim.model.rules import ask, fresh_copy
from neurosim.model.thresholds import Rule
from neurosim.networks import firing
from neurosim.networks.base import Network
from neurosim.networks.couplings import Draw, Floats, census
from neurosim.patterns.subsets import draw_subsets
from neurosim.patterns.tile import States

FREE = -1


class Ensemble:
    def __init__(
        self,
        network: Network,
        cue: Cue,
        rule: Rule,
        seed: int,
        trials: range,
        intervention: Intervention | None = None,
        memory: int | None = None,
    ) -> None:
        network._check(cue, intervention)
        network._require_memory(len(trials), memory)
        self.network, self.intervention, self.step = network, intervention, 0
        self._rules = [fresh_copy(rule) for _ in trials]
        draw = Draw(network, seed, trials, cue.target, network._stores_patterns(len(trials), memory))
        self.couplings = network._couplings(draw)
        self._noise_keys = draw.keys("noise")
        # Both stay None, and cost nothing, until someone interferes.
        self.clamps: NDArray[np.int8] | None = None
        self.external_input: Floats | None = None
        self._inputs: Floats | None = None
        self._measured: list[tuple[Floats, Floats]] = []
        self._mean_thresholds: list[ArrayLike] = []
        if cue.state is None:
            shares = cue._shares(network)[::-1]
            self._enter(draw_subsets(draw.keys("cue"), self.couplings.target, shares, network.exact_counts))
        else:
            state = in_neuron_order(cue.state, network, "cue.state")
            self._enter(np.tile(state.array.ravel(), (len(trials), 1)))

    def advance(self) -> None:
        """Update all neurons at once."""
        scale = self.network.noise_scale
        states = firing.fire(self.inputs(), self.thresholds, scale, self._noise_keys, self.step)
        self.couplings.advance()
        self.step += 1
        self._enter(states)

    def inputs(self) -> Floats:
        """Everything in the field but the threshold. Found only when needed, which the last step is not."""
        if self._inputs is None:
            self._inputs = self.couplings.inputs()
        return self._inputs if self.external_input is None else self._inputs + self.external_input

    def probabilities(self, trial: int, theta: float | Floats, neurons: slice = slice(None)) -> Floats:
        """Each neuron's chance of firing at the next step under this threshold."""
        chances = firing.probabilities(self.inputs()[trial, neurons] - theta, self.network.noise_scale)
        clamps = self._clamps_at(self.step + 1)
        return chances if clamps is None else np.where(clamps[neurons] == FREE, chances, clamps[neurons])

    def set_clamps(self, neurons: ArrayLike, values: ArrayLike) -> None:
        if self.clamps is None:
            self.clamps = np.full(self.network.shape[0], FREE, np.int8)
        self.clamps[np.asarray(neurons, np.int64)] = values

    def set_input(self, neurons: ArrayLike, values: ArrayLike) -> None:
        if self.external_input is None:
            self.external_input = np.zeros(self.network.shape[0])
        self.external_input[np.asarray(neurons, np.int64)] = values

    def measure(self, states: States) -> None:
        """Make these the states of the current step, apart from the clamped neurons."""
        if self.clamps is not None:
            states = np.where(self.clamps == FREE, states, self.clamps).astype(np.uint8)
        self.states = states
        self._inputs = None
        table = census(states, self.couplings.target, self.couplings.constants)
        self._measured[self.step :] = [(table, self.couplings.receive(states, table[0]))]

    def macrostates(self) -> list[Macrostate]:
        table, crosstalk = self._measured[-1]
        step, network, neurons = self.step, self.network, self.states.shape[1]
        rows = enumerate(zip(table[0].tolist(), table[1].tolist(), crosstalk.tolist(), strict=True))
        return [
            Macrostate(
                step, overlap, count / neurons, noise, network, functools.partial(self._next, trial, step)
            )
            for trial, (overlap, count, noise) in rows
        ]

    def series(self) -> dict[str, Floats]:
        """The observables so far, each as (trial, step)."""
        tables, crosstalk = zip(*self._measured, strict=True)
        overlap, count, hits, size = np.array(tables).transpose(1, 2, 0)
        neurons = self.states.shape[1]
        return {
            "overlap": overlap,
            "activity": count / neurons,
            "crosstalk": np.array(crosstalk).T,
            "threshold": np.array(self._mean_thresholds).T,
            "information": information(
                load=self.couplings.load,
                pattern_activity=size / neurons,
                active_share=hits / np.maximum(size, 1),
                silent_share=(count - hits) / np.maximum(neurons - size, 1),
            ),
        }

    def _enter(self, states: States) -> None:
        self.clamps = self._clamps_at(self.step)
        if (plan := self.intervention) and self.step in (plan.start, plan.stop):
            stimulated = self.network._chosen(plan.stimulate, "intervention.stimulate")
            self.set_input(stimulated, plan.input if self.step == plan.start else 0.0)
        self.measure(states)
        answers = list(map(ask, self._rules, self.macrostates()))
        if set(map(type, answers)) == {float}:
            self.thresholds = np.array(answers)[:, None]
            self._mean_thresholds.append(self.thresholds[:, 0])
        else:
            self.thresholds = np.array([self._per_neuron(answer) for answer in answers])
            self._mean_thresholds.append([np.mean(answer) for answer in answers])

    def _per_neuron(self, answer: float | Floats) -> Floats:
        neurons = self.states.shape[1]
        if np.ndim(answer) and np.size(answer) != neurons:
            raise RunError(
                f"at step {self.step} the threshold returned shape {np.shape(answer)}: "
                f"it must return one number, or one for each of the {neurons} neurons."
            )
        return np.broadcast_to(np.ravel(answer), neurons)

    def _next(self, trial: int, step: int, theta: float) -> float:
        if step != self.step:
            raise InputError(f"next_activity of step {step} is no longer known: the recall has moved on.")
        return float(self.probabilities(trial, theta).mean())

    def _clamps_at(self, step: int) -> NDArray[np.int8] | None:
        """The present clamps, with whatever the intervention changes at this step."""
        plan = self.intervention
        if not plan or step not in (plan.start, plan.stop):
            return self.clamps
        clamps = np.full(self.network.shape[0], FREE, np.int8) if self.clamps is None else self.clamps.copy()
        for state, key in enumerate(("silence", "activate")):
            neurons = self.network._chosen(getattr(plan, key), f"intervention.{key}")
            clamps[np.asarray(neurons, np.int64)] = state if step == plan.start else FREE
        return clamps
