"""Finds the patterns in a table, under its headings and beside its labels, or in blocks of text."""

import array
import difflib
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neurosim.base.errors import InputError
from neurosim.base.messages import refusal, shown
from neurosim.inputs.arrays import OPTIONS
from neurosim.inputs.coding import Reading, are_bits, check_shape, columns_named
from neurosim.inputs.sources import Source, listed
from neurosim.inputs.table import Line, Table, counts, is_workbook, number

_FLAGS = {"true": 1, "false": 0, "wahr": 1, "falsch": 0, "vrai": 1, "faux": 0}  # as spreadsheets save them
_ALMOST_A_VALUE = re.compile(r"[-+]?(nan|inf|[01oil.]+)|#.*|n/?a|null|none|yes|no|on|off|t|f|[\W\d]*")
_LABEL = re.compile(r"labels?|class|target|category|digit|id|index|unnamed: 0", re.IGNORECASE)
_PERHAPS_A_LABEL = re.compile(rf"{_LABEL.pattern}|name|pattern|count", re.IGNORECASE)
# What the silent neurons of a drawing may be, the emptiest first.
_BACKGROUNDS = " .·_-−░□○⬜0oO"
# In a drawing # is ink, unless words follow.
_COMMENT = re.compile(r"\s*(#+|%|//) +(?!(.)(\2|[\s#])*$).*\w")
_FILLERS = str.maketrans("", "", " \t,;")
# Width over height. Up to the first a block is a picture, and beyond the second it is rows of patterns.
_PICTURE_ASPECT, _ROWS_ASPECT = 3, 8


class _Values(dict[str, float]):
    """Cell → number, or NaN. Each spelling is parsed once."""

    def __missing__(self, cell: str) -> float:
        word = cell.strip().strip("'").lower()
        # 001 is three bits run together, and not the number one.
        value = _FLAGS.get(word, None if re.match(r"0\d", word) else number(word))
        value = math.nan if value is None else value
        if len(self) < 1000:
            self[cell] = value
        return value


_value = _Values().__getitem__


def _is_bit(cell: str) -> bool:
    return _value(cell) in (0, 1, -1, 255)


class _Blocks(NamedTuple):
    """Runs of equally long lines, and the `captions`: all other lines."""

    runs: list[list[Line]]
    captions: list[Line]
    width: int

    @property
    def heights(self) -> list[int]:
        return [len(run) for run in self.runs]

    @property
    def regular(self) -> bool:
        """Whether all are equally high, with a caption each or none at all."""
        return len(set(self.heights)) == 1 and len(self.captions) in (0, len(self.runs))

    @property
    def lines(self) -> list[Line]:
        return [line for run in self.runs for line in run]


def _blocks(lines: Sequence[Line], widths: Sequence[int]) -> _Blocks:
    """An empty line, a comment or a caption ends a block."""
    tally = Counter(widths)
    width = max(tally, key=lambda width: width * tally[width])
    blocks = _Blocks([], [], width)
    for line, length in zip(lines, widths, strict=True):
        if length != width:
            blocks.captions.append(line)
        elif blocks.runs and blocks.runs[-1][-1].number == line.number - 1:
            blocks.runs[-1].append(line)
        else:
            blocks.runs.append([line])
    return blocks


def read_bit_table(source: Source) -> Reading:
    """Text, a spreadsheet or a DataFrame."""
    layout = source.options.get("layout", "rows")
    if layout not in ("rows", "blocks"):
        raise refusal(f"{source.key}.layout", layout, '"rows" or "blocks"')
    text = None
    if source.data is None and not is_workbook(source):
        text = source.text()
        drawing = _read_drawing(source, text)
        if drawing is not None:
            return drawing
    sheet = () if source.data is not None else ("sheet",)
    source.allow("a table of patterns", "header", "index", "layout", *sheet, *OPTIONS)
    return _Patterns(Table(source, text)).read()


