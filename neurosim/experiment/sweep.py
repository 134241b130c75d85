"""The [sweep] table: for each key, the values that it takes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from neurosim import limits
from neurosim.errors import InputError
from neurosim.experiment import user_rules
from neurosim.experiment.naming import LISTS, Named, data_in, distinct, ordinal, read_named, with_data_named
from neurosim.experiment.tables import TABLES
from neurosim.model.selection import SELECTION_KEYS, Everyone
from neurosim.model.settings import AnySpelling, Number, Settings, Whole, refusal, unknown_key

Sweep = dict[str, tuple[Any, ...]]
ALLOWED = "a list of values, a table of named ones, or a range such as { from = 0.5, to = 4, count = 8 }"
RANGE_KEYS = {"from", "to", "count", "scale"}
# A table with one of these keys was more likely meant as a range, or as one file.
NO_NAMES = {"start", "stop", "end", "step", "steps", "num", "n", "points", "file", "dataset"}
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
        if isinstance(value, Mapping) and key in TABLES and not prefix and not _names_tables(key, value):
            flat |= flattened(value, f"{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _names_tables(section: str, table: Mapping[str, Any]) -> bool:
    """Whether this is `cue = { weak = {…}, strong = {…} }`, and not `cue.overlap = […]`."""
    if table.keys() == LISTS:
        return True
    for key, value in table.items():
        if isinstance(value, Mapping):
            is_axis = bool(value.keys() & (RANGE_KEYS | LISTS))
        else:
            is_axis = isinstance(value, Iterable) and not isinstance(value, str | Settings)
        if is_axis or f"{section}.{key}" in PATHS:
            return False
    return len(table) > 1  # a single entry is more likely a mistyped key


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
    return {path: _listed(path, axis) for path, axis in axes.items()}


def _listed(path: str, axis: Any) -> tuple[Any, ...]:
    if isinstance(axis, Named):
        return axis
    if isinstance(axis, Range):
        counts_neurons = path in SELECTION_KEYS and max(axis.start, axis.to) > 1
        if counts_neurons and 0 < min(axis.start, axis.to) < 1:
            raise refusal(f'sweep."{path}"', [axis.start, axis.to], "a range of shares or one of counts")
        return tuple(axis.values(whole=path in COUNTS or counts_neurons))
    values = tuple(axis)
    if path in SELECTION_KEYS and _are_counts(values):
        return tuple(int(value) for value in values)
    return values


def _are_counts(values: Sequence[Any]) -> bool:
    """As from np.linspace(0, 10, 11), whose 1.0 stands between 0 and 2 neurons."""
    all_whole = all(isinstance(value, float | np.floating) and float(value).is_integer() for value in values)
    return all_whole and max(values) > 1


def _seeds(table: Mapping[str, Any], axis: Range) -> Range | range:
    """A range of seeds in whole numbers, if it can be: floats would drop a long seed's last digits."""
    first, last = table["from"], table["to"]
    if isinstance(first, int) and isinstance(last, int) and axis.scale == "linear" and axis.count > 1:
        stride, rest = divmod(last - first, axis.count - 1)
        if stride and not rest:
            return range(first, last + stride, stride)
    return axis


def _axis(path: str, values: Any) -> Any:
    check_path(path, "[sweep]")
    if isinstance(values, Mapping) and values.keys() & RANGE_KEYS:
        try:
            axis = Range(**values)
        except InputError as error:
            raise InputError(f'In the range of sweep."{path}": {error}') from None
        return _seeds(values, axis) if path == "seed" else axis
    if isinstance(values, Mapping):
        if values.keys() & NO_NAMES:
            raise refusal(f'sweep."{path}"', values, ALLOWED)
        values = read_named(values, f'sweep."{path}"')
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
    if isinstance(value, Everyone):
        return "1.0"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def with_names(given: Sequence[Any], checked: tuple[Any, ...]) -> tuple[Any, ...]:
    """Checked values under the names that they were given. Data is named after where it came from."""
    if isinstance(given, Named):
        return Named(checked, given.names)
    if not any(any(data_in(value, "")) for value in checked):
        return checked
    names = []
    for place, value in enumerate(checked):
        nameless = f"{ordinal(place + 1)} of {len(checked)}"
        names.append(label(with_data_named(given[place], value, nameless)))
    return Named(checked, distinct(names))


def lone_neurons(sweep: Sweep) -> list[str]:
    """A remark on each count of 1 among shares, where it is easily taken for everyone."""
    remarks = []
    for path in SELECTION_KEYS:
        values = sweep.get(path, ())
        has_shares = any(isinstance(value, float) for value in values)
        if has_shares and any(isinstance(value, int) and value == 1 for value in values):
            remarks.append(f"In the sweep, {path} = 1 is one neuron. Everyone is 1.0.")
    return remarks


def describe(changes: Mapping[str, Any]) -> str:
    return "; ".join(f"{path} = {label(value)}" for path, value in changes.items())
