"""Finds the 0/1 values in a text table, under its headings and beside its row labels."""

import difflib
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from neurosim import limits
from neurosim.errors import InputError
from neurosim.inputs.sources import Source
from neurosim.inputs.table import Line, Table, counts, number
from neurosim.model.settings import shown

# Names the cell at an index, with its value, for a message.
Locator = Callable[[tuple[int, ...]], str]

_OTHER = 2  # stands for every cell that is no bit in any coding
_FLAGS = {"true": 1, "false": 0, "wahr": 1, "falsch": 0, "vrai": 1, "faux": 0}  # as spreadsheets save them
_ALMOST_A_VALUE = re.compile(r"[-+]?(nan|inf|[01oil.]+)|#.*|n/?a|null|none|yes|no|on|off|t|f|[\W\d]*")


class _Values(dict[str, int]):
    """Cell → value as one byte, which makes −1 into 254. Each spelling is parsed once."""

    def __missing__(self, cell: str) -> int:
        word = cell.strip().strip("'").lower()
        # 001 is three bits run together, and not the number one.
        value = _FLAGS.get(word, None if re.match(r"0\d", word) else number(word))
        code = {0: 0, 1: 1, -1: 254, 255: 255, None: _OTHER}.get(value, _OTHER)  # type: ignore[arg-type]
        if len(self) < 1000:
            self[cell] = code
        return code


_value = _Values().__getitem__


def read_bit_table(source: Source) -> tuple[NDArray[np.int16], Locator]:
    """A row for each line of data, still in the file's coding."""
    source.allow("a table of patterns", "header", "index")
    table = Table(source)
    split = table.cells
    if re.fullmatch(r"\s*[01]{2,}\s*", table.lines[-1].text) and table.separator is None:
        split = _run_together
    start = _headings(table, split)
    lines = table.lines[start:]
    if not lines:
        raise InputError(f"{source} has no row of 0 and 1, only text such as {table.lines[-1]}.")
    width = len(split(lines[0]))
    if width * len(lines) > limits.GIVEN_BITS:
        raise InputError(f"{source} has {width * len(lines):,} values: the limit is {limits.GIVEN_BITS:,}.")
    codes, first_cells = bytearray(), []
    for line in lines:
        cells = split(line)
        if len(cells) != width or not cells:
            raise InputError(
                f"{source}, {line} has {len(cells)} values, but {lines[0]} has {width}: "
                "every row must have the same number."
            )
        codes += bytes(map(_value, cells))
        first_cells.append(cells[0].strip())
    header = table.stripped(table.lines[start - 1]) if start else []
    if table.separator and len(header) > width:
        raise InputError(
            f"{source}, {table.lines[start - 1]} names {len(header)} columns, but {lines[0]} has {width} "
            "values. Fill in the missing ones, or begin a title with #."
        )
    skipped = int(_has_index(source, header, first_cells, width))
    values = np.frombuffer(codes, np.uint8).reshape(len(lines), width)[:, skipped:].astype(np.int16)
    values[values == 254] = -1

    def locate(index: tuple[int, ...]) -> str:
        line, column = lines[index[0]], index[1] + skipped
        cell = split(line)[column].strip()
        return f"line {line.number}, column {column + 1} is {shown(cell) if cell else 'empty'}"

    return values, locate


def _run_together(line: Line) -> list[str]:
    text = line.text.strip()
    return list(text) if sum(map(str.isdigit, text)) > len(text) / 2 else [text]


def _is_name(cell: str) -> bool:
    """Whether a cell is text that no slip of the hand makes out of values."""
    word = cell.lower()
    if _ALMOST_A_VALUE.fullmatch(word) or number(word) is not None:
        return False
    parts = re.split(r"[\s,;|]+", word)
    if 2 * sum(_value(part) != _OTHER for part in parts) > len(parts):
        return False
    return not difflib.get_close_matches(word, ("true", "false"), cutoff=0.75)


def _is_heading(cells: list[str], width: int) -> bool:
    """Whether a row is certainly a title or a header."""
    for numbers in (cells, cells[1:]):
        # One stray 2 may be a typo. A count that goes on to 3 is none.
        if len(cells) >= width - 1 and counts(numbers) and (number(numbers[-1]) or 0) >= 3:
            return True
    filled = [cell for cell in cells if cell]
    names = sum(map(_is_name, filled[:100]))
    bits = sum(_value(cell) != _OTHER for cell in filled)
    if len(cells) < width - 1 and names > bits:
        return True
    return not bits and 2 * names >= len(filled[:100]) and len("".join(filled)) > 1


def _headings(table: Table, split: Callable[[Line], list[str]]) -> int:
    """How many lines stand above the data."""
    header = table.source.options.get("header")
    if header is False:
        return 0
    last = [cell.strip() for cell in split(table.lines[-1])]
    # Row labels are no reason to doubt a row.
    labelled = len(last) > 1 and (table.source.options.get("index") or _value(last[0]) == _OTHER)

    def counts_rows_below(place: int) -> bool:
        return number(last[0]) == len(table.lines) - place - 2

    header_seen = False
    for place, line in enumerate(table.lines):
        cells = [cell.strip() for cell in split(line)]
        values = cells[1:] if labelled else cells
        # pandas leaves the corner empty and numbers the columns, however few they are.
        numbered = labelled and cells[:1] == [""] and counts(values) and counts_rows_below(place)
        if numbered or _is_heading(cells, len(last)):
            header_seen |= len(cells) == len(last)
        elif header and place == 0:
            header_seen = True
        elif header_seen or (values and all(_value(cell) != _OTHER for cell in values)):
            return place
        elif header:
            header_seen = True
        else:
            column = next((at for at, cell in enumerate(values) if _value(cell) == _OTHER), -1) + labelled
            fault = f"column {column + 1} is {shown(cells[column]) if cells and cells[column] else 'empty'}"
            raise InputError(
                f"{table.source}, {line} may be a header, or data with a mistake: {fault}. If it is a "
                f"header, write {table.source.setting(header=True)}. If it is data, correct it."
            )
    return len(table.lines)


def _has_index(source: Source, header: list[str], column: list[str], width: int) -> bool:
    """Whether the first column labels the rows."""
    if "index" in source.options:
        return source.options["index"]
    if width == 1:
        return False
    corner = header[0] if len(header) == width else None
    others = sum(_value(cell) == _OTHER for cell in column)
    if not any(column) or (corner == "" and (others or counts(column))):
        return True
    if others > 1 and (counts(column) or (others == len(column) and all(map(_is_name, column[:100])))):
        return True
    # In "pattern, n0, n1, n2" the first name stands apart from the rest.
    stems = [re.sub(r"\d+", "", name) for name in header]
    apart = corner is not None and len(set(stems[1:])) == 1 and stems[0] != stems[1]
    if apart and others and (counts(column) or others == len(column)):
        return True
    if (counts(column) and (others or apart)) or (
        others > len(column) / 2 and len(set(column)) == len(column)
    ):
        question = f"column 1 ({shown(', '.join(column[:4]))}) may label the rows, or be data"
        raise source.doubt(question, "index", "it labels them", "it is data")
    return False
