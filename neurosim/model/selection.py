"""How settings choose neurons or patterns: the first so many, a list, or "all"."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, TypeAdapter

from neurosim.model.settings import Whole, refusal, spelling

ALLOWED = 'a count, a list, or "all"'


def _selection(value: Any) -> int | str | tuple[int | str, ...]:
    if spelling(value) == "all":
        return "all"
    if isinstance(value, str) or not isinstance(value, Iterable):
        return TypeAdapter(Annotated[Whole, Field(ge=0)]).validate_python(value)
    items = list(value)
    if any(isinstance(item, bool | np.bool_) for item in items):
        raise ValueError("a mask would be read as the numbers 0 and 1")
    return tuple(int(item) if isinstance(item, int | np.integer) else str(item) for item in items)


Selection = Annotated[int | str | tuple[int | str, ...], BeforeValidator(_selection)]


def position(name: Any, total: int, key: str) -> int:
    """A neuron's or a pattern's number, checked."""
    number = int(name) if isinstance(name, str) and name.strip().isdecimal() else name
    if isinstance(number, bool) or not isinstance(number, int | np.integer) or not 0 <= number < total:
        raise refusal(key, name, f"a whole number from 0 to {total - 1}")
    return int(number)


def chosen(
    selection: Selection, total: int, key: str, find: Callable[[Any, str], int] | None = None
) -> range | NDArray[np.int64]:
    """The numbers that a selection stands for. `find` turns a list's entries into numbers."""
    if isinstance(selection, tuple):
        numbers = [find(name, key) if find else position(name, total, key) for name in selection]
        return np.array(numbers, np.int64)
    count = total if isinstance(selection, str) else selection
    if count > total:
        raise refusal(key, count, f'a count up to {total}, a list, or "all"')
    return range(count)
