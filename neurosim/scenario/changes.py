"""The tables that describe a point, and the one way in which a sweep, a search or `--set` changes them."""

import numbers
from collections.abc import Mapping
from typing import Any

from neurosim.base.errors import InputError
from neurosim.base.messages import refusal
from neurosim.base.settings import Settings, given_values, merged
from neurosim.model.cue import Cue
from neurosim.model.parameters import Architecture
from neurosim.model.rules import THRESHOLD_KINDS, Kinds, check_rule, from_table, table_class, with_parameters
from neurosim.model.selection import Intervention
from neurosim.networks import NETWORKS, Network
from neurosim.theory.options import TheoryOptions

TABLES: dict[str, Kinds] = {
    "network": NETWORKS,
    "cue": {None: Cue},
    "threshold": THRESHOLD_KINDS,
    "theory": {None: TheoryOptions},
    "intervention": {None: Intervention},
}


def _spelled_out(section: str, value: Any) -> Any:
    """A bare word is a kind, and a bare number is a constant threshold."""
    if isinstance(value, str) and len(TABLES[section]) > 1:
        return {"kind": value}
    if isinstance(value, numbers.Real) and section == "threshold":
        return {"kind": "constant", "value": value}
    return value


def build(section: str, value: Any) -> Any:
    """The object that a table, its short form or the object itself stands for."""
    value = _spelled_out(section, value)
    if isinstance(value, Mapping):
        return from_table(section, TABLES[section], value)
    if section == "threshold":
        check_rule(value)
    elif not isinstance(value, Network if section == "network" else TABLES[section][None]):
        raise refusal(section, value, f"a table, [{section}], or the object of that name")
    return value


def _changed(section: str, current: Any, whole: Any, keys: dict[str, Any]) -> Any:
    """A table or object after it was given a `whole` new value, unless that is None, and then new `keys`.

    An object replaces what was there, and so does a threshold's table that names a kind. Any other
    table is laid over the old one, so that it needs only the keys that differ.
    """
    current, whole = _spelled_out(section, current), _spelled_out(section, whole)
    if isinstance(whole, Mapping) and not (section == "threshold" and "kind" in whole):
        keys = {**whole, **keys}
    elif whole is not None:
        current = whole
    if not keys:
        return current
    if isinstance(current, Settings):
        current = given_values(current)
    elif not isinstance(current, Mapping):
        if "kind" not in keys:
            return with_parameters(build(section, current), keys)
        current = {}
    target = table_class(section, TABLES[section], {**current, **keys})
    if "kind" in keys:  # what only the old kind understood goes with it
        foreign = {key for kind in TABLES[section].values() for key in kind.model_fields}
        foreign -= target.model_fields.keys()
        architecture = getattr(target, "architecture", None)
        if isinstance(architecture, Architecture):  # and not chosen by another key, as by `learning`
            foreign |= architecture.fixed.keys()
        current = {key: value for key, value in current.items() if key not in foreign}
    return merged(target, current, keys)


def changed_tables(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply "path = value" to a scenario or a point. Returns only what it touches, not yet checked."""
    keys_by_section: dict[str, dict[str, Any]] = {}
    for path, value in changes.items():
        section, dot, key = path.partition(".")
        keys_by_section.setdefault(section, {})
        if dot:
            keys_by_section[section][key] = value
    result = {}
    for section, keys in keys_by_section.items():
        current = tables.get(section)
        if section in TABLES:
            result[section] = _changed(
                section, {} if current is None else current, changes.get(section), keys
            )
        elif keys:
            result[section] = _with_keys(section, changes.get(section, current) or {}, keys)
        else:
            result[section] = changes[section]
    return result


def _with_keys(section: str, table: Any, keys: dict[str, Any]) -> dict[str, Any]:
    """For a table that a point does not have, such as [boundary]."""
    if isinstance(table, Settings):
        table = given_values(table)
    if not isinstance(table, Mapping):
        raise InputError(
            f"Unknown key {section}.{next(iter(keys))}: {section} is a single value, not a table."
        )
    return {**table, **keys}
