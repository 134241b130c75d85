"""Everything public is described, its examples are true, and the reference page is current."""

import doctest
import inspect
import pydoc
import re

import numpy as np
import pytest

import neurosim as ns
from docs import make_reference
from neurosim.base.settings import Settings

ENTRIES = dict(make_reference.entries())
NAMES = [name for name in ns.__all__ if name != "theory"] + [f"theory.{name}" for name in ns.theory.__all__]


@pytest.fixture(scope="module")
def result():
    names = {"ns": ns}
    exec(doctest.script_from_examples(ns.Result.__doc__), names)
    return names["result"]


def test_the_page_is_current():
    message = "Run: python docs/make_reference.py"
    assert make_reference.PAGE.read_text("utf-8") == make_reference.reference(), message


@pytest.mark.parametrize("name", NAMES)
def test_each_public_name_is_on_the_page_with_an_example(name):
    assert ">>>" in ENTRIES[name].__doc__


@pytest.mark.parametrize("name", ENTRIES)
def test_a_docstring_names_every_parameter(name):
    text, signature = inspect.getdoc(ENTRIES[name]), make_reference.signature(ENTRIES[name])
    assert text
    if signature is not None:
        assert [key for key in signature.parameters if not re.search(rf"\b{key}\b", text)] == []
        assert not re.search(r"numpy\._|Annotated|unnamed", str(inspect.signature(ENTRIES[name])))


@pytest.mark.parametrize("name", [name for name, thing in ENTRIES.items() if ">>>" in (thing.__doc__ or "")])
def test_an_example_prints_what_it_shows(name, folder, result):
    names = {"ns": ns, "np": np, "result": result}
    example = doctest.DocTestParser().get_doctest(ENTRIES[name].__doc__, names, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0


@pytest.mark.parametrize("name", ["Cue", "FullyConnectedNetwork", "SelfControl", "Record", "Scenario"])
def test_help_shows_the_keys_and_nothing_of_pydantic(name):
    table = getattr(ns, name)
    assert issubclass(table, Settings)
    assert list(inspect.signature(table).parameters) == list(table.model_fields)
    assert not re.search("model_|__init__|Validator", pydoc.render_doc(table, renderer=pydoc.plaintext))


def test_only_the_obvious_key_may_be_given_without_its_name():
    assert ns.Cue(0.3, target=2) == ns.Cue(overlap=0.3, target=2)
    assert ns.Constant(0.3).value == 0.3
    for make in (lambda: ns.Cue(0.3, 0.1), lambda: ns.Cue(0.3, overlap=0.5), lambda: ns.Record(5)):
        with pytest.raises(ns.InputError, match="takes its arguments by name"):
            make()
