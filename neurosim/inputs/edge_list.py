"""Reads a graph from a table with a line for each edge: the sender, then the receiver."""

import re
import unicodedata
from itertools import chain

import numpy as np

from neurosim.errors import InputError
from neurosim.inputs.edge_headings import Row, count_headings, named_columns
from neurosim.inputs.edge_labels import order_labels
from neurosim.inputs.edges import Edges
from neurosim.inputs.sources import Source
from neurosim.inputs.table import Line, Table, counts, number

# What networkx writes after the two labels.
_ATTRIBUTES = re.compile(r"[\s,;|]\{(?:['\"].*)?\}\s*$")


def read_edge_list(source: Source) -> Edges:
    source.allow("an edge list", "header", "index", "directed")
    table = Table(source)
    rows, weighted = [], False
    for line in table.lines:
        if "{" in line.text and (attributes := _ATTRIBUTES.search(line.text)):
            weighted |= "'weight'" in attributes[0]
            line = Line(line.number, line.text[: attributes.start()])
        if not line.text.isascii():
            # An accent is one character or two, depending on the system that typed it.
            line = Line(line.number, unicodedata.normalize("NFC", line.text))
        rows.append(Row(line, table.stripped(line)))
    start = count_headings(source, rows)
    header, rows = rows[start - 1].cells if start else [], rows[start:]
    sender, receiver, width = _columns(table, header, rows)
    weighted |= width > max(sender, receiver) + 1 or "weight" in map(str.lower, header)

    places: dict[str, int] = {}
    ends: list[int] = []
    alone = []
    for line, cells in rows:
        if cells == header and named_columns(header, len(header)):
            raise InputError(f"{source}, {line} repeats the header. Remove it.")
        if len(cells) > max(sender, receiver) and cells[sender] and cells[receiver]:
            ends.append(places.setdefault(cells[sender], len(places)))
            ends.append(places.setdefault(cells[receiver], len(places)))
        elif len(cells) == sender + 1 and sender < receiver:
            places.setdefault(cells[sender], len(places))
            alone.append((line, cells[sender]))
        else:
            raise InputError(f"{source}, {line} has an empty label: an edge needs two.")
    _check_alone(source, alone, places, set(ends))

    def line_of(label: str) -> Line:
        return next(line for line, cells in rows if label in cells)

    ordered, ranks = order_labels(source, list(places), line_of)
    pairs = np.array(ranks, np.int64)[np.array(ends, np.int64)].reshape(-1, 2)
    return Edges(ordered, pairs, not source.options.get("directed", False), weighted)


def _columns(table: Table, header: list[str], rows: list[Row]) -> tuple[int, int, int]:
    """The columns of the sender and the receiver, and how many there are in all."""
    source = table.source
    widest = max(rows, key=lambda row: len(row.cells), default=Row(Line(0, ""), []))
    width = len(widest.cells)
    index = source.options.get("index")
    column = [row.cells[0] for row in rows if row.cells]
    question = "column 1 may number the rows"
    if named := named_columns(header, width):
        # R leaves the column of row names without a heading.
        if index is None and width > len(header) and counts(column):
            raise source.doubt(question, "index", "it does", "it holds nodes")
        shift = int(bool(index) and width > len(header))
        if width > len(header) + shift:
            raise InputError(
                f"{source}, {widest.line} has {width} cells, but the header names {len(header)} columns. "
                "Name every column, and put a label that has spaces in quotes."
            )
        return named[0] + shift, named[1] + shift, width
    if index is None and width > 2:
        index = header[:1] == [""] or not any(column)
        whole = all((number(cell) or 0) % 1 == 0 for row in rows for cell in row.cells[2:3])
        if not index and table.separator and whole and counts(column):
            raise source.doubt(question, "index", "it does", "it holds nodes")
    first = int(bool(index))
    if width > first + 2:
        _check_extra_columns(source, rows, widest, first, named=len(header) == width)
    return first, first + 1, width


def _check_extra_columns(source: Source, rows: list[Row], widest: Row, first: int, named: bool) -> None:
    """More than two columns must be attributes of the edges, and not another way to write a graph."""
    width = len(widest.cells) - first
    numeric = all(number(cell) is not None for row in rows for cell in row.cells[first:])
    few_labels = len(set(chain.from_iterable(row.cells[first : first + 2] for row in rows))) <= 2
    if numeric and len(rows) in (width, width - 1) and (few_labels or (width > 3 and len(rows) == width)):
        raise InputError(
            f"{source} looks like an adjacency matrix: it must have a line for each edge, with its two nodes."
        )
    if named:
        return
    for line, cells in rows:
        if len(cells) > first + 1 and len(cells) != len(widest.cells):
            raise InputError(
                f"{source}, {widest.line} has {len(widest.cells)} cells, but {line} has {len(cells)}: "
                "every line must be one edge. Put a label that has spaces in quotes."
            )
        if len(cells) > first + 2 and number(cells[first + 2]) is None:
            raise InputError(
                f"{source}, {line} has more than two labels: every line must be one edge. Put a label that "
                "has spaces in quotes, or name the columns in a header: source, target and the others."
            )


def _check_alone(
    source: Source, alone: list[tuple[Line, str]], places: dict[str, int], wired: set[int]
) -> None:
    """A single label is a node without edges, unless it looks like what is left of an edge, or a remark."""
    if not alone or not wired:
        return
    numbered = all(number(label) is not None for label, place in places.items() if place in wired)
    for line, label in alone:
        if places[label] in wired or (number(label) is None if numbered else re.search(r"[,;\t]", label)):
            raise InputError(
                f"{source}, {line} is neither an edge, with two labels, nor a further node without edges. "
                "Complete it, or begin it with #."
            )
