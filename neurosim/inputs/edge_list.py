"""Reads a graph from a table with a line for each edge: the sender, then the receiver."""

import logging
import re
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from neurosim.errors import InputError
from neurosim.inputs.edges import Edges
from neurosim.inputs.sources import Source
from neurosim.inputs.table import Line, Table, counts, number
from neurosim.model.settings import shown

log = logging.getLogger(__name__)

_SENDER = re.compile(r"(source|src|from|pre|presynaptic|sender|node.?1)(.?(node|neuron|id))?", re.IGNORECASE)
_RECEIVER = re.compile(
    r"(target|tgt|dst|dest|destination|to|post|postsynaptic|receiver|node.?2)(.?(node|neuron|id))?",
    re.IGNORECASE,
)
# What networkx writes after the two labels.
_ATTRIBUTES = re.compile(r"[\s,;|]\{(?:['\"].*)?\}\s*$")
_MOST_HEADINGS = 20


class Row(NamedTuple):
    line: Line
    cells: list[str]


def read_edge_list(source: Source) -> Edges:
    source.allow("an edge list", "header", "index", "directed")
    table = Table(source)
    rows, weighted = [], False
    for line in table.lines:
        if "{" in line.text and (attributes := _ATTRIBUTES.search(line.text)):
            weighted |= "'weight'" in attributes[0]
            line = Line(line.number, line.text[: attributes.start()])
        rows.append(Row(line, table.stripped(line)))
    start = _headings(source, rows)
    header, rows = rows[start - 1].cells if start else [], rows[start:]
    sender, receiver, width = _columns(table, header, rows)
    weighted |= width > max(sender, receiver) + 1 or "weight" in map(str.lower, header)

    places: dict[str, int] = {}
    ends: list[int] = []
    alone = []
    for line, cells in rows:
        labels = [cells[column] for column in (sender, receiver) if column < len(cells)]
        if not labels or not all(labels) or (len(labels) == 1 and receiver < sender):
            raise InputError(f"{source}, {line} has an empty label: an edge needs two.")
        nodes = [places.setdefault(label, len(places)) for label in labels]
        if len(nodes) == 2:
            ends += nodes
        else:
            alone.append((line, labels[0]))
    _check_alone(source, alone, places, set(ends))
    ordered, ranks = _order(source, list(places))
    pairs = np.array(ranks, np.int64)[np.array(ends, np.int64)].reshape(-1, 2)
    return Edges(ordered, pairs, not source.options.get("directed", False), weighted)


def _named_columns(cells: list[str]) -> tuple[int, int] | None:
    senders = [place for place, cell in enumerate(cells) if _SENDER.fullmatch(cell)]
    receivers = [place for place, cell in enumerate(cells) if _RECEIVER.fullmatch(cell)]
    return (senders[0], receivers[0]) if len(senders) == len(receivers) == 1 else None


def _is_word(cell: str) -> bool:
    """Whether a cell is text that no slip of the hand makes out of a number."""
    return number(cell) is None and not re.fullmatch(r"[\W\dOoIl]*|nan|NaN|NA", cell)


