"""Checked, immutable settings: one class is a TOML table, a Python signature and a set of sweep paths."""

import contextlib
import difflib
import re
import reprlib
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, PrivateAttr, ValidationError
from pydantic.fields import FieldInfo

from neurosim import limits
from neurosim.errors import InputError


def _number(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("a flag is no number")
    return value


# 50.000 is fifty or fifty thousand, depending on who wrote it. As a count it is refused.
TWO_READINGS = re.compile(r"\s*[1-9]\d{0,2}\.000\s*")


def _whole_number(value: Any) -> Any:
    if isinstance(value, str):
        if TWO_READINGS.fullmatch(value):
            raise ValueError("ambiguous")
        value = int(value) if value.strip().isdigit() else float(value)
    if isinstance(value, float | np.floating) and abs(float(value)) >= 2**63:
        raise ValueError("its last digits are lost")
    if isinstance(value, np.integer):
        return int(value)
    return _number(value)


def spelling(word: Any) -> Any:
    """A choice as neurosim spells it: `Self_Control` is `self-control`."""
    return re.sub(r"[_\s]+", "-", word.strip().lower()) if isinstance(word, str) else word


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole_number)]
AnySpelling = BeforeValidator(spelling)

_short = reprlib.Repr()
_short.maxstring = _short.maxother = 80


def shown(value: Any) -> str:
    """A value as a message quotes it: short, and as TOML would write it."""
    if isinstance(value, np.generic):
        value = value.item()
    return str(value).lower() if isinstance(value, bool) else _short.repr(value)


def refusal(key: str, value: Any, allowed: str) -> InputError:
    return InputError(f"{key} = {shown(value)} is not allowed: it must be {allowed}.")


def check_whole(key: str, value: Any, highest: int = limits.STEPS) -> int:
    """A `steps`, `seed` or `trial` that is passed straight to a function."""
    with contextlib.suppress(ValueError, TypeError, OverflowError):
        if 0 <= (number := _whole_number(value)) <= highest and number == int(number):
            return int(number)
    raise refusal(key, value, f"a whole number from 0 to {highest:,}")


def unknown_key(key: str, valid: Iterable[str], section: str = "", hint: str = "") -> InputError:
    valid = list(valid)
    prefix = f"{section}." if section else ""
    nearest = difflib.get_close_matches(key, valid, n=1, cutoff=0.6)
    hint = hint or (f" Did you mean {prefix}{nearest[0]}?" if nearest else "")
    return InputError(f"Unknown key {prefix}{key}.{hint} Valid keys: {', '.join(valid) or 'none'}.")


class Settings(BaseModel):
    """Base of every table. A field's `description` completes the sentence "it must be …"."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    section: ClassVar[str] = ""
    # Keys that say the same thing in different ways: changing one drops the others.
    _rivals: ClassVar[tuple[set[str], ...]] = ()
    _given: dict[str, Any] = PrivateAttr(default_factory=dict)

    def __init__(self, /, *unnamed: Any, **values: Any) -> None:
        if unnamed:
            raise InputError(f"{type(self).__name__} takes its arguments by name: {', '.join(self._keys())}.")
        values = {key: value for key, value in values.items() if value is not None}
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise self._explain(error, values) from None
        self._given = {key: self.__dict__[key] for key in type(self).model_fields if key in values}
        self._complete()

    def _complete(self) -> None:
        """Check what involves several keys, and `_derive` the values that follow from others."""

    def _derive(self, **values: Any) -> None:
        self.__dict__.update(values)

    @classmethod
    def _path(cls, key: str) -> str:
        return f"{cls.section}.{key}" if cls.section else key

    @classmethod
    def _keys(cls) -> dict[str, FieldInfo]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @classmethod
    def _explain(cls, error: ValidationError, values: dict[str, Any]) -> InputError:
        # A mistyped key also makes the right one go missing; the typo is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        key = str(fault["loc"][0])
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            return cause
        if key not in cls._keys():
            return cls._unknown(key)
        return cls._refuse(key, values.get(key))

    @classmethod
    def _unknown(cls, key: str) -> InputError:
        """A key that is right elsewhere was more likely misplaced than mistyped."""
        homes = [other for other in _descendants(Settings) if key in other._keys() and other._is_table()]
        home = next((other for other in homes if other.section == cls.section), homes[0] if homes else None)
        if home is None or not cls._is_table():
            hint = ""
        elif home.section == cls.section:
            hint = f' It needs {cls.section}.kind = "{getattr(home, "kind", "")}".'
        elif home.section:
            hint = f" Did you mean {home._path(key)}?"
        else:
            hint = " It belongs at the top level of the scenario, above the first table."
        return unknown_key(key, cls._keys(), cls.section, hint)

    @classmethod
    def _is_table(cls) -> bool:
        return bool(cls.section) or "network" in cls.model_fields

    @classmethod
    def _refuse(cls, key: str, value: Any) -> InputError:
        allowed = cls._keys()[key].description or "true or false"
        if value is None:
            return InputError(f"{cls._path(key)} is missing: it must be {allowed}.")
        if isinstance(value, list) and "number" in allowed and cls.section in ("network", "threshold", "cue"):
            allowed += "; several values go in [sweep]"
        return refusal(cls._path(key), value, allowed)

    def _as_given(self) -> dict[str, Any]:
        return dict(self._given)

    def _with_defaults(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if value is not None}

    @classmethod
    def _merged(cls, values: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
        displaced = {key for group in cls._rivals if group & changes.keys() for key in group}
        return {key: value for key, value in values.items() if key not in displaced} | changes

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys changed. Defaults that depend on them follow."""
        return type(self)(**self._merged(self._given, changes))

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(
                f"A {type(self).__name__} never changes: .replace({name}=…) makes a new one."
            )
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash((type(self), *self.__dict__.values()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={value!r}" for key, value in self._given.items())
        return f"{type(self).__name__}({arguments})"

    __str__ = __repr__


def _descendants(kind: type[Settings]) -> list[type[Settings]]:
    return [found for child in kind.__subclasses__() for found in (child, *_descendants(child))]
