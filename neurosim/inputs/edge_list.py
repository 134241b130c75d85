"""Reads a graph from a table with a line for each edge, a piece at a time, so that a large one fits."""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from neurosim.base.errors import InputError
from neurosim.base.messages import refusal, shown
from neurosim.inputs.adjacency import matrix_in
from neurosim.inputs.edge_columns import Columns, find_columns, names_ends, stated_direction
from neurosim.inputs.edges import (
    GRAPH_OPTIONS,
    PLAIN_NUMBER,
    Edges,
    Row,
    as_weight,
    counted,
    is_word,
    order_labels,
    warn_of_gaps,
    whole_number,
)
from neurosim.inputs.sources import Source, listed
from neurosim.inputs.table import Line, Table, is_workbook, number
from neurosim.inputs.text import decode

PIECE_BYTES = 2**18
_OPTIONS = ("sheet", "header", "index", "columns", "drop", "source", "target", "layout", *GRAPH_OPTIONS)
# A table with more columns may be a matrix, which only the whole of it can show.
_WIDEST_LIST = 30
# More gaps than this are a way to space the lines.
_MOST_SECTIONS = 4
# What networkx writes after the two labels.
_ATTRIBUTES = re.compile(r"[\s,;|]\{(?:['\"].*)?\}\s*$")
_SECTION = re.compile(r"\W*(edges|arcs|links)\W*", re.IGNORECASE)
_BOTH_WAYS = dict.fromkeys(("undirected", "mutual", "false", "no", "0"), True)
_BOTH_WAYS |= dict.fromkeys(("directed", "true", "yes", "1"), False)
_POWERS_OF_TEN = 10 ** np.arange(1, 18)


def read_table(source: Source) -> Edges:
    """The graph in text, a spreadsheet or a DataFrame: an adjacency matrix or an edge list."""
    source.allow("an edge list or adjacency matrix", *_OPTIONS)
    layout = source.options.get("layout")
    if layout not in (None, "edges", "matrix"):
        raise refusal(f"{source.key}.layout", layout, '"edges" or "matrix" for a graph')
    pieces: Iterator[str] = iter(())
    text = None
    if source.data is None and not is_workbook(source):
        pieces = _pieces(source)
        text = next(pieces, "")
    table = Table(source, text)
    if text is not None and len(table.cells(table.lines[-1])) > _WIDEST_LIST:
        text += "".join(pieces)
        table = Table(source, text)
    rows = [_row(table, line) for line in table.lines]
    named = "source" in source.options or names_ends(source, rows[0].cells)
    if layout == "matrix" or (layout is None and not named):
        matrix = matrix_in(table, rows)
        if matrix:
            return matrix
    edges = _EdgeList(table, rows, is_text=text is not None)
    lines_before = (text or "").count("\n")
    for piece in pieces:
        edges.add_piece(piece, lines_before)
        lines_before += piece.count("\n")
    return edges.finish()


def _pieces(source: Source) -> Iterator[str]:
    """The text of a file, in pieces of whole lines."""
    with source.open() as file:
        while True:
            data = file.read(PIECE_BYTES) + file.readline()
            if not data:
                return
            # Only UTF-8 can be cut at any line break, and decoded piece by piece.
            if b"\0" in data or "\ufffd" in data.decode(errors="replace"):
                data += file.read()
            text = decode(data, str(source))
            start = 0
            while start < len(text):
                end = text.find("\n", start + PIECE_BYTES) + 1 or len(text)
                yield text[start:end]
                start = end


def _row(table: Table, line: Line) -> Row:
    bare = line
    if line.cells is None and "{" in line.text:
        bare = Line(line.number, _ATTRIBUTES.sub("", line.text))
    cells = table.stripped(bare)
    if not line.text.isascii():
        # An accent is one character or two, depending on the system that typed it.
        cells = [unicodedata.normalize("NFC", cell) for cell in cells]
    return Row(line, cells or [""])


def _rows_of(table: Table, piece: str, lines_before: int) -> list[Row]:
    """The rows of a later piece, split as those of the first."""
    lines = Table(table.source, piece + "\nend").lines[:-1]  # a piece may hold nothing but comments
    return [_row(table, Line(lines_before + line.number, line.text)) for line in lines]


