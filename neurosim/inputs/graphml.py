"""Reads the nodes and edges of a GraphML file."""

from xml.parsers import expat

import numpy as np

from neurosim import limits
from neurosim.errors import InputError
from neurosim.inputs.edges import Edges, typed_labels
from neurosim.inputs.sources import Source
from neurosim.inputs.text import read_text
from neurosim.model.settings import shown

_DIRECTED = {"directed": True, "true": True, "1": True, "undirected": False, "false": False, "0": False}


def read_graphml(source: Source) -> Edges:
    """The graph, with its nodes in the order of the file."""
    source.allow("a GraphML file, which itself says whether it is directed")
    return _Reader(source).read()


class _Reader:
    """Listens to the XML parser, so that no tree is built and every message has a line."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.nodes: dict[str, int] = {}
        self.edges: list[tuple[str, str, int]] = []
        self.both_ways: list[bool] = []
        self.directed: bool | None = None
        self.weighted = False
        self.namespace: str | None = None
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._element
        self.parser.EntityDeclHandler = self._entity
        self.parser.AttlistDeclHandler = self._entity

    def read(self) -> Edges:
        text = read_text(self.source.path, key=self.source.key, limit=limits.DATA_FILE_BYTES)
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
        return Edges(typed_labels(list(self.nodes)), pairs, self.both_ways, self.weighted)

    def _refuse(self, problem: str, line: int = 0) -> InputError:
        line = (line or self.parser.CurrentLineNumber) + self.skipped
        return InputError(f"{self.source}, line {line}: {problem}.")

    def _entity(self, *declaration: object) -> None:
        raise self._refuse("XML entities and declared defaults are not expanded. Save the graph without them")

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        if self.namespace is None:
            self.namespace = namespace
            if tag != "graphml":
                raise self._refuse(f"the file begins with {shown(tag)}, so it is not GraphML")
        if namespace != self.namespace:
            return
        try:
            if tag == "hyperedge" or (tag == "graph" and self.directed is not None):
                raise self._refuse("the file must hold one graph, with no nested graphs or hyperedges")
            if tag == "graph":
                self.directed = self._flag(attributes["edgedefault"])
            elif tag == "key" and attributes.get("for") != "node":
                self.weighted |= attributes.get("attr.name", "").lower() == "weight"
            elif tag == "node":
                self.nodes.setdefault(attributes["id"], len(self.nodes))
            elif tag == "edge":
                self.edges.append((attributes["source"], attributes["target"], self.parser.CurrentLineNumber))
                directed = self._flag(attributes["directed"]) if "directed" in attributes else self.directed
                self.both_ways.append(not directed)
        except KeyError as error:
            raise self._refuse(f"<{tag}> lacks the attribute {error.args[0]}") from None

    def _flag(self, word: str) -> bool:
        if word.strip().lower() not in _DIRECTED:
            raise self._refuse(f"{shown(word)} does not say whether edges are directed or undirected")
        return _DIRECTED[word.strip().lower()]
