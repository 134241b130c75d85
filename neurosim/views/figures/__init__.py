"""Figures, drawn from a result alone. Their kind follows the [plot] table, or else the result."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from neurosim.base.errors import InputError
from neurosim.base.messages import refusal
from neurosim.base.outputs import check_writable
from neurosim.results.result import ResultFile
from neurosim.views.figures import boundaries, finite_size, records, trajectories
from neurosim.views.figures.canvas import house_style, save
from neurosim.views.figures.marks import MOST_SERIES
from neurosim.views.figures.source import Dimension, Source

__all__ = ["check_figure_path", "draw"]

SUFFIXES = (".png", ".pdf", ".svg")


def check_figure_path(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any work is done, a path that no figure can be saved to."""
    path = Path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot draw to {path}: the name must end in .png, .pdf or .svg.")
    check_writable(path)
    return path


def draw(
    result: ResultFile,
    path: str | os.PathLike[str] | None = None,
    *,
    plot: Mapping[str, Any] | None = None,
    simulation: ResultFile | None = None,
) -> Figure:
    """The figure that suits a result, saved as PNG, PDF or SVG if a path is given.

    `plot` overrides keys of the scenario's [plot] table; None drops one. `simulation` is a second run of
    the scenario, with the same swept keys but perhaps fewer values, to take the simulated points from.
    """
    destination = None if path is None else check_figure_path(path)

    source = Source(result, plot or {}, simulation)
    with house_style():
        figure = compose(source)
        if destination is not None:
            save(figure, destination)
    return figure


def compose(source: Source) -> Figure:
    plot, result = source.plot, source.theory.result
    if source.theory.group("validation/ensemble/status"):
        return finite_size.finite_size(source)
    # The axes that no key of the table claims: numbers before labels, the longest first.
    free = [axis for key, axis in source.sweep.items() if key not in (plot.x, plot.series, plot.panels)]
    free.sort(key=lambda axis: (len(axis) == 1, not axis.is_numeric, -len(axis)))
    if source.boundary:
        asked = source.boundary.parameter in (plot.x, plot.y)
        if "boundary" in result and (asked or (plot.y is None and plot.x != "step")):
            return _boundary(source, source.boundary.parameter, free)
        if asked:
            raise InputError(f"This result holds no boundary in {source.boundary.parameter} to plot.")
    if plot.x in source.sweep:
        return trajectories.final_values(source, source.sweep[plot.x])
    if not (plot.x or plot.y or plot.series) and records.has_records(source):
        return records.records(source)
    if plot.x is None:
        long = [axis for axis in free if axis.is_numeric and len(axis) > MOST_SERIES]
        if len(long) > 1 and plot.series is None:
            return trajectories.heat_map(source, *long[:2])
        if long or (free and source.theory.scenario["steps"] == 0):
            return trajectories.final_values(source, (long or free)[0])
    return trajectories.trajectories(source)


def _boundary(source: Source, parameter: str, free: list[Dimension]) -> Figure:
    plot = source.plot
    turned = plot.x == parameter
    other = plot.y if turned else plot.x
    if other in source.sweep:
        return boundaries.edges(source, source.sweep[other], turned)
    if other is None and free and len(free[0]) > 1:
        return boundaries.edges(source, free[0], turned)
    if other not in (None, "overlap"):
        allowed = f"a swept key{' or overlap' * turned}, since the other axis is the boundary's parameter"
        raise refusal("plot.y" if turned else "plot.x", other, allowed)
    return boundaries.scan(source)
