"""A swept key as an axis of the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neurosim.experiment.sweep import label
from neurosim.inputs.bits import Bits
from neurosim.inputs.wiring import Wiring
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
    if all(isinstance(value, int | float | np.number) and not isinstance(value, bool) for value in values):
        return Axis(name, _long_name(path), np.array(values), key=path)
    labels = [
        f"no. {number}" if isinstance(value, Bits | Wiring) else label(value)  # data has no name of its own
        for number, value in enumerate(values)
    ]
    return Axis(name, _long_name(path), np.arange(len(values)), tuple(labels), path)
