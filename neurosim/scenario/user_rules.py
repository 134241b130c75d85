"""A user's own threshold rule: how it is swept, named in a file, and sent to a worker."""

import contextlib
import functools
import inspect
import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from neurosim.base.errors import InputError
from neurosim.base.messages import refusal, unknown_key
from neurosim.model.rules import describe_failure, is_users_file
from neurosim.model.thresholds import BUILT_FROM, Rule

log = logging.getLogger(__name__)


def definition(rule: Any) -> Any:
    """The function or class that the user wrote."""
    while isinstance(rule, functools.partial):
        rule = rule.func
    return rule if inspect.isroutine(rule) else type(rule)


def source_file(rule: Any) -> Path | None:
    written = definition(rule)
    code = getattr(written.__call__ if isinstance(written, type) else written, "__code__", None)
    return Path(code.co_filename) if code and Path(code.co_filename).is_file() else None


def parameters(rule: Rule) -> dict[str, Any]:
    """An object's constructor arguments, or a function's arguments that have defaults."""
    written = definition(rule)
    try:
        signature = inspect.signature(written if isinstance(written, type) else rule)
    except ValueError:
        return {}
    named = {
        name: parameter
        for name, parameter in signature.parameters.items()
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }
    values = {name: entry.default for name, entry in named.items() if entry.default is not entry.empty}
    if not isinstance(written, type):
        return values
    if not hasattr(rule, BUILT_FROM):
        return values | {name: getattr(rule, name) for name in named if hasattr(rule, name)}
    arguments, keywords = getattr(rule, BUILT_FROM)
    return values | dict(zip(named, arguments, strict=False)) | keywords


def _later_changes(rule: Rule) -> dict[str, Any]:
    """The attributes that its constructor, given the same arguments, does not give the rule."""
    written = definition(rule)
    try:
        built = vars(written(**parameters(rule))) if isinstance(written, type) else {}
    except Exception:  # it cannot be built again, which a sweep will report
        return {}
    return {
        name: value
        for name, value in (vars(rule) if isinstance(written, type) else {}).items()
        if isinstance(value, int | float | str | np.generic | np.ndarray)
        and not np.array_equal(value, built.get(name, ()))
    }


def with_parameters(rule: Rule, changes: dict[str, Any]) -> Rule:
    for name in _later_changes(rule):
        raise InputError(
            f"Changing threshold.{next(iter(changes))} builds the rule anew, which would lose its `{name}`. "
            "Have __init__ set that from its arguments alone."
        )
    known = parameters(rule)
    # Scenario keys have no letter case, but Python's arguments do.
    names = {name.lower(): name for name in known} | {name: name for name in known}
    for key in changes:
        if key not in names:
            raise unknown_key(key, known, "threshold")
    changes = {names[key]: _like(known[names[key]], value, key) for key, value in changes.items()}
    written = definition(rule)
    if not isinstance(written, type):
        return functools.partial(rule, **changes)
    try:
        return written(**known | changes)
    except Exception as error:
        raise InputError(f"Building the threshold with {changes} raised {describe_failure(error)}") from error


def _like(old: Any, new: Any, key: str) -> Any:
    """Where a number stood, text must be a number too."""
    if type(old) not in (int, float) or not isinstance(new, str):
        return new
    try:
        return float(new)
    except ValueError:
        raise refusal(f"threshold.{key}", new, "a number") from None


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
    values = parameters(rule) | _later_changes(rule)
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
