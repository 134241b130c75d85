"""Tells the title and header of an edge list from its first edge, where the other lines make that certain."""

import re
from typing import NamedTuple

from neurosim.errors import InputError
from neurosim.inputs.edge_labels import is_word
from neurosim.inputs.sources import Source
from neurosim.inputs.table import Line, number

_SUFFIX = r"([ _.-]?(node|neuron))?([ _.-]?id)?"
_SENDER = re.compile(rf"(source|src|from|pre|presynaptic|sender){_SUFFIX}", re.IGNORECASE)
_RECEIVER = re.compile(
    rf"(target|tgt|dst|dest|destination|to|post|postsynaptic|receiver){_SUFFIX}", re.IGNORECASE
)
_MOST_HEADINGS = 20


class Row(NamedTuple):
    line: Line
    cells: list[str]


def named_columns(cells: list[str], width: int) -> tuple[int, int] | None:
    """The columns that a header names as the sender's and the receiver's, among `width` of data."""
    senders = [place for place, cell in enumerate(cells) if _SENDER.fullmatch(cell)]
    receivers = [place for place, cell in enumerate(cells) if _RECEIVER.fullmatch(cell)]
    if len(senders) != 1 or len(receivers) != 1 or max(senders + receivers) >= width:
        return None
    # "From cortex to thalamus" is a title.
    return None if len(cells) > width and abs(senders[0] - receivers[0]) > 1 else (senders[0], receivers[0])


def count_headings(source: Source, rows: list[Row]) -> int:
    """How many lines stand above the edges."""
    header = source.options.get("header")
    if header is False:
        return 0
    start = _named_header(source, rows)
    if start:
        return start
    start = _words_above_numbers(rows) or int(bool(header))
    if start == len(rows) or _is_data(rows, start):
        return start
    line, cells = rows[start]
    if not start:
        kind = "an edge" if len(cells) > 1 else "a node without edges"
        raise source.doubt(f"{line} may be a heading, or {kind}", "header", "it is a heading", "it is data")
    if len(rows[start - 1].cells) == len(cells):
        return start
    raise InputError(
        f"{source}, {line} may be a second heading, or data. Begin every heading with #, "
        f"and write {source.setting(header=False)}."
    )


def _recurs(rows: list[Row], place: int, labels: list[str]) -> bool:
    return any(label in row.cells for row in rows[place + 1 :] for label in labels if label)


def _named_header(source: Source, rows: list[Row]) -> int:
    """Column names that no other row uses as labels are a header, and the lines above it a title."""
    for place, (line, cells) in enumerate(rows[:_MOST_HEADINGS]):
        named = named_columns(
            cells, max((len(row.cells) for row in rows[place + 1 : place + 100]), default=2)
        )
        if named and not _recurs(rows, place, [cells[column] for column in named]):
            edge_above = any(
                len(row.cells) == len(cells) and (_numeric(row.cells[:2]) or _recurs(rows, at, row.cells[:2]))
                for at, row in enumerate(rows[:place])
            )
            if edge_above:
                raise InputError(
                    f"{source}, {line} is a header below what may be an edge. Begin every heading with #."
                )
            return place + 1
    return 0


def _numeric(cells: list[str]) -> bool:
    return bool(cells) and (all(map(str.isdecimal, cells)) or all(number(cell) is not None for cell in cells))


def _words_above_numbers(rows: list[Row]) -> int:
    """Words that occur nowhere else are headings if they stand above numeric labels or weights."""
    headings = 0
    for columns in (slice(0, 2), slice(2, 3)):
        first = next((at for at, row in enumerate(rows[:_MOST_HEADINGS]) if _numeric(row.cells[columns])), 0)
        if first and all(_numeric(row.cells[columns]) for row in rows[first:]):
            while headings < first:
                cells = rows[headings].cells
                words = [cell for cell in cells[columns] if cell]
                if not (words and all(map(is_word, words))) or _recurs(rows, headings, cells[:2]):
                    break
                headings += 1
    return headings


def _is_data(rows: list[Row], place: int) -> bool:
    cells, below = rows[place].cells[:2], rows[place + 1 :]
    if not below:
        return True
    if not all(_numeric(row.cells[:2]) for row in below):
        return _recurs(rows, place, cells) and not named_columns(cells, 2)
    if len(cells) == 1 and _numeric(cells):
        # A number that no label exceeds may be the count of the nodes.
        return any((number(label) or 0) > (number(cells[0]) or 0) for row in below for label in row.cells[:2])
    return _numeric(cells)
