"""Reads the formats that are made for graphs: GraphML, GML, GEXF, Pajek, and files of matrices."""

import io
import re
import shlex
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any
from xml.parsers import expat

import numpy as np

from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.base.messages import shown
from neurosim.inputs import hdf5
from neurosim.inputs.adjacency import from_array
from neurosim.inputs.edges import GRAPH_OPTIONS, Edges, as_weight, typed_labels
from neurosim.inputs.sources import Source
from neurosim.inputs.text import archive_members

_DIRECTED = {"directed": True, "true": True, "1": True, "undirected": False, "false": False, "0": False}
_NO_ENTITIES = "XML entities and declared defaults are not expanded. Save the graph without them"


def _weight_name(source: Source) -> str:
    return str(source.options.get("weight", "weight")).lower()


def from_networkx(source: Source, graph: Any, origin: str) -> Edges:
    neuron = {label: place for place, label in enumerate(graph)}
    ends = np.fromiter(map(neuron.__getitem__, chain.from_iterable(graph.edges())), np.int64)
    name = source.options.get("weight", "weight")
    # GML files often call a weight its value.
    other = "value" if origin == "GML" and "weight" not in source.options else name
    found = (attributes.get(name, attributes.get(other)) for *_, attributes in graph.edges(data=True))
    weights = np.fromiter((np.nan if value is None else as_weight(value) for value in found), np.float64)
    return Edges(list(neuron), ends.reshape(-1, 2), not graph.is_directed(), origin, weights)


def _with_names(edges: Edges, ids: Sequence[Hashable], names: Sequence[Any]) -> Edges:
    """Labelled by the nodes' names if each has one of its own, and otherwise by their ids."""
    texts = [str(name) for name in names if name not in (None, "")]
    if len(set(texts)) == len(ids):
        return edges._replace(labels=typed_labels(texts))
    dropped = ["the nodes' names, as some are missing or repeated"] if texts else []
    return edges._replace(labels=typed_labels(list(map(str, ids))), dropped=dropped)


def _named_graph(source: Source, graph: Any, origin: str) -> Edges:
    names = [attributes.get("name", attributes.get("label")) for attributes in graph.nodes.values()]
    labels = [attributes.get("label") for attributes in graph.nodes.values()]
    # networkx writes a node as its label, and igraph as its name.
    if len(set(map(str, labels)) - {"None", ""}) == len(graph):
        names = labels
    return _with_names(from_networkx(source, graph, origin), list(graph), names)


def read_gml(source: Source) -> Edges:
    import networkx

    source.allow("a GML file", *GRAPH_OPTIONS)
    text = source.text()
    # networkx refuses repeated edges unless it is told of them, and forgets the order of undirected ends.
    stated = "multigraph 1 directed 1" if source.options.get("directed") else "multigraph 1"
    text = re.sub(r"\bgraph\s*\[", f"graph [ {stated} ", text, count=1)
    with source.reading("a GML file"):
        return _named_graph(source, networkx.parse_gml(text, label=None), "GML")


def read_gexf(source: Source) -> Edges:
    import networkx

    source.allow("a GEXF file", *GRAPH_OPTIONS)
    text = re.sub(r"^\s*(<\?xml.*?\?>)?", "", source.text())
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError(f"{source}: {_NO_ENTITIES}.")
    # networkx holds one kind of edge, so all are read as directed, and the undirected ones marked.
    default = re.search(r"""\sdefaultedgetype\s*=\s*["'](\w+)["']""", text)
    text = text.replace(default[0], "", 1) if default else text
    text = re.sub(r"<graph\b", '<graph defaultedgetype="directed"', text, count=1)

    def marked(edge: re.Match[str]) -> str:
        own = re.search(r"""\stype\s*=\s*["'](\w+)["']""", edge[0]) or default
        tag = re.sub(r"""\s(type|label|id)\s*=\s*("[^"]*"|'[^']*')""", "", edge[0])
        return f'<edge label="{own[1] if own else "undirected"}"{tag.removeprefix("<edge")}'

    text = re.sub(r"""<edge\s("[^"]*"|'[^']*'|[^>"'])*>""", marked, text)
    # Its versions differ in nothing that is read here.
    text = re.sub(r"http://(www\.)?gexf\.net/1\.\d(draft)?", "http://www.gexf.net/1.2draft", text)
    with source.reading("a GEXF file"):
        graph = networkx.read_gexf(io.BytesIO(text.encode()))
        both_ways = [kind != "directed" for *_, kind in graph.edges(data="label")]
        return _named_graph(source, graph, "GEXF")._replace(both_ways=both_ways)


