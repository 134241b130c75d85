"""Threshold rules: from the macrostate to the θ that is subtracted from every field."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal, Self, TypeGuard

from numpy.typing import ArrayLike
from pydantic import Field

from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.base.settings import AnySpelling, Number, Settings
from neurosim.model.parameters import NetworkParameters


def _unknown_overlap(theta: float) -> float:
    raise InputError("The threshold asks for next_overlap, but this Macrostate was made without one.")


@dataclass(slots=True)
class Macrostate:
    """The order parameters M, q and D at one step, of an explicit network or of the theory.

    `next_activity(theta)` and `next_overlap(theta)` are the expected q and M after this step, if the
    threshold were theta.
    """

    step: int
    overlap: float
    activity: float
    crosstalk: float
    network: NetworkParameters = field(repr=False)
    next_activity: Callable[[float], float] = field(repr=False)
    next_overlap: Callable[[float], float] = field(repr=False, default=_unknown_overlap)


Rule = Callable[[Macrostate], ArrayLike]
BUILT_FROM = "_built_from"  # where a Threshold keeps the arguments that it was made with


class Threshold(ABC):
    """Base of a rule with parameters or memory. Each trial and each solve works on a fresh copy."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        rule = super().__new__(cls)
        # A sweep builds the rule anew, so that whatever __init__ derives from a parameter follows it.
        rule.__dict__[BUILT_FROM] = (arguments, keywords)
        return rule

    @abstractmethod
    def __call__(self, state: Macrostate) -> ArrayLike:
        """θ for the step that leaves this state: one number, or one for each neuron."""


class BuiltInThreshold(Settings, Threshold):
    """A rule that a scenario file can name. It keeps no memory, so one object serves all trials."""

    section = "threshold"
    kind: ClassVar[str]
    is_constant: ClassVar[bool] = False  # whether θ is the same at every step

    def defaults_for(self, network: NetworkParameters) -> dict[str, Any]:
        """The keys whose defaults depend on the network, with the values that they take on this one."""
        return {}

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        return object.__new__(cls)


class Constant(BuiltInThreshold):
    """The same θ at every step; by default ½ − a, midway between the two signal levels."""

    kind = "constant"
    is_constant = True
    value: Number | None = Field(
        default=None,
        ge=-limits.MAGNITUDE,
        le=limits.MAGNITUDE,
        description=f"a number within ±{limits.MAGNITUDE:g}",
    )

    def __init__(self, value: float | None = None, **others: Any) -> None:
        super().__init__(**others | {"value": value})

    def __call__(self, state: Macrostate) -> float:
        return self.defaults_for(state.network)["value"]

    def defaults_for(self, network: NetworkParameters) -> dict[str, Any]:
        if self.value is None:
            return {"value": 0.5 - network.pattern_activity}
        return {"value": self.value}


class SelfControl(BuiltInThreshold):
    """θ = √(−2 ln a · α D̂), plus −½ ln a · T² with the temperature correction.

    The `estimate` D̂ is the crosstalk D, by default in layered networks, or the activity ⟨(σ − c)²⟩.
    """

    kind = "self-control"
    temperature_correction: bool = True
    estimate: Annotated[Literal["crosstalk", "activity"], AnySpelling] | None = Field(
        default=None, description='"crosstalk" or "activity"'
    )

    def __call__(self, state: Macrostate) -> float:
        network = state.network
        if self._estimate(network) == "crosstalk":
            variance = state.crosstalk
        else:
            variance = (1 - 2 * network.centre) * state.activity + network.centre**2
        rarity = -math.log(network.pattern_activity)
        correction = rarity * network.temperature**2 / 2 if self.temperature_correction else 0.0
        return math.sqrt(2 * rarity * network.load * max(variance, 0.0)) + correction

    def _estimate(self, network: NetworkParameters) -> str:
        return self.estimate or ("crosstalk" if network.kind == "layered" else "activity")

    def defaults_for(self, network: NetworkParameters) -> dict[str, Any]:
        return {"estimate": self._estimate(network)}


class ActivityClamp(BuiltInThreshold):
    """The θ that makes the next step's expected activity a: control from outside the network.

    At T = 0 fields can tie, so that no θ gives exactly a. The nearest activity is taken, and the
    lower of two that are equally near.
    """

    kind = "activity-clamp"

    def __call__(self, state: Macrostate) -> float:
        from scipy.optimize import brentq

        def excess(theta: float) -> float:
            return state.next_activity(theta) - state.network.pattern_activity

        reach = 1.0
        while excess(reach) > 0 or excess(-reach) < 0:
            reach *= 4
            if reach > limits.MAGNITUDE**2:  # clamped neurons can put a out of reach
                return math.copysign(limits.MAGNITUDE, excess(0.0))
        root = brentq(excess, -reach, reach, xtol=1e-11, maxiter=500)
        # Where the activity jumps, the root is the jump itself: step off it to the better side.
        return min((root + 1e-9, root - 1e-9), key=lambda theta: round(abs(excess(theta)), 14))


class Optimal(BuiltInThreshold):
    """Stands in a scenario for the best constant, which the theory finds at each point."""

    kind = "optimal"
    is_constant = True

    def __call__(self, state: Macrostate) -> float:
        raise InputError("Outside a scenario, get the optimal threshold from theory.optimal_threshold.")


THRESHOLDS: dict[str, type[BuiltInThreshold]] = {
    rule.kind: rule for rule in (Constant, SelfControl, ActivityClamp, Optimal)
}


def is_built_in(rule: object) -> TypeGuard[BuiltInThreshold]:
    """Known to depend on the order parameters alone, not on the past. A user's subclass is not."""
    return type(rule) in THRESHOLDS.values()
