"""Carries out a plan: reuse what is done, do the rest, and put the result in place without losing any."""

import dataclasses
import logging
import os
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from neurosim.errors import InputError, RunError
from neurosim.experiment import previous
from neurosim.experiment.boundary import Search
from neurosim.experiment.dispatch import Dispatcher, Failures, Task
from neurosim.experiment.journal import Journal
from neurosim.experiment.plan import Plan, Stage
from neurosim.experiment.progress import progress
from neurosim.experiment.storing import provenance
from neurosim.experiment.sweep import describe
from neurosim.experiment.work import Optimum, Work
from neurosim.model.thresholds import Constant
from neurosim.model.trajectory import RETRIEVAL_OVERLAP
from neurosim.results.comparison import write_comparison
from neurosim.results.layout import Piece, Status, runs
from neurosim.results.nexus import new_file
from neurosim.results.result import Result, load, open_result
from neurosim.results.writer import choose_plots, write_provenance, write_section

log = logging.getLogger(__name__)
FAILURES_KEPT = 100


def carry_out(plan: Plan, output: str | os.PathLike[str] | None) -> Result:
    if output is None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "result.h5")
            _Run(plan, path, kept=False).complete()
            with open_result(path) as file:
                return Result(file, None)
    check_writable(Path(output))
    _Run(plan, Path(os.path.realpath(output)), kept=True).complete()
    return load(output)


def check_writable(path: Path) -> None:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write the output {path}: it must be a file, not a folder or a device.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write the output {path}: the folder {path.parent} does not exist.")
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"Cannot write the output {path}: {error.strerror}.") from None