def _are_pictures(source: Source, blocks: _Blocks, drawn: bool) -> bool:
    """Whether each block is a pattern, and not each row."""
    heights, width = blocks.heights, blocks.width
    layout = source.options.get("layout")
    if layout == "blocks" and len(set(heights)) > 1:
        odd = next(run for run in blocks.runs if len(run) != heights[0])
        raise InputError(
            f"{source}, the block at line {odd[0].number} has {len(odd)} rows, but the first has "
            f"{heights[0]}: all pictures must have the same height."
        )
    if layout is not None:
        return layout == "blocks"
    if max(heights) == 1 or width == 1 or "shape" in source.options or (len(heights) == 1 and not drawn):
        return False
    if len(set(heights)) > 1:
        tall = [height for height in heights if height >= 3 and width <= _ROWS_ASPECT * height]
        if len(tall) < 2 and not drawn:
            return False
        problem = (
            f"the blocks of {listed(heights, 8)} rows may be pictures, but these must be equally high, "
            "and an empty line ends one"
        )
        pictured = blocks.captions or (drawn and width <= _PICTURE_ASPECT * max(heights))
        raise source.advice(problem, {} if pictured else {"each row is a pattern": {"layout": "rows"}})
    height = heights[0]
    if (drawn and len(heights) > 1) or (height >= 3 and width <= _PICTURE_ASPECT * height):
        return True
    if width > _ROWS_ASPECT * height and (len(heights) == 1 or not blocks.captions):
        return False
    readings = {
        f"each block is a picture of {height} × {width}": {"layout": "blocks"},
        f"each row is a pattern of {width}": {"layout": "rows"},
    }
    raise source.advice(f"the rows from line {blocks.runs[0][0].number} on can be read in two ways", readings)


def _arrange(reading: Reading, blocks: _Blocks, as_pictures: bool) -> None:
    """Stack the rows into pictures, and say what lay between them."""
    if blocks.captions:
        reading.dropped.append(f"the text {listed([line.text.strip() for line in blocks.captions], 3)}")
    if as_pictures:
        height, locate = blocks.heights[0], reading.locator
        reading.values = reading.values.reshape(len(blocks.runs), height, -1)
        if locate is not None:
            reading.locator = lambda index: locate((index[0] * height + index[1], index[2]))
        reading.pictures = True
        reading.handles = reading.column_names = reading.row_names = None
    elif len(blocks.runs) > 1 and max(blocks.heights) > 1:
        reading.remarks.append(f"each row is read by itself, in {len(blocks.runs)} groups")


def _read_drawing(source: Source, text: str) -> Reading | None:
    """Pictures in two characters, one of which may be the space. None for any other text."""
    lines = [Line(place, row) for place, row in enumerate(text.split("\n"), 1) if row]
    marks = _marks(lines)
    if not marks:
        return None
    source.allow("a drawing", "layout", "transpose", "shape", "active")
    spaced = " " in marks
    widest = _spaced_width([line.text for line in lines if set(line.text) <= marks]) if spaced else 0
    kept, rows = [], {}
    for line in lines:
        row = line.text.rstrip().ljust(widest) if spaced else line.text.translate(_FILLERS)
        strangers = [mark for mark in row if mark not in marks]
        # Editors trim the spaces that end a line, so a line of spaces is a row only if it is whole.
        empty = not line.text.strip(" \t,;") and (not spaced or len(line.text) != widest)
        is_text = 2 * len(strangers) >= len(line.text.translate(_FILLERS))
        if empty or (is_text and re.match(r"\s*(#|%|//)", line.text)):
            continue
        if strangers and not is_text:
            raise InputError(
                f"{source}, {line} has {shown(strangers[0])}: a drawing must keep to two characters, "
                f"here {' and '.join(map(shown, sorted(marks)))}."
            )
        kept.append(line)
        rows[line.number] = "" if strangers else row
    blocks = _blocks(kept, [len(rows[line.number]) for line in kept])
    if not blocks.width:
        return None
    # A line that is too short is a caption only if it could be nothing else.
    for line in blocks.captions:
        row = rows[line.number]
        if len(row) > 1 or (row and not blocks.regular):
            raise InputError(
                f"{source}, {line} has {len(row)} characters, but {blocks.runs[0][0]} has {blocks.width}: "
                "every row must have the same number."
            )
    as_pictures = _are_pictures(source, blocks, drawn=True)
    ink = _ink(source, marks)
    drawn = "".join(rows[line.number] for line in blocks.lines)
    values = np.frombuffer(drawn.encode("utf-32-le"), "<u4").reshape(-1, blocks.width) == ord(ink)
    reading = Reading(source, values, remarks=[f"{shown(ink)} is 1"], drawn=True)
    _arrange(reading, blocks, as_pictures)
    return reading


