"""Reads a graph from its adjacency matrix: the entry in row u and column v is the edge u → v."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.base.messages import refusal, shown
from neurosim.inputs.edge_columns import MOST_HEADINGS
from neurosim.inputs.edges import GRAPH_OPTIONS, Edges, Row, as_weight, counted, is_word, typed_labels
from neurosim.inputs.sources import Source, listed
from neurosim.inputs.table import Table, counts, number

_ORIGIN = "a matrix, row → column"
_TURNED = "a matrix, column → row"
_MOST_LABEL_COLUMNS = 5
_SENDERS = re.compile(r"(pre(-?synaptic)?|from|sources?|senders?)( (cell|neuron|node)s?)?", re.IGNORECASE)
_RECEIVERS = re.compile(r"(post(-?synaptic)?|to|targets?|receivers?)( (cell|neuron|node)s?)?", re.IGNORECASE)


class _Margins(NamedTuple):
    """The `row` and `column` of a table that hold its labels, or −1. The entries begin in row `start`."""

    row: int
    column: int
    start: int


def from_array(source: Source, matrix: Any, labels: Sequence[Hashable] | None = None) -> Edges:
    """The graph in a NumPy array or a SciPy sparse matrix."""
    source.allow("an adjacency matrix", "dataset", "layout", *GRAPH_OPTIONS)
    if source.options.get("layout", "matrix") != "matrix":
        raise refusal(f"{source.key}.layout", source.options["layout"], '"matrix" for an array')
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"{source} is an array of shape {matrix.shape} and type {matrix.dtype}: an adjacency matrix must "
            "be square, and hold real numbers. Give a list of edges as text, a DataFrame or a networkx graph."
        )
    size = matrix.shape[0]
    if size > limits.NEURONS:
        raise InputError(f"{source} has {size:,} nodes: the limit is {limits.NEURONS:,}.")
    if hasattr(matrix, "tocoo"):
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        pairs, weights = np.column_stack([entries.row, entries.col]), entries.data
    else:
        matrix = np.asarray(matrix)
        if labels is None and "layout" not in source.options and size <= 3 and not _is_surely_matrix(matrix):
            problem = (
                f"{size} rows of {size} numbers may be edges, which need a networkx graph or a DataFrame"
            )
            raise source.advice(problem, {"they are an adjacency matrix": {"layout": "matrix"}})
        pairs, weights = np.argwhere(matrix), matrix[matrix != 0]
    if not np.isfinite(weights).all():
        raise InputError(f"{source} has entries that are not finite. Write 0 where there is no edge.")
    return Edges(range(size) if labels is None else labels, pairs, False, _ORIGIN, weights.astype(np.float64))


def square_frame(source: Source) -> Edges | None:
    """The graph in a DataFrame whose index and columns name the same nodes. None for any other."""
    frame = source.data
    if frame.shape[0] != frame.shape[1] or source.options.get("layout") == "edges":
        return None
    rows, columns = list(map(str, frame.index)), list(map(str, frame.columns))
    if set(rows) != set(columns) or len(set(rows)) < len(rows) or {"source", "drop"} & set(source.options):
        return None
    places = {name: place for place, name in enumerate(columns)}
    with source.reading("a matrix of numbers"):
        matrix = frame.fillna(0).to_numpy(float)[:, [places[name] for name in rows]]
    unlabelled = rows == columns and counts(rows) and rows[0] == "0"
    edges = from_array(source, matrix, None if unlabelled else list(frame.index))
    if "transpose" not in source.options and _RECEIVERS.fullmatch(str(frame.index.name)):
        return edges._replace(pairs=edges.pairs[:, ::-1], origin=_TURNED)
    return edges


def _is_surely_matrix(entries: NDArray[Any]) -> bool:
    """Whether a square of numbers cannot be an edge list: by its many zeros, or by its would-be nodes."""
    binary = len(entries) > 2 and np.isin(entries, (0, 1)).all()
    wide = len(entries) > 4 and np.count_nonzero(entries == 0) >= len(entries)
    fractions = (entries[:, :2].astype(float) % 1 > 0).any()
    return bool(binary or wide or fractions)


def matrix_in(table: Table, rows: list[Row]) -> Edges | None:
    """The graph in a table that is an adjacency matrix. None if it is not, and nobody has said that it is."""
    source = table.source
    given = source.options.get("layout") == "matrix"
    if not given and len(rows) > 2 * max(len(row.cells) for row in rows) + MOST_HEADINGS:
        return None
    if "columns" in source.options or "drop" in source.options:
        rows = _kept(source, rows)
    down = [row.cells[0] for row in rows[1:]]
    if rows[0].cells == down and len(set(down)) == len(rows[-1].cells) - 1 == len(down):
        rows = [Row(rows[0].line, ["", *down]), *rows[1:]]  # R leaves out the corner
    margins = _matching_labels(table, rows)
    if margins is None:
        margins = _margins_by_shape(table, rows)
    if margins is None and given:
        raise InputError(
            f"{source} is no adjacency matrix: it must be a square of numbers, "
            "or have the nodes' names above and beside it."
        )
    if margins is None:
        return None
    return _read(table, rows, margins)


def _kept(source: Source, rows: list[Row]) -> list[Row]:
    """Without the columns that the options leave out, and without the rows of the same names."""
    header, width = rows[0].cells, max(len(row.cells) for row in rows)
    kept = source.kept_columns(header, width)
    if "columns" in source.options and 0 not in kept and any(row.cells[0] in header[1:] for row in rows[1:]):
        kept.insert(0, 0)
    names = {name for place, name in enumerate(header) if place not in kept and is_word(name)}
    left = [rows[0], *(row for row in rows[1:] if row.cells[0] not in names)]
    return [Row(line, [cells[place] if place < len(cells) else "" for place in kept]) for line, cells in left]


def _matching_labels(table: Table, rows: list[Row]) -> _Margins | None:
    """The row and the column that name mostly the same nodes, each of them once."""
    if table.header is False or table.index is False:
        return None
    told = table.header or table.index or "layout" in table.source.options
    for top, (line, cells) in enumerate(rows[:MOST_HEADINGS]):
        for left in range(min(len(cells) - 2, _MOST_LABEL_COLUMNS)):
            across = [cell for cell in cells[left + 1 :] if cell]
            down = [row.cells[left] for row in rows[top + 1 :] if len(row.cells) > left and row.cells[left]]
            shared = set(across) & set(down)
            if len(shared) < 2 or 2 * len(shared) <= min(len(across), len(down)):
                continue
            below = [cell for row in rows[top + 1 : top + 3] for cell in row.cells[left + 1 :] if cell]
            if sum(map(_is_name, below)) > len(below) / 2:
                continue
            if any(map(_is_name, shared)):
                return _Margins(top, left, top + 1)
            # Numbers are labels only at the edge of the table, and if they match one for one.
            same = len(across) == len(down) == len(shared)
            if not same or left or any(len(row.cells) > 1 for row in rows[:top]):
                continue
            if number(cells[0]) is None and (len(shared) > 2 or told):
                return _Margins(top, left, top + 1)
            if table.header:
                return _Margins(top, left, top + 1)
            if number(cells[0]) is None:
                raise _edges_or_matrix(table.source)
            if len(shared) > 2 and not any(map(_is_fraction, shared)):
                problem = f"{line} and column 1 may name the nodes of an adjacency matrix"
                raise table.source.doubt(problem, "header", "they do", "they are entries")
    return None


def _is_name(cell: str) -> bool:
    return bool(np.isnan(as_weight(cell)))


def _is_fraction(cell: str) -> bool:
    return (number(cell) or 0) % 1 != 0


def _edges_or_matrix(source: Source) -> InputError:
    readings = {"it is a matrix": {"layout": "matrix"}, "each line is an edge": {"layout": "edges"}}
    return source.advice("this may be an adjacency matrix or an edge list", readings)


def _margins_by_shape(table: Table, rows: list[Row]) -> _Margins | None:
    """A square of numbers, which is bare, or has one more row or column for its labels."""
    given = "layout" in table.source.options
    titles = 0
    for _, cells in rows[:-1]:
        if len(cells) == len(rows[-1].cells) or not is_word(cells[0]):
            break
        titles += 1
    body = [row.cells for row in rows[titles:]]
    width = len(body[0])
    if any(len(cells) != width for cells in body) or abs(len(body) - width) > 1 or width < 2:
        return None
    labels, margins = [], _Margins(-1, -1, titles)
    if len(body) > width:
        labels, body, margins = body[0], body[1:], _Margins(titles, -1, titles + 1)
    elif len(body) < width:
        labels, body, margins = (
            [cells[0] for cells in body],
            [cells[1:] for cells in body],
            _Margins(-1, 0, titles),
        )
    # The first rows show as well as all of them whether these are entries.
    entries = np.array([list(map(as_weight, cells)) for cells in body[:6]])
    if len(set(labels)) < len(labels) or (np.isnan(entries).any() and not (given and labels)):
        return None
    if given or (_is_surely_matrix(entries) and (not labels or counts(labels) or all(map(is_word, labels)))):
        return margins
    # Edges seldom end in a weight of 0, or join a node to itself; a small matrix mostly seems to.
    if len(entries) > 3 or _is_surely_matrix(entries) or (len(entries) == 3 and entries[-1, -1] == 0):
        raise _edges_or_matrix(table.source)
    if not labels and len(entries) == 2 and (entries == 0).all(axis=1).any():
        raise _edges_or_matrix(table.source)
    return None


def _read(table: Table, rows: list[Row], margins: _Margins) -> Edges:
    source = table.source
    body, first = rows[margins.start :], margins.column + 1
    has_header = margins.row >= 0
    across = rows[margins.row].cells[first:] if has_header else []
    down = [row.cells[margins.column] if len(row.cells) >= first else "" for row in body] if first else []
    across = across or down or list(map(str, range(len(body))))
    down = down or across
    _check_labels(source, across, down)
    neuron = {label: place for place, label in enumerate(dict.fromkeys(filter(None, down + across)))}
    pairs, weights = [], []
    for sender, (line, cells) in zip(down, body, strict=True):
        for place, cell in enumerate(cells[first:]):
            weight = 0 if cell in ("", "0", "0.0") else as_weight(cell)
            if weight == 0:
                continue
            receiver = across[place] if place < len(across) else ""
            # Large sheets repeat their labels at the far side, and name groups of nodes there.
            if np.isnan(weight) and not (sender and receiver):
                continue
            if np.isnan(weight) or not (sender and receiver):
                raise InputError(
                    f"{source}, {line} has {shown(cell)} in column {first + place + 1}: an entry of an "
                    "adjacency matrix must be a number or empty, in a row and a column that have a name."
                )
            pairs.append((neuron[sender], neuron[receiver]))
            weights.append(weight)
    ends, origin = np.array(pairs, np.int64).reshape(-1, 2), _ORIGIN
    if "transpose" not in source.options and _rows_receive(rows, margins):
        ends, origin = ends[:, ::-1], _TURNED
    dropped = []
    titles = margins.row if has_header else margins.start
    if titles:
        dropped.append(f"{counted(titles, 'line')} above the matrix")
    if margins.column > 0:
        dropped.append(f"{counted(margins.column, 'column')} before its labels")
    if "columns" in source.options or "drop" in source.options:
        dropped.append("the columns that the options leave out")
    return Edges(typed_labels(list(neuron)), ends, False, origin, np.array(weights, np.float64), dropped)


def _rows_receive(rows: list[Row], margins: _Margins) -> bool:
    """Whether a caption such as Post beside the rows, or Pre above the columns, turns the matrix round."""
    beside = [cell for row in rows[margins.start :] for cell in row.cells[: max(margins.column, 0)]]
    above = [cell for row in rows[: max(margins.row, 0)] for cell in row.cells[margins.column + 1 :]]
    if margins.row >= 0 and margins.column >= 0:
        # The corner names the rows, as pandas writes it, or both: post\pre.
        beside.append(re.split(r"[\\/]", rows[margins.row].cells[margins.column])[0].strip())
    return any(map(_RECEIVERS.fullmatch, beside)) or any(map(_SENDERS.fullmatch, above))


def _check_labels(source: Source, across: list[str], down: list[str]) -> None:
    for labels in across, down:
        seen = set()
        for label in filter(None, labels):
            if label in seen:
                raise InputError(
                    f"{source} names the node {shown(label)} twice. Keep one matrix, and name each node once."
                )
            seen.add(label)
    if "layout" in source.options:
        return
    senders = set(down)
    extra = [label for label in across if label and label not in senders]
    one_sided = extra + sorted(set(down) - set(across) - {""})
    totals = [label for label in across if label.lower() in ("total", "sum", "all")]
    if one_sided or totals:
        problem = f"the matrix names {listed(one_sided, 4)} on one side only"
        if not one_sided:
            problem = f"{shown(totals[0])} may hold sums"
        readings: dict[str, dict[str, Any]] = {"all are nodes": {"layout": "matrix"}}
        if len(extra + totals) in range(1, 5):
            readings = {"they are no nodes": {"drop": list(dict.fromkeys(extra + totals))}} | readings
        raise source.advice(problem, readings)
