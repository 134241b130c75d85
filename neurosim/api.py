"""The public `Scenario` and `Result`, with all that can be done with them.

What a verb needs is imported when it is called, so that checking a scenario stays quick.
"""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from neurosim.base.memory import parse_bytes
from neurosim.base.messages import refusal
from neurosim.base.outputs import check_writable
from neurosim.model.trajectory import Trajectory
from neurosim.results.result import ResultFile, open_result
from neurosim.scenario.files import read_scenario
from neurosim.scenario.scenario import ScenarioTables
from neurosim.theory import doubts

if TYPE_CHECKING:
    import matplotlib.figure
    import xarray

    from neurosim.runs.plan import FiniteSizeCheck

FileName = str | os.PathLike[str]
NOT_HDF5 = (".png", ".pdf", ".svg", ".toml", ".py", ".csv")


class Result(ResultFile):
    """A result file. Attributes mirror its groups and datasets: `result.simulation.overlap`."""

    @property
    def verdict(self) -> str:
        """Of a finite-size check: "agrees", "disagrees" or "inconclusive"."""
        return str(self.validation.verdict)

    def to_xarray(self, group: str | None = None) -> "xarray.DataTree | xarray.Dataset":
        """All groups as a DataTree, or one of them, such as "simulation", as a Dataset."""
        from neurosim.views.export import to_xarray

        return to_xarray(self, group)

    def to_csv(self, path: FileName, group: str | None = None) -> None:
        """One group as a tidy table: a column for each axis and each quantity."""
        from neurosim.views.export import to_csv

        to_csv(self, Path(path), group)

    def plot(self, path: FileName | None = None, **keys: str) -> "matplotlib.figure.Figure":
        """The figure that `neurosim plot` draws, saved if a path is given. `keys` override [plot]."""
        from neurosim.views.figures import draw

        return draw(self, path, plot=keys)

    def __repr__(self) -> str:
        from neurosim.views.tables import summary

        return summary(self)


def load(path: FileName) -> Result:
    """Read a result file. It is not held open, and no code in it is ever run."""
    with open_result(Path(path)) as file:
        return Result(file, Path(path))


class Scenario(ScenarioTables):
    """Networks, cue and threshold, with what to sweep, search and record.

    Each table may be its object or a dictionary of its keys, as in a scenario file.
    """

    def run(
        self,
        output: FileName | None = None,
        *,
        only: Literal["theory", "simulation"] | None = None,
        force: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
        executor: Executor | None = None,
        memory: int | str | None = None,
        progress: bool = True,
    ) -> Result:
        """Simulate, solve and compare; keep the result in `output`, if given, and return it.

        Work that `output` already holds is reused, unless `force`. It is spread over `workers` processes,
        a Dask `scheduler` or any `executor`. `memory` is a budget such as "4GB".
        """
        options = {
            "only": only,
            "force": force,
            "workers": workers,
            "scheduler": scheduler,
            "executor": executor,
            "memory": parse_bytes(memory),
            "progress": progress,
        }
        return _result_of(self, output, options)

    def validate(self, output: FileName | None = None, **options: Any) -> Result:  # type: ignore[override]
        """The same as `neurosim.validate(scenario, …)`."""
        return validate(self, output, **options)


def load_scenario(path: str | Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario of a .toml, .py or result file, with `changes` such as {"network.load": 2}."""
    return read_scenario(Scenario, Path(path), changes or {})


def validate(
    scenario: Scenario,
    output: FileName | None = None,
    *,
    sizes: Iterable[int] | None = None,
    tolerance: float | None = None,
    activity_tolerance: float | None = None,
    theory: Callable[..., Trajectory] | None = None,
    **options: Any,
) -> Result:
    """Extrapolate explicit networks to N → ∞ and compare them with the theory; see the result's `verdict`.

    `sizes` and the tolerances override the scenario's [validation] table. `theory` is a theory of your
    own, called as theory(network, cue, threshold, steps). The other options are those of `Scenario.run`.
    """
    from neurosim.runs.plan import FiniteSizeCheck

    if not isinstance(scenario, Scenario):
        raise refusal("scenario", scenario, "a Scenario; load_scenario reads one from a file")
    if theory is not None and not callable(theory):
        raise refusal(
            "theory", theory, "a function (network, cue, threshold, steps) that returns a Trajectory"
        )
    overrides = {"sizes": sizes, "tolerance": tolerance, "activity_tolerance": activity_tolerance}
    settings = scenario.validation.replace(
        **{key: value for key, value in overrides.items() if value is not None}
    )
    return _result_of(scenario, output, options, FiniteSizeCheck(settings, theory))


def _result_of(
    scenario: Scenario,
    output: FileName | None,
    options: dict[str, Any],
    check: "FiniteSizeCheck | None" = None,
) -> Result:
    from neurosim.runs.plan import Execution
    from neurosim.runs.run import run

    execution = Execution(**options)
    if output is None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "result.h5")
            run(scenario, path, execution, check, is_kept=False)
            with open_result(path) as file:
                result = Result(file, None)
    else:
        if not isinstance(output, str | os.PathLike) or Path(output).suffix.lower() in NOT_HDF5:
            raise refusal("output", str(output), "the name of an HDF5 file, such as result.h5")
        check_writable(Path(output))
        run(scenario, Path(os.path.realpath(output)), execution, check)
        result = load(output)
    doubts.warn(doubts.stored_notes(result), stacklevel=3)
    return result
