"""Networks whose neurons are coupled only along the edges of a graph."""

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field

from neurosim import limits
from neurosim.errors import InputError
from neurosim.inputs.wiring import Wiring, as_wiring
from neurosim.model.settings import Number, refusal
from neurosim.networks.base import Network

if TYPE_CHECKING:
    from neurosim.networks.couplings import Couplings, Draw

GivenGraph = Annotated[Wiring, BeforeValidator(lambda value: as_wiring(value, "network.graph"))]


class WiredNetwork(Network):
    """The load counts patterns against the mean in-degree C: α = p/C."""

    def _working_bytes(self) -> int:
        neurons, pattern_count = self.shape
        return super()._working_bytes() + int(neurons * (7 * self.inputs_per_neuron + pattern_count / 4))

    def _step_cost(self) -> float:
        return self.shape[0] * (30 + 2 * self.inputs_per_neuron)


class DilutedNetwork(WiredNetwork):
    """Each directed edge between two different neurons is present on its own, `in_degree` per neuron."""

    kind = "diluted"
    _fixed: ClassVar[dict[str, bool]] = {"centred": True, "self_coupling": False}
    # The bias has terms in 1/C and in C/N, and `_resized` makes both fall as N^(−½).
    _bias_exponent: ClassVar[float] = 0.5

    in_degree: Number | None = Field(
        default=None, ge=1, le=limits.NEURONS, description="a number from 1 to below network.neurons − 1"
    )

    @property
    def inputs_per_neuron(self) -> float:
        if self.in_degree is None or (self.neurons is not None and self.in_degree >= self.neurons - 1):
            raise self._refuse("in_degree", self.in_degree)
        return self.in_degree

    def _couplings(self, draw: "Draw") -> "Couplings":
        from neurosim.networks.edges import EdgeCouplings, random_edges

        return EdgeCouplings(draw, random_edges(draw, self.inputs_per_neuron))

    def _resized(self, neurons: int) -> Self:
        in_degree = self.inputs_per_neuron * math.sqrt(neurons / self.shape[0])
        if self.load * in_degree >= 1:  # C need not be whole, so it can be chosen to make p = αC whole
            in_degree = round(self.load * in_degree) / self.load
        return self.replace(neurons=neurons, in_degree=in_degree, load=self.load)


class GraphNetwork(WiredNetwork):
    """A network on a given graph, from a file or from memory. An edge u → v lets v receive from u."""

    kind = "graph"
    _fixed: ClassVar[dict[str, bool]] = {
        "self_coupling": False
    }  # a self-loop is what couples a neuron to itself

    graph: GivenGraph = Field(description="a networkx graph, a table, a matrix or the name of a file")

    @property
    def inputs_per_neuron(self) -> float:
        return self.graph.mean_in_degree

    @property
    def labels(self) -> Sequence[Any]:
        return self.graph.labels

    def _complete(self) -> None:
        if self.neurons not in (None, self.graph.neurons):
            raise refusal("network.neurons", self.neurons, f"{self.graph.neurons}, the graph's nodes")
        self._derive(neurons=self.graph.neurons)
        super()._complete()

    def _couplings(self, draw: "Draw") -> "Couplings":
        from neurosim.networks.edges import EdgeCouplings

        return EdgeCouplings(draw, [(self.graph.offsets, self.graph.sources)] * len(draw.trials))

    def _position(self, name: Any, key: str = "neuron") -> int:
        """A node's label; or its place in `labels`, if no label is a number that it could be taken for."""
        places, numbered = _places(self.graph)
        if str(name) in places:
            return places[str(name)]
        if numbered or not isinstance(name, int | np.integer):
            raise InputError(f"{key} = {name!r} is no node of the graph, whose first is {self.labels[0]!r}.")
        return super()._position(name, key)


@functools.lru_cache(maxsize=2)
def _places(graph: Wiring) -> tuple[dict[str, int], bool]:
    places = {str(label): place for place, label in enumerate(graph.labels)}
    numbered = any(label.isdecimal() for label in places)
    return {alias: place for place, alias in enumerate(graph.aliases)} | places, numbered
