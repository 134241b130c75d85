"""Where a run stands: what is done, what failed, and the tasks that are left."""

import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from neurosim.experiment.boundary import Search
from neurosim.experiment.dispatch import Failures, Task
from neurosim.experiment.journal import Journal
from neurosim.experiment.plan import Job, Plan, Stage
from neurosim.experiment.work import Optimum, Work
from neurosim.model.thresholds import Constant
from neurosim.results.layout import Piece, Status, runs


class Ledger:
    def __init__(self, plan: Plan, journal: Journal) -> None:
        self.plan, self.journal = plan, journal
        self.trials_of = {
            int(key): stage.section.trials for stage in plan.stages for key in stage.section.keys.flat if key
        }
        # Failures are not saved in the journal, so the next run tries them again.
        self.failures: Failures = {}

    def missing(self, key: int) -> NDArray[np.bool_]:
        return ~self.journal.done(key, self.trials_of[key])

    def count_done(self) -> int:
        return sum(int((~self.missing(key)).sum()) for key in self.trials_of)

    def cost_left(self) -> float:
        """Of the work that was asked for."""
        return float(
            sum(
                cost * self.missing(key).sum()
                for stage in self.plan.stages
                for key, cost in stage.costs.items()
            )
        )

    def has_pending(self) -> bool:
        wanted = (key for stage in self.plan.stages for key in stage.costs)
        return any(Status.PENDING in self.status(key, self.trials_of[key]) for key in wanted)

    def tasks(self, stages: list[Stage]) -> Iterator[Task]:
        costs = {
            key: cost for stage in stages for key, cost in stage.costs.items() if self.missing(key).any()
        }
        for job in self.plan.jobs(stages) if costs else ():
            if job.key in costs and (work := self._with_optimum(job)):
                cost, size = costs.pop(job.key), work.batch_size(self.plan.execution.memory)
                for stretch in runs(self.missing(job.key)):
                    for first in range(0, len(stretch), size):
                        trials = stretch[first : first + size]
                        yield Task(job.key, work, trials, job.name, cost * len(trials))

    def _with_optimum(self, job: Job) -> Work | None:
        """The work with "optimal" replaced by the constant that was found, or None if that failed."""
        work = job.work
        if not work.point.wants_optimum or isinstance(work, Optimum | Search):
            return work
        for _, piece in self.journal.pieces(int(self.plan.stages[0].section.keys.flat[job.point]), 1):
            point = dataclasses.replace(work.point, threshold=Constant(float(piece.values[0])))
            return dataclasses.replace(work, point=point)
        return None

    def status(self, key: int, trials: int) -> NDArray[np.int8]:
        if not key:
            return np.full(trials, Status.NOT_APPLICABLE, np.int8)
        status = np.where(self.missing(key), Status.PENDING, Status.DONE).astype(np.int8)
        for task, failure in self.failures.get(key, ()):
            status[task.trials.start] = failure.status
        return status

    def outcomes(self, key: int, trials: int) -> tuple[NDArray[np.int8], Iterable[tuple[int, Piece]]]:
        return self.status(key, trials), self.journal.pieces(key, trials)

    def stored_stages(self) -> list[Stage]:
        """Those that were asked for and apply somewhere, and those that an earlier run did."""

        def is_stored(stage: Stage) -> bool:
            shown = [Status.DONE, Status.PENDING, Status.FAILED] if stage.wanted else [Status.DONE]
            return any(
                np.isin(self.status(int(key), stage.section.trials), shown).any()
                for key in stage.section.keys.flat
            )

        return list(filter(is_stored, self.plan.stages))

    def failed(self) -> list[str]:
        """In the order of the points, whatever order they ran in."""
        entries = (
            sorted(self.failures.get(key, ()), key=lambda entry: entry[0].trials.start)
            for key in self.trials_of
        )
        return [
            f"{task} failed: {why.message}"
            for some in entries
            for task, why in some
            if why.status == Status.FAILED
        ]

    def obstacles(self) -> list[str]:
        """Why no theory applies, whether that was known beforehand or found on the way."""
        found = {
            why.message for some in self.failures.values() for _, why in some if why.status != Status.FAILED
        }
        return sorted(found | self.plan.obstacles)
