"""The order parameters of one recall, step by step."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from neurosim.errors import InputError
from neurosim.model.digits import with_error

# What every simulation and every solver reports at each step, with its label in files and figures.
OBSERVABLES = {
    "overlap": "overlap M",
    "activity": "activity q",
    "crosstalk": "crosstalk D",
    "threshold": "threshold θ",
    "information": "information i (nats per synapse)",
}
RETRIEVAL_OVERLAP = 0.4
RETRIEVAL_STEPS = 200


class Trajectory:
    """Arrays with steps + 1 entries: `overlap`, `activity`, `crosstalk`, `threshold` and `information`.

    A sampled theory adds their standard errors as `overlap_errors` and so on, and a `Record` adds what
    it asked for. A theory of your own needs only the overlap and the activity; the others are then NaN.
    """

    overlap: NDArray[np.float64]
    activity: NDArray[np.float64]
    crosstalk: NDArray[np.float64]
    threshold: NDArray[np.float64]
    information: NDArray[np.float64]

    def __init__(self, *, overlap: ArrayLike, activity: ArrayLike, **others: ArrayLike) -> None:
        arrays = {"overlap": overlap, "activity": activity} | others
        for name in OBSERVABLES:
            values = np.asarray(arrays.pop(name, np.full(np.shape(overlap), np.nan)), dtype=np.float64)
            if values.ndim != 1 or values.shape != np.shape(overlap):
                raise InputError(f"{name} has shape {values.shape}: it must have one value for each step.")
            setattr(self, name, values)
        vars(self).update({name: np.asarray(values) for name, values in arrays.items()})

    def __getattr__(self, name: str) -> NDArray[np.float64]:
        raise AttributeError(f"This trajectory has no {name}. It has: {', '.join(vars(self))}.")

    def __repr__(self) -> str:
        final = ", ".join(f"{name} {self._final(name)}" for name in OBSERVABLES)
        return f"<Trajectory of {len(self.overlap) - 1} steps, ending at {final}>"

    def _final(self, name: str) -> str:
        value = getattr(self, name)[-1]
        if hasattr(self, f"{name}_errors"):
            return with_error(value, np.ravel(getattr(self, f"{name}_errors"))[-1])
        return f"{value:.4g}"


def final_overlap(overlap: NDArray[np.float64]) -> NDArray[np.float64]:
    """The smaller overlap of the last two steps, since self-control often ends in a cycle of two.

    The cue itself counts only when there is no other step.
    """
    first = 1 if overlap.shape[-1] > 1 else 0
    return overlap[..., first:][..., -2:].min(axis=-1)
