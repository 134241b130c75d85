"""The /comparison group: the mean over trials, its standard error, and the theory beside it."""

import numpy as np
from numpy.typing import NDArray

from neurosim.results.layout import TRAJECTORY, Status, blocks
from neurosim.results.nexus import NexusWriter


def mean_and_error(
    values: NDArray[np.float64], done: NDArray[np.bool_], axis: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Over the trials that are done. NaN where there is none, or for the error only one."""
    done = done.reshape(done.shape + (1,) * (values.ndim - done.ndim))
    count = done.sum(axis, keepdims=True)
    mean = np.where(done, values, 0).sum(axis, keepdims=True) / np.where(count > 0, count, np.nan)
    squares = (np.where(done, values - mean, 0) ** 2).sum(axis, keepdims=True)
    error = np.sqrt(squares / np.where(count > 1, count * (count - 1.0), np.nan))
    return mean.squeeze(axis), error.squeeze(axis)


def write_comparison(writer: NexusWriter, criterion: float) -> None:
    """`criterion` is the overlap that counts as retrieval."""
    arrays = writer.arrays
    status = arrays["simulation/status"]
    grid = status.ndim - 1
    for name, quantity in TRAJECTORY.items():
        if f"simulation/{name}" not in arrays:
            continue
        trials, all_axes = arrays[f"simulation/{name}"], writer.axes[f"simulation/{name}"]
        axes = (*all_axes[:grid], *all_axes[grid + 1 :])
        means = writer.create(f"comparison/{name}", quantity.long_name, axes)
        errors = writer.create(f"comparison/{name}_errors", TRAJECTORY[f"{name}_errors"].long_name, axes)
        copies = [
            (
                writer.create(
                    f"comparison/{name}_theory{end}", f"{TRAJECTORY[name + end].long_name}, theory", axes
                ),
                source,
            )
            for end in ("", "_errors")
            if (source := arrays.get(f"theory/{name}{end}")) is not None
        ]
        if name == "overlap":
            retrieved = writer.create("comparison/retrieved", "share of trials that retrieve", axes)
        for index in blocks(trials.shape[:grid], 8 * int(np.prod(trials.shape[grid:]))):
            writer.checkpoint()
            values, done, axis = trials[index], status[index] == Status.DONE, grid - len(index)
            means[index], errors[index] = mean_and_error(values, done, axis)
            for copy, source in copies:
                copy[index] = source[index]
            if name == "overlap":
                if "simulation/relative_overlap" in arrays:  # NaN at points whose patterns are drawn
                    relative = arrays["simulation/relative_overlap"][index]
                    values = np.where(np.isnan(relative), values, relative)
                held = values >= criterion
                held[..., 2:] &= held[..., 1:-1].copy()  # as `final_overlap`, at every step
                retrieved[index] = mean_and_error(held.astype(float), done, axis)[0]
