"""A result in a few lines of plain text."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from neurosim.results.layout import PLACES, SIDES, Status
from neurosim.results.result import Group, Result
from neurosim.text import printable

MOST_ROWS = 24
Index = tuple[int, ...]


def summary(result: Result) -> str:
    parts = [result.title] if result.title else []
    if "validation" in result:
        parts += _validation(result.validation)
    elif "boundary" in result:
        parts += _boundary(result.boundary)
    elif "comparison" in result or "theory" in result:
        parts += _trajectories(result)
    parts += [getattr(result, name) for name in ("notes", "failures") if name in result]
    return printable("\n\n".join([*parts, *_unfinished(result)]))


def _table(rows: Sequence[Sequence[str]], total: int) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    ]
    hidden = total - (len(rows) - 1)
    return "\n".join(lines + [f"… and {hidden:,} more."] * (hidden > 0))


def _points(group: Group, axes: Sequence[str]) -> tuple[list[str], Iterator[tuple[Index, list[str]]], int]:
    """The sweep's column heads, its first rows, and its number of points."""
    columns = [getattr(group, f"{axis}_labels" if f"{axis}_labels" in group else axis) for axis in axes]
    shape = tuple(map(len, columns))
    rows = (
        (index, [_cell(column[at]) for column, at in zip(columns, index, strict=True)])
        for index in itertools.islice(np.ndindex(shape), MOST_ROWS)
    )
    keys = [group._attributes[axis].get("key", axis) for axis in axes]
    return [key.partition(".")[2] if len(key) > 24 else key for key in keys], rows, math.prod(shape)


def _cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else " ".join(str(value).splitlines())


def _plain(value: float) -> str:
    if math.isnan(value):
        return "-"
    return (
        f"{value:z.4f}"
        if abs(value) < 1e-7 or 1e-3 <= abs(value) <= 1
        else f"{value:.{5 if abs(value) > 1 else 2}g}"
    )


def _measured(group: Group, name: str, index: Index) -> str:
    value = group.read(name, index)
    error = group.read(f"{name}_errors", index) if f"{name}_errors" in group else math.nan
    if not 1e-6 < error < 1e3:
        return _plain(value)
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def _trajectories(result: Result) -> list[str]:
    simulated = "comparison" in result
    group = result.comparison if simulated else result.theory
    heads, points, total = _points(group, group.axes("overlap")[:-1])
    beside = simulated and "theory" in result
    rows = [
        [
            *heads,
            "overlap",
            *["theory"] * beside,
            "activity",
            *["theory"] * beside,
            *["retrieved"] * simulated,
        ]
    ]
    for index, cells in points:
        end = (*index, -1)
        rows.append([*cells, _measured(group, "overlap", end)])
        rest = ["overlap_theory"] * beside + ["activity"] + ["activity_theory"] * beside
        rows[-1] += [_plain(group.read(name, end)) for name in rest]
        if simulated:
            share, status = group.read("retrieved", end), result.simulation.read("status", index)
            done = int(np.count_nonzero(status == Status.DONE))
            rows[-1].append(f"{share:.0%}" + f" of {done} done" * (done < len(status)) if done else "-")
    caption = "theory"
    if simulated:
        trials = len(result.simulation.trial)
        caption = "one trial" if trials == 1 else f"mean of {trials:,} trials ± standard error"
    return [f"After {group.step[-1]} steps, {caption}:\n{_table(rows, total)}"]


def _boundary(group: Group) -> list[str]:
    sides = [side for side in SIDES if f"{side}_scan" in group]
    *axes, scan = group.axes(f"{sides[0]}_scan")
    heads, points, total = _points(group, axes)
    rows = [[*heads, *sides]]
    rows += [[*cells, *(_range(group, side, index) for side in sides)] for index, cells in points]
    lines = [f"Retrieval holds for {group._attributes[scan]['key']} in:", _table(rows, total)]
    marks = {
        "*": "* only the end of the searched range: retrieval may go on beyond it.",
        "none": f"none: at none of the {len(getattr(group, scan))} values that boundary.scan asks for.",
        "i =": "i is the information at that edge, in nats per synapse.",
    }
    return ["\n".join(lines + [text for mark, text in marks.items() if mark in lines[1]])]


def _range(group: Group, side: str, index: Index) -> str:
    status = Status(group.read(f"{side}_status", index))
    if status != Status.DONE:
        return status.name.lower().replace("_", " ")
    if math.isnan(group.read(f"{side}_lowest", index)):
        return "none"
    ends = [
        f"{group.read(edge, index):.6g}*"
        if group.read(f"{edge}_is_end", index)
        else f"{_measured(group, edge, index)} (i = {group.read(f'{edge}_information', index):.2g})"
        for edge in (f"{side}_lowest", f"{side}_highest")
    ]
    return " to ".join(ends) + ", with gaps" * int(group.read(f"{side}_has_gaps", index))


def _validation(group: Group) -> list[str]:
    explanation = group.explanation.splitlines()
    parts = ["\n".join([f"Verdict: {group.verdict}", *explanation[:MOST_ROWS]])]
    if "overlap_extrapolated" not in group:
        return parts
    names = [name.removesuffix("_extrapolated") for name in group if name.endswith("_extrapolated")]
    names.sort(key=["overlap", "activity", "crosstalk", "correlation"].index)
    heads, points, total = _points(group, group.axes("point_verdict"))
    rows = [[*heads, *names, "bias", "scatter"]]
    for index, cells in points:
        powers = (group.read(f"{kind}_exponent", index) for kind in ("bias", "scatter"))
        rows.append([*cells, *(_largest(group, name, index) for name in names)])
        rows[-1] += ["below the noise" if math.isnan(power) else f"N^{power:.2f}" for power in powers]
    sizes = ", ".join(map(str, group.sizes))
    caption = (
        f"From {len(group.ensemble.trial):,} trials at N = {sizes}: the farthest-reaching deviation\n"
        "at N → ∞ ± its 95% interval, and roughly how the overlap's bias and scatter fall."
    )
    return [*parts, f"{caption}\n{_table(rows, total)}"]


def _largest(group: Group, name: str, index: Index) -> str:
    gaps, widths = (np.ravel(group.read(f"{name}_{part}", index)) for part in ("extrapolated", "interval"))
    if np.isnan(gaps).all():
        return "-"
    worst = np.nanargmax(np.abs(gaps) + np.nan_to_num(widths))
    return f"{gaps[worst]:+.2g} ± {widths[worst]:.2g}"


def _unfinished(result: Result) -> Iterator[str]:
    counts = np.zeros(len(Status), int)
    for place in PLACES.values():
        if (path := place.path("status")) in result:
            counts += np.bincount(np.ravel(result[path]), minlength=len(Status))
    if counts[Status.PENDING] or counts[Status.FAILED]:
        done, pending, failed = counts[: Status.NOT_APPLICABLE]
        yield f"Unfinished: {done:,} trials and solves are done, {pending:,} pending and {failed:,} failed."
