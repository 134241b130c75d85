"""A user's graph as arrays of incoming edges, converted once."""

from __future__ import annotations

import hashlib
import logging
import sys
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurosim import limits
from neurosim.errors import InputError
from neurosim.inputs import hdf5
from neurosim.inputs.edge_list import read_edge_list
from neurosim.inputs.edges import Edges, typed_labels
from neurosim.inputs.graphml import read_graphml
from neurosim.inputs.sources import Source, as_source
from neurosim.model.settings import refusal

if TYPE_CHECKING:
    import h5py

log = logging.getLogger(__name__)

# Some of these would pass for an edge list of another graph.
_OTHER_FORMATS = (".adjlist", ".dot", ".gexf", ".gml", ".gv", ".json", ".mtx", ".net", ".npy", ".npz")


class Wiring:
    """Who receives from whom: neuron i, the node `labels[i]`, from `sources[offsets[i]:offsets[i + 1]]`.

    Immutable, and compared by its edges and the text of its labels. `as_wiring` makes one from a graph.
    """

    def __init__(
        self,
        offsets: ArrayLike,
        sources: ArrayLike,
        labels: Sequence[Hashable] | None = None,
        description: str = "",
    ) -> None:
        # An array on top of bytes cannot be made writable again.
        self._offsets = np.frombuffer(np.asarray(offsets, np.int64).tobytes(), np.int64)
        self._sources = np.frombuffer(np.asarray(sources, np.int32).tobytes(), np.int32)
        self._labels = range(self.neurons) if labels is None else tuple(labels)
        digest = hashlib.sha256(f"{self.neurons} {len(self.sources)} ".encode())
        digest.update(self.offsets.astype("<i8", copy=False).data)
        digest.update(self.sources.astype("<i4", copy=False).data)
        digest.update(b"\0".join(self._label_texts()))
        self._digest = digest.hexdigest()
        self._description = description or f"{self.neurons:,} neurons, {len(self.sources):,} directed edges"

    @property
    def description(self) -> str:
        """What was read, what was dropped, and the order of the neurons."""
        return self._description

    @property
    def offsets(self) -> NDArray[np.int64]:
        return self._offsets

    @property
    def sources(self) -> NDArray[np.int32]:
        return self._sources

    @property
    def labels(self) -> Sequence[Hashable]:
        return self._labels

    @property
    def digest(self) -> str:
        return self._digest

    @property
    def neurons(self) -> int:
        return len(self.offsets) - 1

    @property
    def mean_in_degree(self) -> float:
        return len(self.sources) / self.neurons

    def store(self, group: h5py.Group, name: str) -> h5py.Group:
        """Write the group `name`, which `as_wiring` reads back."""
        import h5py

        labels = np.array(self._label_texts())
        stored = group.create_group(name)
        hdf5.write_array(stored, "offsets", self.offsets)
        hdf5.write_array(stored, "sources", self.sources)
        # Only strings of fixed length can be compressed and checksummed.
        hdf5.write_array(stored, "labels", labels.astype(h5py.string_dtype("utf-8", labels.itemsize)))
        return stored

    def _label_texts(self) -> list[bytes]:
        return [_text(label).replace("\0", "\\0").encode(errors="backslashreplace") for label in self.labels]

    def __reduce__(self) -> tuple[Any, ...]:
        return Wiring, (self.offsets, self.sources, self.labels, self.description)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Wiring) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return (
            f"<Wiring of {self.neurons} neurons, mean in-degree {self.mean_in_degree:.4g}, {self.digest[:8]}>"
        )


def _text(label: Hashable) -> str:
    """A label's text, free of what differs between processes: addresses, and the order in a set."""
    if isinstance(label, frozenset):
        return "{" + ", ".join(sorted(map(_text, label))) + "}"
    kind: Any = type(label)
    if kind.__repr__ is object.__repr__ and kind.__str__ is object.__str__:
        return kind.__name__
    return str(label)


