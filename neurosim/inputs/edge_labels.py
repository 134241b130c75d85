"""Turns the labels of an edge list into neurons."""

import logging
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence

from neurosim.errors import InputError
from neurosim.inputs.sources import Source
from neurosim.inputs.table import Line, number
from neurosim.model.settings import shown

log = logging.getLogger(__name__)

_SLIP = re.compile(r"[\W\dOoIl]*|(?i:[-+]?(nan|inf)|n/?a|null|none|#.*)")
# 7.0 is the node 7, but 07 may be another one, and 7.000 seven thousand.
_DOUBTFUL = re.compile(r"0\d+|\d{1,3}[.,]000")


def is_word(cell: str) -> bool:
    """Whether a cell is text, and not a number, a mistyped one or the mark of a missing one."""
    return number(cell) is None and not _SLIP.fullmatch(cell)


def order_labels(
    source: Source, texts: list[str], line_of: Callable[[str], Line]
) -> tuple[Sequence[Hashable], list[int]]:
    """The labels in the order of the neurons, and the neuron of each of the distinct `texts`."""
    values = list(map(_whole_number, texts))
    whole = [value for value in values if value is not None]
    if len(whole) == len(texts):
        return _numerically(source, texts, whole)
    if len(whole) > len(texts) / 2:
        strays = [text for text, value in zip(texts, values, strict=True) if value is None]
        for text in strays:
            if number(text) is None and not is_word(text):
                raise InputError(
                    f"{source}, {line_of(text)} has {shown(text)} where the other nodes have whole numbers."
                )
        log.warning(
            "%s has the label %s among whole numbers, so the neurons are in order of first appearance.",
            *(source, shown(strays[0])),
        )
    alike: dict[str, str] = {}
    for text in texts:
        other = alike.setdefault(unicodedata.normalize("NFKC", text).casefold().strip("."), text)
        if other != text:
            log.warning(
                "%s has the labels %s and %s, which are two neurons.", source, shown(other), shown(text)
            )
            break
    return texts, list(range(len(texts)))


def _whole_number(text: str) -> int | None:
    value = int(text) if re.fullmatch("[0-9]{1,99}", text) else number(text)
    return int(value) if value is not None and value >= 0 and value % 1 == 0 else None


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
    if labels and labels[-1] - labels[0] >= len(labels):
        log.warning(
            "%s names only %d of the nodes %d to %d, and the others are not neurons. "
            "To keep a node without edges, give it a line of its own.",
            *(source, len(labels), labels[0], labels[-1]),
        )
    neuron = {label: place for place, label in enumerate(labels)}
    return labels, [neuron[value] for value in values]