def read_pajek(source: Source) -> Edges:
    """networkx reads each section by itself, since it would take edges that follow arcs for arcs."""
    import networkx

    source.allow("a Pajek file", *GRAPH_OPTIONS)
    sections: list[list[str]] = []
    for line in map(str.strip, source.text().split("\n")):
        if line.startswith("*"):
            sections.append([line.lower()])
        elif line and not line.startswith("%") and sections:
            sections[-1].append(line)
    vertices = [section for section in sections if section[0].startswith("*vertices")]
    if len(vertices) != 1:
        raise InputError(f"{source} must hold one network, with one line *Vertices.")
    pairs, both_ways, weights = [], [], []
    with source.reading("a Pajek file"):
        size = int(vertices[0][0].split()[1])
        if size > limits.NEURONS:
            raise InputError(f"{source} has {size:,} nodes: the limit is {limits.NEURONS:,}.")
        names = {int(cells[0]): cells[1] for cells in map(_pajek_cells, vertices[0][1:]) if len(cells) > 1}
        for heading, *lines in sections:
            kind = heading.split()[0]
            if kind in ("*network", "*vertices"):
                continue
            graph = networkx.parse_pajek(["*vertices 0", "*arcs", *_pajek_arcs(kind, lines, size)])
            for sender, receiver, weight in graph.edges(data="weight", default=np.nan):
                pairs.append((int(sender) - 1, int(receiver) - 1))
                both_ways.append(kind.startswith("*edges"))
                weights.append(weight)
    ends = np.array(pairs, np.int64).reshape(-1, 2)
    if len(ends) and not 0 <= ends.min() <= ends.max() < size:
        raise InputError(f"{source} has an edge at a node that is not among its {size:,} vertices.")
    ids = range(1, size + 1)
    return _with_names(
        Edges(ids, ends, both_ways, "Pajek", np.array(weights)), ids, list(map(names.get, ids))
    )


def _pajek_cells(line: str) -> list[str]:
    """Only double quotes enclose a name: O'Brien is one."""
    cells = shlex.shlex(line, posix=True)
    cells.whitespace_split, cells.quotes, cells.escape, cells.commenters = True, '"', "", ""
    return list(cells)


def _pajek_arcs(kind: str, lines: list[str], size: int) -> list[str]:
    """A section as one line for each edge."""
    rows = [line.split() for line in lines]
    if kind in ("*arcs", "*edges") and all(len(row) > 1 for row in rows):
        return [" ".join(row[:3]) for row in rows]
    if kind in ("*arcslist", "*edgeslist"):
        return [f"{row[0]} {receiver}" for row in rows for receiver in row[1:]]
    if kind == "*matrix":
        matrix = np.array(rows, float).reshape(size, size)
        return [f"{row + 1} {column + 1} {matrix[row, column]}" for row, column in np.argwhere(matrix)]
    raise ValueError(f"{kind} holds no edges")


def read_matrix_market(source: Source) -> Edges:
    from scipy import sparse
    from scipy.io import mmread

    text = source.text().strip() + "\n"
    with source.reading("a Matrix Market file"):
        matrix = mmread(io.BytesIO(text.encode()))
    return from_array(source, sparse.coo_array(matrix))


def read_array(source: Source) -> Edges:
    """An adjacency matrix, dense or sparse, that NumPy, SciPy or MATLAB saved."""
    from scipy import sparse
    from scipy.io import loadmat

    start = source.start()
    if hdf5.SIGNATURE in start:
        return from_array(source, _matlab_hdf5(source))
    with source.open() as file, source.reading("an .npy, .npz or .mat file"):
        if start.startswith(b"\x93NUMPY"):
            return from_array(source, np.load(file))
        if not start.startswith(b"PK"):
            arrays = loadmat(file)
        elif {"format.npy", "shape.npy"} <= set(archive_members(file, str(source))):
            matrix = sparse.load_npz(file)
            if hasattr(matrix, "check_format"):
                matrix.check_format()
            return from_array(source, matrix)
        else:
            arrays = dict(np.load(file))
    names = [name for name, array in arrays.items() if _is_square(getattr(array, "shape", ()))]
    return from_array(source, arrays[source.choose("dataset", names, "square matrix")])


