"""The layered feed-forward network."""

import math
from typing import TYPE_CHECKING, ClassVar

from neurosim.errors import InputError
from neurosim.inputs.bits import Bits
from neurosim.model.settings import refusal
from neurosim.model.thresholds import ActivityClamp, Rule
from neurosim.networks.base import Network
from neurosim.patterns.storage import DENSE

if TYPE_CHECKING:
    from neurosim.networks.couplings import Couplings, Draw


class LayeredNetwork(Network):
    """A chain of layers, each with its own patterns. A step moves on by one layer.

    Given `patterns` have the shape (layer, pattern, neurons…), or are a table in which each
    `pattern_count` consecutive rows are one layer.
    """

    kind = "layered"
    _fixed: ClassVar[dict[str, bool]] = {"centred": True, "self_coupling": False}

    def _couplings(self, draw: "Draw") -> "Couplings":
        from neurosim.networks.hebbian import LayeredCouplings

        return LayeredCouplings(draw)

    def _pattern_shape(self, patterns: Bits) -> tuple[int, int]:
        array, count = patterns.array, self.pattern_count
        if array.ndim > 2:
            return array[0, 0].size, array.shape[1]
        if array.ndim < 2 or count is None or len(array) % count:
            raise InputError(
                f"network.patterns has shape {array.shape}: a layered network needs (layer, pattern, "
                "neuron), or a table and a network.pattern_count that divides its rows into layers."
            )
        return array.shape[1], count

    def _check_steps(self, steps: int, threshold: Rule) -> None:
        if self.patterns is not None:
            layers = self.patterns.array.size // math.prod(self.shape)
            # The clamp looks one layer ahead, also from the last step.
            most = layers - 1 - isinstance(threshold, ActivityClamp)
            if steps > most:
                raise refusal("steps", steps, f"at most {most}, as network.patterns has {layers} layers")

    def _pattern_bytes(self) -> int:
        # A sparse layer is surveyed in one pass, so it is quicker redrawn than stored.
        return 2 * super()._pattern_bytes() if self.pattern_activity >= DENSE else 0

    def _step_cost(self) -> float:
        return 4 * super()._step_cost()
