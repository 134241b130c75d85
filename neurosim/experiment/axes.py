"""A swept key as an axis of the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neurosim.experiment.naming import Named, distinct
from neurosim.experiment.sweep import label
from neurosim.model.selection import Everyone
from neurosim.results.layout import Axis

LONG_NAMES = {
    "network.neurons": "neurons N",
    "network.pattern_activity": "pattern activity a",
    "network.load": "load α",
    "network.pattern_count": "patterns p",
    "network.temperature": "temperature T",
    "network.in_degree": "in-degree C",
    "cue.overlap": "initial overlap M₀",
    "cue.activity": "initial activity q₀",
    "threshold.value": "threshold θ",
}


def _long_name(path: str) -> str:
    return LONG_NAMES.get(path) or path.removesuffix(".kind").rpartition(".")[2].replace("_", " ")


def sweep_axis(path: str, values: Sequence[Any]) -> Axis:
    # An axis cannot share its name with the dataset `threshold` beside it.
    name = "threshold_rule" if path == "threshold" else path.replace(".", "_")
    names = values.names if isinstance(values, Named) else None
    if _are_coordinates(values):
        return Axis(name, _long_name(path), np.array(values), names, path)
    labels = tuple(label(value) for value in values)
    if all(isinstance(value, bool | np.bool_) for value in values):
        return Axis(name, _long_name(path), np.array(values, np.int64), names or labels, path)
    return Axis(name, _long_name(path), np.arange(len(values)), names or distinct(labels), path)


def _are_coordinates(values: Sequence[Any]) -> bool:
    """Whether an array of numbers holds these values exactly, and tells them apart."""
    for value in values:
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            return False
        if isinstance(value, int) and abs(value) >= 2**63:
            return False
    one_neuron = any(isinstance(value, int) and value == 1 for value in values)
    return not (one_neuron and any(isinstance(value, Everyone) for value in values))
