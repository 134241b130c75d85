"""A user's own threshold rule: how it is named in a file, and sent to a worker."""

import contextlib
import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from neurosim.model.rules import definition, is_users_file, later_changes, parameters
from neurosim.model.thresholds import Rule

log = logging.getLogger(__name__)


def source_file(rule: Any) -> Path | None:
    written = definition(rule)
    code = getattr(written.__call__ if isinstance(written, type) else written, "__code__", None)
    return Path(code.co_filename) if code and Path(code.co_filename).is_file() else None


@contextlib.contextmanager
def pickled_in_full(rules: Iterable[Rule]) -> Iterator[None]:
    """Have cloudpickle take the user's own code along, so that it gets to any machine."""
    import cloudpickle

    with contextlib.ExitStack() as stack:
        for rule in rules:
            module = sys.modules.get(getattr(definition(rule), "__module__", None) or "")
            if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
                continue
            if is_users_file(getattr(module, "__file__", None) or "<frozen>"):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


@contextlib.contextmanager
def watching(rules: list[Rule]) -> Iterator[None]:
    """Warn of a rule that remembers through something that its copies share, such as a global."""

    import cloudpickle

    def fingerprint() -> bytes | None:
        with contextlib.suppress(Exception), pickled_in_full(rules):
            return cloudpickle.dumps(rules)
        return None

    before = fingerprint()
    yield
    if fingerprint() != before:
        log.warning(
            "The threshold changed a global, or a list or the like outside itself. If that is its memory, "
            "the trials were not independent: keep memory in the attributes of a neurosim.Threshold."
        )


def as_table(rule: Rule) -> dict[str, Any]:
    """What a result file says of the rule. It cannot be turned back into code."""
    table = {"kind": "python", "name": definition(rule).__name__}
    path = source_file(rule)
    if path:
        table["script"] = path.name
    values = parameters(rule) | later_changes(rule)
    return table | {key: value for key, value in values.items() if key not in table}


def outline(value: Any) -> Any:
    """A rule or a parameter of one as plain data, the same in every process. It leaves out much."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | float | str | None):
        return value
    if isinstance(value, Mapping):
        return {str(key): outline(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [outline(item) for item in value]
    if callable(value) and not isinstance(value, type):
        return {"": getattr(definition(value), "__name__", "")} | outline(parameters(value))
    return type(value).__name__
