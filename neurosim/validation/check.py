"""Runs a scenario at a ladder of sizes and has the outcome judged."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from neurosim.errors import InputError, NoTheoryError, RunError
from neurosim.experiment.point import Point
from neurosim.experiment.scenario import Scenario
from neurosim.model.record import Record
from neurosim.model.settings import Settings, refusal
from neurosim.model.trajectory import OBSERVABLES, Trajectory
from neurosim.theory import solve
from neurosim.theory.options import FEWEST_PATHS

if TYPE_CHECKING:
    from neurosim.results.result import Result

SIZE_KEYS = ("network.neurons", "network.pattern_count")


def validate(
    scenario: Scenario,
    output: str | os.PathLike[str] | None = None,
    *,
    sizes: Iterable[int] | None = None,
    tolerance: float | None = None,
    activity_tolerance: float | None = None,
    theory: Callable[..., Trajectory] | None = None,
    **options: Any,
) -> "Result":
    """Extrapolate explicit networks to N → ∞ and compare them with the theory; see the result's `verdict`.

    `sizes` and the tolerances override the scenario's [validation] table. `theory` is a theory of your
    own, called as theory(network, cue, threshold, steps). The other options are those of `Scenario.run`.
    """
    from neurosim.experiment.execution import Execution
    from neurosim.experiment.plan import Plan
    from neurosim.experiment.runner import carry_out
    from neurosim.experiment.work import Simulation
    from neurosim.results.layout import Axis
    from neurosim.validation.ladder import default_sizes
    from neurosim.validation.storing import write_validation

    _check_arguments(scenario, theory)
    given = {"sizes": sizes, "tolerance": tolerance, "activity_tolerance": activity_tolerance}
    settings = scenario.validation.replace(
        **{key: value for key, value in given.items() if value is not None}
    )
    plan = Plan(scenario, Execution(**options))
    for _, point in plan.points():
        _check_theory_applies(point, theory)
    ladder = settings.sizes or default_sizes([point.network for _, point in plan.points()])
    plan.scenario = scenario.replace(validation=settings.replace(sizes=ladder))

    def ensemble(point: Point) -> list[Simulation]:
        record = Record(correlations=point.record.correlations)
        rungs = [
            dataclasses.replace(point, network=point.network._resized(size), record=record) for size in ladder
        ]
        for rung in rungs:
            rung.check(simulated=True)
        return [Simulation(rung) for rung in rungs]

    plan.add_theory(theory)
    names = [*OBSERVABLES, *["correlation"] * scenario.record.correlations]
    plan.add("ensemble", ensemble, names, "simulation", Axis("sizes", "neurons N", ladder))
    plan.settle(simulated=False)
    plan.conclude = lambda writer: write_validation(writer, plan, ladder)
    return carry_out(plan, output)


def _check_arguments(scenario: Scenario, theory: object) -> None:
    if not isinstance(scenario, Scenario):
        raise refusal("scenario", scenario, "a Scenario; load_scenario reads one from a file")
    if theory is not None and not callable(theory):
        raise refusal(
            "theory", theory, "a function (network, cue, threshold, steps) that returns a Trajectory"
        )
    if scenario.trials == 0:
        raise refusal("trials", 0, "above 0 for a finite-size check, and at least 8 for a verdict")
    for key in SIZE_KEYS:
        if key in scenario.sweep:
            raise InputError(f"A finite-size check varies the size itself: take {key} out of [sweep].")


def _check_theory_applies(point: Point, own_theory: object) -> None:
    if point.obstacle:
        raise NoTheoryError(f"{point.obstacle} There is no ladder of sizes to validate; use run instead.")
    if own_theory is None and not isinstance(point.threshold, Settings):
        # Only asking a rule tells whether it has a value per neuron. Its other faults belong to the run.
        with contextlib.suppress(RunError):
            solve(point.network, point.cue, point.threshold, 0, paths=FEWEST_PATHS)
