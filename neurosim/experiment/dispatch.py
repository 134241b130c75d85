"""Runs tasks, here or on an executor, and hands each outcome to the journal as it arrives."""

import dataclasses
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from typing import NamedTuple

import cloudpickle

from neurosim.errors import InputError, NoTheoryError, RunError
from neurosim.experiment import user_rules
from neurosim.experiment.execution import LocalWorkers
from neurosim.experiment.identity import source_digest
from neurosim.experiment.journal import Journal
from neurosim.experiment.work import Simulation, Work
from neurosim.results.layout import Piece, Status


@dataclasses.dataclass(frozen=True)
class Task:
    key: int
    work: Work
    trials: range
    name: str  # for messages: what it is, and at which point
    cost: float

    def __str__(self) -> str:
        return f"{self.name}, trial {self.trials.start}," if isinstance(self.work, Simulation) else self.name


class Failure(NamedTuple):
    status: Status
    message: str


Failures = dict[int, list[tuple[Task, Failure]]]  # by key
EXPECTED = (InputError, RunError, MemoryError)


def _failure(error: BaseException) -> Failure:
    status = Status.NOT_APPLICABLE if isinstance(error, NoTheoryError) else Status.FAILED
    return Failure(status, "the memory ran out." if isinstance(error, MemoryError) else str(error))


def perform(digest: str, packed: bytes, trials: range, memory: int | None) -> list[Piece] | Failure:
    """What a worker runs. It needs no file of the caller's."""
    if digest != source_digest():
        return Failure(
            Status.FAILED, "a worker has another version of neurosim: install the same everywhere."
        )
    try:
        return list(cloudpickle.loads(packed).pieces(trials, memory))
    except (*EXPECTED, ImportError) as error:
        return _failure(error)


def _packed(work: Work) -> bytes:
    try:
        return user_rules.pack(work, filter(None, (work.point.threshold, getattr(work, "solver", None))))
    except Exception as error:
        raise InputError(f"The threshold cannot be sent to a worker: {error}.") from error


class Dispatcher:
    def __init__(
        self,
        journal: Journal,
        executor: Executor | None,
        window: int,
        memory: int | None,
        advance: Callable[[float], None],
    ) -> None:
        self._journal, self._executor, self._window, self._memory = journal, executor, window, memory
        self._advance = advance
        self.failures: Failures = {}
        self._again: deque[Task] = deque()

    def run(self, tasks: Iterable[Task]) -> None:
        fresh = iter(tasks)

        def next_task() -> Task | None:
            return self._again.popleft() if self._again else next(fresh, None)

        if self._executor is None:
            for task in iter(next_task, None):
                try:
                    self._settle(task, task.work.pieces(task.trials, self._memory))
                except EXPECTED as error:
                    self._settle(task, _failure(error))
        else:
            self._run_elsewhere(self._executor, next_task)
        self._journal.commit()

    def _run_elsewhere(self, executor: Executor, next_task: Callable[[], Task | None]) -> None:
        """A dead worker fails every task in flight. Each is then tried alone, to find the one to blame."""
        running: dict[Future, Task] = {}
        suspects: deque[Task] = deque()
        try:
            while True:
                alone = bool(suspects) and not running
                if alone:
                    task = suspects.popleft()
                    running[self._submit(executor, task)] = task
                while not (alone or suspects) and len(running) < self._window and (following := next_task()):
                    running[self._submit(executor, following)] = following
                if not running:
                    return
                for future in self._finished(running):
                    task = running.pop(future)
                    try:
                        outcome = future.result()
                    except (Exception, CancelledError) as error:
                        if not alone:
                            suspects.append(task)
                            continue
                        outcome = Failure(
                            Status.FAILED, f"its worker died or was lost ({type(error).__name__})."
                        )
                    self._settle(task, outcome)
        finally:
            if not isinstance(executor, LocalWorkers):  # those are killed instead
                for future in running:
                    future.cancel()

    def _finished(self, running: dict[Future, Task]) -> Iterator[Future]:
        while not (done := wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done):
            self._journal.commit()
            self._advance(0)
        return iter(done)

    def _submit(self, executor: Executor, task: Task) -> Future:
        packed = _packed(task.work)
        try:
            return executor.submit(perform, source_digest(), packed, task.trials, self._memory)
        except Exception as error:
            raise RunError(f"The workers were lost: {error}") from error

    def _settle(self, task: Task, outcome: Iterable[Piece] | Failure) -> None:
        if not isinstance(outcome, Failure):
            self._journal.add(task.key, task.trials, outcome)
        elif len(task.trials) > 1:  # one trial must not take its batch with it
            share = task.cost / len(task.trials)
            self._again += (
                dataclasses.replace(task, trials=range(trial, trial + 1), cost=share) for trial in task.trials
            )
            return
        else:
            self.failures.setdefault(task.key, []).append((task, outcome))
        self._advance(task.cost)
