"""The pure work that a scenario is made of. Any process can do any of it, in any order."""

import dataclasses
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from neurosim.errors import InputError, RunError
from neurosim.experiment import user_rules
from neurosim.experiment.identity import code_digest
from neurosim.experiment.point import Point
from neurosim.memory import require
from neurosim.model.record import Record
from neurosim.model.rules import describe_failure, fresh_copy
from neurosim.model.thresholds import is_built_in
from neurosim.model.trajectory import OBSERVABLES, RETRIEVAL_STEPS, Trajectory
from neurosim.results.layout import Piece
from neurosim.theory.doubts import DOUBTS, of_search
from neurosim.theory.options import is_sampled
from neurosim.theory.solvers import solve_quietly

Solver = Callable[..., Trajectory]
BATCH_BYTES = 2**23  # small networks are batched only as far as they stay in cache
BATCH_NANOSECONDS = 1e9


@dataclasses.dataclass(frozen=True)
class Work(ABC):
    point: Point

    @abstractmethod
    def description(self) -> Any:
        """All that determines the numbers, as plain data, from which the key is made."""

    @abstractmethod
    def pieces(self, trials: range, memory: int | None) -> Iterator[Piece]:
        """Do the work. Each array has a first axis for `trials`, which is range(1) where there are none."""

    @abstractmethod
    def cost(self) -> float:
        """Roughly the nanoseconds of one trial, for the progress bar."""

    def batch_size(self, memory: int | None) -> int:
        return 1

    def check(self) -> None:  # noqa: B027
        """Refuse what only this kind of work cannot do."""

    @abstractmethod
    def require_memory(self, memory: int | None) -> None: ...


def _shared_description(point: Point) -> dict[str, Any]:
    network, rule = point.network, point.threshold
    return {
        "network": network._with_defaults() | {"load": network.load, "pattern_count": network.pattern_count},
        "cue": point.cue._on(network),
        "threshold": rule._on(network) if is_built_in(rule) else code_digest(rule),
        "steps": point.steps,
    }


def _solver_description(point: Point) -> dict[str, Any]:
    if is_sampled(point.network):
        return {"paths": point.theory.paths, "seed": point.seed}
    return {"recursion": point.theory.recursion}


def single(arrays: dict[str, Any]) -> Iterator[Piece]:
    return (Piece(name, np.asarray(values)[None]) for name, values in arrays.items())


