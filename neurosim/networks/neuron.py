"""One neuron of a running recall."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from neurosim.model.settings import refusal
from neurosim.networks import firing

if TYPE_CHECKING:
    from neurosim.networks.recall import Recall

Owner = TypeVar("Owner")
Value = TypeVar("Value")


def read_only(getter: Callable[[Owner], Value]) -> Callable[[Owner], Value]:
    """These arrays are copies, so writing to one must fail aloud rather than do nothing."""

    @functools.wraps(getter)
    def get(owner: Owner) -> Value:
        value = getter(owner)
        if isinstance(value, np.ndarray):
            value.setflags(write=False)
        return value

    return get


class Neuron:
    """A live view: it holds no numbers of its own, and follows the recall as it steps.

    In a layered network, `state` and `patterns` are those of this place in the current layer, while
    `field`, `firing_probability` and `weights` are those of the same place in the next.
    """

    __slots__ = ("_ensemble", "_recall", "index")

    def __init__(self, recall: "Recall", index: int) -> None:
        self._recall, self._ensemble, self.index = recall, recall._ensemble, index

    @property
    def label(self) -> Any:
        """The node's label on a graph, else the index."""
        return self._recall.network.labels[self.index]

    @property
    def state(self) -> int:
        """1 if the neuron fires, else 0. Setting it changes this step alone."""
        return int(self._ensemble.states[0, self.index])

    @state.setter
    def state(self, value: int) -> None:
        if value not in (0, 1):
            raise refusal("state", value, "0 or 1")
        state = self._recall.state.copy()
        state[self.index] = value
        self._recall.state = state

    @property
    def field(self) -> float:
        """h = Σ_j J_ij (σ_j − c) + external input − θ, which decides the next state."""
        return float(firing.fields(self._ensemble.inputs()[0, self.index], self._threshold))

    @property
    def firing_probability(self) -> float:
        """f(h); 0 or 1 while clamped."""
        return float(self._ensemble.probabilities(0, self._threshold, slice(self.index, self.index + 1))[0])

    @property
    @read_only
    def patterns(self) -> NDArray[np.int8]:
        """The neuron's bit in each pattern."""
        return self._ensemble.couplings.patterns.of_neuron(self.index)[0].astype(np.int8)

    @property
    @read_only
    def weights(self) -> NDArray[np.float64]:
        """J_ij for every j; 0 where there is no connection."""
        return self._ensemble.couplings.weights(self.index)

    def clamp(self, state: int) -> None:
        self._recall.clamp([self.label], state)

    def silence(self) -> None:
        self._recall.silence([self.label])

    def release(self) -> None:
        self._recall.release([self.label])

    def stimulate(self, input: float) -> None:
        self._recall.stimulate([self.label], input)

    @property
    def _threshold(self) -> float:
        row = self._ensemble.thresholds[0]
        return float(row[self.index % len(row)])

    def __repr__(self) -> str:
        summary = (
            f"Neuron {self.label!r} at step {self._ensemble.step}: {'fires' if self.state else 'silent'}"
        )
        if self._ensemble.couplings.receivers() is None:
            return f"<{summary}>"
        return f"<{summary}, field {self.field:.4g}, firing probability {self.firing_probability:.4g}>"