def _weights(cells: list[str]) -> NDArray[np.float64]:
    try:
        return np.array(cells, np.float64)
    except ValueError:
        return np.array(list(map(as_weight, cells)))


class _Codes(dict[str, int]):
    """A number for each label: a plain whole number is itself, and other `texts` count down from −1."""

    def __init__(self) -> None:
        self.texts: list[str] = []

    def __missing__(self, label: str) -> int:
        if PLAIN_NUMBER.fullmatch(label):
            return int(label)
        self.texts.append(label)
        self[label] = -len(self.texts)
        return self[label]

    def label(self, code: int) -> str:
        return str(code) if code >= 0 else self.texts[-code - 1]

    def of(self, labels: list[str]) -> NDArray[np.int64]:
        try:
            values = np.array(labels, np.int64)
        except (ValueError, OverflowError):
            pass
        else:
            # Any other spelling of these numbers, such as 07 or +7, is longer.
            digits = len(values) + np.searchsorted(_POWERS_OF_TEN, values, side="right").sum()
            if digits == len("".join(labels).encode()):
                return values
        return np.fromiter(map(self.__getitem__, labels), np.int64, len(labels))


class _EdgeList:
    """Collects the edges of a table as arrays of numbers, and keeps none of its text but the labels."""

    def __init__(self, table: Table, rows: list[Row], is_text: bool) -> None:
        self.table, self.source, self.is_text = table, table.source, is_text
        self.first_rows = rows
        self.columns = find_columns(table, rows, self._occurs_later)
        self.directed = stated_direction(table, rows, self.columns)
        self.codes = _Codes()
        # A node on a line of its own is kept as a loop at first, so that it has its place in the order.
        self.ends: list[NDArray[np.int64]] = []
        self.lone: dict[int, Line] = {}
        # The rows of words that follow an empty line or a comment, by their place.
        self.after_gaps: dict[int, Line] = {}
        self.row_count = 0
        self.weights: list[NDArray[np.float64]] = []
        self.both_ways: list[NDArray[np.bool_]] = []
        weight = self.source.options.get("weight", "weight")
        self.attribute = re.compile(rf"""['"]{re.escape(str(weight))}['"]: (?:np\.\w+\()?([^,)}}]*)""")
        body = rows[self.columns.start :]
        for comment in table.comments:
            above = (
                [row for row in body if row.line.number < comment.number]
                if _SECTION.fullmatch(comment.text)
                else []
            )
            if any(len(row.cells) > 1 for row in above):
                raise InputError(
                    f"{self.source}, {comment} begins a second section. "
                    "Remove that line, and what is no edge above it."
                )
        self.add_rows(body)

    def _later_rows(self, label: str) -> Iterator[Row]:
        """The rows beyond the first piece that hold this label. The file is read again to find them."""
        lines_before = 0
        for piece in _pieces(self.source) if self.is_text else ():
            if lines_before and label in unicodedata.normalize("NFC", piece):
                yield from (row for row in _rows_of(self.table, piece, lines_before) if label in row.cells)
            lines_before += piece.count("\n")

    def _occurs_later(self, label: str) -> bool:
        return any(self._later_rows(label))

    def _line_of(self, label: str) -> Line:
        rows = chain(self.first_rows[self.columns.start :], self._later_rows(label))
        return next(row.line for row in rows if label in row.cells)

    def add_piece(self, piece: str, lines_before: int) -> None:
        """Splits a piece at once if it is nothing but full rows of bare cells, and otherwise line by line."""
        separator, width = self.table.separator, self.columns.width
        marks = '"#%/`{(' if separator is None else '"#%/`{ \t'.replace(separator, "")
        if piece.isascii() and not any(mark in piece for mark in marks):
            gap = separator or " "
            cells = piece.replace("\n", f"{gap}\0{gap}").split(separator)
            if separator:
                cells.pop()
            lines = piece.count("\n")
            full = len(cells) == lines * (width + 1) and cells[width :: width + 1] == ["\0"] * lines
            table = [cells[place :: width + 1] for place in range(width)]
            senders, receivers = table[self.columns.sender], table[self.columns.receiver]
            header = self.columns.header
            if (
                full
                and all(senders)
                and all(receivers)
                and not (header and header[self.columns.sender] in senders)
            ):
                self._add_columns(table)
                return
        self.add_rows(_rows_of(self.table, piece, lines_before))

    def add_rows(self, rows: list[Row]) -> None:
        source, columns = self.source, self.columns
        sender, receiver = columns.sender, columns.receiver
        full_rows = []
        previous = rows[0].line.number if rows else 0
        for place, (line, cells) in enumerate(rows, self.row_count):
            if cells == columns.header and names_ends(source, cells):
                raise InputError(f"{source}, {line} repeats the header. Remove it.")
            if len(cells) > max(columns.width, len(columns.header)):
                raise InputError(
                    f"{source}, {line} has more cells than the lines above: every line must be one edge."
                )
            padded = cells + [""] * (columns.width - len(cells))
            if len(cells) == sender + 1 and sender < receiver:
                padded[receiver] = padded[sender]
                self.lone[place] = line
            if not (padded[sender] and padded[receiver]):
                raise InputError(f"{source}, {line} has an empty label: an edge needs two.")
            follows_gap = line.number > previous + 1 and place not in self.lone
            if follows_gap and len(self.after_gaps) < _MOST_SECTIONS and all(map(is_word, cells)):
                self.after_gaps[place] = line
            previous = line.number
            full_rows.append(padded)
        weights = None
        if any("{" in row.line.text for row in rows):
            found = [self.attribute.search(row.line.text) for row in rows]
            weights = _weights([match[1] if match else "" for match in found])
        self._add_columns([[cells[place] for cells in full_rows] for place in range(columns.width)], weights)

    def _add_columns(self, table: list[list[str]], weights: NDArray[np.float64] | None = None) -> None:
        columns, count = self.columns, len(table[0])
        labels = [""] * (2 * count)
        labels[0::2], labels[1::2] = table[columns.sender], table[columns.receiver]
        self.ends.append(self.codes.of(labels))
        for place in columns.unexplained:
            if "binarise" in self.source.options or (_weights(table[place]) == 0).any():
                name = columns.option(place)
                raise self.source.advice(
                    f"column {shown(name)} may hold weights, and a row of weight 0 is no edge",
                    {
                        "it does": {"weight": name},
                        "every row is an edge": {"weight": False, "binarise": None},
                    },
                )
        if columns.weight is not None:
            weights = _weights(table[columns.weight])
        elif columns.unexplained and not columns.header:
            weights = _weights(table[columns.unexplained[0]])
        self.weights.append(np.broadcast_to(np.nan, count) if weights is None else weights)
        if columns.direction is not None and "directed" not in self.source.options:
            cells = table[columns.direction]
            for place, cell in enumerate(cells, self.row_count):
                if cell.lower() not in _BOTH_WAYS and place not in self.lone:
                    problem = (
                        f"column {shown(columns.option(columns.direction))} has {shown(cell)} for a direction"
                    )
                    raise self.source.doubt(problem, "directed", "all edges are directed", "none is")
            self.both_ways.append(np.array([_BOTH_WAYS.get(cell.lower(), False) for cell in cells], bool))
        self.row_count += count

    def finish(self) -> Edges:
        ends = np.concatenate(self.ends)
        self.ends.clear()
        is_edge = np.ones(self.row_count, bool)
        is_edge[list(self.lone)] = False
        self._check_lone_labels(ends, is_edge)
        self._check_counts(ends)
        self._check_sections(ends)
        labels, neurons = self._number_nodes(ends)
        del ends
        both_ways: NDArray[np.bool_] | bool | None = None if self.directed is None else not self.directed
        if self.both_ways:
            both_ways = np.concatenate(self.both_ways)[is_edge]
        weights = np.concatenate(self.weights)[is_edge]
        columns = self.columns
        origin = f"the columns {columns.option(columns.sender)} → {columns.option(columns.receiver)}"
        return Edges(labels, neurons.reshape(-1, 2)[is_edge], both_ways, origin, weights, _dropped(columns))

    def _number_nodes(self, ends: NDArray[np.int64]) -> tuple[Sequence[Hashable], NDArray[np.int32]]:
        """The labels in the order of the neurons, and the neuron at each end."""
        codes, places = _distinct(ends)
        if not self.codes.texts:
            numbers = codes.tolist()
            warn_of_gaps(self.source, numbers)
            return numbers, places
        first = np.full(len(codes), len(ends))
        np.minimum.at(first, places, np.arange(len(ends)))
        order = np.argsort(first)
        texts = list(map(self.codes.label, codes[order].tolist()))
        self.codes.clear()
        mentions = np.bincount(places)[order]
        labels, ranks = order_labels(self.source, texts, mentions, self._line_of)
        neurons = np.empty(len(codes), np.int32)
        neurons[order] = ranks
        return labels, neurons[places]

    def _check_lone_labels(self, ends: NDArray[np.int64], is_edge: NDArray[np.bool_]) -> None:
        """A single label is a node without edges, unless it looks like half an edge, or a remark."""
        if not self.lone or not is_edge.any():
            return
        wired = set(_distinct(ends.reshape(-1, 2)[is_edge].ravel())[0].tolist())
        numbered = all(code >= 0 or number(self.codes.label(code)) is not None for code in wired)
        for place, line in self.lone.items():
            code = int(ends[2 * place])
            label = self.codes.label(code)
            if code in wired or (number(label) is None if numbered else re.search(r"[,;\t]", label)):
                raise InputError(
                    f"{self.source}, {line} is neither an edge, with two labels, nor a further node without "
                    "edges. Complete it, or begin it with #."
                )

    def _check_sections(self, ends: NDArray[np.int64]) -> None:
        """Words after a gap that name no node of any other edge look like the header of another table."""
        if "layout" in self.source.options or len(self.after_gaps) == _MOST_SECTIONS:
            return
        for place, line in self.after_gaps.items():
            if all(np.count_nonzero(ends == code) == 1 for code in ends[2 * place : 2 * place + 2]):
                raise self.source.advice(
                    f"{line} may begin a second table. If so, keep only the edges in this file",
                    {"it is an edge": {"layout": "edges"}},
                )

    def _check_counts(self, ends: NDArray[np.int64]) -> None:
        """Many programs begin with the numbers of nodes and of edges, which look like an edge."""
        if self.table.header is not None or self.columns.start or self.row_count < 4:
            return
        line, cells = self.first_rows[0]
        numbers = [whole_number(cell) or 0 for cell in cells]
        # Matrix Market has the rows, the columns and the entries.
        numbers = numbers[1:3] if len(cells) > 2 and cells[0] == cells[1] else numbers[:2]
        if self.row_count - 1 not in numbers:
            return
        numbers.remove(self.row_count - 1)
        if max(numbers, default=0) >= max(len(_distinct(ends[2:])[0]), ends[2:].max()):
            problem = f"{line} may count the nodes and edges, or be an edge"
            raise self.source.doubt(problem, "header", "it counts them", "it is an edge")


def _distinct(ends: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The distinct values in rising order, and each end's place among them: `np.unique` in less memory."""
    lowest, highest = int(ends.min()), int(ends.max())
    if highest - lowest < len(ends):
        shifted = ends - lowest
        present = np.zeros(highest - lowest + 1, bool)
        present[shifted] = True
        return np.flatnonzero(present) + lowest, (np.cumsum(present, dtype=np.int32) - 1)[shifted]
    values = np.sort(ends)
    values = values[np.append(True, values[1:] != values[:-1])]
    return values, np.searchsorted(values, ends).astype(np.int32)


def _dropped(columns: Columns) -> list[str]:
    dropped = []
    titles = columns.start - 1 if columns.header else columns.start
    if titles > 0:
        dropped.append(f"{counted(titles, 'line')} above the edges")
    if columns.header and columns.start:
        dropped.append("the header")
    used = (columns.sender, columns.receiver, columns.weight, columns.direction)
    unused = [columns.option(place) for place in range(columns.width) if place not in used]
    if unused:
        dropped.append(f"the {'column' if len(unused) == 1 else 'columns'} {listed(unused, 6)}")
    return dropped
