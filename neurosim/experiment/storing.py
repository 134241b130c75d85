"""A scenario as a result file keeps it: TOML, with the data and the script that it needs beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from neurosim import limits
from neurosim.experiment import user_rules
from neurosim.experiment.naming import Named, data_in
from neurosim.experiment.point import Point
from neurosim.experiment.scenario import Scenario
from neurosim.experiment.tables import TABLES
from neurosim.inputs.bits import Bits
from neurosim.inputs.text import read_text
from neurosim.inputs.wiring import Wiring
from neurosim.model.parameters import in_neuron_order
from neurosim.model.settings import Settings
from neurosim.results.layout import Provenance


def provenance(scenario: Scenario) -> Provenance:
    inputs: dict[Bits | Wiring, str] = {}
    filled, given = (
        tomli_w.dumps(_plain(tables, "", inputs))
        for tables in (_with_defaults(scenario), scenario._as_given())
    )
    named = {name: data for data, name in inputs.items()}
    return Provenance(scenario.title, filled, given, _script(scenario), named, what_was_read(scenario))


def what_was_read(scenario: Scenario) -> str:
    """A line on each set of patterns, state, mask and graph that the scenario was given."""
    found = []
    for key, data in data_in(scenario, ""):
        if key not in scenario.sweep:
            found.append((key, _as_laid_out(data, key, scenario)))
    for path, values in scenario.sweep.items():
        if isinstance(values, Named):  # as all swept data is
            for name, value in zip(values.names, values, strict=True):
                found += [(f"{key} ({name})", data) for key, data in data_in(value, path)]
    return "\n".join(f"Read {key}: {data.description}" for key, data in found)


def _as_laid_out(data: Bits | Wiring, key: str, scenario: Scenario) -> Bits | Wiring:
    """With the order in which a graph's nodes take the values, unless the sweep changes the graph."""
    network = scenario.network
    if (
        isinstance(data, Wiring)
        or key == "record.patterns"
        or {"network", "network.graph"} & scenario.sweep.keys()
    ):
        return data
    if key == "network.patterns":
        return network.patterns or data
    return in_neuron_order(data, network, key)


def _script(scenario: Scenario) -> str | None:
    if scenario._script is not None:
        return scenario._script
    for rule in scenario._own_rules():
        if path := user_rules.source_file(rule):
            return read_text(path, key="The threshold's script", limit=limits.DATA_FILE_BYTES)
    return None


def _with_defaults(scenario: Scenario) -> dict[str, Any]:
    """Every default that is the same at all points. One that follows a swept key must stay unsaid."""
    base, first = scenario._base(), next(scenario._changes())
    varied = dict(scenario.sweep)
    if scenario.boundary:
        varied[scenario.boundary.parameter] = scenario.boundary.between
    filled = _in_force(base)
    for path, values in varied.items():
        # A default that depends on a number differs between its extremes.
        numeric = all(isinstance(value, int | float) for value in values)
        for value in (min(values), max(values)) if numeric else values:
            other = _in_force(base.at(first | {path: value}))
            for section, table in filled.items():
                for key in table.keys() - _given_keys(getattr(base, section)):
                    if other.get(section, {}).get(key) != table[key]:
                        del table[key]
    tables = scenario._with_defaults() | filled
    if not scenario.intervention._as_given():
        del tables["intervention"]
    return {
        name: table._with_defaults() if isinstance(table, Settings) else table
        for name, table in tables.items()
    }


def _given_keys(table: Settings) -> set[str]:
    return set(table._as_given())


def _in_force(point: Point) -> dict[str, dict[str, Any]]:
    tables = {name: table for name in TABLES if isinstance(table := getattr(point, name), Settings)}
    return {
        name: table._on(point.network) if hasattr(table, "_on") else table._with_defaults()
        for name, table in tables.items()
    }


def _plain(value: Any, key: str, inputs: dict[Bits | Wiring, str]) -> Any:
    """In TOML's own types. Patterns and graphs become references to their place in the result."""
    if isinstance(value, Bits | Wiring):
        name = inputs.setdefault(value, f"{key}_{len(inputs)}" if key in inputs.values() else key)
        return {"dataset": f"inputs/{name}"}
    if isinstance(value, Settings):
        value = value._as_given()
    elif callable(value) and key == "threshold":
        value = user_rules.as_table(value)
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist() if value.size <= 100 else f"array of shape {value.shape}"
    if isinstance(value, Mapping):
        return {
            str(name): _plain(item, str(name).rpartition(".")[2], inputs)
            for name, item in value.items()
            if item is not None
        }
    if isinstance(value, Named):
        return {"names": list(value.names), "values": _plain(list(value), key, inputs)}
    if isinstance(value, list | tuple):
        return [_plain(item, key, inputs) for item in value]
    return (
        value
        if isinstance(value, bool | int | float | str)
        else getattr(value, "__name__", type(value).__name__)
    )
