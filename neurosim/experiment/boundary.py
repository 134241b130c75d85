"""Finds the range of a parameter in which retrieval holds: scan first, then bisect the two outer edges."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from neurosim import theory
from neurosim.errors import InputError, RunError
from neurosim.experiment.options import Boundary
from neurosim.experiment.point import Point
from neurosim.experiment.sweep import evenly
from neurosim.experiment.work import Simulation, Theory, Work, single
from neurosim.model.record import Record
from neurosim.model.selection import SELECTION_KEYS
from neurosim.model.settings import refusal
from neurosim.model.thresholds import Constant
from neurosim.model.trajectory import Trajectory, final_overlap
from neurosim.results.layout import Piece
from neurosim.theory.doubts import of_search
from neurosim.theory.scope import statics_obstacle
from neurosim.validation.edge import Outcome, edge_error, next_probe, simulated_outcome, theory_outcome

EDGES = {"lowest": -1, "highest": 1}  # and the direction that leads out of the range
EXTRA_PROBES = 2  # the most that a sampled theory spends on the error of one edge


class Probe(NamedTuple):
    """The end of the recalls at one value of the parameter. What is not sampled has errors of NaN."""

    retrieved: float  # their share; 0 or 1 in a theory
    overlap: float
    information: float  # of those that retrieve
    overlap_error: float = math.nan
    information_error: float = math.nan


Probes = dict[float, Probe]


@dataclasses.dataclass(frozen=True)
class Search(Work):
    """The search at one point of a sweep, for one side: the theory, the statics or the simulation."""

    boundary: Boundary
    trials: int
    side: ClassVar[str]

    @abstractmethod
    def applies(self) -> bool: ...

    @abstractmethod
    def _probe(self, point: Point, memory: int | None) -> Probe: ...

    @abstractmethod
    def _error(self, probes: Probes, edge: float, outward: int, memory: int | None) -> float:
        """The standard error of an edge. At an end of the range it is NaN, unless retrieval is in doubt."""

    def _work(self, point: Point) -> Work:
        """What one probe amounts to."""
        return Theory(point)

    def at(self, value: float) -> Point:
        if self.boundary.parameter in SELECTION_KEYS and self.boundary.between[1] > 1 and value == 1:
            value = 1  # among counts, one neuron and not the share 1.0
        point = self.point.at({self.boundary.parameter: value})
        return dataclasses.replace(point, steps=self.boundary.steps, record=Record())

    def scanned(self) -> list[float]:
        values = evenly(*self.boundary.between, self.boundary.scan)
        return sorted({round(value) for value in values}) if self._is_whole() else values

    def description(self) -> Any:
        ends = [self._work(self.at(end)).description() for end in self.boundary.between]
        return self.side, ends, self.boundary._with_defaults()

    def cost(self) -> float:
        probes = (self.boundary.scan + 6) * (30 if self.point.wants_optimum else 1)
        return probes * self._work(self.at(self.boundary.between[1])).cost()

    def require_memory(self, memory: int | None) -> None:
        for end in self.boundary.between:
            self._work(self.at(end)).require_memory(memory)

    def pieces(self, trials: range, memory: int | None) -> Iterator[Piece]:
        probes: Probes = {}
        values = self.scanned()
        good = [place for place, value in enumerate(values) if self._retrieves(value, probes, memory)]
        found: dict[str, Any] = {
            "scan": [probes[value].overlap for value in values],
            "scan_errors": [probes[value].overlap_error for value in values],
            "has_gaps": np.int8(bool(good) and len(good) <= good[-1] - good[0]),
        }
        for name, outward in EDGES.items():
            edge, error, is_end = math.nan, math.nan, False
            probe = Probe(0, math.nan, math.nan)
            if good:
                place = good[0] if outward < 0 else good[-1]
                edge, is_end = values[place], not 0 <= place + outward < len(values)
                if not is_end:
                    edge = self._bisect(edge, values[place + outward], probes, memory)
                error, probe = self._error(probes, edge, outward, memory), probes[edge]
            found[name], found[f"{name}_errors"] = float(edge), error
            found[f"{name}_information"] = probe.information
            found[f"{name}_information_errors"] = probe.information_error
            found[f"{name}_is_end"] = np.int8(is_end)
        return single(found)

    def _retrieves(self, value: float, probes: Probes, memory: int | None) -> bool:
        """Probe this value, and add what comes of it to `probes`."""
        try:
            probes[value] = self._probe(self.at(value).with_optimum(), memory)
        except RunError as error:
            raise RunError(f"with {self.boundary.parameter} = {value:g}, {error}") from error
        return probes[value].retrieved >= 0.5

    def _bisect(self, inside: float, outside: float, probes: Probes, memory: int | None) -> float:
        """A value that retrieves, within the resolution of one that does not."""
        middle = self._between(inside, outside)
        while middle is not None:
            if self._retrieves(middle, probes, memory):
                inside = middle
            else:
                outside = middle
            middle = self._between(inside, outside)
        return inside

    def _between(self, inside: float, outside: float) -> float | None:
        middle = (inside + outside) // 2 if self._is_whole() else (inside + outside) / 2
        settled = abs(inside - outside) <= (self.boundary.resolution or 0) or middle in (inside, outside)
        return None if settled else middle

    def _is_whole(self) -> bool:
        value = self.at(self.boundary.between[1]).value(self.boundary.parameter)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise refusal("boundary.parameter", self.boundary.parameter, "a numeric key")
        return isinstance(value, int)

    def _grain(self) -> float:
        """The least difference in the parameter that the search can tell."""
        return max(self.boundary.resolution or 0, 1 if self._is_whole() else 0)

    def check(self) -> None:
        for end in self.boundary.between:
            self._work(self.at(end)).check()

    def check_range(self) -> None:
        for end in self.boundary.between:
            try:
                self.at(end).check(simulated=self.trials > 0)
            except InputError as error:
                raise InputError(f"At the end {end:g} of boundary.between: {error}") from None
        self._is_whole()


class TheorySearch(Search):
    """The edge is where the theory's final overlap passes the criterion."""

    side = "theory"

    def applies(self) -> bool:
        return not any(self.at(end).obstacle for end in self.boundary.between)

    def pieces(self, trials: range, memory: int | None) -> Iterator[Piece]:
        yield from super().pieces(trials, memory)
        if self.side == "theory":  # the statics are not sampled
            ends = [self.at(end) for end in self.boundary.between]
            doubts = [of_search(end.network, end.steps, end.theory.paths) for end in ends]
            yield from single(max(doubts, key=lambda doubt: doubt.get("paths_needed", 0)))

    def _probe(self, point: Point, memory: int | None) -> Probe:
        trajectory = Theory(point).solve()
        overlap, overlap_error = _final(trajectory, "overlap")
        information, information_error = _final(trajectory, "information")
        return Probe(overlap >= self.boundary.overlap, overlap, information, overlap_error, information_error)

    def _error(self, probes: Probes, edge: float, outward: int, memory: int | None) -> float:
        if math.isnan(probes[edge].overlap_error):  # exact, so only the resolution is left
            return math.nan if _is_last(probes, edge, outward) else self._grain() / 2
        for _ in range(EXTRA_PROBES):
            value = next_probe(self._outcomes(probes), edge, outward, self._grain())
            if value is None:
                break
            self._retrieves(round(value) if self._is_whole() else value, probes, memory)
        return _sampled_error(self._outcomes(probes), edge, outward, self._grain())

    def _outcomes(self, probes: Probes) -> dict[float, Outcome]:
        return {
            value: theory_outcome(probe.overlap, probe.overlap_error, self.boundary.overlap)
            for value, probe in probes.items()
        }


