"""Carries out a plan: reuse what is done, do the rest, and put the result in place without losing any."""

import logging
import os
import sqlite3
import tempfile
from pathlib import Path

from neurosim.errors import NoTheoryError, RunError
from neurosim.experiment import previous, user_rules
from neurosim.experiment.dispatch import Dispatcher
from neurosim.experiment.journal import Journal
from neurosim.experiment.ledger import Ledger
from neurosim.experiment.plan import Plan
from neurosim.experiment.progress import progress
from neurosim.experiment.storing import provenance
from neurosim.model.settings import refusal
from neurosim.model.trajectory import RETRIEVAL_OVERLAP
from neurosim.outputs import check_writable
from neurosim.results.comparison import write_comparison
from neurosim.results.draft import new_file
from neurosim.results.layout import Provenance
from neurosim.results.nexus import NexusWriter
from neurosim.results.result import Result, load, open_result
from neurosim.results.writer import choose_plots, write_provenance, write_section
from neurosim.theory import doubts

log = logging.getLogger(__name__)
FAILURES_KEPT = 100
NOT_HDF5 = (".png", ".pdf", ".svg", ".toml", ".py", ".csv")


def carry_out(plan: Plan, output: str | os.PathLike[str] | None) -> Result:
    result = _result(plan, output)
    doubts.warn(doubts.stored_notes(result), stacklevel=3)
    return result


def _result(plan: Plan, output: str | os.PathLike[str] | None) -> Result:
    if output is None:
        with tempfile.TemporaryDirectory() as folder:
            _run(plan, path := Path(folder, "result.h5"), kept=False)
            with open_result(path) as file:
                return Result(file, None)
    if not isinstance(output, str | os.PathLike) or Path(output).suffix.lower() in NOT_HDF5:
        raise refusal("output", str(output), "the name of an HDF5 file, such as result.h5")
    check_writable(Path(output))
    _run(plan, Path(os.path.realpath(output)), kept=True)
    return load(output)


def _run(plan: Plan, output: Path, kept: bool) -> None:
    advice = "\nFinished work is kept, and running again computes only the rest." if kept else ""
    origin = provenance(plan.scenario)  # now, before a script can be edited under a long run
    if origin.what_was_read:
        log.info("%s", origin.what_was_read)
    try:
        with Journal(output) as journal:
            ledger = Ledger(plan, journal)
            _resume(ledger, output)
            try:
                with user_rules.watching(plan.scenario._own_rules()):
                    _compute(ledger)
            except (KeyboardInterrupt, RunError):
                _save(ledger, origin, output)
                raise
            _save(ledger, origin, output)
    except (OSError, sqlite3.Error) as error:
        # Windows does not let go of a file that another program has open.
        hint = "Close any viewer that has it." if isinstance(error, PermissionError) else "Is the disk full?"
        cause = getattr(error, "strerror", None) or error
        raise RunError(f"Cannot write {output}: {cause}. {hint}{advice}") from error
    if failures := ledger.failed():
        more = f"\n{len(failures) - 1:,} more failed." if len(failures) > 1 else ""
        raise RunError(failures[0] + more + advice)


def _resume(ledger: Ledger, output: Path) -> None:
    if ledger.plan.execution.force:
        ledger.journal.start_afresh()
    if output.exists() and not ledger.journal.forced:
        previous.reuse(output, ledger.trials_of, ledger.journal)
    if done := ledger.count_done():
        log.info("Reusing %d of %d trials and solves.", done, sum(ledger.trials_of.values()))


def _compute(ledger: Ledger) -> None:
    stages, execution = ledger.plan.stages, ledger.plan.execution
    with execution.connected() as executor, progress(ledger.cost_left(), execution.progress) as advance:
        dispatcher = Dispatcher(ledger.journal, executor, execution.window, execution.memory, advance)
        ledger.failures = dispatcher.failures
        # Optimal thresholds come first, since the other work at their points needs them.
        dispatcher.run(ledger.tasks([stage for stage in stages if stage.name == "optimum"]))
        dispatcher.run(ledger.tasks([stage for stage in stages if stage.name != "optimum"]))
    if not ledger.stored_stages():
        raise NoTheoryError(f"{ledger.obstacles()[0]} There is only the simulation, which was not asked for.")


def _save(ledger: Ledger, origin: Provenance, output: Path) -> None:
    """Assemble a new file and put it in place, unless it would displace a result with nothing."""
    journal = ledger.journal
    journal.commit()
    if output.exists() and not ledger.count_done():
        return
    draft = journal.path.with_name(f"{journal.path.name}-draft")
    with new_file(draft) as writer:
        write_provenance(writer, origin)
        _write(writer, ledger)
    overwrite = ledger.plan.execution.force and not ledger.failed() and not ledger.has_pending()
    if output.exists() and not overwrite and previous.would_lose_work(output, ledger.trials_of, journal):
        previous.set_aside(output)
    draft.replace(output)
    journal.forget(ledger.trials_of)


def _write(writer: NexusWriter, ledger: Ledger) -> None:
    plan, scenario = ledger.plan, ledger.plan.scenario
    for stage in ledger.stored_stages():
        write_section(writer, stage.section, plan.axes, ledger.outcomes)
    notes = [f"{obstacle} Only the simulation is stored." for obstacle in ledger.obstacles()]
    notes += doubts.stored_notes(writer.arrays)
    if "simulation/status" in writer.arrays:
        write_comparison(writer, scenario.boundary.overlap if scenario.boundary else RETRIEVAL_OVERLAP)
        notes += plan.remarks
        if scenario.trials == 1:
            notes.append("One trial has no standard error: the errors are NaN.")
    plan.conclude(writer)
    for name, lines in (("notes", notes), ("failures", ledger.failed()[:FAILURES_KEPT])):
        if lines:
            writer.text(name, name, "\n".join(lines))
    choose_plots(writer)
