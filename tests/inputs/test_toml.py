import contextlib

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from neurosim.base import limits
from neurosim.base.errors import InputError
from neurosim.inputs.toml import normal_key, read_tables, read_value


def read(text):
    return read_tables(text, name="s.toml")


def test_keys_and_flags_are_forgiven_but_strings_stay_as_typed():
    text = """Title = "True\u00a0a b = [1,5, 2] # 5%"  # it's "FALSE
[Network]
Pattern activity\u00a0=\u00a00.1
self-coupling = FALSE
kind = 'Fully_Connected'
[SWEEP]
"Cue.Overlap" = [0.4,0.7, 1]
threshold = [{ Kind = "Optimal", temperature correction = True }]
steps = [1,2,3]
"""
    assert read(text) == {
        "title": "True\u00a0a b = [1,5, 2] # 5%",
        "network": {"pattern_activity": 0.1, "self_coupling": False, "kind": "Fully_Connected"},
        "sweep": {
            "cue.overlap": [0.4, 0.7, 1],
            "threshold": [{"kind": "Optimal", "temperature_correction": True}],
            "steps": [1, 2, 3],
        },
    }
    assert normal_key(" Network . Pattern-Activity ") == "network.pattern_activity"


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("load = 0,5", "decimal point"),
        ("neurons = 50\u00a0000", "thousands separator"),
        ("sizes = [16,000, 32,000]", "decimal commas"),
        ("load = [0,4, 0,7]", "decimal commas"),
        ("load = [0,5, 1, 1,5]", "decimal commas"),
        ("load = [0,4; 0,7]", "decimal point"),
        ("load = .5", "digit on both sides"),
        ("load = −1", "minus sign"),
        ("load =", "missing"),
        ("kind = layered", "in quotes"),
        ("kind = “layered”", "curly"),
        ('kind = "layered', "closing quote"),
        (r'file = "C:\data\p.csv"', "path with /"),
        ("seed = 2", "twice"),
        ("load: 1", "key = value"),
    ],
)
def test_slips_name_the_line_and_the_cure(line, hint):
    with pytest.raises(InputError, match=f"s.toml, line 2: .*{hint}"):
        read(f"seed = 1\n{line}\nsteps = 3\n")


def test_keys_that_collapse_are_refused():
    with pytest.raises(InputError, match=r"network\.self_coupling twice"):
        read("[network]\nself_coupling = true\nSelf-Coupling = false")


@pytest.mark.parametrize("depth", [limits.NESTING + 2, 100_000])
def test_nesting_is_limited(depth):
    for text in ("a = " + "[" * depth + "]" * depth, "a = " + "{a=" * depth, "a." * depth + "a = 1"):
        with pytest.raises(InputError, match="too deeply"):
            read(text)
    assert read("a = " + "[" * limits.NESTING + "]" * limits.NESTING)


def test_endless_number():
    with pytest.raises(InputError, match="too many digits"):
        read("seed = " + "9" * 5000)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e5", 1e5),
        ("True", True),
        ("[0.4, 1]", [0.4, 1]),
        ('{Kind = "optimal"}', {"kind": "optimal"}),
        ('"7"', "7"),
        ("self-control", "self-control"),
        ("True story", "True story"),
        ("0,5", "0,5"),
        ("1\nseed = 2", "1\nseed = 2"),
        ("", ""),
    ],
)
def test_read_value(text, value):
    assert read_value(text) == value
    assert type(read_value(text)) is type(value)


PIECES = [*"\"'\\#[]{}=,. \n\u00a0", '"""', "'''", "True", "a b", "1", "0,5"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(TEXTS, st.booleans())
def test_any_string_survives_and_any_text_is_read_or_refused(text, multiline):
    tables = {"title": text, "after": [text, 1]}
    assert read(tomli_w.dumps(tables, multiline_strings=multiline)) == tables
    with contextlib.suppress(InputError):
        assert isinstance(read(text), dict)
