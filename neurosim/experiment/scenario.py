"""A whole experiment: the same object from a TOML file or from Python."""

import dataclasses
import itertools
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, PrivateAttr

from neurosim import limits
from neurosim.errors import InputError
from neurosim.experiment.options import Boundary, Plot, Validation
from neurosim.experiment.point import Point
from neurosim.experiment.sweep import Sweep, describe, flattened, read_sweep, with_names
from neurosim.experiment.tables import TABLES, build, changed_tables
from neurosim.memory import parse_bytes
from neurosim.model.cue import Cue
from neurosim.model.intervention import Intervention
from neurosim.model.record import Record
from neurosim.model.settings import Settings, Whole, refusal
from neurosim.model.thresholds import Constant, is_built_in
from neurosim.networks import Network
from neurosim.theory.options import TheoryOptions

if TYPE_CHECKING:
    from neurosim.results.result import Result


# Keys without a default. Of those in one set, any will do.
NEEDED = {
    "network": [
        {"kind"},
        {"neurons"},
        {"pattern_activity"},
        {"load", "pattern_count"},
        {"patterns"},
        {"in_degree"},
        {"graph"},
    ],
    "intervention": [{"stimulate"}, {"input"}],
}


def _table(section: str) -> BeforeValidator:
    return BeforeValidator(lambda value: build(section, value))


class Scenario(Settings):
    """Networks, cue and threshold, with what to sweep, search and record.

    Each table may be its object or a dictionary of its keys, as in a scenario file.
    """

    title: str = Field(default="", max_length=1000, pattern=r"^[^\x00]*$", description="a short text")
    seed: Whole = Field(default=0, ge=0, le=limits.SEED, description="a whole number from 0 to 2¹²⁸ − 1")
    trials: Whole = Field(
        default=20, ge=0, le=limits.TRIALS, description=f"a whole number from 0 to {limits.TRIALS:,}"
    )
    steps: Whole = Field(
        default=20, ge=0, le=limits.STEPS, description=f"a whole number from 0 to {limits.STEPS:,}"
    )
    network: Annotated[InstanceOf[Network], _table("network")] = Field(description="a table, [network]")
    threshold: Annotated[Any, _table("threshold")] = Field(default_factory=Constant)
    cue: Annotated[InstanceOf[Cue], _table("cue")] = Field(default_factory=Cue)
    theory: Annotated[InstanceOf[TheoryOptions], _table("theory")] = Field(default_factory=TheoryOptions)
    intervention: Annotated[InstanceOf[Intervention], _table("intervention")] = Field(
        default_factory=Intervention
    )
    sweep: Annotated[InstanceOf[dict], BeforeValidator(read_sweep)] = Field(default_factory=dict)
    boundary: Boundary | None = Field(default=None, description="a table, [boundary]")
    record: Record = Field(default_factory=Record, description="a table, [record]")
    plot: Plot = Field(default_factory=Plot, description="a table, [plot]")
    validation: Validation = Field(default_factory=Validation, description="a table, [validation]")

    _script: str | None = PrivateAttr(default=None)

    def __init__(self, /, *unnamed: Any, **values: Any) -> None:
        for key in values.keys() - type(self).model_fields.keys():
            raise self._unknown(key)
        if values.get("sweep") is not None:
            values["sweep"] = read_sweep(values["sweep"])
        super().__init__(*unnamed, **_with_varied_keys(values))

    def run(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        only: Literal["theory", "simulation"] | None = None,
        force: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
        executor: Executor | None = None,
        memory: int | str | None = None,
        progress: bool = True,
    ) -> "Result":
        """Simulate, solve and compare; keep the result in `output`, if given, and return it.

        Work that `output` already holds is reused, unless `force`. It is spread over `workers` processes,
        a Dask `scheduler` or any `executor`. `memory` is a budget such as "4GB".
        """
        from neurosim.experiment.execution import Execution
        from neurosim.experiment.runner import carry_out
        from neurosim.experiment.stages import plan_run

        execution = Execution(
            only=only,
            force=force,
            workers=workers,
            scheduler=scheduler,
            executor=executor,
            memory=parse_bytes(memory),
            progress=progress,
        )
        return carry_out(plan_run(self, execution), output)

    def validate(self, output: str | os.PathLike[str] | None = None, **options: Any) -> "Result":  # type: ignore[override]
        """The same as `neurosim.validate(scenario, …)`."""
        from neurosim.validation import validate

        return validate(self, output, **options)

    def replace(self, **changes: Any) -> Self:
        """A copy with other values. Paths work too: `replace(**{"network.load": 2})`."""
        copy = type(self)(**overridden(self._given, changes))
        copy._script = self._script
        return copy

    def _complete(self) -> None:
        if self.boundary and self.boundary.parameter in self.sweep:
            raise refusal("boundary.parameter", self.boundary.parameter, "a key that is not also swept")
        if self.trials == 0 and (self.record.neurons or self.record.patterns):
            raise refusal("trials", 0, "above 0 to record neurons or patterns")
        self.plot._check(list(self.sweep), self.boundary)
        self._derive(sweep=self._checked_sweep())
        self._given |= {"sweep": self.sweep} if self.sweep else {}

    def _checked_sweep(self) -> Sweep:
        """Try each value once, so that a file is read here and not at every point, and "0.5" is 0.5."""
        base, first = self._base(), {path: values[0] for path, values in self.sweep.items()}
        with blame(first):
            point = base.at(first)
            # Without a size there is still the theory, and a finite-size check brings its own sizes.
            point.check(simulated=self.trials > 0 and point.network.neurons is not None)
        checked = dict(self.sweep)
        for path, values in self.sweep.items():
            tried = tuple(_checked_value(base, first | {path: value}, path) for value in values)
            checked[path] = with_names(values, tried)
        return checked

    def _base(self) -> Point:
        return Point(**{field.name: getattr(self, field.name) for field in dataclasses.fields(Point)})

    def _own_rules(self) -> list[Any]:
        rules = (*self.sweep.get("threshold", ()), self.threshold)
        return [rule for rule in rules if callable(rule) and not is_built_in(rule)]

    def _changes(self) -> Iterator[dict[str, Any]]:
        """The swept values of every point, in the order of the result's arrays."""
        return (dict(zip(self.sweep, row, strict=True)) for row in itertools.product(*self.sweep.values()))


