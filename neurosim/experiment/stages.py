"""The work that `run` makes of a scenario: theory, simulation and boundaries."""

from typing import Any

from neurosim.errors import InputError
from neurosim.experiment.axes import sweep_axis
from neurosim.experiment.boundary import SEARCHES, Search
from neurosim.experiment.execution import Execution
from neurosim.experiment.options import Boundary
from neurosim.experiment.plan import Maker, Plan
from neurosim.experiment.point import Point
from neurosim.experiment.scenario import Scenario
from neurosim.experiment.work import Simulation, Work
from neurosim.model.selection import chosen
from neurosim.model.trajectory import OBSERVABLES
from neurosim.results.layout import Axis, edges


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
    plan.axes["scan"] = sweep_axis(boundary.parameter, example.scanned())
    for kind in SEARCHES:
        side = "simulation" if kind.side == "simulation" else "theory"
        plan.add(f"{kind.side} boundary", maker(kind), edges(), side)
