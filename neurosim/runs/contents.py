"""Fills a new result file: first the outcomes of the tasks, then what follows from them."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from neurosim.base.errors import RunError
from neurosim.model.trajectory import RETRIEVAL_OVERLAP, judged_overlap
from neurosim.results.layout import (
    COMPARISON,
    SECTIONS,
    STATICS,
    TRAJECTORY,
    VALIDATION,
    Piece,
    Status,
    blocks,
)
from neurosim.results.nexus import NexusWriter
from neurosim.results.writer import dataset, write_for_reuse, write_section
from neurosim.runs.backlog import Backlog
from neurosim.runs.plan import Plan
from neurosim.runs.reuse import TRANSCRIPT
from neurosim.runs.tasks import Optimum
from neurosim.scenario.point import Point
from neurosim.scenario.sweep import describe
from neurosim.theory import doubts, statics
from neurosim.validation.uncertainty import mean_and_error, retrieving

if TYPE_CHECKING:
    from neurosim.validation.verdict import Judgement

FAILURES_KEPT = 100
EXPLAINED_POINTS = 1000


def sections_to_store(plan: Plan, statuses: Mapping[str, set[Status]]) -> list[str]:
    """Those that were asked for and apply somewhere, and those that an earlier run has done."""
    sections = []
    for section, seen in statuses.items():
        is_wanted = section in plan.wanted_sections or section == Optimum.name
        if Status.DONE in seen or (is_wanted and seen != {Status.NOT_APPLICABLE}):
            sections.append(section)
    return sections


def write_outcomes(writer: NexusWriter, backlog: Backlog, sections: list[str]) -> None:
    plan = backlog.plan
    for name in sections:
        layout = SECTIONS[name], plan.axes_of(name), plan.axes, plan.datasets[name]
        write_section(writer, *layout, plan.keys[name], backlog.status, backlog.pieces)

    def unplaced_pieces() -> Iterator[Piece]:
        """What no section holds, but a later run needs in order to reuse this one."""
        for key, trials in sorted(backlog.trials_of.items()):
            if key not in plan.trials_of:
                yield from backlog.pieces(key, trials)
            elif plan.runs_users_code:
                yield from backlog.pieces(key, trials, TRANSCRIPT)

    write_for_reuse(writer, unplaced_pieces)


def write_comparison(writer: NexusWriter, plan: Plan) -> None:
    """The mean over the trials, its standard error, and the theory beside it."""
    arrays = writer.arrays
    if "simulation/status" not in arrays:
        return
    _write_statics(writer, plan)

    def compared(name: str) -> Any:
        return dataset(writer, COMPARISON, name, plan.grid, plan.axes)

    boundary = plan.scenario.boundary
    criterion = boundary.overlap if boundary else RETRIEVAL_OVERLAP
    swept = len(plan.grid)
    for name in TRAJECTORY:
        if f"simulation/{name}" not in arrays:
            continue
        trials = arrays[f"simulation/{name}"]
        for index in blocks(trials.shape[:swept], 8 * math.prod(trials.shape[swept:])):
            writer.checkpoint()
            values, done = trials[index], arrays["simulation/status"][index] == Status.DONE
            trial_axis = swept - len(index)
            compared(name)[index], compared(f"{name}_errors")[index] = mean_and_error(
                values, done, trial_axis
            )
            for ending in ("", "_errors"):
                if f"theory/{name}{ending}" in arrays:
                    compared(f"{name}_theory{ending}")[index] = arrays[f"theory/{name}{ending}"][index]
            if name == "overlap":
                if "simulation/relative_overlap" in arrays:  # NaN at points whose patterns are drawn
                    relative = arrays["simulation/relative_overlap"][index]
                    judged = judged_overlap(relative, arrays["simulation/nearer_pattern"][index])
                    values = np.where(np.isnan(relative), values, judged)
                compared("retrieved")[index], _ = mean_and_error(
                    retrieving(values, criterion), done, trial_axis
                )


def _write_statics(writer: NexusWriter, plan: Plan) -> None:
    """The equilibrium beside asynchronous simulations. It takes milliseconds, and so is no stored task."""
    could_be_asynchronous = plan.scenario.network.update == "asynchronous" or any(
        path in plan.scenario.sweep for path in ("network", "network.update")
    )
    if not could_be_asynchronous:
        return
    shape = tuple(len(axis.values) for axis in plan.grid)
    for index, point in zip(np.ndindex(shape), plan.points(), strict=True):
        writer.checkpoint()
        if point.network.update != "asynchronous" or not point.has_statics:
            continue
        try:
            equilibrium = _statics(point.network, point.threshold)
        except RunError:  # it did not converge, and stays NaN
            continue
        for name in STATICS.quantities:
            dataset(writer, STATICS, name, plan.grid, plan.axes)[index] = getattr(equilibrium, name)
    if STATICS.path("overlap") in writer.arrays:
        writer.plot(STATICS.path("overlap"))


_statics = functools.lru_cache(maxsize=256)(statics)  # the cues of a sweep share theirs


def write_verdict(writer: NexusWriter, plan: Plan) -> None:
    """Judge every point of a finite-size check."""
    if not plan.ladder:
        return
    from neurosim.validation.finite_size import JUDGED
    from neurosim.validation.verdict import RISK, LeftOut, Verdict

    shape = tuple(len(axis.values) for axis in plan.grid)
    risk = RISK / (len(JUDGED) * (plan.scenario.steps + 1) * math.prod(shape))  # Bonferroni
    findings: dict[Verdict, list[str]] = {verdict: [] for verdict in sorted(Verdict, reverse=True)}
    for index, point in zip(np.ndindex(shape), plan.points(), strict=True):
        writer.checkpoint()
        judgement, numbers = _judge(writer.arrays, index, plan, point, risk)
        for name, values in (numbers | {"point_verdict": judgement.verdict}).items():
            dataset(writer, VALIDATION, name, plan.grid, plan.axes)[index] = values
        sentences = [judgement.explanation, *judgement.notes]
        if point.changes:
            sentences.insert(
                0, f"At {describe(point.changes)}, the verdict is {judgement.verdict.name.lower()}."
            )
        findings[judgement.verdict].append(" ".join(sentences))
    for name, flags in (("point_verdict", Verdict), ("left_out", LeftOut)):
        if VALIDATION.path(name) in writer.arrays:
            writer.name_flags(VALIDATION.path(name), flags)
    worst = next(verdict for verdict, lines in findings.items() if lines)
    explanation = [line for lines in findings.values() for line in lines]
    writer.text("validation/verdict", worst.name.lower())
    writer.text("validation/explanation", "\n".join(explanation[:EXPLAINED_POINTS]))


def _judge(
    arrays: Mapping[str, Any], index: tuple[int, ...], plan: Plan, point: Point, risk: float
) -> tuple["Judgement", dict[str, Any]]:
    from neurosim.validation.finite_size import NOT_DONE, check_point

    sides = []
    for section in (SECTIONS["theory"], SECTIONS["ensemble"]):
        status = arrays.get(section.path("status"))
        if status is None or np.any(status[index] != Status.DONE):
            return NOT_DONE, {}
        names = [name for name in section.quantities if section.path(name) in arrays]
        sides.append({name: arrays[section.path(name)][index] for name in names})
    theory, trials = sides
    settings = plan.scenario.validation
    tolerances = settings.tolerance, settings.activity_tolerance
    return check_point(point.network, plan.ladder, theory, trials, *tolerances, risk)


def write_notes(writer: NexusWriter, backlog: Backlog) -> None:
    plan = backlog.plan
    stored = "Only the simulation is stored."
    if STATICS.path("overlap") in writer.arrays or "boundary/statics_scan" in writer.arrays:
        stored = "In its place stand the statics: the equilibrium that recalls the target, if any."
    notes = [f"{obstacle} {stored}" for obstacle in backlog.obstacles()]
    notes += doubts.stored_notes(writer.arrays)
    if "simulation/status" in writer.arrays:
        notes += plan.remarks
        if plan.trials == 1:
            notes.append("One trial has no standard error: the errors are NaN.")
    for name, lines in (("notes", notes), ("failures", backlog.failures()[:FAILURES_KEPT])):
        if lines:
            writer.text(name, "\n".join(lines))
