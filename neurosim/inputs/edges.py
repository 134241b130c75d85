"""A graph as each of its readers hands it on, and the labels of its nodes."""

import logging
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurosim.base.errors import InputError
from neurosim.base.messages import shown
from neurosim.inputs.sources import Source
from neurosim.inputs.table import Line, number

log = logging.getLogger(__name__)

# The options that apply to a graph in any format.
GRAPH_OPTIONS = ("directed", "transpose", "binarise", "weight")
PLAIN_NUMBER = re.compile("0|[1-9][0-9]{0,17}")

_SLIP = re.compile(r"[\W\dOoIl]*|(?i:[-+]?(nan|inf)|n/?a|null|none|#.*)")
# 7.0 is the node 7, but 07 may be another one, and 7.000 seven thousand.
_DOUBTFUL = re.compile(r"0\d+|\d{1,3}[.,]000")


class Edges(NamedTuple):
    """Edge k leads from node `pairs[k, 0]` to node `pairs[k, 1]`, and back too where `both_ways`.

    `both_ways` is None if the file does not say. A missing weight is NaN. `origin` says where the edges
    were found, and `dropped` what else was there. `aliases` are second names, one for each node.
    """

    labels: Sequence[Hashable]
    pairs: NDArray[np.integer[Any]]
    both_ways: ArrayLike | None
    origin: str
    weights: NDArray[np.float64] | None = None
    dropped: Sequence[str] = ()
    aliases: Sequence[str] = ()


class Row(NamedTuple):
    """A line of a table, with its cells stripped."""

    line: Line
    cells: list[str]


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def typed_labels(texts: list[str]) -> Sequence[Hashable]:
    """Labels from a file: whole numbers if all are spelled as such, otherwise the text."""
    return list(map(int, texts)) if all(map(PLAIN_NUMBER.fullmatch, texts)) else texts


def as_weight(value: Any) -> float:
    """The number in a cell or attribute, or NaN. A table of true and false holds 1 and 0."""
    text = str(value).strip().lower()
    weight = number({"true": "1", "false": "0"}.get(text, text))
    return np.nan if weight is None else weight


def is_word(cell: str) -> bool:
    """Whether a cell is text, and not a number, a mistyped one or the mark of a missing one."""
    return number(cell) is None and not _SLIP.fullmatch(cell)


def whole_number(text: str) -> int | None:
    value = int(text) if re.fullmatch("[0-9]{1,99}", text) else number(text)
    return int(value) if value is not None and value >= 0 and value % 1 == 0 else None


def order_labels(
    source: Source, texts: list[str], mentions: NDArray[np.int64], line_of: Callable[[str], Line]
) -> tuple[Sequence[Hashable], ArrayLike]:
    """The labels in the order of the neurons, and the neuron of each of the distinct `texts`.

    These are in order of first appearance, and `mentions` counts how often each occurs.
    """
    values = list(map(whole_number, texts))
    whole = [value for value in values if value is not None]
    if len(whole) == len(texts):
        return _numerically(source, texts, whole)
    if len(whole) >= len(texts) / 2:
        strays = [place for place, value in enumerate(values) if value is None]
        confirmed = "layout" in source.options or source.options.get("header") is False
        for place in strays:
            text = texts[place]
            if number(text) is not None:
                continue
            problem = f"has {shown(text)} where the other nodes have whole numbers"
            if not is_word(text):
                raise InputError(f"{source}, {line_of(text)} {problem}.")
            if mentions[place] == 1 and not confirmed:
                raise source.advice(
                    f"{line_of(text)} {problem}. Begin every line that is no edge with #",
                    {"it is a node": {"layout": "edges"}},
                )
        log.warning(
            "%s has the label %s among whole numbers, so the neurons are in order of first appearance.",
            *(source, shown(texts[strays[0]])),
        )
    alike: dict[str, str] = {}
    for text in texts:
        other = alike.setdefault(unicodedata.normalize("NFKC", text).casefold().strip("."), text)
        if other != text:
            log.warning(
                "%s has the labels %s and %s, which are two neurons.", source, shown(other), shown(text)
            )
            break
    return texts, np.arange(len(texts))


def _numerically(source: Source, texts: list[str], values: list[int]) -> tuple[list[int], list[int]]:
    spellings: dict[int, str] = {}
    for value, text in zip(values, texts, strict=True):
        other = spellings.setdefault(value, text)
        # Beyond 2⁵³ different labels may round to the same float.
        if other != text and (_DOUBTFUL.fullmatch(text) or _DOUBTFUL.fullmatch(other) or value >= 2**53):
            raise InputError(
                f"{source} has the labels {shown(other)} and {shown(text)}, which may be one node or two. "
                "Spell each node in one way."
            )
    labels = sorted(spellings)
    warn_of_gaps(source, labels)
    neuron = {label: place for place, label in enumerate(labels)}
    return labels, [neuron[value] for value in values]


def warn_of_gaps(source: Source, labels: list[int]) -> None:
    if labels and labels[-1] - labels[0] >= len(labels):
        log.warning(
            "%s names only %d of the nodes %d to %d, and the others are not neurons. "
            "To keep a node without edges, give it a line of its own.",
            *(source, len(labels), labels[0], labels[-1]),
        )
