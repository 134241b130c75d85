"""Finds the range of a parameter in which retrieval holds: scan first, then bisect the two outer edges."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from neurosim import theory
from neurosim.errors import InputError, RunError
from neurosim.experiment.options import Boundary
from neurosim.experiment.point import Point
from neurosim.experiment.sweep import evenly
from neurosim.experiment.work import Simulation, Theory, Work, single
from neurosim.model.record import Record
from neurosim.model.settings import refusal
from neurosim.model.thresholds import Constant
from neurosim.model.trajectory import final_overlap
from neurosim.results.layout import Piece
from neurosim.theory.scope import statics_obstacle


class Probe(NamedTuple):
    """The end of the recalls at one value of the parameter."""

    retrieved: float  # their share; 0 or 1 in a theory
    overlap: float
    information: float
    error: float = math.nan  # of the overlap, over trials


@dataclasses.dataclass(frozen=True)
class Search(Work):
    boundary: Boundary
    trials: int
    side: ClassVar[str]

    @abstractmethod
    def applies(self) -> bool: ...

    @abstractmethod
    def _probe(self, point: Point, memory: int | None) -> Probe: ...

    def _work(self, point: Point) -> Work:
        """What one probe amounts to."""
        return Theory(point)

    def at(self, value: float) -> Point:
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
        probes: dict[float, Probe] = {}

        def retrieves(value: float) -> bool:
            try:
                probes[value] = self._probe(self.at(value).with_optimum(), memory)
            except RunError as error:
                raise RunError(f"with {self.boundary.parameter} = {value:g}, {error}") from error
            return probes[value].retrieved >= 0.5

        values = self.scanned()
        good = [place for place, value in enumerate(values) if retrieves(value)]
        found: dict[str, Any] = {"scan": [probes[value].overlap for value in values]}
        found["has_gaps"] = np.int8(bool(good) and len(good) <= good[-1] - good[0])
        for edge, outward in (("lowest", -1), ("highest", 1)):
            found |= {edge: math.nan, f"{edge}_information": math.nan, f"{edge}_is_end": np.int8(0)}
            if not good:
                continue
            place = good[0] if outward < 0 else good[-1]
            inside, is_end = values[place], not 0 <= place + outward < len(values)
            outside = inside if is_end else values[place + outward]
            while (middle := self._between(inside, outside)) is not None:
                inside, outside = (middle, outside) if retrieves(middle) else (inside, middle)
            found |= {edge: float(inside), f"{edge}_information": probes[inside].information}
            found[f"{edge}_is_end"] = np.int8(is_end)
        return single(found | self._errors(found, probes))

    def _between(self, inside: float, outside: float) -> float | None:
        middle = (inside + outside) // 2 if self._is_whole() else (inside + outside) / 2
        settled = abs(inside - outside) <= (self.boundary.resolution or 0) or middle in (inside, outside)
        return None if settled else middle

    def _is_whole(self) -> bool:
        value = self.at(self.boundary.between[1]).value(self.boundary.parameter)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise refusal("boundary.parameter", self.boundary.parameter, "a numeric key")
        return isinstance(value, int)

    def _errors(self, found: dict[str, Any], probes: dict[float, Probe]) -> dict[str, Any]:
        return {}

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
    side = "theory"

    def applies(self) -> bool:
        return not any(self.at(end).obstacle for end in self.boundary.between)

    def _probe(self, point: Point, memory: int | None) -> Probe:
        trajectory = Theory(point).solve()
        overlap = float(final_overlap(trajectory.overlap))
        return Probe(overlap >= self.boundary.overlap, overlap, float(final_overlap(trajectory.information)))


class StaticsSearch(TheorySearch):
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
        work, ends = (
            Simulation(point),
            {"overlap": np.empty(self.trials), "information": np.empty(self.trials)},
        )
        size = work.batch_size(memory)
        for first in range(0, self.trials, size):
            for piece in work.pieces(range(self.trials)[first : first + size], memory):
                if piece.name in ends:
                    ends[piece.name][first : first + size] = final_overlap(piece.values)
        retrieved = np.mean(ends["overlap"] >= self.boundary.overlap)
        error = ends["overlap"].std(ddof=1) / math.sqrt(self.trials) if self.trials > 1 else math.nan
        return Probe(
            float(retrieved), float(ends["overlap"].mean()), float(ends["information"].mean()), error
        )

    def _errors(self, found: dict[str, Any], probes: dict[float, Probe]) -> dict[str, Any]:
        """Half the stretch over which the share that retrieves is within one standard error of a half."""
        from scipy.optimize import isotonic_regression

        errors: dict[str, Any] = {"lowest_errors": math.nan, "highest_errors": math.nan}
        errors["scan_errors"] = [probes[value].error for value in self.scanned()]
        if math.isnan(found["lowest"]) or self.trials == 1:
            return errors
        grain = self.boundary.resolution or 0
        if self.boundary.parameter == "network.load":  # which moves by whole patterns
            grain = max(grain, 1 / self.point.network.inputs_per_neuron)
        best = max(
            (value for value in probes if found["lowest"] <= value <= found["highest"]),
            key=lambda value: probes[value][:2],
        )
        for edge, outward in (("lowest", -1), ("highest", 1)):
            values = sorted((value for value in probes if (value - best) * outward >= 0), reverse=outward > 0)
            shares = isotonic_regression([probes[value].retrieved for value in values]).x
            # A slight tilt makes the curve invertible.
            tilted = shares + 1e-9 * np.arange(len(shares))
            spread = 0.5 / math.sqrt(self.trials)
            outer, inner = np.interp([0.5 - spread, 0.5 + spread], tilted, values)
            width = math.hypot((outer - inner) / 2, grain / 2)
            errors[f"{edge}_errors"] = math.nan if found[f"{edge}_is_end"] else width
        return errors


SEARCHES = (TheorySearch, StaticsSearch, SimulationSearch)