def _headings(source: Source, rows: list[Row]) -> int:
    """How many lines stand above the edges."""
    header = source.options.get("header")
    if header is False:
        return 0

    def recurs(place: int, labels: list[str]) -> bool:
        return any(label in row.cells for row in rows[place + 1 :] for label in labels if label)

    # Column names that no other row uses as labels are a header, and the lines above it a title.
    for place, (_, cells) in enumerate(rows[:_MOST_HEADINGS]):
        if (named := _named_columns(cells)) and not recurs(place, [cells[column] for column in named]):
            above = [row.cells for row in rows[:place]]
            if not any(len(title) == len(cells) and recurs(at, title[:2]) for at, title in enumerate(above)):
                return place + 1
            raise InputError(f"{source}, {rows[place].line} repeats a header among the edges. Remove it.")

    def numeric(row: Row) -> bool:
        return all(number(cell) is not None for cell in row.cells[:2])

    first = next((place for place, row in enumerate(rows[:_MOST_HEADINGS]) if numeric(row)), None)
    numbered = first is not None and all(map(numeric, rows[first:]))
    start = 0
    while numbered and all(map(_is_word, rows[start].cells[:2])) and not recurs(start, rows[start].cells[:2]):
        start += 1
    if header and not start:
        return 1
    line, cells = rows[start]
    if len(cells) > 1 and numbered:
        certain = numeric(rows[start])
    elif numbered and numeric(rows[start]) and cells:
        # A number above all labels may be the count of the nodes.
        certain = any(
            (number(label) or 0) > (number(cells[0]) or 0) for row in rows for label in row.cells[:2]
        )
    else:
        certain = len(rows) == 1 or (recurs(start, cells[:2]) and not _named_columns(cells))
    if certain:
        return start
    if header and len(rows[start - 1].cells) != len(cells):
        return start + 1
    if header:
        return start
    kind = "an edge" if len(cells) > 1 else "a node without edges"
    raise source.doubt(
        f"{line} may be a title or header, or {kind}", "header", "it is a heading", "it is data"
    )


def _columns(table: Table, header: list[str], rows: list[Row]) -> tuple[int, int, int]:
    """The columns of the sender and the receiver, and how many there are in all."""
    source = table.source
    widest = max(rows, key=lambda row: len(row.cells), default=Row(Line(0, ""), []))
    width = len(widest.cells)
    if named := _named_columns(header):
        # R leaves the column of row names without a heading.
        shift = source.options.get("index")
        if shift is None and width > len(header) and counts([row.cells[0] for row in rows]):
            raise source.doubt("column 1 may number the rows", "index", "it does", "it holds nodes")
        shift = bool(shift) and width > len(header)
        if width <= len(header) + shift:
            return named[0] + shift, named[1] + shift, width
    index = source.options.get("index")
    if index is None and width > 2:
        column = [row.cells[0] for row in rows if row.cells]
        index = header[:1] == [""] or not any(column)
        whole = all((number(cell) or 0) % 1 == 0 for row in rows for cell in row.cells[2:3])
        if not index and table.separator and whole and counts(column):
            raise source.doubt("column 1 may number the rows", "index", "it does", "it holds nodes")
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


def _order(source: Source, texts: list[str]) -> tuple[Sequence[Hashable], list[int]]:
    """The labels in the order of the neurons, and the neuron of each text."""
    numbers: list[int | None] = []
    for text in texts:
        value = int(text) if re.fullmatch("[0-9]{1,100}", text) else number(text)
        numbers.append(int(value) if value is not None and value >= 0 and value % 1 == 0 else None)
    whole = [value for value in numbers if value is not None]
    if len(whole) < len(texts):
        if len(whole) > len(texts) / 2:
            log.warning(
                "%s has the label %s among whole numbers, so neurons are in order of first appearance.",
                source,
                shown(texts[numbers.index(None)]),
            )
        return texts, list(range(len(texts)))
    spellings: dict[int, str] = {}
    for value, text in zip(whole, texts, strict=True):
        # 7.0 is 7, but 07 may be another node, and 7.000 seven thousand.
        plain = re.sub(r"[.,]00?$", "", text)
        if spellings.setdefault(value, plain) != plain:
            raise InputError(
                f"{source} has the labels {shown(spellings[value])} and {shown(text)}, which may be one node "
                "or two. Spell each node in one way."
            )
    labels = sorted(spellings)
    if labels and labels[-1] - labels[0] >= len(labels):
        log.warning(
            "%s names only %d of the nodes %d to %d, and the others are not neurons. "
            "To keep a node without edges, give it a line of its own.",
            *(source, len(labels), labels[0], labels[-1]),
        )
    neuron = {label: place for place, label in enumerate(labels)}
    return labels, [neuron[value] for value in whole]
