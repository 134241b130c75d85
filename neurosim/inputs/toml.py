"""Reads TOML as people type it, forgiving only what cannot change a number."""

import re
import tomllib
from typing import Any

from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.base.messages import shown
from neurosim.base.settings import TWO_READINGS

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+(?:"{3,5})?'
    r"|'''(?:[^']|'(?!''))*+(?:'{3,5})?"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#.*"
)
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_FLAG = re.compile(r"\b(?:true|false)\b", re.IGNORECASE)
_BARE_KEY = re.compile(r"(?:^|(?<=[{,]))[\w. \t-]++(?==)", re.MULTILINE)
_INNER_SPACE = re.compile(r"(?<=\w)[ \t]+(?=\w)")
_DEEP_KEY = re.compile(rf'\.(?:[\w" \t-]++\.){{{limits.NESTING}}}')
# [0,4, 0,7] is valid TOML for four whole numbers, but was probably meant as two decimals.
_WHOLE_NUMBERS = re.compile(r"\[\s*+(?:-?\d++(?:,\d++)?+,\s++)++(?:-?\d++(?:,\d++)?+\s*+)?\]")

# Each is tried on the faulty line with its strings masked.
_HINTS = {
    r"[“”„‘’«»]": 'Use straight quotes (") in place of curly ones.',
    r"[−–—]\s*\d": "Use the hyphen (-) as the minus sign.",
    r"=\s*[-+]?[\d.]+[,; ]\s*\d|\[[^\]]*\d(;|,0\d)": (
        "Write a number with a decimal point and no thousands separator (0.5, 50000), "
        "and a list in brackets with commas: [0.4, 0.7]."
    ),
    r"(?<![\w.])\.\d|\d\.(?!\d)": "A decimal point needs a digit on both sides: 0.5, 1.0.",
    r"=\s*$": "The value is missing.",
    r"(=\s*|=.*[\[,]\s*)(?!true\b|false\b)[^\W\d][\w./\\ -]*+(?!=)": 'Put words in quotes: kind = "layered".',
    r"^[^=\[\]]*$": "Write a setting as key = value, and begin a comment with #.",
}


def normal_key(key: str) -> str:
    """A key as neurosim spells it: `Network.Pattern-Activity` is `network.pattern_activity`."""
    return ".".join(re.sub(r"[\s-]+", "_", part.strip()) for part in key.lower().split("."))


class _Key(str):
    """A normal key that remembers how it was `typed`, in case it is a name of the user's own."""

    typed: str


def _key(typed: str) -> _Key:
    key = _Key(normal_key(typed))
    key.typed = typed
    return key


def as_typed(key: Any) -> str:
    """A table's key as the user spelled it."""
    return key.typed if isinstance(key, _Key) else str(key)


def read_tables(text: str, *, name: str) -> dict[str, Any]:
    """The tables of a TOML text, with normal keys. Messages call the text `name`."""
    tidy = _tidy(text, name)
    try:
        tables = tomllib.loads(tidy, parse_float=_float)
    except ValueError as error:
        raise _explain(str(error), text, name) from None
    return _normal(tables, name)


def read_value(text: str) -> Any:
    """The VALUE of KEY=VALUE: a TOML value, or else the bare text."""
    name = f"The value {shown(text)}"
    tidy = _tidy(f"value = {text.strip()}", name)
    try:
        tables = tomllib.loads(tidy, parse_float=_float)
    except ValueError:
        return text.strip()
    return _normal(tables["value"], name) if len(tables) == 1 else text.strip()


def _float(text: str) -> float | str:
    """Text is left to the key that takes it: a temperature reads "2.000" as 2, and a count refuses it."""
    return text if TWO_READINGS.fullmatch(text) else float(text)


def _masked(text: str) -> str:
    """The text with each string overwritten by quotes and each comment by spaces."""
    return _STRING_OR_COMMENT.sub(lambda found: (" " if found[0][0] == "#" else '"') * len(found[0]), text)


def _tidy(text: str, name: str) -> str:
    masked = _masked(text)
    # Every repair keeps the length, so it can be made on the masked text and carried over by position.
    code = _FLAG.sub(lambda flag: flag[0].lower(), _ODD_SPACE.sub(" ", masked))
    code = _BARE_KEY.sub(lambda key: _INNER_SPACE.sub(lambda gap: "_" * len(gap[0]), key[0]), code)
    depth = 0
    for bracket in re.finditer(r"[][{}]", code):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > limits.NESTING:
            raise _too_deep(name)
    if _DEEP_KEY.search(code):
        raise _too_deep(name)
    for numbers in _WHOLE_NUMBERS.finditer(code):
        if re.search(r"\d,\d", numbers[0]):
            line = text.count("\n", 0, numbers.start()) + 1
            raise InputError(
                f"{name}, line {line}: the list {shown(numbers[0])} may have decimal commas. "
                "Write decimals with a point, and put a space after every comma between two numbers."
            )
    if code == masked:
        return text
    return "".join(typed if old == new else new for typed, old, new in zip(text, masked, code, strict=True))


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} nests tables or lists too deeply: the limit is {limits.NESTING} levels.")


def _normal(value: Any, name: str, path: str = "", depth: int = 0) -> Any:
    if depth > limits.NESTING and isinstance(value, list | dict):
        raise _too_deep(name)
    if isinstance(value, list):
        return [_normal(item, name, path, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    typed: dict[str, str] = {}
    for key in value:
        normal = _key(key)
        if typed.setdefault(normal, key) != key:
            raise InputError(
                f"{name} gives {path}{normal} twice, as {shown(typed[normal])} and as {shown(key)}. Keep one."
            )
    return {normal: _normal(value[key], name, f"{path}{normal}.", depth + 1) for normal, key in typed.items()}


def _explain(message: str, text: str, name: str) -> InputError:
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", message, re.DOTALL)
    if not found:
        return InputError(f"{name} holds a number with too many digits.")
    lines = text.split("\n")
    number = int(found[2]) if found[2] else text.rstrip().count("\n") + 1
    cause, line = found[1], lines[number - 1].strip()
    if re.search("overwrite|twice", cause):
        cause, hint = "this key or table is given twice", "Keep one."
    elif re.search(r"Unescaped|hex value|Escaped", cause):
        hint = "Write a path with / in place of \\, and put other text that has a \\ in single quotes."
    else:
        code = _ODD_SPACE.sub(" ", _masked(line))
        hint = next((hint for slip, hint in _HINTS.items() if re.search(slip, code[:1000])), "")
        if re.search(r"Unterminated|Illegal character '\\n'|Expected \"'", cause):
            cause = "a closing quote is missing"
    cause = cause[0].lower() + cause[1:200]
    return InputError(f"{name}, line {number}: cannot read {shown(line)}: {cause}. {hint}".strip())
