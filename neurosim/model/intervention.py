"""Interference with chosen neurons, planned before the run."""

from pydantic import Field

from neurosim import limits
from neurosim.errors import InputError
from neurosim.model.selection import ALLOWED, Selection
from neurosim.model.settings import Number, Settings, Whole, refusal


class Intervention(Settings):
    """From step `start` until just before step `stop`, hold neurons at 0 or 1, or add `input` to fields."""

    section = "intervention"

    silence: Selection = Field(default=0, description=ALLOWED)
    activate: Selection = Field(default=0, description=ALLOWED)
    stimulate: Selection = Field(default=0, description=ALLOWED)
    input: Number = Field(
        default=0.0, ge=-limits.MAGNITUDE, le=limits.MAGNITUDE, description=f"within ±{limits.MAGNITUDE:g}"
    )
    start: Whole = Field(default=0, ge=0, description="a step, counted from 0")
    stop: Whole | None = Field(default=None, ge=1, description="a step after intervention.start")

    def _complete(self) -> None:
        if self.stop is not None and self.stop <= self.start:
            raise self._refuse("stop", self.stop)
        if self.input and "stimulate" not in self._given:
            raise InputError(
                f"intervention.stimulate is missing: it must be {ALLOWED}, to receive the input."
            )
        if self.stimulate and "input" not in self._given:
            raise refusal("intervention.stimulate", self.stimulate, "given together with intervention.input")

    def __bool__(self) -> bool:
        return bool(self.silence or self.activate or (self.stimulate and self.input))
