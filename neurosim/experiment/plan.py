"""Expands a scenario into keyed work, and refuses before anything runs whatever cannot be done."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from neurosim import limits
from neurosim.errors import InputError
from neurosim.experiment.axes import sweep_axis
from neurosim.experiment.execution import Execution
from neurosim.experiment.identity import task_key
from neurosim.experiment.point import Point
from neurosim.experiment.scenario import Scenario, blame
from neurosim.experiment.sweep import describe, lone_neurons
from neurosim.experiment.work import Optimum, Solver, Theory, Work
from neurosim.memory import format_bytes
from neurosim.model.trajectory import OBSERVABLES
from neurosim.results.layout import PLACES, Axis, Section, edges

if TYPE_CHECKING:
    from neurosim.results.nexus import NexusWriter

MOST_REMARKS = 5
# From a point to its work, one for each entry of the stage's own axis. None where it does not apply.
Maker = Callable[[Point], Sequence[Work | None]]


@dataclasses.dataclass
class Stage:
    """One section of the result, and how to make its work. Work is made anew when needed, not kept."""

    name: str
    section: Section
    make: Maker
    wanted: bool  # False if `only` leaves it out; what is already done is kept even so
    costs: dict[int, float] = dataclasses.field(default_factory=dict)


class Job(NamedTuple):
    """One stage's work at one point."""

    stage: Stage
    point: int  # counted through the sweep
    place: int  # counted through the stage's section
    changes: dict[str, Any]
    work: Work

    @property
    def key(self) -> int:
        return int(self.stage.section.keys.flat[self.place])

    @property
    def name(self) -> str:
        return f"The {self.stage.name}" + (f" at {describe(self.changes)}" if self.changes else "")


class Plan:
    def __init__(self, scenario: Scenario, execution: Execution) -> None:
        self.scenario, self.execution = scenario, execution
        self.grid = tuple(sweep_axis(path, values) for path, values in scenario.sweep.items())
        self.stages: list[Stage] = []
        self.obstacles: set[str] = set()
        self.remarks: dict[str, None] = dict.fromkeys(lone_neurons(scenario.sweep))
        # Writes what follows from the tasks' outcomes, such as a verdict.
        self.conclude: Callable[[NexusWriter], None] = lambda writer: None
        steps = range(scenario.steps + 1)
        self.axes = {
            "trial": Axis("trial", "trial", range(scenario.trials)),
            "step": Axis("step", "step t", steps),
            "other_step": Axis("other_step", "step u", steps),
        }

    def points(self) -> Iterator[tuple[dict[str, Any], Point]]:
        base = self.scenario._base()
        for changes in self.scenario._changes():
            with blame(changes):
                point = base.at(changes)
            yield changes, point

    def add(self, name: str, make: Maker, always: Iterable[str], side: str | None, *own_axes: Axis) -> None:
        place, axes = PLACES[name], (*self.grid, *own_axes)
        if place.group == "boundary":
            place = place._replace(quantities=place.quantities | edges(self.axes["scan"].long_name))
        keys = np.zeros([len(axis.values) for axis in axes], np.int64)
        section = Section(place, axes, keys, self.scenario.trials if place.per_trial else 1, tuple(always))
        self.stages.append(Stage(name, section, make, self.execution.only in (None, side) or side is None))

    def add_theory(self, solver: Solver | None = None) -> None:
        self.add(
            "optimum", lambda point: [Optimum(point) if point.wants_optimum else None], ["threshold"], None
        )
        self.add(
            "theory", lambda point: [None if point.obstacle else Theory(point, solver)], OBSERVABLES, "theory"
        )

    def jobs(self, stages: Sequence[Stage]) -> Iterator[Job]:
        for number, (changes, point) in enumerate(self.points()):
            yield from self._jobs_at(stages, number, changes, point)

    def _jobs_at(
        self, stages: Sequence[Stage], number: int, changes: dict[str, Any], point: Point
    ) -> Iterator[Job]:
        for stage in stages:
            works = stage.make(point)
            for place, work in enumerate(works, start=number * len(works)):
                if work is not None:
                    size = {"network.neurons": work.point.network.neurons} if len(works) > 1 else {}
                    yield Job(stage, number, place, changes | size, work)

    def settle(self, simulated: bool) -> None:
        """Check every point, and give its work a key."""
        self._check_size()
        for number, (changes, point) in enumerate(self.points()):
            with blame(changes):
                point.check(simulated)
                self.obstacles |= {point.obstacle} if point.obstacle else set()
                if simulated and len(self.remarks) < MOST_REMARKS:
                    self.remarks |= dict.fromkeys(point.remarks())
                for job in self._jobs_at(self.stages, number, changes, point):
                    self._admit(job)
        self.stages = [stage for stage in self.stages if stage.section.keys.any()]
        if not any(stage.wanted and stage.name != "optimum" for stage in self.stages):
            reason = min(self.obstacles, default="The scenario has trials = 0.")
            raise InputError(f'only = "{self.execution.only}" leaves nothing to do. {reason}')

    def _admit(self, job: Job) -> None:
        stage, work, memory = job.stage, job.work, self.execution.memory
        stage.section.keys.flat[job.place] = task_key(work.description())
        if stage.wanted and job.key not in stage.costs:
            work.check()
            if memory or not self.execution.is_remote:  # other machines check their own
                work.require_memory(memory)
            stage.costs[job.key] = work.cost()

    def _check_size(self) -> None:
        size = 0
        for section in (stage.section for stage in self.stages):
            for quantity in (section.place.quantities[name] for name in section.always):
                entries = math.prod(len(self.axes[axis].values) for axis in quantity.axes)
                size += section.keys.size * section.trials * entries * np.dtype(quantity.dtype).itemsize
        if size > limits.RESULT_BYTES:
            raise InputError(
                f"The result would hold {format_bytes(size)}, and the limit is "
                f"{format_bytes(limits.RESULT_BYTES)}. Lower trials, steps, the sweep or record.neurons."
            )