class StaticsSearch(TheorySearch):
    """The edge is where the equilibrium's overlap passes the criterion."""

    side = "statics"

    def applies(self) -> bool:
        about_cue = self.boundary.parameter.startswith("cue.")  # an equilibrium has no cue
        return (
            super().applies()
            and not about_cue
            and not statics_obstacle(self.point.network, self.point.threshold)
        )

    def _probe(self, point: Point, memory: int | None) -> Probe:
        state = theory.statics(point.network, cast(Constant, point.threshold))
        return Probe(state.overlap >= self.boundary.overlap, state.overlap, state.information)

    def cost(self) -> float:
        return super().cost() if self.point.wants_optimum else 3e8


class SimulationSearch(Search):
    """The edge is where half the trials retrieve."""

    side = "simulation"

    def applies(self) -> bool:
        return self.trials > 0

    def _work(self, point: Point) -> Work:
        return Simulation(point)

    def description(self) -> Any:
        return super().description(), self.trials

    def cost(self) -> float:
        return self.trials * super().cost()

    def _probe(self, point: Point, memory: int | None) -> Probe:
        work = Simulation(point)
        judged = "overlap" if point.network.patterns is None else "relative_overlap"
        ends = {name: np.empty(self.trials) for name in ("overlap", "information", judged)}
        size = work.batch_size(memory)
        for first in range(0, self.trials, size):
            for piece in work.pieces(range(self.trials)[first : first + size], memory):
                if piece.name in ends:
                    ends[piece.name][first : first + size] = final_overlap(piece.values)
        retrieves = ends[judged] >= self.boundary.overlap
        overlap, overlap_error = _mean(ends["overlap"])
        # At an edge half the trials are lost, and would halve the information of a recall.
        information, information_error = _mean(ends["information"][retrieves])
        return Probe(float(retrieves.mean()), overlap, information, overlap_error, information_error)

    def _error(self, probes: Probes, edge: float, outward: int, memory: int | None) -> float:
        if self.trials == 1:
            return math.nan
        grain = self._grain()
        if self.boundary.parameter == "network.load":  # which moves by whole patterns
            grain = max(grain, 1 / self.point.network.inputs_per_neuron)
        outcomes = {value: simulated_outcome(probe.retrieved, self.trials) for value, probe in probes.items()}
        return _sampled_error(outcomes, edge, outward, grain)


def _is_last(values: Iterable[float], edge: float, outward: int) -> bool:
    """Whether nothing was probed beyond the edge, which is then only the end of the range."""
    return all((value - edge) * outward <= 0 for value in values)


def _sampled_error(outcomes: dict[float, Outcome], edge: float, outward: int, grain: float) -> float:
    if _is_last(outcomes, edge, outward) and outcomes[edge].worst >= 0:
        return math.nan
    return edge_error(outcomes, edge, outward, grain)


def _final(trajectory: Trajectory, name: str) -> tuple[float, float]:
    """The smaller value of the last two steps, and the larger of their errors."""
    value = float(final_overlap(getattr(trajectory, name)))
    if not hasattr(trajectory, f"{name}_errors"):
        return value, math.nan
    return value, float(getattr(trajectory, f"{name}_errors")[1:][-2:].max())


def _mean(values: NDArray[np.float64]) -> tuple[float, float]:
    """With its standard error. Either is NaN where there are too few values."""
    if len(values) == 0:
        return math.nan, math.nan
    if len(values) == 1:
        return float(values[0]), math.nan
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))


SEARCHES = (TheorySearch, StaticsSearch, SimulationSearch)
