"""What a result file holds and where. Plain data, shared by the writer and the readers."""

import enum
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neurosim.model.trajectory import OBSERVABLES

FORMAT, FORMAT_VERSION = "neurosim", 2
BLOCK_BYTES = 2**24  # the most of one dataset that is held in memory while a file is written or copied


class Status(enum.IntEnum):
    DONE = 0
    PENDING = 1
    FAILED = 2
    NOT_APPLICABLE = 3


class Piece(NamedTuple):
    """Part of a task's outcome. The first axis is the trial; with `step`, the step axis is left out."""

    name: str
    values: NDArray[Any]
    step: int | None = None


@dataclass(frozen=True)
class Axis:
    """Always numeric, as viewers need. True is 1, other values are counted, and both have `labels`."""

    name: str
    long_name: str
    values: NDArray[Any] | Sequence[int]
    labels: tuple[str, ...] | None = None
    key: str | None = None  # the scenario's key that it varies


class Quantity(NamedTuple):
    """A dataset that tasks fill. `axes` follow the sweep's and the trial's."""

    long_name: str
    axes: tuple[str, ...] = ()
    dtype: type = np.float64
    group: str | None = None  # if not the section's own


def _with_errors(quantities: dict[str, Quantity]) -> dict[str, Quantity]:
    return quantities | {
        f"{name}_errors": entry._replace(long_name=f"standard error of {entry.long_name}")
        for name, entry in quantities.items()
    }


TWO_TIMES = ("step", "other_step")
TRAJECTORY = _with_errors(
    {name: Quantity(label, ("step",)) for name, label in OBSERVABLES.items()}
    | {
        "correlation": Quantity("correlation C(t,u)", TWO_TIMES),
        "response": Quantity("response G(t,u)", TWO_TIMES),
        "noise_covariance": Quantity("noise covariance D(t,u)", TWO_TIMES),
    }
)
SAMPLING = {
    "paths_used": Quantity("paths that sampled the theory"),
    "paths_needed": Quantity("fewest paths whose errors can be trusted"),
    "lost_share": Quantity("share of populations that lost the pattern while another recalled it"),
}
RECORDS = {
    "states": Quantity("state σ", ("step", "neuron"), np.int8, "record"),
    "fields": Quantity("field h", ("step", "neuron"), group="record"),
    "target": Quantity("bit of the target ξ", ("step", "neuron"), np.int8, "record"),
    "overlaps": Quantity("overlap m", ("step", "pattern"), group="record"),
}
LIKENESS = {  # to given patterns
    "relative_overlap": Quantity("overlap relative to a perfect recall", ("step",)),
    "wrong_bits": Quantity("neurons that differ from the target", ("step",), np.int64),
    "nearer_pattern": Quantity("nearest pattern, or −1 if it is the target", ("step",), np.int64),
}
OPTIMUM = {"threshold": Quantity("optimal threshold θ")}


def edges(parameter: str = "value") -> dict[str, Quantity]:
    quantities = {
        **_with_errors({"scan": Quantity("final overlap M", ("scan",))}),
        "has_gaps": Quantity("1 if retrieval fails somewhere between the edges", dtype=np.int8),
    }
    for edge in ("lowest", "highest"):
        quantities |= _with_errors({edge: Quantity(f"{edge} {parameter} that retrieves")})
        information = Quantity(f"information at the {edge} edge (nats per synapse)")
        quantities |= _with_errors({f"{edge}_information": information})
        quantities[f"{edge}_is_end"] = Quantity("1 if only the end of the searched range", dtype=np.int8)
    return quantities


class Place(NamedTuple):
    """Where one kind of work is kept."""

    group: str
    prefix: str
    quantities: dict[str, Quantity]
    per_trial: bool

    def path(self, name: str) -> str:
        group = self.quantities[name].group if name in self.quantities else None
        return f"{group or self.group}/{self.prefix}{name}"


SIDES = ("theory", "statics", "simulation")
PLACES = {
    "optimum": Place("optimal", "", OPTIMUM | SAMPLING, False),
    "theory": Place("theory", "", TRAJECTORY | SAMPLING, False),
    "simulation": Place("simulation", "", TRAJECTORY | LIKENESS | RECORDS, True),
    "ensemble": Place("validation/ensemble", "", TRAJECTORY, True),
    **{f"{side} boundary": Place("boundary", f"{side}_", edges() | SAMPLING, False) for side in SIDES},
}


@dataclass(frozen=True)
class Section:
    """One kind of work over a grid of points: the key of each, or 0 where the work does not apply."""

    place: Place
    axes: tuple[Axis, ...]
    keys: NDArray[np.int64]
    trials: int  # 1 where there is no trial axis
    always: tuple[str, ...]  # the quantities that exist even before any is done


@dataclass(frozen=True)
class Provenance:
    """All that it takes to run a result again."""

    title: str
    scenario: str
    scenario_as_given: str
    script: str | None
    inputs: Mapping[str, Any]
    what_was_read: str = ""


def blocks(shape: tuple[int, ...], bytes_each: int) -> Iterator[tuple[int, ...]]:
    """Indices into as few leading axes as it takes to keep each block within BLOCK_BYTES."""
    depth = 0
    while depth < len(shape) and bytes_each * np.prod(shape[depth:], dtype=float) > BLOCK_BYTES:
        depth += 1
    return np.ndindex(*shape[:depth])


def runs(flags: NDArray[np.bool_]) -> list[range]:
    """The stretches in which the flags are set."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [range(start, stop) for start, stop in zip(changes[::2], changes[1::2], strict=True)]
