"""The fully connected network."""

from typing import TYPE_CHECKING

from pydantic import Field

from neurosim.model.parameters import NoiseConvention
from neurosim.networks.base import Network

if TYPE_CHECKING:
    from neurosim.networks.couplings import Couplings, Draw


class FullyConnectedNetwork(Network):
    """Every neuron receives from every other, and from itself with `self_coupling`.

    With a = ½ and `centred` this is the Little–Hopfield model.
    """

    kind = "fully-connected"

    noise_convention: NoiseConvention = Field(default="logistic", description='"tanh" or "logistic"')
    centred: bool = False

    def _couplings(self, draw: "Draw") -> "Couplings":
        from neurosim.networks.hebbian import RecurrentCouplings

        return RecurrentCouplings(draw)
