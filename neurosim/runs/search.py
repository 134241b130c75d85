"""Finds the range of a parameter in which retrieval holds: scan first, then bisect the two outer edges.

A search computes nothing itself. It asks for probes, which are tasks like any other, and is told how
they ended. So it resumes from its stored probes, and the probes of one round can advance as lanes.
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from neurosim.base.errors import InputError
from neurosim.base.messages import refusal
from neurosim.base.settings import all_values
from neurosim.model.selection import SELECTION_KEYS
from neurosim.model.trajectory import Record
from neurosim.runs.keys import task_key
from neurosim.runs.tasks import Ending, SimulationProbe, StaticsProbe, Task, TheoryProbe
from neurosim.scenario.options import Boundary
from neurosim.scenario.point import Point
from neurosim.scenario.sweep import evenly
from neurosim.theory.doubts import of_search
from neurosim.theory.options import statics_obstacle
from neurosim.validation.edge import Outcome, edge_error, next_probe, simulated_outcome, theory_outcome

EDGES = {"lowest": -1, "highest": 1}  # and the direction that leads out of the range
EXTRA_PROBES = 2  # the most that a sampled theory spends on the error of one edge
Found = TypeVar("Found")
# Yields the probes that it wants, is sent the endings of each one's trials, and returns what it has found.
Asking = Generator[list[Task], list[list[Ending]], Found]


class Probe(NamedTuple):
    """The end of the recalls at one value of the parameter. What is not sampled has errors of NaN."""

    retrieved: float  # their share; 0 or 1 in a theory
    overlap: float
    information: float  # of those that retrieve
    overlap_error: float = math.nan
    information_error: float = math.nan

    @property
    def retrieves(self) -> bool:
        return self.retrieved >= 0.5


class Search(ABC):
    """The search at one point of a sweep, in the theory, the statics or the simulation."""

    name: ClassVar[str]  # of its section in the result, and in messages
    probe_kind: ClassVar[type[Task]]

    def __init__(self, point: Point, boundary: Boundary, trials: int) -> None:
        self.point, self.boundary, self.trials = point, boundary, trials
        self._probes: dict[float, Probe] = {}
        self._ends = [self._checked_end(end) for end in boundary.between]
        value = self._ends[1].value(boundary.parameter)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise refusal("boundary.parameter", boundary.parameter, "a numeric key")
        self._is_whole = isinstance(value, int)

    @abstractmethod
    def applies(self) -> bool: ...

    @abstractmethod
    def _summarise(self, endings: list[Ending]) -> Probe: ...

    @abstractmethod
    def _error(self, edge: float, outward: int) -> float:
        """The standard error of an edge. At an end of the range it is NaN, unless retrieval is in doubt."""

    def _sharpen_error(self, edge: float, outward: int) -> Asking[None]:
        """Ask for any further probes that the error needs."""
        yield from ()

    def _doubts(self) -> dict[str, float]:
        """How many paths the probes had, and how many they needed."""
        return {}

    def _task(self, point: Point) -> Task:
        return self.probe_kind.at(point)

    def end_probes(self) -> list[Task]:
        """The probes at both ends of the range, which stand for all in checks and estimates."""
        return [self._task(point) for point in self._ends]

    def key(self) -> int:
        ends = [task.keys for task in self.end_probes()]
        return task_key(self.probe_kind.side, ["search", ends, all_values(self.boundary)])

    def nanoseconds(self) -> float:
        """Roughly the time of all probes."""
        probe = self.end_probes()[1]
        time = len(probe.trials) * probe.nanoseconds()
        prerequisite = probe.prerequisite()
        if prerequisite:
            time += prerequisite.nanoseconds()
        return (self.boundary.scan + 6) * time

    def scanned(self) -> list[float]:
        values = evenly(*self.boundary.between, self.boundary.scan)
        if self._is_whole:
            return sorted({round(value) for value in values})
        return values

    def find(self) -> Asking[dict[str, Any]]:
        """The datasets of /boundary at this point."""
        values = self.scanned()
        scan = yield from self._ask(values)
        good = [place for place, probe in enumerate(scan) if probe.retrieves]
        found: dict[str, Any] = {
            "scan": [probe.overlap for probe in scan],
            "scan_errors": [probe.overlap_error for probe in scan],
            "has_gaps": np.int8(bool(good) and len(good) <= good[-1] - good[0]),
        }
        for name, outward in EDGES.items():
            edge, error, is_end = math.nan, math.nan, False
            probe = Probe(0, math.nan, math.nan)
            if good:
                place = good[0] if outward < 0 else good[-1]
                edge, is_end = values[place], not 0 <= place + outward < len(values)
                if not is_end:
                    edge = yield from self._bisect(edge, values[place + outward])
                yield from self._sharpen_error(edge, outward)
                error, probe = self._error(edge, outward), self._probes[edge]
            found[name], found[f"{name}_errors"] = float(edge), error
            found[f"{name}_information"] = probe.information
            found[f"{name}_information_errors"] = probe.information_error
            found[f"{name}_is_end"] = np.int8(is_end)
        return found | self._doubts()

    def _ask(self, values: Sequence[float]) -> Asking[list[Probe]]:
        endings = yield [self._task(self._point_at(value)) for value in values]
        for value, own_endings in zip(values, endings, strict=True):
            self._probes[value] = self._summarise(own_endings)
        return [self._probes[value] for value in values]

    def _bisect(self, inside: float, outside: float) -> Asking[float]:
        """A value that retrieves, within the resolution of one that does not."""
        while abs(inside - outside) > (self.boundary.resolution or 0):
            middle = (inside + outside) // 2 if self._is_whole else (inside + outside) / 2
            if middle in (inside, outside):
                break
            [probe] = yield from self._ask([middle])
            if probe.retrieves:
                inside = middle
            else:
                outside = middle
        return inside

    def _point_at(self, value: float) -> Point:
        if self.boundary.parameter in SELECTION_KEYS and self.boundary.between[1] > 1 and value == 1:
            value = 1  # among counts, one neuron and not the share 1.0
        point = self.point.at({self.boundary.parameter: value})
        return dataclasses.replace(point, steps=self.boundary.steps, record=Record())

    def _checked_end(self, end: float) -> Point:
        try:
            point = self._point_at(end)
            point.check(simulated=self.trials > 0)
        except InputError as error:
            raise InputError(f"At the end {end:g} of boundary.between: {error}") from None
        return point

    def _grain(self) -> float:
        """The least difference in the parameter that the search can tell."""
        return max(self.boundary.resolution or 0, 1 if self._is_whole else 0)


class TheorySearch(Search):
    """The edge is where the theory's final overlap passes the criterion."""

    name = "theory boundary"
    probe_kind: ClassVar[type[Task]] = TheoryProbe

    def applies(self) -> bool:
        return not any(point.obstacle for point in self._ends)

    def _summarise(self, endings: list[Ending]) -> Probe:
        [ending] = endings
        retrieved = float(ending.overlap >= self.boundary.overlap)
        errors = ending.overlap_error, ending.information_error
        return Probe(retrieved, ending.overlap, ending.information, *errors)

    def _sharpen_error(self, edge: float, outward: int) -> Asking[None]:
        if self._is_exact(edge):
            return
        for _ in range(EXTRA_PROBES):
            value = next_probe(self._outcomes(), edge, outward, self._grain())
            if value is None:
                break
            yield from self._ask([round(value) if self._is_whole else value])

    def _error(self, edge: float, outward: int) -> float:
        if self._is_exact(edge):  # only the resolution is left
            return math.nan if _is_last(self._probes, edge, outward) else self._grain() / 2
        return _sampled_error(self._outcomes(), edge, outward, self._grain())

    def _doubts(self) -> dict[str, float]:
        doubts = [of_search(end.network, end.steps, end.theory.paths) for end in self._ends]
        return max(doubts, key=lambda doubt: doubt.get("paths_needed", 0))

    def _is_exact(self, value: float) -> bool:
        return math.isnan(self._probes[value].overlap_error)

    def _outcomes(self) -> dict[float, Outcome]:
        return {
            value: theory_outcome(probe.overlap, probe.overlap_error, self.boundary.overlap)
            for value, probe in self._probes.items()
        }


