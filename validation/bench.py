"""Runs scenarios into one folder, in the quick form or the full one."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

import neurosim as ns
from neurosim.results.layout import SECTIONS, Status

Value = TypeVar("Value")
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Bench:
    """A result file is its own cache, so asking for the same run again costs nothing."""

    folder: Path
    full: bool
    workers: int = 1
    compute: bool = True  # False takes the files as they are, even if another version of the code wrote them

    def pick(self, *, quick: Value, full: Value) -> Value:
        return full if self.full else quick

    def run(self, name: str, scenario: ns.Scenario) -> ns.Result:
        return self._result(name, scenario.run)

    def validate(
        self, name: str, scenario: ns.Scenario, theory: Callable[..., ns.Trajectory] | None = None
    ) -> ns.Result:
        return self._result(
            name, lambda path, **options: ns.validate(scenario, path, theory=theory, **options)
        )

    def _result(self, name: str, produce: Callable[..., ns.Result]) -> ns.Result:
        path = self.folder / f"{name}.h5"
        if not self.compute:
            return finished(ns.load(path))
        log.info("%s", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        return produce(path, workers=self.workers, progress=False)


def finished(result: ns.Result) -> ns.Result:
    """Work that is not done reads as NaN, which in a boundary would pass for "nothing retrieves"."""
    for section in SECTIONS.values():
        path = section.path("status")
        if path in result and np.isin(result[path], (Status.PENDING, Status.FAILED)).any():
            raise ns.InputError(f"{result.path} is not finished: run the same command without --redraw.")
    return result
