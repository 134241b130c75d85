"""The networks: layered, fully connected, diluted, or on the user's own graph.

Kernels are imported only when a recall starts.
"""

from __future__ import annotations  # so that `help` shows the short names of types

import functools
import inspect
import logging
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.base.memory import parse_bytes
from neurosim.base.messages import refusal
from neurosim.base.settings import Converted, Number, Settings, check_whole
from neurosim.inputs.bits import Bits
from neurosim.inputs.wiring import Wiring, as_wiring
from neurosim.model.cue import Cue, check_cue, picture_remarks
from neurosim.model.parameters import (
    NO_FORESIGHT,
    Architecture,
    NetworkParameters,
    NoiseConvention,
    check_energy,
)
from neurosim.model.rules import CueLike, RuleLike, as_cue, as_rule, from_table
from neurosim.model.selection import Intervention, check_intervention
from neurosim.model.stability import instability
from neurosim.model.thresholds import BuiltInThreshold, Optimal, Rule
from neurosim.model.trajectory import Record, Trajectory

if TYPE_CHECKING:
    from neurosim.networks.recall import Recall

log = logging.getLogger(__name__)
Table = TypeVar("Table", bound=Settings)
EITHER_ORDER = ("synchronous", "asynchronous")
# What `help` says of the keys that all networks have.
COMMON_ARGUMENTS = """\
neurons: N, the number of neurons, in a layer if there are layers. The theory needs none.
pattern_activity: a, the share of 1s in a pattern. By default that of the given `patterns`.
load: α, the number of patterns for each input of a neuron. Give this, `pattern_count` or `patterns`.
pattern_count: p, the number of stored patterns.
patterns: Your own patterns, as an array with the pattern as its first axis, or a file. By default random.
temperature: T, the strength of the noise. Default 0.
noise_convention: A neuron fires with the probability 1 / (1 + exp(−h/s)), where s = T/2 for "tanh" and
    s = T for "logistic". By default "logistic" if fully connected, else "tanh".
centred: Whether a neuron sends σ − a in place of σ. By default False if fully connected, else True.
self_coupling: Whether a neuron of a fully connected network also receives from itself. Default False.
exact_counts: Whether pattern 0 and the cue have exact numbers of active neurons. Default True.
learning: "hebb", the default, or in a fully connected network "projection" or "sequence".
update: "synchronous", the default, for all neurons at once, or "asynchronous" for one after another.
"""