class StaticsSearch(TheorySearch):
    """The edge is where the equilibrium's overlap passes the criterion."""

    name = "statics boundary"
    probe_kind = StaticsProbe

    def _doubts(self) -> dict[str, float]:
        return {}  # the statics are not sampled

    def applies(self) -> bool:
        if self.boundary.parameter.startswith("cue."):  # an equilibrium has no cue
            return False
        return super().applies() and not statics_obstacle(self.point.network, self.point.threshold)


class SimulationSearch(Search):
    """The edge is where half the trials retrieve."""

    name = "simulation boundary"
    probe_kind = SimulationProbe

    def applies(self) -> bool:
        return self.trials > 0

    def _task(self, point: Point) -> Task:
        return self.probe_kind.at(point, self.trials)

    def _summarise(self, endings: list[Ending]) -> Probe:
        retrieving = [ending for ending in endings if ending.judged_overlap >= self.boundary.overlap]
        overlap, overlap_error = _mean(np.array([ending.overlap for ending in endings]))
        # At an edge half the trials are lost, and would halve the information of a recall.
        information, information_error = _mean(np.array([ending.information for ending in retrieving]))
        return Probe(len(retrieving) / len(endings), overlap, information, overlap_error, information_error)

    def _error(self, edge: float, outward: int) -> float:
        if self.trials == 1:
            return math.nan
        grain = self._grain()
        if self.boundary.parameter == "network.load":  # which moves by whole patterns
            grain = max(grain, 1 / self.point.network.inputs_per_neuron)
        outcomes = {
            value: simulated_outcome(probe.retrieved, self.trials) for value, probe in self._probes.items()
        }
        return _sampled_error(outcomes, edge, outward, grain)


def _is_last(values: Iterable[float], edge: float, outward: int) -> bool:
    """Whether nothing was probed beyond the edge, which is then only the end of the range."""
    return all((value - edge) * outward <= 0 for value in values)


def _sampled_error(outcomes: dict[float, Outcome], edge: float, outward: int, grain: float) -> float:
    if _is_last(outcomes, edge, outward) and outcomes[edge].worst >= 0:
        return math.nan
    return edge_error(outcomes, edge, outward, grain)


def _mean(values: NDArray[np.float64]) -> tuple[float, float]:
    """With its standard error. Either is NaN where there are too few values."""
    if len(values) == 0:
        return math.nan, math.nan
    if len(values) == 1:
        return float(values[0]), math.nan
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))


SEARCHES = (TheorySearch, StaticsSearch, SimulationSearch)
