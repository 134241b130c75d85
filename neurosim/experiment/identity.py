"""A task's key: a hash of all that determines its numbers, the package's own source included."""

import functools
import hashlib
import io
import json
import os
import pickle
import sys
import types
from pathlib import Path
from typing import Any

from neurosim.model.rules import is_users_file


@functools.cache
def source_digest() -> str:
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        if "scenarios" not in path.relative_to(package).parts:
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def task_key(*description: Any) -> int:
    """A positive 63-bit number, which SQLite and every HDF5 viewer can hold."""
    text = json.dumps([source_digest(), description], sort_keys=True, default=lambda data: data.digest)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1 or 1


def code_digest(rule: Any) -> str:
    """Of a user's function or object: its file's bytes, its parameters, and the globals that it names."""
    buffer = io.BytesIO()
    try:
        _Describer(buffer).dump(rule)
    except Exception:  # code from no file, or state that cannot be inspected: never reuse its work
        return os.urandom(16).hex()
    return hashlib.sha256(buffer.getbuffer()).hexdigest()


def _names(code: types.CodeType) -> set[str]:
    return set(code.co_names).union(
        *(_names(inner) for inner in code.co_consts if hasattr(inner, "co_names"))
    )


def defined_by_user(thing: type | types.FunctionType) -> bool:
    if isinstance(thing, types.FunctionType):
        return is_users_file(thing.__code__.co_filename)
    module = sys.modules.get(thing.__module__)
    if module is None or thing.__module__ == "__main__":
        return True
    return is_users_file(getattr(module, "__file__", None) or "<frozen>")


class _Describer(pickle.Pickler):
    """Pickle already walks any object. Here it walks into the user's code too; nothing is ever loaded."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, types.ModuleType):
            return str, (thing.__name__,)
        if isinstance(thing, types.CodeType):
            return str, (thing.co_code, thing.co_names, thing.co_consts)
        if isinstance(thing, property | staticmethod | classmethod):
            return str, (thing.fget if isinstance(thing, property) else thing.__func__,)
        if not isinstance(thing, type | types.FunctionType) or not defined_by_user(thing):
            return NotImplemented
        if isinstance(thing, type):
            members = {name: member for name, member in vars(thing).items() if _is_behaviour(name, member)}
            return str, (thing.__qualname__,), (thing.__bases__, members)
        code = thing.__code__
        used = {name: thing.__globals__[name] for name in sorted(_names(code)) if name in thing.__globals__}
        used |= {  # `helper.LEVEL`, where helper is the user's own module
            f"{name}.{member}": vars(module)[member]
            for name, module in used.items()
            if isinstance(module, types.ModuleType)
            and is_users_file(vars(module).get("__file__") or "<frozen>")
            for member in sorted(_names(code) & vars(module).keys())
        }
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        source = hashlib.sha256(Path(code.co_filename).read_bytes()).digest()
        return str, (source, code), (thing.__defaults__, thing.__kwdefaults__, vars(thing), cells, used)


def _is_behaviour(name: str, member: Any) -> bool:
    """Not Python's own bookkeeping, nor a method that `dataclass` generated."""
    if name.startswith("__"):
        written = isinstance(member, types.FunctionType) and defined_by_user(member)
        return name == "__call__" or (written and Path(member.__code__.co_filename).is_file())
    return name != "_abc_impl" and not isinstance(member, types.MemberDescriptorType)
