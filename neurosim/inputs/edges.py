"""A graph as each of its readers hands it on."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Edges(NamedTuple):
    """Edge k leads from node `pairs[k, 0]` to node `pairs[k, 1]`, and back too where `both_ways`."""

    labels: Sequence[Hashable]
    pairs: NDArray[np.int64]
    both_ways: ArrayLike
    weighted: bool


def typed_labels(texts: list[str]) -> Sequence[Hashable]:
    """Labels from a file: whole numbers if all are spelled as such, otherwise the text."""
    return list(map(int, texts)) if all(map(re.compile("0|[1-9][0-9]{0,17}").fullmatch, texts)) else texts
