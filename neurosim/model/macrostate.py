"""What a threshold rule sees of a network."""

from collections.abc import Callable
from dataclasses import dataclass, field

from neurosim.model.parameters import NetworkParameters


@dataclass(slots=True)
class Macrostate:
    """The order parameters M, q and D at one step, of an explicit network or of the theory.

    `next_activity(theta)` is the expected activity after this step if the threshold were theta.
    """

    step: int
    overlap: float
    activity: float
    crosstalk: float
    network: NetworkParameters = field(repr=False)
    next_activity: Callable[[float], float] = field(repr=False)
