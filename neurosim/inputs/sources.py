"""Where data comes from: a path, or a table that adds how to read the file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from neurosim.errors import InputError
from neurosim.inputs.text import open_file
from neurosim.inputs.toml import normal_key
from neurosim.model.settings import refusal, spelling, unknown_key

_scenario: ContextVar[Path | None] = ContextVar("scenario", default=None)

_NAMES = ("file", "dataset")
_FLAGS = ("header", "index", "directed")


@contextmanager
def relative_to(scenario_path: str | os.PathLike[str] | None) -> Iterator[None]:
    """Find data files beside this scenario file, and a `dataset` without a `file` inside it."""
    token = _scenario.set(None if scenario_path is None else Path(scenario_path).absolute())
    try:
        yield
    finally:
        _scenario.reset(token)


@dataclass(frozen=True)
class Source:
    """A data file, the `key` that named it, and its `options` as given, `file` among them."""

    key: str
    path: Path
    options: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.key}: {self.path}"

    def setting(self, **changes: Any) -> str:
        """The line of a scenario that would read this file with other options."""
        pairs = ", ".join(f"{name} = {_toml(value)}" for name, value in (self.options | changes).items())
        return f"{self.key} = {{ {pairs} }}"

    def doubt(self, question: str, option: str, if_true: str, if_false: str) -> InputError:
        """The refusal to guess, with the option that decides."""
        return InputError(
            f"{self}, {question}. If {if_true}, write {self.setting(**{option: True})}. "
            f"If {if_false}, write {option} = false there."
        )

    def allow(self, kind: str, *options: str) -> None:
        """Refuse options that would have no effect on this kind of file."""
        for option in self.options:
            if option not in ("file", *options):
                raise refusal(f"{self.key}.{option}", self.options[option], f"left out for {kind}")

    def start(self) -> bytes:
        with open_file(self.path, key=self.key) as file:
            return file.read(1024)


def _toml(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def as_source(value: Any, key: str) -> Source | None:
    """The file that `value` names, or None if `value` is itself the data."""
    if isinstance(value, str | os.PathLike):
        value = {"file": value}
    if not isinstance(value, Mapping):
        return None
    options: dict[str, Any] = {}
    for typed, given in value.items():
        name = normal_key(str(typed))
        if name in _NAMES:
            if not isinstance(given, str | os.PathLike) or not str(given).strip():
                raise refusal(f"{key}.{name}", given, f"the name of a {name}")
            options[name] = os.fsdecode(given)
        elif name in _FLAGS:
            if spelling(str(given)) not in ("true", "false"):
                raise refusal(f"{key}.{name}", given, "true or false")
            options[name] = spelling(str(given)) == "true"
        else:
            raise unknown_key(name, _NAMES + _FLAGS, key)
    scenario = _scenario.get()
    if "file" in options:
        # Path.expanduser would raise on a name such as ~draft.csv.
        path = Path(os.path.expanduser(options["file"]))  # noqa: PTH111
        return Source(key, scenario.parent / path if scenario else path, options)
    if "dataset" in options and scenario:
        return Source(key, scenario, options)
    raise InputError(f"{key}.file is missing: it must be the name of a file.")
