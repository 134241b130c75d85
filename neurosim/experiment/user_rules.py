"""A user's own threshold rule: how it is swept, named in a file, and sent to a worker."""

import contextlib
import functools
import inspect
import logging
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from neurosim.errors import InputError
from neurosim.experiment.identity import defined_by_user
from neurosim.model.rules import describe_failure
from neurosim.model.settings import refusal, unknown_key
from neurosim.model.thresholds import Rule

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
    if not hasattr(rule, "_built_from"):
        return values | {name: getattr(rule, name) for name in named if hasattr(rule, name)}
    arguments, keywords = rule._built_from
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


def pack(thing: object, code: Iterable[Any]) -> bytes:
    """Pickled with the user's `code` in full, so that it gets through any executor to any machine."""
    import cloudpickle

    with contextlib.ExitStack() as stack:
        for written in map(definition, code):
            module = sys.modules.get(written.__module__)
            if (
                module
                and defined_by_user(written)
                and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
            ):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(thing)


@contextlib.contextmanager
def watching(rules: list[Rule]) -> Iterator[None]:
    """Warn of a rule that remembers through something that its copies share, such as a global."""

    def fingerprint() -> bytes | None:
        with contextlib.suppress(Exception):
            return pack(rules, rules)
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
    if path := source_file(rule):
        table["script"] = path.name
    values = parameters(rule) | _later_changes(rule)
    return table | {key: value for key, value in values.items() if key not in table}
