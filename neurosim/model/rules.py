"""How a threshold rule, which may be anyone's code, is taken, called, described and varied."""

import contextlib
import copy
import functools
import inspect
import math
import numbers
import os
import sysconfig
import traceback
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from neurosim.base.errors import InputError, NoTheoryError, RunError
from neurosim.base.messages import refusal, shown, unknown_key
from neurosim.base.settings import Settings, spelling
from neurosim.model.cue import Cue
from neurosim.model.thresholds import BUILT_FROM, THRESHOLDS, Constant, Macrostate, Rule, is_built_in

# What a scenario takes for these tables, and so every function that is given one.
RuleLike = Rule | float | str | Mapping[str, Any]
CueLike = Cue | Mapping[str, Any]
# The classes that a table may stand for, by its `kind`. None is for a table that names no kind.
Kinds = Mapping[Any, type[Settings]]
THRESHOLD_KINDS: Kinds = {None: Constant, **THRESHOLDS}


def as_rule(threshold: RuleLike) -> Rule:
    """The rule that a threshold stands for: a number is a constant, a word a kind, a dictionary a table."""
    if isinstance(threshold, numbers.Real):
        return Constant(cast(float, threshold))
    if isinstance(threshold, str | Mapping):
        return from_table("threshold", THRESHOLD_KINDS, threshold)
    check_rule(threshold)
    return cast(Rule, threshold)


def as_cue(cue: CueLike) -> Cue:
    if isinstance(cue, Mapping):
        return from_table("cue", {None: Cue}, cue)
    if not isinstance(cue, Cue):
        raise refusal("cue", cue, 'a Cue, such as Cue(overlap=0.7) or {"overlap": 0.7}')
    return cue


def from_table(section: str, kinds: Kinds, table: str | Mapping[str, Any]) -> Any:
    """The object that a table describes. A bare word is a kind."""
    if isinstance(table, str):
        table = {"kind": table}
    values = {str(key): value for key, value in table.items()}
    if len(kinds) > 1:
        values.pop("kind", None)
    return table_class(section, kinds, table)(**values)


def table_class(section: str, kinds: Kinds, table: Mapping[str, Any]) -> type[Settings]:
    """The class of the `kind` that a table names."""
    kind = spelling(table.get("kind")) if len(kinds) > 1 else None
    if isinstance(kind, str | None) and kind in kinds:
        return kinds[kind]
    if section == "threshold" and kind == "python":
        script = table.get("script", "the script that defines it")
        raise InputError(
            f"The threshold {table.get('name')} is Python code, which is never run from a TOML or result "
            f"file. Run {script} instead; a result keeps the script's text in /script."
        )
    allowed = "one of " + ", ".join(f'"{name}"' for name in kinds if name)
    if kind is None:
        raise InputError(f"{section}.kind is missing: it must be {allowed}.")
    raise refusal(f"{section}.kind", table["kind"], allowed)


def check_rule(rule: object) -> None:
    if isinstance(rule, type):
        raise refusal("threshold", rule, f"an object such as {rule.__name__}(), not the class")
    if not callable(rule):
        raise refusal("threshold", rule, "a rule such as Constant(0.5), or a function of the macrostate")


def fresh_copy(rule: Rule) -> Rule:
    """The rule with a memory of its own."""
    check_rule(rule)
    if is_built_in(rule):
        return rule
    if isinstance(rule, types.FunctionType) and rule.__closure__:
        return _with_own_cells(rule)
    if isinstance(rule, functools.partial):
        return functools.partial(
            fresh_copy(rule.func), *copy.deepcopy(rule.args), **copy.deepcopy(rule.keywords)
        )
    try:
        return copy.deepcopy(rule)
    except (TypeError, copy.Error) as error:
        raise InputError(f"The threshold must allow a copy for each trial, but: {error}.") from error


def _with_own_cells(rule: types.FunctionType) -> Rule:
    """`nonlocal` variables start afresh. What they point to stays shared, so a list can still take notes."""
    cells = tuple(types.CellType() for _ in rule.__closure__ or ())
    for cell, original in zip(cells, rule.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            cell.cell_contents = original.cell_contents
    twin = types.FunctionType(rule.__code__, rule.__globals__, rule.__name__, rule.__defaults__, cells)
    twin.__kwdefaults__ = rule.__kwdefaults__
    return twin


def ask(rule: Rule, state: Macrostate) -> float | NDArray[np.float64]:
    """The rule's θ for this state: a finite number, or one for each neuron."""
    try:
        answer = rule(state)
    except (InputError, RunError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise RunError(f"at step {state.step} the threshold raised {describe_failure(error)}") from error
    if type(answer) is float and math.isfinite(answer):
        return answer
    try:
        theta = np.asarray(answer)
    except ValueError:
        theta = np.asarray(None)
    if theta.dtype.kind not in "iuf" or not np.isfinite(theta).all():
        raise RunError(
            f"at step {state.step} the threshold returned {shown(answer)}: it must return finite numbers."
        )
    return theta.astype(np.float64) if theta.ndim else float(theta)


def ask_number(rule: Rule, state: Macrostate) -> float:
    """As `ask`, for the theory, in which all neurons share one threshold."""
    theta = ask(rule, state)
    if not isinstance(theta, float):
        raise NoTheoryError("No exact theory applies to a threshold with one value per neuron.")
    return theta


def definition(rule: Any) -> Any:
    """The function or class that the user wrote."""
    while isinstance(rule, functools.partial):
        rule = rule.func
    return rule if inspect.isroutine(rule) else type(rule)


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


def later_changes(rule: Rule) -> dict[str, Any]:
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
    for name in later_changes(rule):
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


def source_file(rule: Any) -> Path | None:
    written = definition(rule)
    code = getattr(written.__call__ if isinstance(written, type) else written, "__code__", None)
    return Path(code.co_filename) if code and Path(code.co_filename).is_file() else None


@functools.cache
def is_users_file(filename: str) -> bool:
    """Not part of Python, of an installed library or of neurosim."""
    libraries = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    folders = tuple(f"{folder}{os.sep}" for folder in (Path(__file__).parents[1], *libraries))
    return not filename.startswith(("<frozen", *folders)) and "site-packages" not in filename


def describe_failure(error: BaseException) -> str:
    """An exception from the user's code, with the user's own line in place of a traceback."""
    if isinstance(error, SyntaxError):
        place = f'File "{error.filename}", line {error.lineno}'
        return f"SyntaxError: {error.msg}\n  {place}\n    {(error.text or '').strip()}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users_file(frame.filename)]
    summary = str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"
    return "\n".join([summary, *traceback.format_list(frames[-1:])]).rstrip()
