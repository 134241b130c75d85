"""One recall, stepped by hand and open to inspection and interference."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurosim.inputs.bits import as_bits
from neurosim.memory import require
from neurosim.model.macrostate import Macrostate
from neurosim.model.parameters import in_neuron_order
from neurosim.model.record import Record
from neurosim.model.selection import as_selection, position
from neurosim.model.settings import check_whole, refusal
from neurosim.model.trajectory import Trajectory
from neurosim.networks import firing
from neurosim.networks.base import Network
from neurosim.networks.couplings import Floats
from neurosim.networks.ensemble import FREE, Ensemble
from neurosim.networks.monitor import Monitor
from neurosim.networks.neuron import Neuron, read_only

if TYPE_CHECKING:
    import networkx


class Recall:
    """Made by `network.start`. Its arrays are read-only, and describe the current step, or layer.

    The threshold rule is asked once, on reaching a step. Interference shows at once in states and
    fields, and reaches the rule at the next step.
    """

    __slots__ = ("_ensemble", "_monitor", "_recorded")

    def __init__(self, ensemble: Ensemble, record: Record | None) -> None:
        self._ensemble = ensemble
        self._monitor = Monitor(ensemble, record or Record())
        self._recorded: list[dict[str, NDArray]] = []

    @property
    def network(self) -> Network:
        return self._ensemble.network

    def step(self, steps: int = 1) -> Macrostate:
        """Update all neurons at once, `steps` times, and return the macrostate reached."""
        for _ in range(check_whole("steps", steps)):
            observed = self._monitor.observe()
            self._ensemble.advance()
            self._recorded.append(observed)
        return self.macrostate

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Macrostate:
        """Iterating takes one step after another; only the last of given layers ends it."""
        if self._ensemble.couplings.receivers() is None:
            raise StopIteration
        return self.step()

    @property
    def macrostate(self) -> Macrostate:
        return self._ensemble.macrostates()[0]

    @property
    def trajectory(self) -> Trajectory:
        """All steps so far."""
        steps = [*self._recorded, self._monitor.observe()]
        whole = self._ensemble.series() | self._monitor.conclude()
        arrays = {name: np.array([step[name][0] for step in steps]) for name in steps[0]}
        return Trajectory(**{name: values[0] for name, values in whole.items()}, **arrays)

    @property
    @read_only
    def state(self) -> NDArray[np.int8]:
        """Every neuron's state. Assign a whole array to change them; clamped neurons keep theirs."""
        return self._ensemble.states[0].astype(np.int8)

    @state.setter
    def state(self, values: ArrayLike) -> None:
        bits = in_neuron_order(as_bits(values, "state"), self.network, "state").array
        if bits.size != self._ensemble.states.size:
            raise refusal("state.shape", bits.shape, f"that of {self.network.neurons} neurons")
        self._ensemble.measure(bits.reshape(1, -1).copy())

    @property
    @read_only
    def fields(self) -> Floats:
        """Every neuron's field h, with the threshold already subtracted."""
        return firing.fields(self._ensemble.inputs(), self._ensemble.thresholds)[0]

    @property
    @read_only
    def firing_probabilities(self) -> Floats:
        return self._ensemble.probabilities(0, self._ensemble.thresholds[0])

    @property
    @read_only
    def threshold(self) -> float | Floats:
        """The θ that leads from this step to the next."""
        row = self._ensemble.thresholds[0]
        return float(row[0]) if len(row) == 1 else row.copy()

    @property
    @read_only
    def overlaps(self) -> Floats:
        """The overlap with every pattern."""
        return self._ensemble.couplings.overlaps(self._ensemble.states)[0]

    def pattern(self, number: int) -> NDArray[np.int8]:
        number = position(number, self.network.shape[1], "pattern")
        return self._ensemble.couplings.patterns.pattern(number)[0].astype(np.int8)

    @property
    @read_only
    def patterns(self) -> NDArray[np.int8]:
        """All patterns of a small network, a row each."""
        neurons, pattern_count = self.network.shape
        require(2 * neurons * pattern_count, None, "The pattern matrix", "ask for one `pattern` at a time")
        return self._ensemble.couplings.patterns.dense()[0].T.astype(np.int8)

    def neuron(self, name: Any) -> Neuron:
        """The neuron with this index or, on a graph, this node label."""
        return Neuron(self, self.network._position(name))

    def neurons(self) -> Iterator[Neuron]:
        return (Neuron(self, index) for index in range(self.network.shape[0]))

    def clamp(self, neurons: Iterable[Any], state: ArrayLike) -> None:
        """Hold these neurons at 0 or 1, from now until they are released."""
        positions = self._positions(neurons)
        if not np.isin(state, (0, 1)).all() or np.shape(state) not in ((), positions.shape):
            raise refusal("state", state, "0 or 1, for all of these neurons or for each")
        self._ensemble.set_clamps(positions, state)
        self._ensemble.measure(self._ensemble.states)

    def silence(self, neurons: Iterable[Any]) -> None:
        self.clamp(neurons, 0)

    def release(self, neurons: Iterable[Any] | None = None) -> None:
        """Let these neurons, or all, follow their fields again from the next step."""
        self._ensemble.set_clamps(self._positions(self.network.labels if neurons is None else neurons), FREE)

    def stimulate(self, neurons: Iterable[Any], input: ArrayLike) -> None:
        """Add `input` to these neurons' fields, in place of any earlier input. 0 ends it."""
        positions, values = self._positions(neurons), np.asarray(input)
        if (
            values.dtype.kind not in "iuf"
            or not np.isfinite(values).all()
            or values.shape not in ((), positions.shape)
        ):
            raise refusal("input", input, "a finite number, for all of these neurons or for each")
        self._ensemble.set_input(positions, values)

    def coupling_matrix(self) -> Floats:
        """J of a small network: row i holds the weights into neuron i."""
        neurons = self.network.shape[0]
        require(16 * neurons**2, None, "The coupling matrix", "ask for one neuron's `weights` at a time")
        return np.array([neuron.weights for neuron in self.neurons()])

    def coupling_graph(self) -> "networkx.DiGraph":
        """J of a small network as a directed graph: the edge j → i has the `weight` J_ij."""
        import networkx

        edges = int(self.network.shape[0] * self.network.inputs_per_neuron)
        require(400 * edges, None, "The coupling graph", "ask for one neuron's `weights` at a time")
        graph, labels = networkx.DiGraph(), self.network.labels
        graph.add_nodes_from((neuron.label, {"state": neuron.state}) for neuron in self.neurons())
        for neuron in self.neurons():
            weights, senders = neuron.weights.tolist(), self._ensemble.couplings.senders(neuron.index)
            graph.add_weighted_edges_from(
                (labels[j], neuron.label, weights[j]) for j in np.flatnonzero(senders).tolist()
            )
        return graph

    def _positions(self, neurons: Iterable[Any]) -> NDArray[np.int64]:
        """From a list of names, or a mask with one flag per neuron."""
        if isinstance(neurons, str) or not isinstance(neurons, Iterable):
            raise refusal("neurons", neurons, f"a list such as [{neurons!r}], a range or a mask")
        return np.asarray(self.network._chosen(as_selection(neurons), "neurons"))

    def __repr__(self) -> str:
        state = self.macrostate
        return (
            f"<Recall in a {self.network.kind} network of {self.network.neurons:,} neurons, "
            f"at step {state.step}: overlap {state.overlap:.4g}, activity {state.activity:.4g}, "
            f"threshold {np.mean(self.threshold):.4g}>"
        )
