"""The general figure: a selection of curves over a grid of panels."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from neurosim.views.figures.canvas import GREY, finish, new_figure, say_empty, wrapped
from neurosim.views.figures.marks import (
    Curve,
    Roles,
    combinations,
    draw_curve,
    heading,
    mark_axis,
    set_scales,
    side_legend,
)
from neurosim.views.figures.source import Dimension, Source, Where


class Row(NamedTuple):
    """One quantity, drawn in every panel. `extra` adds what is no curve, and returns its legend."""

    label: str
    curves: Callable[[Where], Iterable[Curve]]
    scale: str = "linear"
    extra: Callable[[Axes, Where, Mapping[str, Any]], Mapping[str, Artist]] | None = None


def _legend(roles: Roles, sides: set[str], dashed: bool) -> dict[str, Artist]:
    hidden: dict[str, Any] = {} if "simulation" in sides else {"marker": "none"}
    hidden |= {} if sides & {"theory", "statics"} else {"linestyle": "none"}
    looks: dict[str, dict[str, Any]] = {}
    if roles.series:
        looks |= {
            roles.series.label(value): roles.series_look(place, dashed)
            for place, value in enumerate(roles.series.values)
        }
    if roles.style:
        looks |= {
            roles.style.label(value): roles.style_look(place) | {"color": GREY, "marker": "o"}
            for place, value in enumerate(roles.style.values)
        }
    return {label: Line2D([], [], markersize=4.5, **look | hidden) for label, look in looks.items()}


def curve_figure(
    source: Source,
    along: Dimension,
    rows: Sequence[Row],
    roles: Roles,
    *,
    turned: bool = False,
    points: str | None = None,
    empty: str = "nothing computed yet",
) -> Figure:
    """If `turned`, the curves run along y. `points` says what the simulation is, if not a mean."""
    panels = combinations(roles.panels)
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    bands = math.ceil(len(panels) / columns)
    heights = [1.0, *[0.55] * (len(rows) - 1)] * bands
    figure = new_figure(max(4.8, 2.7 * columns + 0.4), (3.2 if len(panels) == 1 else 2.7) * sum(heights))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)

    def curves(row: Row, where: Where) -> list[Curve]:
        return [curve for curve in row.curves(where) if np.isfinite(curve.values).any()]

    found = {
        (panel, level): [curves(row, {**place, **where}) for where, _ in roles.looks(False)]
        for panel, place in enumerate(panels)
        for level, row in enumerate(rows)
    }
    drawn = [curve for cell in found.values() for some in cell for curve in some]
    sides = {"bound" if curve.arrow else curve.side for curve in drawn}
    if any(curve.side == "theory" and curve.has_errors for curve in drawn) and along.is_numeric:
        source.notes.append("bands: standard error of the sampled theory")
    dashed = not roles.style and not sides & {"simulation", "statics"}  # else markers tell the colours apart
    cells: dict[tuple[int, int], Axes] = {}
    extras: dict[str, Artist] = {}
    for (panel, level), cell in found.items():
        row, place = rows[level], panels[panel]
        slot = grid[panel // columns * len(rows) + level, panel % columns]
        axes = figure.add_subplot(slot, sharex=cells.get((0, 0)), sharey=cells.get((0, level)))
        cells[panel, level] = axes
        for some, (where, look) in zip(cell, roles.looks(dashed), strict=True):
            for curve in some:
                draw_curve(axes, curve, look, turned, along.is_numeric)
            extras |= row.extra(axes, {**place, **where}, look) if row.extra else {}
        if along.is_numeric:  # the whole sweep, so that a stretch without values is seen as such
            ends = np.array([[min(along.values)] * 2, [max(along.values)] * 2], float)
            axes.update_datalim(ends, updatex=not turned, updatey=turned)
            axes.autoscale()
        if not any(cell):
            say_empty(axes, empty)
        if level == 0:
            axes.set_title(wrapped(heading(roles.panels, place), 56 if columns == 1 else 32))
    for (panel, level), axes in cells.items():
        scales = [source.plot.x_scale, rows[level].scale]
        if not along.is_numeric:
            scales[turned] = "linear"
        set_scales(axes, source, *scales)
        mark_axis(axes.yaxis if turned else axes.xaxis, along)
        (axes.set_xlabel if turned else axes.set_ylabel)(wrapped(rows[level].label, 36))
        if panel % columns:
            axes.set_ylabel("")
            axes.tick_params(which="both", labelleft=False)
        if level < len(rows) - 1:
            axes.set_xlabel("")
            axes.tick_params(which="both", labelbottom=False)
    figure.align_ylabels()
    kinds = {
        points if points and label.startswith("simulation") else label: artist
        for label, artist in side_legend(source, sides).items()
    }
    return finish(figure, source, _legend(roles, sides, dashed) | kinds | extras)
