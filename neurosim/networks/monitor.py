"""Takes from a running ensemble what a `Record` asks for."""

import numpy as np
from numpy.typing import NDArray

from neurosim.model.record import Record
from neurosim.model.selection import chosen
from neurosim.networks import firing
from neurosim.networks.couplings import Floats, census
from neurosim.networks.ensemble import Ensemble


class Monitor:
    """Hands each step's arrays straight back, so that the caller can stream them to disk."""

    def __init__(self, ensemble: Ensemble, record: Record) -> None:
        self._ensemble, self._record = ensemble, record
        network = ensemble.network
        self._neurons = np.asarray(network._chosen(record.neurons, "record.neurons"))
        self._patterns = np.asarray(chosen(record.patterns, network.shape[1], "record.patterns"))
        self._past: list[NDArray[np.uint8]] = []

    def observe(self) -> dict[str, NDArray]:
        """The current step's arrays, each with the trial as its first axis."""
        ensemble, neurons = self._ensemble, self._neurons
        arrays: dict[str, NDArray] = {}
        if neurons.size:
            arrays["states"] = ensemble.states[:, neurons].astype(np.int8)
            arrays["target"] = ensemble.couplings.target[:, neurons].astype(np.int8)
            if ensemble.couplings.receivers() is None:  # the last of given layers sends to no one
                arrays["fields"] = np.full(arrays["states"].shape, np.nan)
            else:
                arrays["fields"] = firing.fields(ensemble.inputs(), ensemble.thresholds)[:, neurons]
        if self._patterns.size:
            arrays["overlaps"] = ensemble.couplings.overlaps(ensemble.states)[:, self._patterns]
        if self._record.correlations:
            self._past[ensemble.step :] = [np.packbits(ensemble.states, axis=1)]
        return arrays

    def conclude(self) -> dict[str, Floats]:
        """What spans all steps: C(t,u) = ⟨(σ(t) − c)(σ(u) − c)⟩, as (trial, step, step)."""
        if not self._record.correlations:
            return {}
        past, network = np.stack(self._past, axis=1), self._ensemble.network
        counts = [np.bitwise_count(past & bits[:, None]).sum(axis=2) for bits in self._past]
        both = np.stack(counts, axis=1) / network.shape[0]
        activity, c = np.diagonal(both, axis1=1, axis2=2), network.centre
        return {"correlation": both - c * (activity[:, :, None] + activity[:, None, :]) + c * c}


def likeness(ensemble: Ensemble) -> dict[str, NDArray]:
    """How each trial's state compares with given patterns, whose sizes differ. Nothing for drawn ones."""
    network, couplings = ensemble.network, ensemble.couplings
    if network.patterns is None:
        return {}
    states, target = ensemble.states, couplings.target
    wrong_bits = np.count_nonzero(states != target, axis=1)
    active = states.sum(axis=1, dtype=np.int64)
    distances = active[:, None] + couplings.patterns.sizes() - 2 * couplings.patterns.count(states)
    nearer = np.where(distances.min(axis=1) < wrong_bits, distances.argmin(axis=1), -1)
    return {
        "relative_overlap": _relative_overlap(ensemble),
        "wrong_bits": wrong_bits,
        "nearer_pattern": nearer,
    }


def _relative_overlap(ensemble: Ensemble) -> Floats:
    """M over the M of a perfect recall, but at most γ₁ − γ₀.

    γ₁ and γ₀ are the shares that fire among the target's active and silent neurons. Without that bound a
    silent network could pass for a small pattern, and one in which all fire for a large one.
    """
    target, constants = ensemble.couplings.target, ensemble.couplings.constants
    overlap, active, hits, size = census(ensemble.states, target, constants)
    perfect = census(target, target, constants)[0]
    missed = (size - hits) / np.maximum(size, 1)
    stray = (active - hits) / np.maximum(constants.neurons - size, 1)
    ratio = np.divide(overlap, perfect, out=np.ones_like(overlap), where=perfect > 0)
    return np.minimum(ratio, 1 - missed - stray)