@dataclasses.dataclass(frozen=True)
class Simulation(Work):
    def description(self) -> Any:
        point = self.point
        extras = point.record._with_defaults(), point.intervention._with_defaults(), point.seed
        optimum = _solver_description(point) if point.wants_optimum else None
        return "simulation", _shared_description(point), extras, optimum

    def pieces(self, trials: range, memory: int | None) -> Iterator[Piece]:
        from neurosim.networks.ensemble import Ensemble
        from neurosim.networks.monitor import Monitor, likeness

        point = self.point
        ensemble = Ensemble(
            point.network, point.cue, point.threshold, point.seed, trials, point.intervention, memory
        )
        monitor = Monitor(ensemble, point.record)
        likenesses = []
        for step in range(point.steps + 1):
            if step:
                ensemble.advance()
            likenesses.append(likeness(ensemble))
            for name, values in monitor.observe().items():
                yield Piece(name, values, step)
        for name, values in (ensemble.series() | monitor.conclude()).items():
            yield Piece(name, values)
        for name in likenesses[0]:
            yield Piece(name, np.stack([arrays[name] for arrays in likenesses], axis=1))

    def cost(self) -> float:
        return (self.point.steps + 2) * (5000 + self.point.network._step_cost())

    def batch_size(self, memory: int | None) -> int:
        point = self.point
        if not isinstance(user_rules.definition(point.threshold), type):
            return 1  # a function cannot be copied, so whatever it remembers must not mix trials
        size = point.network._working_bytes() + point.network._pattern_bytes() + self._history_bytes()
        return int(
            max(1, min(min(BATCH_BYTES, memory or BATCH_BYTES) / size, BATCH_NANOSECONDS / self.cost()))
        )

    def require_memory(self, memory: int | None) -> None:
        self.point.network._require_memory(1, memory)
        require(self._history_bytes(), memory, "Recording the correlations", "lower steps")

    def _history_bytes(self) -> int:
        states = self.point.steps + 1
        return self.point.record.correlations * states * (32 * states + self.point.network.shape[0] // 2)


@dataclasses.dataclass(frozen=True)
class Theory(Work):
    solver: Solver | None = None

    def description(self) -> Any:
        point = self.point
        shared = _shared_description(point)
        if self.solver is None and isinstance(shared["threshold"], dict):  # so that all sizes share one solve
            for key in ("neurons", "pattern_count", "in_degree", "exact_counts"):
                shared["network"].pop(key, None)
        own = self.solver and code_digest(self.solver)
        return "theory", shared, _solver_description(point), point.record.correlations, own

    def solve(self) -> Trajectory:
        point = self.point
        if self.solver is not None:
            return self._solve_with(self.solver)
        problem = point.network, point.cue, point.threshold, point.steps
        return solve_quietly(*problem, point.theory, point.seed, point.record.correlations)

    def pieces(self, trials: range, memory: int | None) -> Iterator[Piece]:
        return single(vars(self.solve()))

    def cost(self) -> float:
        steps = self.point.steps + 1
        return (
            self.point.theory.paths * steps * (10 + steps / 20)
            if is_sampled(self.point.network)
            else 3e4 * steps
        )

    def check(self) -> None:
        self.point.theory._check(self.point.network, self.point.steps, self.point.record.correlations)

    def require_memory(self, memory: int | None) -> None:
        point = self.point
        need = point.theory._memory(point.network, point.steps, point.record.correlations)
        require(need, memory, f"The theory of {point.steps} steps", "lower theory.paths or steps")

    def _solve_with(self, solver: Solver) -> Trajectory:
        point, states = self.point, self.point.steps + 1
        arguments = point.network, point.cue, fresh_copy(point.threshold)
        try:
            by_name = any(
                entry.name == "steps" or entry.kind is entry.VAR_KEYWORD
                for entry in inspect.signature(solver).parameters.values()
            )
            answer = solver(*arguments, steps=point.steps) if by_name else solver(*arguments, point.steps)
        except (InputError, RunError):
            raise
        except Exception as error:
            raise RunError(f"the theory raised {describe_failure(error)}") from error
        names = [name + suffix for name in (*OBSERVABLES, "correlation") for suffix in ("", "_errors")]
        arrays = {name: np.asarray(getattr(answer, name), float) for name in names if hasattr(answer, name)}
        for name in {"overlap", "activity", *arrays}:
            shape = (states, states) if name.startswith("correlation") else (states,)
            judged = name.startswith(("overlap", "activity"))
            if (
                name not in arrays
                or arrays[name].shape != shape
                or (judged and not np.isfinite(arrays[name]).all())
            ):
                raise RunError(
                    f"the theory must return a Trajectory whose {name} is finite, of shape {shape}."
                )
        if all(hasattr(answer, name) for name in DOUBTS):  # it was built on `theory.solve`
            arrays |= {name: getattr(answer, name) for name in DOUBTS}
        return Trajectory(**arrays)


@dataclasses.dataclass(frozen=True)
class Optimum(Work):
    """The constant that "optimal" stands for, found once for a point's theory and all its trials."""

    def description(self) -> Any:
        return "optimum", self._solve().description()

    def pieces(self, trials: range, memory: int | None) -> Iterator[Piece]:
        doubts = of_search(self.point.network, RETRIEVAL_STEPS, self.point.theory.paths)
        return single({"threshold": self.point.with_optimum().value("threshold.value")} | doubts)

    def cost(self) -> float:
        return 30 * self._solve().cost()

    def require_memory(self, memory: int | None) -> None:
        self._solve().require_memory(memory)

    def _solve(self) -> Theory:
        return Theory(dataclasses.replace(self.point, steps=RETRIEVAL_STEPS, record=Record()))