class _Run:
    def __init__(self, plan: Plan, output: Path, kept: bool) -> None:
        self.plan, self.output, self.execution = plan, output, plan.execution
        self.provenance = provenance(plan.scenario)
        self.advice = " Finished work is kept, and the same command carries on." if kept else ""
        self.trials_of = {
            int(key): stage.section.trials for stage in plan.stages for key in stage.section.keys.flat if key
        }
        self.failures: Failures = {}

    def complete(self) -> None:
        try:
            self.journal = Journal(self.output)
            saved = False
            try:
                try:
                    self._compute()
                except (KeyboardInterrupt, RunError):
                    saved = self._save()
                    raise
                saved = self._save()
            finally:
                self.journal.close(self.trials_of if saved else {})
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            # Windows does not let go of a file that another program has open.
            hint = (
                "Close any viewer that has it open."
                if isinstance(error, PermissionError)
                else "Is the disk full?"
            )
            raise RunError(f"Cannot write {self.output}: {cause}. {hint}{self.advice}") from error
        if failures := self._messages(Status.FAILED):
            more = f"\n{len(failures) - 1} more failed." if len(failures) > 1 else ""
            rest = f"\nAll else that was computed is in {self.output}." if saved and self.advice else ""
            raise RunError(failures[0] + more + rest)

    def _compute(self) -> None:
        stages, journal, execution = self.plan.stages, self.journal, self.execution
        if execution.force:
            journal.start_afresh()
        if self.output.exists() and not journal.forced:
            previous.reuse(self.output, self.trials_of, journal)
        if reused := sum(int(journal.done(*entry).sum()) for entry in self.trials_of.items()):
            log.info("Reusing %d of %d trials and solves.", reused, sum(self.trials_of.values()))
        total = sum(cost * self._missing(key).sum() for stage in stages for key, cost in stage.costs.items())
        with execution.connected() as executor, progress(total, execution.progress) as advance:
            dispatcher = Dispatcher(journal, executor, execution.window, execution.memory, advance)
            self.failures = dispatcher.failures
            # Optimal thresholds come first, since the other work at their points needs them.
            dispatcher.run(self._tasks([stage for stage in stages if stage.name == "optimum"]))
            dispatcher.run(self._tasks([stage for stage in stages if stage.name != "optimum"]))

    def _missing(self, key: int) -> NDArray[np.bool_]:
        return ~self.journal.done(key, self.trials_of[key])

    def _tasks(self, stages: list[Stage]) -> Iterator[Task]:
        costs = {
            key: cost for stage in stages for key, cost in stage.costs.items() if self._missing(key).any()
        }
        for number, (changes, point) in enumerate(self.plan.points() if costs else ()):
            for stage in stages:
                works = stage.make(point)
                for place, work in enumerate(works, start=number * len(works)):
                    key = int(stage.section.keys.flat[place])
                    if work is None or key not in costs or not (work := self._with_optimum(work, number)):
                        continue
                    cost, size = costs.pop(key), work.batch_size(self.execution.memory)
                    where = changes | (
                        {"network.neurons": work.point.network.neurons} if len(works) > 1 else {}
                    )
                    name = f"The {stage.name}" + (f" at {describe(where)}" if where else "")
                    for stretch in runs(self._missing(key)):
                        for trials in (
                            stretch[first : first + size] for first in range(0, len(stretch), size)
                        ):
                            yield Task(key, work, trials, name, cost * len(trials))

    def _with_optimum(self, work: Work, number: int) -> Work | None:
        """The work with "optimal" replaced by the constant that was found, or None if that failed."""
        if not work.point.wants_optimum or isinstance(work, Optimum | Search):
            return work
        for _, piece in self.journal.pieces(int(self.plan.stages[0].section.keys.flat[number]), 1):
            point = dataclasses.replace(work.point, threshold=Constant(float(piece.values[0])))
            return dataclasses.replace(work, point=point)
        return None

    def _status(self, key: int, trials: int) -> NDArray[np.int8]:
        if not key:
            return np.full(trials, Status.NOT_APPLICABLE, np.int8)
        status = np.where(self.journal.done(key, trials), Status.DONE, Status.PENDING).astype(np.int8)
        for task, failure in self.failures.get(key, ()):
            status[task.trials.start] = failure.status
        return status

    def _outcomes(self, key: int, trials: int) -> tuple[NDArray[np.int8], Iterable[tuple[int, Piece]]]:
        return self._status(key, trials), self.journal.pieces(key, trials)

    def _messages(self, status: Status) -> list[str]:
        """In the order of the points, whatever order they ran in."""
        found = [
            (task, failure.message)
            for key in self.trials_of
            for task, failure in sorted(self.failures.get(key, ()), key=lambda entry: entry[0].trials.start)
            if failure.status == status
        ]
        if status == Status.NOT_APPLICABLE:
            return [f"{message} Only the simulation is stored." for _, message in found]
        return [f"{task} failed: {message}" for task, message in found]

    def _is_stored(self, stage: Stage) -> bool:
        shown = {Status.DONE, Status.PENDING, Status.FAILED} if stage.wanted else {Status.DONE}
        section = stage.section
        return any(shown & set(self._status(int(key), section.trials).tolist()) for key in section.keys.flat)

    def _save(self) -> bool:
        """Assemble a new file and put it in place, unless it would displace a result with nothing."""
        plan, output, journal = self.plan, self.output, self.journal
        journal.commit()
        if output.exists() and all(self._missing(key).all() for key in self.trials_of):
            return False
        draft = output.with_name(output.name + ".parts-draft")
        with new_file(draft) as writer:
            write_provenance(writer, self.provenance)
            for stage in filter(self._is_stored, plan.stages):
                write_section(writer, stage.section, plan.axes, self._outcomes)
            notes = [*plan.notes, *dict.fromkeys(self._messages(Status.NOT_APPLICABLE))]
            if "simulation/status" in writer.arrays:
                write_comparison(
                    writer, plan.scenario.boundary.overlap if plan.scenario.boundary else RETRIEVAL_OVERLAP
                )
                notes += ["One trial has no standard error: the errors are NaN."] * (
                    plan.scenario.trials == 1
                )
            plan.conclude(writer)
            for name, lines in (
                ("notes", notes),
                ("failures", self._messages(Status.FAILED)[:FAILURES_KEPT]),
            ):
                if lines:
                    writer.text(name, name, "\n".join(lines))
            choose_plots(writer)
        whole = not any(self._missing(key).any() for stage in plan.stages for key in stage.costs)
        if (
            output.exists()
            and not (self.execution.force and whole)
            and previous.would_lose_work(output, self.trials_of, journal)
        ):
            previous.set_aside(output)
        draft.replace(output)
        return True
