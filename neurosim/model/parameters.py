"""The parameters of a network: all that a solver or a threshold rule may know of it."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field

from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.base.messages import refusal
from neurosim.base.settings import AnySpelling, Converted, Number, Settings, Whole, check_whole, optional
from neurosim.inputs.bits import Bits, as_bits
from neurosim.inputs.order import by_name, on_graph
from neurosim.inputs.wiring import Wiring

NoiseConvention = Annotated[Literal["tanh", "logistic"], AnySpelling]
Learning = Annotated[Literal["hebb", "projection", "sequence"], AnySpelling]
Update = Annotated[Literal["synchronous", "asynchronous"], AnySpelling]
# An array, one or several files, or a file with the options to read it by.
BitsLike = ArrayLike | Bits | os.PathLike[str] | Sequence[str | os.PathLike[str]] | Mapping[str, Any]
GivenPatterns = Annotated[Bits, BeforeValidator(lambda value: as_bits(value, "network.patterns"))]

# The keys that say how large a network is. The theory depends on none of them.
COUNTED_SIZES = ("neurons", "pattern_count")
SIZE_KEYS = (*COUNTED_SIZES, "in_degree")
NO_FORESIGHT = (
    'which network.update = "asynchronous" cannot tell: each neuron\'s chance of firing depends on those '
    'before it. Use a rule that does not look ahead, or network.update = "synchronous".'
)


@dataclass(frozen=True)
class Architecture:
    """What the simulation and the theory must know of one kind of network."""

    kind: str
    couplings: str  # its class as "module:name", so that the kernels load only when a recall starts
    theory: str | None  # the exact theory that describes it, if there is one
    fixed: Mapping[str, Any] = field(default_factory=dict)  # the keys that it leaves no choice about
    learning: str = "hebb"  # the rule that its couplings follow
    updates: tuple[str, ...] = ("synchronous",)  # the orders that its couplings can be updated in
    is_symmetric: bool = False  # J_ij = J_ji, on any edges that go both ways, so that there is an energy
    has_layers: bool = False  # each step moves on to new neurons, with patterns of their own
    has_edges: bool = False  # the couplings are kept edge by edge


class NetworkParameters(Settings):
    """What all architectures have in common. Give one of `load`, `pattern_count` and `patterns`."""

    section = "network"
    rivals: ClassVar[tuple[set[str], ...]] = ({"load", "pattern_count"},)
    kind: ClassVar[str]
    architecture: ClassVar[Architecture]

    neurons: Whole | None = Field(
        default=None, ge=1, le=limits.NEURONS, description=f"a whole number from 1 to {limits.NEURONS:,}"
    )
    # The two NaN stand for "derived": `_complete` replaces them or refuses the network.
    pattern_activity: Converted[float | None, Number] = optional(
        default=float("nan"), ge=1e-12, lt=1, description="a number between 0 and 1, both excluded"
    )
    load: Converted[float | None, Number] = optional(
        default=float("nan"),
        ge=0,
        le=limits.MAGNITUDE,
        description=f"a number from 0 to {limits.MAGNITUDE:g}",
    )
    pattern_count: Whole | None = Field(
        default=None, ge=1, le=limits.PATTERNS, description=f"a whole number from 1 to {limits.PATTERNS:,}"
    )
    patterns: Converted[BitsLike | None, GivenPatterns | None] = optional(
        default=None, description="an array, or the name of a file"
    )
    temperature: Number = Field(
        default=0.0, ge=0, le=limits.MAGNITUDE, description=f"a number from 0 to {limits.MAGNITUDE:g}"
    )
    noise_convention: NoiseConvention = Field(default="tanh", description='"tanh" or "logistic"')
    centred: bool = True
    self_coupling: bool = False
    exact_counts: bool = True
    learning: Learning = Field(default="hebb", description='"hebb", "projection" or "sequence"')
    update: Update = Field(default="synchronous", description='"synchronous" or "asynchronous"')

    @property
    def centre(self) -> float:
        """c, the value subtracted from a sending neuron's state."""
        return self.pattern_activity if self.centred else 0.0

    @property
    def pattern_variance(self) -> float:
        """v = a(1 − a)."""
        return self.pattern_activity * (1 - self.pattern_activity)

    @property
    def noise_scale(self) -> float:
        """s in the firing probability 1 / (1 + exp(−h/s))."""
        return self.temperature / 2 if self.noise_convention == "tanh" else self.temperature

    @property
    def shape(self) -> tuple[int, int]:
        """(N, p). The theory needs neither, so a network may lack them until it is simulated."""
        if self.neurons is None or self.pattern_count is None:
            raise InputError(
                "network.neurons is missing: a simulation needs a whole number of neurons. "
                "For the theory alone, set trials = 0."
            )
        return self.neurons, self.pattern_count

    @property
    def inputs_per_neuron(self) -> float:
        """What the load counts patterns against, and what divides the couplings: N, or C on a graph."""
        return self.neurons or self.shape[0]

    @property
    def labels(self) -> Sequence[Any]:
        """The neurons' names, in the order of every array."""
        return range(self.shape[0])

    def index_of(self, name: Any, key: str = "neuron") -> int:
        """A neuron's place in the arrays. A refusal calls the name `key`."""
        return check_whole(key, name, self.shape[0] - 1)

    def _complete(self) -> None:
        self._check_architecture()
        if self.patterns is not None:
            self._adopt(self.patterns)
        elif "pattern_activity" not in self._given:
            raise self._refuse("pattern_activity", None)
        elif self.neurons is not None and self.pattern_activity * self.neurons < 1 - 1e-9:
            raise InputError(
                f"network.pattern_activity = {self.pattern_activity:g} with network.neurons = {self.neurons} "
                f"leaves aN = {self.pattern_activity * self.neurons:g} active neurons in a pattern: "
                "aN must be at least 1."
            )
        self._derive_load()

    def _check_architecture(self) -> None:
        architecture, where = self.architecture, described(self)
        if self.learning != architecture.learning:
            allowed = (
                f'"{architecture.learning}" in a {self.kind} network; the others need a fully connected one'
            )
            raise refusal("network.learning", self.learning, allowed)
        if self.update not in architecture.updates:
            allowed = " or ".join(f'"{update}"' for update in architecture.updates)
            raise refusal("network.update", self.update, f"{allowed} in {where}")
        for key, value in architecture.fixed.items():
            if self._given.get(key, value) != value:
                raise refusal(f"network.{key}", getattr(self, key), f"{str(value).lower()} in {where}")
            self._derive(**{key: value})

    def _pattern_shape(self, patterns: Bits) -> tuple[int, int]:
        """(N, p) of given patterns."""
        if patterns.array.ndim == 1:
            return patterns.array.size, 1
        return patterns.array[0].size, len(patterns.array)

    def _adopt(self, patterns: Bits) -> None:
        if "load" in self._given:
            raise refusal("network.load", self.load, "left out, because network.patterns decides it")
        if self.architecture.has_layers and patterns.array.ndim > 2:
            patterns = Bits(
                patterns.array, patterns.names, ("layer", "pattern"), patterns.remarks, patterns.source
            )
        graph = _graph_of(self)
        if graph is not None:
            patterns = on_graph(patterns, graph, "network.patterns")
        self._derive(patterns=patterns)
        for key, value in zip(("neurons", "pattern_count"), self._pattern_shape(patterns), strict=True):
            if getattr(self, key) not in (None, value):
                advice = ""
                if patterns.array.ndim == 2 and self.neurons in (None, len(patterns.array)):
                    advice = _transposing(patterns, "its columns are the patterns")
                raise InputError(
                    f"network.patterns has shape {patterns.array.shape}, which makes {key} = {value}, "
                    f"but the network has {key} = {getattr(self, key)}. Each row must be one pattern."
                    + advice
                )
            self._derive(**{key: value})
        if "pattern_activity" not in self._given:
            activity = float(patterns.array.mean())
            if activity in (0, 1):
                raise InputError(f"network.patterns is all {activity:g}: it must have both 0 and 1.")
            self._derive(pattern_activity=activity)

    def _derive_load(self) -> None:
        if "load" not in self._given:
            if self.pattern_count is None:
                raise InputError("network.load is missing: give load, pattern_count or patterns.")
            self._derive(load=self.pattern_count / self.inputs_per_neuron)
        elif self.pattern_count is not None:
            raise InputError(
                f"network.load = {self.load:g} and network.pattern_count = {self.pattern_count} "
                "say the same thing: give only one."
            )
        elif self.neurons is not None:
            count = max(1, round(self.load * self.inputs_per_neuron))  # the target is stored even at load 0
            if count > limits.PATTERNS:
                raise refusal("network.load", self.load, f"small enough for {limits.PATTERNS:,} patterns")
            self._derive(pattern_count=count)

    def __repr__(self) -> str:
        # Only the network knows what the axes count, and which node each column went to.
        given = self._given.get("patterns")
        text = super().__repr__()
        return text if given is None else text.replace(repr(given), repr(self.patterns))

    __str__ = __repr__


