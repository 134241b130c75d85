"""The order parameters: against the step, or their final values against one or two swept keys."""

import functools
import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from neurosim.model.trajectory import OBSERVABLES
from neurosim.views.figures.canvas import finish, new_figure, wrapped
from neurosim.views.figures.curves import Row, curve_figure
from neurosim.views.figures.marks import (
    Curve,
    Roles,
    combinations,
    heading,
    panel_axes,
    positions,
    set_scales,
)
from neurosim.views.figures.source import Dimension, Source, Where

GROUPS = {"theory": "theory", "simulation": "comparison"}


def steps(source: Source) -> Dimension:
    return Dimension("step", "step t", (0, source.theory.scenario["steps"]))


def note_unfinished(source: Source) -> None:
    for side in GROUPS:
        source.notes += source.run(side).unfinished((f"{side}/status",))


def trajectory(source: Source, name: str, where: Where) -> Iterator[Curve]:
    for side, group in GROUPS.items():
        run = source.run(side)
        if (values := run.read(f"{group}/{name}", where)) is not None:
            yield Curve(
                side, np.arange(len(values), dtype=float), values, run.read(f"{group}/{name}_errors", where)
            )


def trajectories(source: Source) -> Figure:
    note_unfinished(source)
    names = [source.plot.y] if source.plot.y else ["overlap", "activity"]
    rows = [
        Row(OBSERVABLES[name], functools.partial(trajectory, source, name), source.plot.y_scale)
        for name in names
    ]
    if source.plot.y is None and source.plot.y_scale == "linear":
        # A sparse network that fails is a hundred times as active as one that recalls.
        rows = [rows[0]._replace(scale="share"), rows[1]._replace(scale="magnitude")]
    return curve_figure(source, steps(source), rows, Roles.assign(source, None))


def _final_label(source: Source, name: str) -> str:
    first, second = (source.run(side).scenario["steps"] for side in GROUPS)
    if first == second:
        return f"{OBSERVABLES[name]} " + f"at step {first:,}".replace(" ", "\N{NO-BREAK SPACE}")
    source.notes.append(f"theory at step {first:,}, simulation at step {second:,}")
    return f"final {OBSERVABLES[name]}"


def final_values(source: Source, along: Dimension) -> Figure:
    note_unfinished(source)
    name = source.plot.y or "overlap"

    def curves(where: Where) -> Iterator[Curve]:
        for side, group in GROUPS.items():
            run = source.run(side)
            values, errors = (run.read(f"{group}/{name}{end}", where, step=-1) for end in ("", "_errors"))
            if values is not None:
                places, order = positions(along, run.sweep[along.key])
                yield Curve(side, places, values[order], None if errors is None else errors[order])

    row = Row(_final_label(source, name), curves, source.plot.y_scale)
    return curve_figure(source, along, [row], Roles.assign(source, along.key))


def heat_map(source: Source, x: Dimension, y: Dimension) -> Figure:
    """For two long axes, where curves would be a thicket. Theory and simulation lie side by side."""
    note_unfinished(source)
    name, keys = source.plot.y or "overlap", list(source.sweep)
    others = panel_axes([source.sweep[key] for key in keys if key not in (x.key, y.key)], 3, source)
    maps = {}
    for where in combinations(others):
        for side, group in GROUPS.items():
            run = source.run(side)
            if (values := run.read(f"{group}/{name}", where, step=-1)) is not None:
                (xs, across), (ys, up) = (positions(axis, run.sweep[axis.key]) for axis in (x, y))
                values = values.T if list(run.sweep).index(x.key) < list(run.sweep).index(y.key) else values
                maps[", ".join(filter(None, [side, heading(others, where)]))] = (
                    xs,
                    ys,
                    values[np.ix_(up, across)],
                )
    known = np.concatenate([values[np.isfinite(values)] for _, _, values in maps.values()])
    low, high = (known.min(), known.max()) if known.size else (0, 1)
    columns = 2 if len(maps) % 2 == 0 else len(maps)
    figure = new_figure(3.2 * columns + 1.4, 3.1 * math.ceil(len(maps) / columns))
    grid = figure.subplots(len(maps) // columns, columns, sharex=True, sharey=True, squeeze=False)
    for axes, (title, (xs, ys, values)) in zip(grid.flat, maps.items(), strict=True):
        mesh = axes.pcolormesh(xs, ys, values, shading="nearest", vmin=low, vmax=high, rasterized=True)
        axes.set(title=wrapped(title, 36), xlabel=x.long_name, ylabel=y.long_name)
        set_scales(axes, source, source.plot.x_scale, source.plot.y_scale)
        axes.label_outer()
    figure.colorbar(mesh, ax=grid, label=wrapped(_final_label(source, name), 40))
    return finish(figure, source, {})