class Network(NetworkParameters):
    """A network is only its parameters: patterns are drawn when a recall starts."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.__doc__:
            arguments = textwrap.indent(COMMON_ARGUMENTS, "    ")
            cls.__doc__ = inspect.cleandoc(cls.__doc__).replace("    The keys of every network.\n", arguments)

    def start(
        self,
        cue: CueLike,
        threshold: RuleLike,
        *,
        seed: int = 0,
        trial: int = 0,
        record: Record | Mapping[str, Any] | None = None,
        intervention: Intervention | Mapping[str, Any] | None = None,
        memory: int | str | None = None,
    ) -> Recall:
        """Begin a recall that you step by hand, to look at its neurons or interfere with them.

        Args:
            cue: The state to start from: a `Cue`, or a dictionary of its keys.
            threshold: A rule, a function of the `Macrostate`, a number, or a kind such as "self-control".
            seed: Fixes the patterns, the cue and the noise. Default 0.
            trial: Which trial of a scenario with that seed this is. Default 0.
            record: What to keep beside the order parameters: a `Record`. By default nothing.
            intervention: A lesion or a stimulus: an `Intervention`. By default none.
            memory: A budget such as "4GB". By default it follows the memory that is free.

        Example:
            >>> network = ns.FullyConnectedNetwork(neurons=1000, pattern_activity=0.1, pattern_count=10)
            >>> recall = network.start(ns.Cue(overlap=0.7), ns.Constant())
            >>> recall.macrostate.step
            0
        """
        from neurosim.networks.recall import Recall
        from neurosim.simulation.engine import Engine, Lane

        trial = check_whole("trial", trial, limits.TRIALS)
        seed = check_whole("seed", seed, limits.SEED)
        cue, rule = as_cue(cue), as_rule(threshold)
        record, intervention = _as_table(Record, record), _as_table(Intervention, intervention)
        check_recall(self, cue, rule, record, intervention)
        if isinstance(rule, Optimal):
            from neurosim.theory import optimal_threshold

            rule = optimal_threshold(self, cue, seed=seed)
        for remark in (instability(self, rule), *picture_remarks(cue, self)):
            _say_once(remark)
        lane = Lane(self, cue, rule, intervention)
        return Recall(Engine([lane], seed, range(trial, trial + 1), parse_bytes(memory)), record)

    def run(
        self,
        cue: CueLike,
        threshold: RuleLike,
        steps: int,
        *,
        seed: int = 0,
        trial: int = 0,
        record: Record | Mapping[str, Any] | None = None,
        intervention: Intervention | Mapping[str, Any] | None = None,
        memory: int | str | None = None,
    ) -> Trajectory:
        """Run one whole recall, and return its `Trajectory`.

        Args:
            cue: The state to start from: a `Cue`, or a dictionary of its keys.
            threshold: A rule, a function of the `Macrostate`, a number, or a kind such as "self-control".
            steps: The number of updates after the cue.
            seed: Fixes the patterns, the cue and the noise. Default 0.
            trial: Which trial of a scenario with that seed this is. Default 0.
            record: What to keep beside the order parameters: a `Record`. By default nothing.
            intervention: A lesion or a stimulus: an `Intervention`. By default none.
            memory: A budget such as "4GB". By default it follows the memory that is free.

        Example:
            >>> network = ns.FullyConnectedNetwork(neurons=1000, pattern_activity=0.1, pattern_count=10)
            >>> network.run(ns.Cue(overlap=0.7), 0.4, steps=2).overlap.round(2)
            array([0.7, 1. , 1. ])
        """
        check_layers(self, check_whole("steps", steps), as_rule(threshold))
        recall = self.start(
            cue, threshold, seed=seed, trial=trial, record=record, intervention=intervention, memory=memory
        )
        recall.step(steps)
        return recall.trajectory


def _as_table(kind: type[Table], value: Table | Mapping[str, Any] | None) -> Table:
    if value is None or isinstance(value, Mapping):
        return from_table(kind.section, {None: kind}, value or {})
    if not isinstance(value, kind):
        raise refusal(kind.section, value, f"a neurosim.{kind.__name__}, or a dictionary of its keys")
    return value


@functools.lru_cache(maxsize=16)  # a script may start thousands of recalls
def _say_once(remark: str | None) -> None:
    if remark:
        log.warning("%s", remark)


def check_recall(
    network: Network, cue: Cue, threshold: Rule, record: Record, intervention: Intervention
) -> None:
    """Refuse what does not fit this network."""
    check_cue(cue, network)
    if intervention:
        check_intervention(intervention, network)
    if record.energy:
        check_energy(network, "record.energy")
    if _looks_ahead(threshold) and network.update != "synchronous":
        raise InputError(f"The threshold {threshold!r} needs to know the next step, {NO_FORESIGHT}")


def _looks_ahead(threshold: Rule) -> bool:
    return isinstance(threshold, BuiltInThreshold) and threshold.looks_ahead


def check_layers(network: Network, steps: int, threshold: Rule) -> None:
    """Refuse a run that is longer than the given layers."""
    if not network.architecture.has_layers or network.patterns is None:
        return
    layers = network.patterns.array.size // math.prod(network.shape)
    most_steps = layers - 1
    if _looks_ahead(threshold):  # also from the last step
        most_steps -= 1
    if steps > most_steps:
        raise refusal("steps", steps, f"at most {most_steps}, as network.patterns has {layers} layers")


class LayeredNetwork(Network):
    """A chain of layers, each with its own patterns. A step moves on by one layer.

    Given `patterns` have the shape (layer, pattern, neurons…), or are a table in which each
    `pattern_count` consecutive rows are one layer.

    Args:
        The keys of every network.

    Example:
        >>> ns.LayeredNetwork(neurons=2000, pattern_activity=0.1, load=0.2).pattern_count
        400
    """

    kind = "layered"
    architecture = Architecture(
        kind,
        couplings="neurosim.simulation.hebbian:LayeredCouplings",
        theory="layered",
        fixed={"centred": True, "self_coupling": False},
        has_layers=True,
    )

    def _pattern_shape(self, patterns: Bits) -> tuple[int, int]:
        array, count = patterns.array, self.pattern_count
        if array.ndim > 2:
            return array[0, 0].size, array.shape[1]
        if array.ndim < 2 or count is None or len(array) % count:
            raise InputError(
                f"network.patterns has shape {array.shape}: a layered network needs (layer, pattern, "
                "neuron), or a table and a network.pattern_count that divides its rows into layers."
            )
        return array.shape[1], count


class FullyConnectedNetwork(Network):
    """Every neuron receives from every other, and from itself with `self_coupling`.

    With a = ½ and `centred` this is the Little–Hopfield model.

    Args:
        The keys of every network.

    Example:
        >>> ns.FullyConnectedNetwork(patterns=[[1, 1, 0, 0], [0, 1, 0, 1]]).load
        0.5
    """

    kind = "fully-connected"

    noise_convention: NoiseConvention = Field(default="logistic", description='"tanh" or "logistic"')
    centred: bool = False

    @property
    def architecture(self) -> Architecture:  # type: ignore[override]
        return LEARNING_RULES[self.learning]


LEARNING_RULES = {
    architecture.learning: architecture
    for architecture in (
        Architecture(
            FullyConnectedNetwork.kind,
            couplings="neurosim.simulation.hebbian:RecurrentCouplings",
            theory="fully-connected",
            updates=EITHER_ORDER,
            is_symmetric=True,
        ),
        Architecture(
            FullyConnectedNetwork.kind,
            couplings="neurosim.simulation.learning:Projection",
            theory=None,
            fixed={"centred": True},
            learning="projection",
            updates=EITHER_ORDER,
            is_symmetric=True,
        ),
        Architecture(
            FullyConnectedNetwork.kind,
            couplings="neurosim.simulation.learning:Sequence",
            theory="layered",
            fixed={"centred": True},
            learning="sequence",
        ),
    )
}


class DilutedNetwork(Network):
    """Each directed edge between two different neurons is present on its own, `in_degree` per neuron.

    The load counts patterns against that mean in-degree C: α = p/C.

    Args:
        in_degree: C, the mean number of inputs of a neuron.
        The keys of every network.

    Example:
        >>> ns.DilutedNetwork(neurons=10_000, in_degree=100, pattern_activity=0.5, load=0.2).pattern_count
        20
    """

    kind = "diluted"
    architecture = Architecture(
        kind,
        couplings="neurosim.simulation.edges:DilutedCouplings",
        theory="diluted",
        fixed={"centred": True, "self_coupling": False},
        updates=EITHER_ORDER,
        has_edges=True,
    )

    in_degree: Number | None = Field(
        default=None, ge=1, le=limits.NEURONS, description="a number from 1 to below network.neurons − 1"
    )

    @property
    def inputs_per_neuron(self) -> float:
        if self.in_degree is None or (self.neurons is not None and self.in_degree >= self.neurons - 1):
            raise self._refuse("in_degree", self.in_degree)
        return self.in_degree


GivenGraph = Annotated[Wiring, BeforeValidator(lambda value: as_wiring(value, "network.graph"))]


class GraphNetwork(Network):
    """A network on a given graph, from a file or from memory. An edge u → v lets v receive from u.

    Args:
        graph: A networkx graph, a table of edges, an adjacency matrix, or the name of a file. Required.
        The keys of every network.

    Example:
        >>> import networkx
        >>> ns.GraphNetwork(graph=networkx.cycle_graph(50), pattern_activity=0.5, pattern_count=1).neurons
        50
    """

    kind = "graph"
    architecture = Architecture(
        kind,
        couplings="neurosim.simulation.edges:GraphCouplings",
        theory=None,
        fixed={"self_coupling": False},  # a self-loop is what couples a neuron to itself
        updates=EITHER_ORDER,
        is_symmetric=True,
        has_edges=True,
    )

    graph: Converted[object, GivenGraph] = Field(
        description="a networkx graph, a table, a matrix or the name of a file"
    )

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

    def index_of(self, name: Any, key: str = "neuron") -> int:
        """A node's label; or its place in `labels`, if no label is a number that it could be taken for."""
        places, numbered = _places(self.graph)
        if str(name) in places:
            return places[str(name)]
        if numbered or not isinstance(name, int | np.integer):
            raise InputError(f"{key} = {name!r} is no node of the graph, whose first is {self.labels[0]!r}.")
        return super().index_of(name, key)


@functools.lru_cache(maxsize=2)
def _places(graph: Wiring) -> tuple[dict[str, int], bool]:
    places = {str(label): place for place, label in enumerate(graph.labels)}
    numbered = any(label.isdecimal() for label in places)
    return {alias: place for place, alias in enumerate(graph.aliases)} | places, numbered