def described(network: NetworkParameters) -> str:
    """The kind of network, for a message."""
    if network.learning == "hebb":
        return f"a {network.kind} network"
    return f'a {network.kind} network with learning = "{network.learning}"'


def synchronous_theory(network: NetworkParameters) -> str | None:
    """The theory that the architecture names. A kind without a record of its own inherits none."""
    if network.architecture.kind != network.kind:
        return None
    return network.architecture.theory


def theory_name(network: NetworkParameters) -> str | None:
    """The exact theory of this network's dynamics, if there is one."""
    if network.update != "synchronous":
        return None
    return synchronous_theory(network)


def check_energy(network: NetworkParameters, key: str) -> None:
    """Refuse to give an energy unless J_ij = J_ji."""
    graph = _graph_of(network)
    if not network.architecture.is_symmetric:
        raise InputError(f"{key} needs symmetric couplings, J_ij = J_ji, and {described(network)} has none.")
    if graph is not None and not _is_undirected(graph):
        raise InputError(f"{key} needs symmetric couplings, but some edges of network.graph go only one way.")


@functools.lru_cache(maxsize=2)
def _is_undirected(graph: Wiring) -> bool:
    receivers = np.repeat(np.arange(graph.neurons), np.diff(graph.offsets))
    sources = graph.sources.astype(np.int64)
    forth, back = receivers * graph.neurons + sources, sources * graph.neurons + receivers
    return np.array_equal(np.sort(forth), np.sort(back))


def _graph_of(network: NetworkParameters) -> Wiring | None:
    return getattr(network, "graph", None)


def _transposing(bits: Bits, case: str) -> str:
    transposed = bits.source is not None and bits.source.options.get("transpose", False)
    return bits.advice(case, transpose=not transposed)


def in_neuron_order(bits: Bits, network: NetworkParameters, key: str) -> Bits:
    """A state or a mask, laid out like the network's patterns: by name, and in the same shape."""
    patterns, graph = network.patterns, _graph_of(network)
    if patterns is not None:
        own, theirs = bits.picture_shape, patterns.picture_shape
        if len(own) > 1 and len(theirs) > 1 and own != theirs:
            advice = (
                _transposing(bits, "its rows and columns are swapped")
                if own[::-1] == theirs and len(own) == 2
                else ""
            )
            raise InputError(
                f"{key} is {' × '.join(map(str, own))}, but the patterns are "
                f"{' × '.join(map(str, theirs))}: it must have their shape, or be a single row.{advice}"
            )
    if graph is not None:
        return on_graph(bits, graph, key)
    if patterns is not None and patterns.names is not None:
        return by_name(bits, patterns.names, key, "named columns of the patterns") or bits
    return bits
