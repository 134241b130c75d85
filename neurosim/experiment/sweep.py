"""The [sweep] table: for each key, the values that it takes."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from neurosim import limits
from neurosim.errors import InputError
from neurosim.experiment import user_rules
from neurosim.experiment.tables import TABLES
from neurosim.model.settings import AnySpelling, Number, Settings, Whole, refusal, unknown_key

Sweep = dict[str, tuple[Any, ...]]
ALLOWED = "a list of values, or a range such as { from = 0.5, to = 4, count = 8 }"
COUNTS = ("network.neurons", "network.pattern_count", "theory.paths")  # a range of these is rounded
PATHS = [
    "seed",
    *TABLES,
    *(f"{section}.kind" for section, kinds in TABLES.items() if len(kinds) > 1),
    *dict.fromkeys(
        kind._path(key) for kinds in TABLES.values() for kind in kinds.values() for key in kind.model_fields
    ),
]


class Range(Settings):
    """`count` values from one end to the other, evenly spaced on a linear or a log `scale`."""

    start: Number = Field(alias="from", description="a number")
    to: Number = Field(description="a number")
    count: Whole = Field(ge=1, le=limits.SWEEP_POINTS, description=f"from 1 to {limits.SWEEP_POINTS:,}")
    scale: Annotated[Literal["linear", "log"], AnySpelling] = Field(
        default="linear", description='"linear", or "log" if both ends are above 0'
    )

    def values(self, whole: bool) -> list[float]:
        if self.scale == "log" and min(self.start, self.to) <= 0:
            raise self._refuse("scale", self.scale)
        if not math.isfinite(self.to - self.start):
            raise refusal("to", self.to, "nearer to the other end")
        values = evenly(self.start, self.to, self.count, log=self.scale == "log")
        return [round(value) for value in values] if whole else values


def evenly(start: float, stop: float, count: int, log: bool = False) -> list[float]:
    """Rounded, so that 0.3 is the same point whether it was listed or came from a range."""
    values = (np.geomspace if log else np.linspace)(start, stop, count)
    dust = 0 if log else 1e-14 * abs(stop - start)
    return [float(f"{value:.12g}") if abs(value) > dust else 0.0 for value in values]


def check_path(path: str, table: str) -> None:
    section = path.partition(".")[0]
    if path not in PATHS and section != "threshold":  # a user's rule has keys of its own
        raise InputError(f"In {table}: {unknown_key(path, PATHS)}")


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted `cue.overlap = …` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and key in TABLES and not prefix:
            flat |= flattened(value, f"{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def read_sweep(table: Any) -> Sweep:
    if not isinstance(table, Mapping):
        raise refusal("sweep", table, 'a table such as { "cue.overlap" = [0.4, 0.7] }')
    table = flattened(table)
    if len(table) > limits.SWEEP_AXES:
        raise InputError(f"The sweep has {len(table)} keys: the limit is {limits.SWEEP_AXES}.")
    axes = {path: _axis(path, values) for path, values in table.items()}
    points = math.prod(axis.count if isinstance(axis, Range) else len(axis) for axis in axes.values())
    if points > limits.SWEEP_POINTS:
        raise InputError(f"The sweep has {points:,} points: the limit is {limits.SWEEP_POINTS:,}.")
    return {
        path: tuple(axis.values(whole=path in COUNTS) if isinstance(axis, Range) else axis)
        for path, axis in axes.items()
    }


def _axis(path: str, values: Any) -> Any:
    check_path(path, "[sweep]")
    if isinstance(values, Mapping):
        try:
            return Range(**values)
        except InputError as error:
            raise InputError(f'In the range of sweep."{path}": {error}') from None
    if isinstance(values, str | Settings) or not isinstance(values, Iterable):
        raise refusal(f'sweep."{path}"', values, ALLOWED)
    if not hasattr(values, "__len__"):
        values = [value for _, value in zip(range(limits.SWEEP_POINTS + 1), values, strict=False)]
    if len(values) == 0:
        raise refusal(f'sweep."{path}"', values, ALLOWED)
    return values


def label(value: Any) -> str:
    """A swept value, as a legend or a message gives it."""
    if isinstance(value, Settings):
        value = value._as_given()
    elif callable(value):
        value = user_rules.as_table(value)
        value = {"kind": value["name"]} | {
            key: value[key] for key in value if key not in ("kind", "name", "script")
        }
    if isinstance(value, Mapping):
        parts = [str(item) if key == "kind" else f"{key} = {label(item)}" for key, item in value.items()]
        return ", ".join(parts) or "as given"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def describe(changes: Mapping[str, Any]) -> str:
    return "; ".join(f"{path} = {label(value)}" for path, value in changes.items())
