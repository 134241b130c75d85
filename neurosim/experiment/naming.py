"""Names for swept values: those that the user gives, or else what is known of them."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from neurosim.inputs.bits import Bits
from neurosim.inputs.toml import as_typed
from neurosim.inputs.wiring import Wiring
from neurosim.model.settings import Settings, refusal

LISTS = {"names", "values"}


class Named(tuple[Any, ...]):
    """The values of a swept key, which also have `names`."""

    names: tuple[str, ...]

    def __new__(cls, values: Iterable[Any], names: Iterable[str] = ()) -> Self:
        named = super().__new__(cls, values)
        named.names = tuple(names)
        return named


def read_named(table: Mapping[Any, Any], key: str) -> Named:
    """From a table of name = value, or from one with the two lists `names` and `values`."""
    if table.keys() == LISTS:
        for part, entries in table.items():
            if isinstance(entries, str | Mapping) or not isinstance(entries, Iterable):
                raise refusal(f"{key}.{part}", entries, "a list")
        names, values = list(table["names"]), list(table["values"])
    else:
        names, values = list(table), list(table.values())
    names = [as_typed(name) for name in names]
    if len(names) != len(values) or len(set(names)) < len(names) or not all(map(str.strip, names)):
        raise refusal(f"{key}.names", names, f"{len(values)} different names, one for each value")
    return Named(values, names)


def ordinal(number: int) -> str:
    endings = {} if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"


def distinct(labels: Sequence[str]) -> tuple[str, ...]:
    """Two values can print alike, as lambdas do. Their places in the list then tell them apart."""
    if len(set(labels)) == len(labels):
        return tuple(labels)
    return tuple(f"{label} ({ordinal(place)})" for place, label in enumerate(labels, start=1))


def data_in(value: Any, key: str) -> Iterator[tuple[str, Bits | Wiring]]:
    """The patterns, states, masks and graphs in a value or a table, each with its key."""
    if isinstance(value, Bits | Wiring):
        yield key, value
    elif isinstance(value, Settings | Mapping):
        table = value._as_given() if isinstance(value, Settings) else value
        for name, item in table.items():
            yield from data_in(item, f"{key}.{name}".lstrip("."))


def with_data_named(given: Any, checked: Any, nameless: str) -> Any:
    """A checked value, with the name of its file or graph, or else `nameless`, in place of any data."""
    if isinstance(checked, Settings):
        given = checked = checked._as_given()
    if isinstance(checked, Mapping):
        return {key: with_data_named(given.get(key), item, nameless) for key, item in checked.items()}
    if not isinstance(checked, Bits | Wiring):
        return checked
    if isinstance(given, str | os.PathLike):
        return Path(given).name
    if isinstance(given, Mapping) and given.keys() & {"file", "dataset"}:
        parts = [given[option] for option in ("file", "dataset") if option in given]
        return ": ".join(with_data_named(part, checked, nameless) for part in parts)
    name = getattr(given, "name", None)  # as a graph of networkx may have
    return name if isinstance(name, str) and name else nameless
