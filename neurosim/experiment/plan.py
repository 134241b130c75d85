"""Expands a scenario into keyed work, and refuses before anything runs whatever cannot be done."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from neurosim import limits
from neurosim.errors import InputError
from neurosim.experiment.boundary import SEARCHES, Search
from neurosim.experiment.execution import Execution
from neurosim.experiment.identity import task_key
from neurosim.experiment.options import Boundary
from neurosim.experiment.point import Point
from neurosim.experiment.scenario import Scenario, blame
from neurosim.experiment.sweep import label
from neurosim.experiment.work import Optimum, Simulation, Solver, Theory, Work
from neurosim.inputs.bits import Bits
from neurosim.inputs.wiring import Wiring
from neurosim.memory import format_bytes
from neurosim.model.selection import chosen
from neurosim.model.trajectory import OBSERVABLES
from neurosim.results.layout import PLACES, Axis, Section, edges

if TYPE_CHECKING:
    from neurosim.results.nexus import NexusWriter

LONG_NAMES = {
    "network.neurons": "neurons N",
    "network.pattern_activity": "pattern activity a",
    "network.load": "load α",
    "network.pattern_count": "patterns p",
    "network.temperature": "temperature T",
    "network.in_degree": "in-degree C",
    "cue.overlap": "initial overlap M₀",
    "cue.activity": "initial activity q₀",
    "threshold.value": "threshold θ",
}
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


class Plan:
    def __init__(self, scenario: Scenario, execution: Execution) -> None:
        self.scenario, self.execution = scenario, execution
        self.grid = tuple(_sweep_axis(path, values) for path, values in scenario.sweep.items())
        self.stages: list[Stage] = []
        self.notes: dict[str, None] = {}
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
            place = place._replace(quantities=edges(self.axes["scan"].long_name))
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

    def settle(self, simulated: bool) -> None:
        """Check every point, and give its work a key."""
        self._check_size()
        memory, seen = self.execution.memory, set()
        for number, (changes, point) in enumerate(self.points()):
            with blame(changes):
                point.check(simulated)
                if point.obstacle:
                    self.notes[f"{point.obstacle} Only the simulation is stored."] = None
                for stage in self.stages:
                    works = stage.make(point)
                    for place, work in enumerate(works, start=number * len(works)):
                        if work is None:
                            continue
                        key = stage.section.keys.flat[place] = task_key(work.description())
                        if stage.wanted and key not in seen:
                            seen.add(key)
                            work.check()
                            stage.costs[key] = work.cost()
                            if memory or not self.execution.is_remote:  # other machines check their own
                                work.require_memory(memory)
        self.stages = [stage for stage in self.stages if stage.section.keys.any()]
        if not any(stage.wanted and stage.name != "optimum" for stage in self.stages):
            reason = next(iter(self.notes), "The scenario has trials = 0.").partition(" Only")[0]
            raise InputError(f'only = "{self.execution.only}" leaves nothing to do. {reason}')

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


def plan_run(scenario: Scenario, execution: Execution) -> Plan:
    plan = Plan(scenario, execution)
    plan.add_theory()
    sizeless = execution.only == "theory" and scenario.network.neurons is None
    trials = 0 if sizeless else scenario.trials
    if trials:
        _add_simulation(plan)
    if scenario.boundary:
        _add_boundary(plan, scenario.boundary, trials)
    plan.settle(simulated=trials > 0)
    return plan


def long_name(path: str) -> str:
    return LONG_NAMES.get(path) or path.removesuffix(".kind").rpartition(".")[2].replace("_", " ")


def _sweep_axis(path: str, values: Sequence[Any]) -> Axis:
    # An axis cannot share its name with the dataset `threshold` beside it.
    name = "threshold_rule" if path == "threshold" else path.replace(".", "_")
    if all(isinstance(value, int | float | np.number) and not isinstance(value, bool) for value in values):
        return Axis(name, long_name(path), np.array(values), key=path)
    labels = [
        f"no. {number}" if isinstance(value, Bits | Wiring) else label(value)  # data has no name of its own
        for number, value in enumerate(values, start=1)
    ]
    return Axis(name, long_name(path), np.arange(len(values)), tuple(labels), path)


def _recorded(point: Point) -> tuple[Any, Any]:
    network, record = point.network, point.record
    return network._chosen(record.neurons, "record.neurons"), chosen(
        record.patterns, network.shape[1], "record.patterns"
    )


def _add_simulation(plan: Plan) -> None:
    first = next(plan.points())[1]
    neurons, patterns = _recorded(first)
    names = [*OBSERVABLES, *(["correlation"] if first.record.correlations else [])]
    names += ["states", "fields", "target"] * bool(len(neurons)) + ["overlaps"] * bool(len(patterns))

    def make(point: Point) -> list[Work]:
        if tuple(map(len, _recorded(point))) != (len(neurons), len(patterns)):
            raise InputError('[record] has "all", which differs between the points: give a count or a list.')
        return [Simulation(point)]

    own_labels = (
        len(neurons)
        and not isinstance(first.network.labels, range)
        and "network.graph" not in plan.scenario.sweep
    )
    labels = tuple(str(first.network.labels[neuron]) for neuron in neurons) if own_labels else None
    plan.axes["neuron"] = Axis("neuron", "neuron", neurons, labels)
    plan.axes["pattern"] = Axis("pattern", "pattern", patterns)
    plan.add("simulation", make, names, "simulation")


def _add_boundary(plan: Plan, boundary: Boundary, trials: int) -> None:
    def maker(kind: type[Search]) -> Maker:
        def make(point: Point) -> list[Work | None]:
            search = kind(point, boundary, trials)
            search.check_range()
            return [search if search.applies() else None]

        return make

    example = SEARCHES[0](next(plan.points())[1], boundary, trials)
    example.check_range()
    plan.axes["scan"] = _sweep_axis(boundary.parameter, example.scanned())
    for kind in SEARCHES:
        side = "simulation" if kind.side == "simulation" else "theory"
        names = [name for name in edges() if side == "simulation" or not name.endswith("_errors")]
        plan.add(f"{kind.side} boundary", maker(kind), names, side)
