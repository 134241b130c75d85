"""Splits a text table into rows and cells, whatever separates them."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from neurosim import limits
from neurosim.errors import InputError
from neurosim.inputs.sources import Source
from neurosim.inputs.text import read_text
from neurosim.model.settings import shown

# In order of precedence: between semicolons or tabs, a comma is a decimal comma.
SEPARATORS = ";\t,|"
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t ]*', re.IGNORECASE)
# What a spreadsheet writes for a failed formula, such as #N/A, is a cell and no comment.
_COMMENT = re.compile(r'\s*(#(?!N/A|NV\b|[A-Z/0]+[!?])|%\s|//|"# |```)')
_REMARK = re.compile(r'\s#(\s[^"]*)?$')
_EMPTY = re.compile(r'[\s;,|"]*')
_ENCLOSED = re.compile(r'"[^"]*"|\{.*|\([^()]*\)')
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\((?:[^()]|\([^()]*\))*+\)(?!\S)|\S+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str

    def __str__(self) -> str:
        return f"line {self.number} ({shown(self.text.strip())})"


def number(cell: str) -> float | None:
    """The number in a cell, with a decimal point or comma. None for anything else."""
    cell = cell.strip().replace(",", ".").replace("−", "-")
    return float(cell) if len(cell) < 100 and _NUMBER.fullmatch(cell) else None


def counts(cells: list[str]) -> bool:
    """Whether the cells number their rows or columns, from 0 or from 1."""
    first = number(cells[0]) if cells else None
    return first in (0, 1) and all(number(cell) == place for place, cell in enumerate(cells, int(first or 0)))


class Table:
    """The `lines` of a file that are neither empty nor comments. A `separator` of None means spaces."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.lines: list[Line] = []
        declared = None
        content = read_text(source.path, key=source.key, limit=limits.DATA_FILE_BYTES)
        for place, text in enumerate(content.split("\n"), 1):
            if not self.lines and (found := _DECLARED.fullmatch(text)):
                declared = found[1]
            elif not (_EMPTY.fullmatch(text) or _COMMENT.match(text)):
                self.lines.append(Line(place, _REMARK.sub("", text) if "#" in text else text))
        if not self.lines:
            raise InputError(f"{source} holds no data.")
        self.separator = declared if declared and declared not in ' "' else self._detect()

    def _sample(self) -> list[Line]:
        """Lines from all over the file, counted from its end, where titles and headers are not."""
        return self.lines[:: -max(len(self.lines) // 16, 1)]

    def _detect(self) -> str | None:
        def separator(line: Line) -> str | None:
            text = _ENCLOSED.sub("x", line.text[:2000]).strip()
            return next((mark for mark in SEPARATORS if mark in text), " " if " " in text else None)

        votes = Counter(filter(None, map(separator, self._sample())))
        winner = votes.most_common(1)[0][0] if votes else " "
        return None if winner == " " else winner

    def cells(self, line: Line) -> list[str]:
        """The cells of a line, without quotes and without empty ones at its end. They may be padded."""
        text = line.text
        if self.separator is None:
            if '"' not in text and "(" not in text:
                return text.split()
            return [quoted or bare for quoted, bare in _WORD.findall(text)]
        try:
            if '"' in text:
                cells = next(csv.reader([text], delimiter=self.separator, skipinitialspace=True))
            else:
                cells = text.split(self.separator)
        except csv.Error:
            raise InputError(f"{self.source}, {line} has a quote that is not closed.") from None
        while cells and not cells[-1].strip():
            cells.pop()
        return cells

    def stripped(self, line: Line) -> list[str]:
        return list(map(str.strip, self.cells(line)))
