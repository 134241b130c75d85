"""A scenario from a file: TOML, a Python script, or an earlier result. Only the script runs code."""

import runpy
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from neurosim import limits
from neurosim.errors import InputError
from neurosim.experiment.scenario import Scenario, overridden
from neurosim.inputs.hdf5 import SIGNATURE
from neurosim.inputs.sources import relative_to
from neurosim.inputs.text import open_file, read_text
from neurosim.inputs.toml import read_tables
from neurosim.model.rules import describe_failure

KEY = "Scenario"


def is_result(path: Path) -> bool:
    with open_file(path, key=KEY) as file:
        return file.read(len(SIGNATURE)) == SIGNATURE or path.suffix.lower() in (".h5", ".hdf5")


def load_scenario(path: str | Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario of a .toml, .py or result file, with `changes` such as {"network.load": 2}."""
    path, changes = Path(path), changes or {}
    with relative_to(path):
        if path.suffix.lower() == ".py":
            return _from_script(path).replace(**changes)
        if is_result(path):
            from neurosim.results.result import stored_scenario

            text = stored_scenario(path)
        else:
            text = read_text(path, key=KEY, limit=limits.SCENARIO_BYTES)
        return Scenario(**overridden(read_tables(text, name=str(path)), changes))


def _from_script(path: Path) -> Scenario:
    text = read_text(path, key=KEY, limit=limits.SCENARIO_BYTES)
    folder = str(path.absolute().parent)
    if folder not in sys.path:  # as `python study.py` would, so that it can import its neighbours
        sys.path.insert(0, folder)
    try:
        names = runpy.run_path(str(path.absolute()), run_name="neurosim_scenario")
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed: {describe_failure(error)}") from error
    scenario = names.get("scenario")
    if not isinstance(scenario, Scenario):
        raise InputError(f"{path} must define scenario = neurosim.Scenario(…) at its top level.")
    scenario._script = text
    return scenario
