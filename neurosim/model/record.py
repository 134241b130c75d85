"""What to record besides the order parameters."""

from pydantic import Field

from neurosim.model.selection import ALLOWED, Selection
from neurosim.model.settings import Settings


class Record(Settings):
    """Adds arrays to a trajectory, each with the step as its first axis.

    `neurons` adds their `states`, their `fields` and their bits of the `target`. `patterns` adds the
    `overlaps` with them. `correlations` adds the two-time `correlation` C(t,u).
    """

    section = "record"

    neurons: Selection = Field(default=0, description=ALLOWED)
    patterns: Selection = Field(default=0, description=ALLOWED)
    correlations: bool = False
