"""The parameters of a user's own threshold rule, so that a sweep can change them and a file can name them."""

import functools
import inspect
from pathlib import Path
from typing import Any

from neurosim.errors import InputError
from neurosim.model.rules import describe_failure
from neurosim.model.settings import refusal, unknown_key
from neurosim.model.thresholds import Rule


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


def with_parameters(rule: Rule, changes: dict[str, Any]) -> Rule:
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


def as_table(rule: Rule) -> dict[str, Any]:
    """What a result file says of the rule. It cannot be turned back into code."""
    table = {"kind": "python", "name": definition(rule).__name__}
    if path := source_file(rule):
        table["script"] = path.name
    return table | {key: value for key, value in parameters(rule).items() if key not in table}