@contextmanager
def blame(changes: Mapping[str, Any]) -> Iterator[None]:
    """Say at which point of a sweep the input was bad."""
    try:
        yield
    except InputError as error:
        if not changes:
            raise
        raise type(error)(f"At {describe(changes)}: {error}") from None


def _checked_value(base: Point, changes: dict[str, Any], path: str) -> Any:
    with blame(changes):
        point = base.at(changes)
    value = changes[path]
    if path not in TABLES:
        return point.value(path)
    table = getattr(point, path)
    if isinstance(value, Mapping) and isinstance(table, Settings):
        given = table._as_given()
        return {
            key: item if f"{path}.{key}" in changes else given.get(key, item) for key, item in value.items()
        }
    return value


def _with_varied_keys(values: dict[str, Any]) -> dict[str, Any]:
    """A table need not repeat a key that it cannot do without, if the sweep or the boundary supplies it."""
    first = {path: axis[0] for path, axis in (values.get("sweep") or {}).items()}
    boundary = values.get("boundary")
    if isinstance(boundary, Mapping):
        boundary = Boundary(**boundary)
    if isinstance(boundary, Boundary):
        first.setdefault(boundary.parameter, boundary.between[1])
    for section, needs in NEEDED.items():
        table, whole = values.get(section) or {}, first.get(section, {})
        if not isinstance(table, Mapping):
            continue
        if not isinstance(whole, Mapping):
            whole = whole._as_given() if isinstance(whole, Settings) else {"kind": whole}
        supplied = {**whole, **{path.removeprefix(f"{section}."): value for path, value in first.items()}}
        missing = {key for need in needs if need.isdisjoint(table) for key in need}
        if added := {key: value for key, value in supplied.items() if key in missing}:
            values = values | {section: {**added, **table}}
    return values


def overridden(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's tables with some paths set. Setting a swept key ends its sweep."""
    whole = {path: value for path, value in changes.items() if "." not in path}
    result = {**tables, **whole}
    keys = {path: value for path, value in changes.items() if path not in whole}
    result |= changed_tables({name: table for name, table in result.items() if table is not None}, keys)
    for path, value in keys.items():
        section, _, key = path.partition(".")
        if section not in TABLES:
            table = result.get(section) or {}
            table = table._as_given() if isinstance(table, Settings) else table
            if not isinstance(table, Mapping):
                raise InputError(f"Unknown key {path}: {section} is a single value, not a table.")
            result[section] = {**table, key: value}
    if isinstance(sweep := result.get("sweep"), Mapping):
        result["sweep"] = {path: values for path, values in flattened(sweep).items() if path not in changes}
        plot = result.get("plot")
        plot = plot._as_given() if isinstance(plot, Plot) else plot
        if isinstance(plot, Mapping):  # the figure cannot be split by a key that now has one value
            pinned = [path for path in flattened(sweep) if path in changes]
            result["plot"] = {key: value for key, value in plot.items() if value not in pinned}
    return result