def _spaced_width(rows: list[str]) -> int:
    """That of the ink, or more if most rows are filled up with spaces to one length."""
    inked = max((len(row.rstrip()) for row in rows), default=0)
    usual = [length for length, count in Counter(map(len, rows)).items() if 2 * count > len(rows)]
    return max([inked, *usual])


def _marks(lines: list[Line]) -> set[str]:
    """The two characters that most lines keep to, unless they make numbers."""
    sample = [line.text[:2000] for line in lines[:: max(len(lines) // 1000, 1)]]
    sample = [text for text in sample if text.translate(_FILLERS) and not _COMMENT.match(text)]
    plain = [text for text in sample if len(set(text.translate(_FILLERS))) <= 2]
    # The shortest lines may be captions.
    rows = [text for text in plain if len(text.rstrip()) > 2] or [text for text in plain if len(text) > 1]
    tally = Counter("".join(rows).translate(_FILLERS))
    marks = {mark for mark, _ in tally.most_common(2)}
    kept = [text for text in plain if set(text.translate(_FILLERS)) <= marks]
    if 2 * len(kept) <= len(sample):
        return set()
    # A ruler of # or a heading such as n0 above a few numbers.
    mixed = any(marks <= set(text) for text in rows[1:])
    if not mixed and re.search(r"\d", sample[-1]):
        return set()
    # Rows of nothing but ones are all alike in a table.
    ones_on_spaces = marks == {"1"} and len({text.rstrip() for text in rows}) > 1
    ones_on_spaces &= not any(re.search(r"[,;\t]", text) for text in rows)
    if any(mark.isdigit() for mark in marks) and not ones_on_spaces:
        numbers = [text for text in kept if all(map(_is_bit, re.findall(r'[^\s,;|"]+', text)))]
        if marks <= set("0123456789") or 2 * len(numbers) > len(kept):
            return set()
    if len(marks) == 1 and any(" " in text for text in kept):
        marks.add(" ")
    return marks if len(marks) == 2 else set()


def _ink(source: Source, marks: set[str]) -> str:
    """The character of the active neurons."""
    one, other = sorted(marks)
    if "active" in source.options:
        if source.options["active"] not in marks:
            raise refusal(f"{source.key}.active", source.options["active"], f'"{one}" or "{other}"')
        return source.options["active"]
    for background in _BACKGROUNDS:
        if background in marks:
            return one if background == other else other
    readings = {f"it is {shown(mark)}": {"active": mark} for mark in (one, other)}
    raise source.advice("either character may stand for the active neurons", readings)


def _is_name(cell: str) -> bool:
    """Whether a cell is text that no slip of the hand makes out of values."""
    word = cell.lower()
    if _ALMOST_A_VALUE.fullmatch(word) or number(word) is not None:
        return False
    parts = re.split(r"[\s,;|]+", word)
    if 2 * sum(map(_is_bit, parts)) > len(parts):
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
    bits = sum(map(_is_bit, filled))
    if len(cells) < width - 1 and names > bits:
        return True
    return not bits and 2 * names >= len(filled[:100]) and len("".join(filled)) > 1


def _outsiders(header: Sequence[str]) -> list[int]:
    """The few columns whose names stand apart from a numbered series, as in label, pixel0, pixel1."""
    stems = [re.sub(r"\d+", "0", name) for name in header]
    tally = Counter(stems)
    apart = [place for place, stem in enumerate(stems) if tally[stem] == 1 or "0" not in stem]
    few = len(apart) <= 3 and 2 * len(apart) < len(header)
    return apart if few and len(set(header)) == len(header) else []


class _Patterns:
    """Accounts for each line and column of a table: as a heading, as a label or as values."""

    def __init__(self, table: Table) -> None:
        self.table, self.source, self.options = table, table.source, table.source.options
        # Three digits may be one grey value, but not if they are all 0 and 1.
        self.run_together = table.separator is None and any(
            re.fullmatch(r"\s*([01]{2,}|\d{4,})\s*", line.text) for line in table.lines[-2:]
        )

    def split(self, line: Line) -> list[str]:
        if not self.run_together:
            return self.table.cells(line)
        text = line.text.strip()
        return list(text) if sum(map(str.isdigit, text)) > len(text) / 2 else [text]

    def stripped(self, line: Line) -> list[str]:
        return list(map(str.strip, self.split(line)))

    def read(self) -> Reading:
        source, lines = self.source, self.table.lines
        widths = [len(self.split(line)) for line in lines]
        blocks = _blocks(lines, widths)
        start = 0
        # With a caption for each picture, the first is no heading of them all.
        captioned = len(blocks.runs) > 1 and blocks.regular and blocks.heights[0] > 1 and blocks.captions
        if not captioned or any(2 * len(self.split(line)) > blocks.width + 1 for line in blocks.captions):
            start = self._count_headings(blocks.width)
            if start == len(lines):
                raise InputError(f"{source} has no row of 0 and 1, only text such as {lines[-1]}.")
            blocks = _blocks(lines[start:], widths[start:])
            self._check_widths(lines[start:], widths[start:], blocks)
        rows = blocks.lines
        check_shape((len(rows), blocks.width), str(source))
        # Single precision halves the memory, and tells bits from other numbers well enough.
        numbers = array.array("d" if "binarise" in self.options else "f")
        first_cells = []
        for line in rows:
            cells = self.split(line)
            numbers.extend(map(_value, cells))
            first_cells.append(cells[0].strip())
        reading = Reading(source, np.frombuffer(numbers, numbers.typecode).reshape(len(rows), -1))
        header = self._header(lines[:start], rows[0], first_cells, reading)
        self._keep_columns(reading, header, first_cells, rows)
        if not start and not blocks.captions:
            self._check_first_row(reading, rows[0])
            self._check_short_counts(first_cells, rows)
        # Between spaces, a title may happen to have a word for each column.
        labelled = reading.row_names or (header and self.table.separator)
        as_pictures = (not labelled or "layout" in self.options) and _are_pictures(
            source, blocks, drawn=False
        )
        _arrange(reading, blocks, as_pictures)
        return reading

    def _count_headings(self, width: int) -> int:
        """How many lines stand above the data."""
        table = self.table
        if self.source.data is not None:
            return 1
        if table.header is False:
            return 0
        last = self.stripped(table.lines[-1])
        header_seen = False
        for place, line in enumerate(table.lines):
            cells = self.stripped(line)
            # pandas leaves the corner empty and numbers the columns, however few they are.
            numbered = cells[:1] == [""] and counts(cells[1:]) and last[0] != "" and not header_seen
            if numbered and len(cells) < 4:
                numbered = all(self.stripped(row)[0] for row in table.lines[place + 1 :])
            grey = "binarise" in self.options and len(cells) == width and _is_name(last[0])
            if grey and None not in map(number, cells[1:]) and not counts(cells[1:]):
                return place
            if numbered or _is_heading(cells, len(last)):
                header_seen |= len(cells) == len(last)
            elif table.header and not header_seen and not (place and all(map(_is_bit, cells[1:] or cells))):
                header_seen = True
            else:
                return place
        return len(table.lines)

    def _check_widths(self, lines: list[Line], widths: list[int], blocks: _Blocks) -> None:
        if not blocks.captions and blocks.width:
            return
        if blocks.captions == lines[:1] and len(lines) > 2 and self.table.header is None:
            problem = f"{lines[0]} has {widths[0]} values, but the other lines have {blocks.width}"
            raise self.source.advice(problem, {"it is a header": {"header": True}})
        place = next((place for place, width in enumerate(widths) if width != widths[0]), 0)
        raise InputError(
            f"{self.source}, {lines[place]} has {widths[place]} values, but {lines[0]} has {widths[0]}: "
            "every row must have the same number."
        )

    def _header(self, headings: list[Line], row: Line, first_cells: list[str], reading: Reading) -> list[str]:
        """A name for each column, or none. The other headings are titles."""
        width = reading.values.shape[1]
        header: list[str] = []
        titles: list[Line] = []
        for line in reversed(headings):
            cells = self.stripped(line)
            if self.table.separator and len(cells) > width and line == headings[-1]:
                raise InputError(
                    f"{self.source}, {line} names {len(cells)} columns, but {row} has {width} "
                    "values. Fill in the missing ones, or begin a title with #."
                )
            # R gives the column of row names no heading, and between spaces an empty one is not seen.
            row_names = not all(map(_is_bit, first_cells)) or counts(first_cells) or self.table.index
            if len(cells) == width - 1 > 1 and row_names and not self.run_together:
                cells = ["", *cells]
            if len(cells) == width and not header:
                header = cells
            else:
                titles.insert(0, line)
        reading.dropped += map(str, titles[:3])
        if len(titles) > 3:
            reading.dropped.append(f"{len(titles) - 3} more lines above the data")
        if header and self.source.data is None:
            reading.dropped.append("the header")
        return header or self._commented_header(row, width)

    def _commented_header(self, row: Line, width: int) -> list[str]:
        """numpy.savetxt writes the header as a comment."""
        for comment in self.table.comments:
            if comment.number == self.table.lines[0].number - 1 == row.number - 1:
                cells = self.table.stripped(Line(comment.number, comment.text.lstrip("#%/ ")))
                alike = len({number(cell) is None for cell in cells if cell}) == 1
                fits = len(set(cells)) == len(cells) == width > 1 and not all(map(_is_bit, cells))
                if fits and alike and self.table.header is not False and not self.run_together:
                    return cells
        return []

    def _has_index(self, header: list[str], column: list[str], width: int) -> bool:
        """Whether the first column certainly labels the rows."""
        if self.table.index is not None:
            return self.table.index
        if width == 1 or self.run_together or "columns" in self.options:
            return False
        others = len(column) - sum(map(_is_bit, column))
        if not any(column):
            return True
        if header[:1] == [""] and (others or counts(column) or len(set(header)) == width):
            return True
        if others > 1 and (counts(column) or (others == len(column) and all(map(_is_name, column[:100])))):
            return True
        if header and others == len(column) and len(set(column)) == others and _is_name(header[0]):
            return all(map(math.isnan, map(_value, column))) or (
                0 in _outsiders(header) and "binarise" not in self.options
            )
        apart = 0 in _outsiders(header) or bool(header and _PERHAPS_A_LABEL.fullmatch(header[0]))
        return apart and others > 0 and counts(column)

    def _keep_columns(self, reading: Reading, header: list[str], labels: list[str], rows: list[Line]) -> None:
        """Leave out the index, the labels, and what the options drop."""
        source, options = self.source, self.options
        width = reading.values.shape[1]
        tally = Counter(header)
        handles: list[str | int] = list(range(1, width + 1))
        for place, name in enumerate(header):
            if name and tally[name] == 1:
                handles[place] = name
        kept = source.kept_columns(header, width)
        if self._has_index(header, labels, width):
            kept = [place for place in kept if place != 0]
            reading.row_names = labels
        elif 0 not in kept:
            reading.row_names = labels
        if header and "columns" not in options and options.get("drop") != []:
            kept = self._without_labels(header, kept, handles)
        gone = [handles[place] for place in sorted(set(range(width)) - set(kept))]
        if not kept:
            raise InputError(f"{source} has no column left without {columns_named(gone or handles)}.")
        if gone:
            reading.dropped.append(columns_named(gone))
        if kept != list(range(width)):
            reading.values = reading.values[:, kept]
        reading.handles = [handles[place] for place in kept]
        reading.column_names = [header[place] for place in kept] or None if header else None
        if type(getattr(source.data, "columns", None)).__name__ == "RangeIndex":
            reading.column_names = None  # pandas' way of having none

        def locate(index: tuple[int, ...]) -> str:
            line, column = rows[index[0]], kept[index[1]]
            cell = self.split(line)[column].strip()
            return f"line {line.number}, column {column + 1} is {shown(cell) if cell else 'empty'}"

        reading.locator = locate

    def _without_labels(self, header: list[str], kept: list[int], handles: list[str | int]) -> list[int]:
        """Drop a column whose name both stands apart and means a label. Ask if only one of these holds."""
        apart = {kept[place] for place in _outsiders([header[place] for place in kept])}
        worded = {place for place in kept if _PERHAPS_A_LABEL.fullmatch(header[place]) and len(kept) > 1}
        settled = {0} if self.table.index is False else set()
        certain = {place for place in apart - settled if _LABEL.fullmatch(header[place])}
        doubtful = sorted((apart | worded) - certain - settled)
        if not doubtful or "drop" in self.options:
            return [place for place in kept if place not in certain]
        names = [handles[place] for place in doubtful]
        problem = f"{columns_named(names)} may label the rows, or be data"
        if doubtful == [0]:
            raise self.source.doubt(problem, "index", "it labels them", "it is data")
        # Once `drop` is given, only the certain labels are still dropped, and an empty list keeps all.
        raise self.source.advice(problem, {"so": {"drop": names}, "every column is data": {"drop": []}})

    def _check_first_row(self, reading: Reading, line: Line) -> None:
        """Ask about a first row that alone holds what is no value, unless that is just its label."""
        values = reading.values
        if self.table.header is not None or len(values) < 2 or are_bits(values):
            return
        if np.isfinite(values[0]).all():
            strange = not np.isin(values[0], (-1, 0, 1, 255)).all()
            alone = strange and are_bits(values[1:]) and "binarise" not in self.options
        else:
            alone = bool(np.isfinite(values[1:]).all())
        if not alone:
            return
        cells = self.stripped(line)
        labelled = any(are_bits(rest) for rest in (values[:, 1:], values[:, :-1]))
        if labelled and np.isfinite(values[0]).all() and len(set(cells)) < len(cells):
            return
        column = next((place for place, value in enumerate(values[0]) if value not in (-1, 0, 1, 255)), 0)
        fault = reading.locate((0, column)).partition(", ")[2]
        problem = f"{line} may be a header, or data with a mistake to correct: {fault}"
        raise self.source.advice(problem, {"it is a header": {"header": True}})

    def _check_short_counts(self, column: list[str], rows: list[Line]) -> None:
        """The numbers 0 and 1 of two rows or columns look like bits, but not beside 1.0 or True."""
        top, last = self.stripped(rows[0]), self.stripped(rows[-1])
        if re.fullmatch(r"[-+]?\d+", last[-1]):
            return
        if self.table.header is None and len(rows) > 1 and top in (["0"], ["0", "1"]):
            raise self.source.doubt(f"{rows[0]} may number the columns", "header", "so", "it is data")
        undecided = self.table.index is None and not self.options.keys() & {"drop", "columns"}
        if undecided and len(last) > 1 and column in (["0"], ["1"], ["0", "1"]):
            raise self.source.doubt("column 1 may number the rows", "index", "so", "it is data")