def as_wiring(value: Any, key: str) -> Wiring:
    """The wiring of a networkx graph, or of an edge list, GraphML or HDF5 file. Messages name `key`.

    An edge u → v means that v receives from u. Parallel edges count once, and weights are ignored.
    """
    if isinstance(value, Wiring):
        return value
    source = as_source(value, key)
    if source is None:
        return _wire(_from_networkx(value, key), key)
    if hdf5.is_hdf5(source):
        return _read_hdf5(source)
    suffix = source.path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError(
            f"{source} is a {suffix} file: it must be an edge list, GraphML or HDF5. "
            "networkx reads most other formats, and writes GraphML."
        )
    start = source.start().replace(b"\0", b"")
    is_xml = suffix in (".graphml", ".xml") or b"<?xml" in start or b"<graphml" in start
    return _wire(read_graphml(source) if is_xml else read_edge_list(source), str(source))


def _from_networkx(graph: Any, key: str) -> Edges:
    # Whoever holds a graph has imported networkx already.
    networkx = sys.modules.get("networkx")
    if networkx is None or not isinstance(graph, networkx.Graph):
        raise refusal(key, graph, "a networkx graph, or the name of an edge list, GraphML or HDF5 file")
    neuron = {label: place for place, label in enumerate(graph)}
    ends = np.fromiter(map(neuron.__getitem__, chain.from_iterable(graph.edges())), np.int64)
    weighted = any("weight" in attributes for *_, attributes in graph.edges(data=True))
    return Edges(list(neuron), ends.reshape(-1, 2), not graph.is_directed(), weighted)


def _wire(edges: Edges, where: str) -> Wiring:
    if not len(edges.pairs):
        raise InputError(f"{where} has no edges: a network needs at least one.")
    if edges.weighted:
        log.warning("%s has edge weights, which are ignored: the patterns decide the couplings.", where)
    neurons = len(edges.labels)
    senders, receivers = edges.pairs.T
    back = np.broadcast_to(edges.both_ways, senders.shape)
    # One number for each edge, so that one sort orders the rows and brings repeats together.
    codes = np.sort(
        np.concatenate([receivers * neurons + senders, senders[back] * neurons + receivers[back]])
    )
    codes = codes[np.diff(codes, prepend=-1) > 0]
    return Wiring(np.searchsorted(codes, np.arange(neurons + 1) * neurons), codes % neurons, edges.labels)


def _read_hdf5(source: Source) -> Wiring:
    import h5py

    def is_graph(node: Any) -> bool:
        return isinstance(node, h5py.Group) and {"offsets", "sources"} <= set(node)

    def faulty(name: str, allowed: str) -> InputError:
        return InputError(f"{source} holds no valid graph: its {name} must be {allowed}.")

    def read(name: str, kinds: str) -> NDArray[Any]:
        dataset = hdf5.member(group, name, source)
        if not isinstance(dataset, h5py.Dataset) or dataset.ndim != 1 or dataset.dtype.kind not in kinds:
            raise faulty(name, "a list of whole numbers" + (" or strings" if "S" in kinds else ""))
        return hdf5.read_array(dataset, source, limits.DATA_FILE_BYTES)

    with hdf5.open_hdf5(source.path, key=source.key) as file:
        group = hdf5.chosen(file, source, "graph (a group with offsets and sources)", is_graph)
        offsets, sources = read("offsets", "iu").astype(np.int64), read("sources", "iu")
        stored = read("labels", "iuSO").tolist() if "labels" in set(group) else None
    neurons = len(offsets) - 1
    if neurons < 1 or offsets[0] != 0 or offsets[-1] != len(sources) or (offsets[1:] < offsets[:-1]).any():
        raise faulty("offsets", f"rising from 0 to {len(sources)}, the number of sources")
    if len(sources) and not 0 <= sources.min() <= sources.max() < neurons:
        raise faulty("sources", f"from 0 to {neurons - 1}")
    labels: Sequence[Hashable] = range(neurons)
    if stored is not None:
        if len(stored) != neurons:
            raise faulty("labels", f"one for each of the {neurons} neurons")
        labels = typed_labels(
            [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in stored]
        )
    pairs = np.column_stack([sources.astype(np.int64), np.repeat(np.arange(neurons), np.diff(offsets))])
    return _wire(Edges(labels, pairs, False, False), str(source))
