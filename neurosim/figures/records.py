"""All that was recorded: a set of views, repeated for each point of the sweep."""

import functools
import math
from collections.abc import Callable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurosim.figures import neurons
from neurosim.figures.canvas import COLOURS, GREY, Look, finish, new_figure, say_empty, wrapped
from neurosim.figures.marks import draw_curve, mark_axis, side_legend
from neurosim.figures.roles import combinations, heading, panel_axes
from neurosim.figures.source import Source, Where
from neurosim.figures.trajectories import GROUPS, note_unfinished, steps, trajectory

# Draws one point of the sweep, and returns what it adds to the legend.
View = Callable[[Axes, Source, Where], dict[str, Artist]]
MOST_POINTS, MOST_PATTERNS = 4, 200
MARKERS = "sDPXp"


def has_records(source: Source) -> bool:
    paths = ("record/states", "record/overlaps", "comparison/correlation")
    return any(map(source.simulation.group, paths)) or bool(source.theory.group("theory/correlation"))


def _overlap(axes: Axes, source: Source, where: Where) -> dict[str, Artist]:
    curves = [curve for curve in trajectory(source, "overlap", where) if np.isfinite(curve.values).any()]
    for curve in curves:
        draw_curve(axes, curve, {"color": GREY, "marker": "o", "linestyle": "-"})
    if not curves:
        say_empty(axes)
    mark_axis(axes.xaxis, steps(source))
    axes.set_ylabel("overlap M")
    return side_legend(source, {curve.side for curve in curves})


def _patterns(axes: Axes, source: Source, where: Where) -> dict[str, Artist]:
    """One trial, since each has patterns of its own and their mean would say nothing."""
    run = source.simulation
    mark_axis(axes.xaxis, steps(source))
    axes.set_ylabel("pattern overlaps m")
    if not (trials := neurons.finished_trials(run, where)):
        say_empty(axes)
        return {}
    numbers = run.result.record.pattern
    overlaps = run.read("record/overlaps", where, trial=trials[0], pattern=slice(MOST_PATTERNS))
    some = f", the first {MOST_PATTERNS} of {len(numbers):,} patterns" * (len(numbers) > MOST_PATTERNS)
    source.notes.append(f"overlaps m: trial {trials[0]}{some}")
    legend: dict[str, Artist] = {}
    for place, values in enumerate(overlaps.T):
        if place < len(MARKERS):
            look: Look = {"color": COLOURS[place], "marker": MARKERS[place], "markersize": 3, "zorder": 3}
        else:
            look = {"color": "#BBBBBB", "marker": "."}
        (line,) = axes.plot(values, linestyle=":", linewidth=0.8, gid="pattern", **look)
        legend[f"pattern {numbers[place]}" if place < len(MARKERS) else "other patterns"] = line
    return legend


def _correlation(axes: Axes, source: Source, where: Where, *, side: str) -> dict[str, Artist]:
    """On one colour scale for theory and simulation, or they could not be compared."""
    both = {name: source.run(name).read(f"{group}/correlation", where) for name, group in GROUPS.items()}
    known = np.concatenate(
        [values[np.isfinite(values)] for values in both.values() if values is not None] or [[]]
    )
    mark_axis(axes.xaxis, steps(source))
    mark_axis(axes.yaxis, steps(source))
    axes.set_xlabel("step u")
    if both[side] is None or not np.isfinite(both[side]).any():
        say_empty(axes, f"no {side} here")
        return {}
    image = axes.imshow(
        both[side], vmin=known.min(), vmax=known.max(), origin="lower", aspect="auto", gid=side
    )
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.05, 1)), label=f"C(t,u), {side}")
    return {}


def _views(source: Source) -> list[View]:
    run = source.simulation
    views: list[View] = [_overlap]
    if run.group("record/states"):
        views.append(neurons.raster)
        views += [
            functools.partial(neurons.fields, last=last) for last in (False, True)[: run.scenario["steps"]]
        ]
    views += [
        functools.partial(_correlation, side=side)
        for side, group in GROUPS.items()
        if source.run(side).group(f"{group}/correlation")
    ]
    if run.group("record/overlaps"):
        # Keeps the pairs above side by side, where there are two columns.
        views.insert(len(views) if run.group("record/states") else 1, _patterns)
    return views


def records(source: Source) -> Figure:
    note_unfinished(source)
    if shape := neurons.picture_shape(source.simulation):
        return neurons.pictures(source, shape)
    sweep = panel_axes(list(source.sweep.values()), MOST_POINTS, source)
    points, views = combinations(sweep), _views(source)
    columns = len(points) if len(points) > 1 else len(views) if len(views) < 4 else 2
    rows = math.ceil(len(views) * len(points) / columns)
    figure = new_figure(3.3 * columns, (2.1 if len(points) > 1 else 2.6) * rows)
    legend: dict[str, Artist] = {}
    for level, view in enumerate(views):
        first: Axes | None = None
        for column, where in enumerate(points):
            shared = first if view in (_overlap, _patterns) else None
            axes = figure.add_subplot(rows, columns, level * len(points) + column + 1, sharey=shared)
            first = first or axes
            legend |= view(axes, source, where)
            if level == 0:
                axes.set_title(wrapped(heading(sweep, where), 36))
    return finish(figure, source, legend)