def _is_square(shape: Sequence[int]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1


def _matlab_hdf5(source: Source) -> Any:
    """MATLAB 7.3 stores a matrix column by column, and a sparse one as a group."""
    import h5py
    from scipy import sparse

    def is_matrix(node: Any) -> bool:
        if isinstance(node, h5py.Group):
            return "MATLAB_sparse" in node.attrs
        return node is not None and _is_square(node.shape or ()) and node.dtype.kind in "biuf"

    with hdf5.open_hdf5(source.path, key=source.key) as file, source.reading("a MATLAB file"):
        node = hdf5.chosen(file, source, "square matrix", is_matrix, "layout", *GRAPH_OPTIONS)
        if isinstance(node, h5py.Dataset):
            return hdf5.read_array(node, source, limits.DATA_FILE_BYTES).T
        parts = [hdf5.member(node, name, source) for name in ("data", "ir", "jc")]
        entries, rows, starts = (hdf5.read_array(part, source, limits.DATA_FILE_BYTES) for part in parts)
        shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
        matrix = sparse.csc_array((entries, rows.astype(np.int64), starts.astype(np.int64)), shape)
        matrix.check_format()
        return matrix


def read_graphml(source: Source) -> Edges:
    """The graph, with its nodes in the order of the file."""
    source.allow("a GraphML file", *GRAPH_OPTIONS)
    return _GraphML(source).read()


class _GraphML:
    """Listens to the XML parser, so that no tree is built and every message has a line."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.nodes: dict[str, int] = {}
        self.edges: list[tuple[str, str, int]] = []
        self.both_ways: list[bool] = []
        self.directed: bool | None = None
        # By the id of a <key>: the name of what it holds. And by that name, the text of each node or edge.
        self.keys: dict[str, str] = {}
        self.values: dict[str, dict[int, str]] = {}
        self.owner = ("graph", 0)
        self.open_value: str | None = None
        self.namespace: str | None = None
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._element
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.EntityDeclHandler = self._entity
        self.parser.AttlistDeclHandler = self._entity

    def read(self) -> Edges:
        text = self.source.text()
        content = text.lstrip()
        self.skipped = text.count("\n", 0, len(text) - len(content))
        try:
            self.parser.Parse(content, True)
        except expat.ExpatError as error:
            raise self._refuse(f"this is not complete, valid XML ({expat.ErrorString(error.code)})") from None
        pairs = np.empty((len(self.edges), 2), np.int64)
        for place, (sender, receiver, line) in enumerate(self.edges):
            try:
                pairs[place] = self.nodes[sender], self.nodes[receiver]
            except KeyError as error:
                problem = f"the edge names {shown(error.args[0])}, which is not a node"
                raise self._refuse(problem, line) from None
        weights = np.full(len(pairs), np.nan)
        for place, value in self.values.get(f"edge {_weight_name(self.source)}", {}).items():
            weights[place] = as_weight(value)
        return self._named(Edges(typed_labels(list(self.nodes)), pairs, self.both_ways, "GraphML", weights))

    def _named(self, edges: Edges) -> Edges:
        """A node answers to its id and to its name. The name is its label where the id is only n0, n1, …"""
        ids = list(self.nodes)
        found = self.values.get("node name") or self.values.get("node label") or {}
        named = _with_names(edges, ids, [found.get(place, "").strip() for place in range(len(ids))])
        if named.labels == edges.labels:
            return named
        if all(re.fullmatch(r"n\d+", label) for label in ids):
            return named._replace(aliases=ids)
        return edges._replace(aliases=list(map(str, named.labels)))

    def _characters(self, text: str) -> None:
        if self.open_value:
            values, place = self.values.setdefault(self.open_value, {}), self.owner[1]
            values[place] = values.get(place, "") + text

    def _end(self, name: str) -> None:
        self.open_value = None
        if name.rpartition(" ")[2] in ("node", "edge"):
            self.owner = ("graph", 0)

    def _refuse(self, problem: str, line: int = 0) -> InputError:
        line = (line or self.parser.CurrentLineNumber) + self.skipped
        return InputError(f"{self.source}, line {line}: {problem}.")

    def _entity(self, *declaration: object) -> None:
        raise self._refuse(_NO_ENTITIES)

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        if self.namespace is None:
            self.namespace = namespace
            if tag != "graphml":
                raise self._refuse(f"the file begins with {shown(tag)}, so it is not GraphML")
        if tag == "NodeLabel" and self.owner[0] == "node":  # yEd's, in a namespace of its own
            self.open_value = "node label"
        if namespace != self.namespace:
            return
        try:
            if tag == "hyperedge" or (tag == "graph" and self.directed is not None):
                raise self._refuse("the file must hold one graph, with no nested graphs or hyperedges")
            if tag == "graph":
                self.directed = self._flag(attributes["edgedefault"])
            elif tag == "key":
                self.keys[attributes.get("id", "")] = attributes.get("attr.name", "").lower()
            elif tag == "data":
                held = self.keys.get(attributes.get("key", ""))
                if held in ("name", "label", _weight_name(self.source)):
                    self.open_value = f"{self.owner[0]} {held}"
            elif tag == "node":
                self.owner = ("node", self.nodes.setdefault(attributes["id"], len(self.nodes)))
            elif tag == "edge":
                self.owner = ("edge", len(self.edges))
                self.edges.append((attributes["source"], attributes["target"], self.parser.CurrentLineNumber))
                directed = self._flag(attributes["directed"]) if "directed" in attributes else self.directed
                self.both_ways.append(not directed)
        except KeyError as error:
            raise self._refuse(f"<{tag}> lacks the attribute {error.args[0]}") from None

    def _flag(self, word: str) -> bool:
        if word.strip().lower() not in _DIRECTED:
            raise self._refuse(f"{shown(word)} does not say whether edges are directed or undirected")
        return _DIRECTED[word.strip().lower()]
