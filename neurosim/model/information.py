"""The mutual information between a neuron's state and its bit of the target."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def entropy(share: ArrayLike) -> NDArray[np.float64]:
    """The binary entropy in nats, with 0 ln 0 = 0."""
    share = np.clip(np.asarray(share, dtype=np.float64), 0, 1)
    return -share * np.log(np.where(share > 0, share, 1)) - (1 - share) * np.log1p(
        -np.where(share < 1, share, 0)
    )


def information(
    *, load: float, pattern_activity: ArrayLike, active_share: ArrayLike, silent_share: ArrayLike
) -> NDArray[np.float64]:
    """i = α [H(q) − a H(γ₁) − (1 − a) H(γ₀)], in nats per synapse."""
    a = np.asarray(pattern_activity, dtype=np.float64)
    activity = a * np.asarray(active_share) + (1 - a) * np.asarray(silent_share)
    per_neuron = entropy(activity) - a * entropy(active_share) - (1 - a) * entropy(silent_share)
    return load * np.maximum(per_neuron, 0)  # rounding alone can make it negative
