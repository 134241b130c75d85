"""All that was recorded, such as the raster, the fields and pictures, at each point of the sweep."""

import functools
import math
from collections.abc import Callable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from neurosim.results.layout import Status
from neurosim.views.figures.canvas import COLOURS, GREY, Look, finish, new_figure, say_empty, wrapped
from neurosim.views.figures.marks import combinations, draw_curve, heading, mark_axis, panel_axes, side_legend
from neurosim.views.figures.source import Run, Source, Where
from neurosim.views.figures.trajectories import GROUPS, note_unfinished, steps, trajectory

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
    if not (trials := finished_trials(run, where)):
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
        views.append(raster)
        views += [functools.partial(fields, last=last) for last in (False, True)[: run.scenario["steps"]]]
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
    if shape := picture_shape(source.simulation):
        return pictures(source, shape)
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


ACTIVE, SILENT = COLOURS[0], COLOURS[4]
# Indexed by state + 2 · bit of the target. They differ in lightness too, so that they survive in grey.
CELLS = {
    "rightly silent": "white",
    "fires wrongly": SILENT,
    "fails to fire": "#C6DDEC",
    "fires rightly": "#003F66",
}
# A larger raster would have more cells than the panel has pixels.
MOST_NEURONS, MOST_STEPS, MOST_FIELDS = 200, 300, 2_000_000


def finished_trials(run: Run, where: Where) -> list[int]:
    status = run.read("simulation/status", where)
    return [] if status is None else np.flatnonzero(status == Status.DONE).tolist()


def raster(axes: Axes, source: Source, where: Where) -> dict[str, Artist]:
    run = source.simulation
    mark_axis(axes.xaxis, steps(source))
    if not (trials := finished_trials(run, where)):
        say_empty(axes)
        return {}
    count = len(run.result.record.neuron)
    window = {"trial": trials[0], "neuron": slice(MOST_NEURONS), "step": slice(MOST_STEPS + 1)}
    states, target = (run.read(f"record/{name}", where, **window) for name in ("states", "target"))
    if count > MOST_NEURONS or run.scenario["steps"] > MOST_STEPS:
        source.notes.append(f"raster: the first {states.shape[1]:,} neurons, up to step {len(states) - 1:,}")
    source.notes.append(f"raster: trial {trials[0]}")
    # Each layer has a target of its own, so each step is sorted on its own.
    order = np.argsort(-target, axis=1, kind="stable")
    cells = np.take_along_axis(states + 2 * target, order, axis=1)
    colours = ListedColormap(list(CELLS.values()))
    axes.imshow(cells.T, colours, vmin=-0.5, vmax=3.5, aspect="auto", interpolation="nearest", gid="raster")
    axes.set_ylabel("neurons, sorted by target bit")
    axes.locator_params(axis="y", integer=True)
    return {label: Patch(facecolor=colour) for label, colour in list(CELLS.items())[:0:-1]}


def fields(axes: Axes, source: Source, where: Where, *, last: bool) -> dict[str, Artist]:
    """The fields that decide the first or the last step, in as many trials as are worth reading."""
    run = source.simulation
    step = run.scenario["steps"] - 1 if last else 0
    axes.set(xlabel=f"field h at step {step}, θ subtracted", ylabel="neurons")
    trials = finished_trials(run, where)[: max(1, MOST_FIELDS // len(run.result.record.neuron))]
    if not trials:
        say_empty(axes)
        return {}
    values, target, theta = (
        np.concatenate([np.ravel(run.read(path, where, trial=trial, step=at)) for trial in trials])
        for path, at in (("record/fields", step), ("record/target", step + 1), ("simulation/threshold", step))
    )
    source.notes.append(f"fields: {len(trials):,} trial{'s' * (len(trials) > 1)} together")
    low, high = min(values.min(), -0.1), max(values.max(), 0.1)
    width = (high - low) / 40
    # Bins end at 0, so that none mixes neurons above the threshold with those at or below it.
    places = np.ceil(values / width).astype(int)
    first = places.min()
    bins = width * np.arange(first - 1, places.max() + 1)
    legend: dict[str, Artist] = {}
    for bit, name, colour, hatch in ((0, "silent", SILENT, None), (1, "active", ACTIVE, "////")):
        counts = np.bincount(places[target == bit] - first, minlength=len(bins) - 1)
        look: Look = {"facecolor": (colour, 0.45), "edgecolor": colour, "hatch": hatch, "linewidth": 0.8}
        legend[f"fields of the target's {name} neurons"] = axes.stairs(
            counts, bins, fill=True, gid=name, **look
        )
    axes.set_yscale("log")  # or the few active neurons of a sparse pattern would not show
    axes.set_ylim(0.7, max(len(values), 10))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.minorticks_off()
    axes.locator_params(axis="x", nbins=5)
    legend["threshold"] = axes.axvline(0, color="black", linestyle="--", linewidth=1, gid="threshold")
    place: Look = {"xycoords": ("data", "axes fraction"), "ha": "center", "va": "bottom", "fontsize": 8}
    axes.annotate(f"{'mean ' * bool(np.ptp(theta))}θ = {theta.mean():.3g}", (0, 1), **place)
    return legend


def picture_shape(run: Run) -> tuple[int, ...] | None:
    """Height and width, if the given patterns are images and all their neurons are recorded in order."""
    given = run.scenario["network"].get("patterns")
    if not given or run.group("record/states") is None or {"network", "network.patterns"} & run.sweep.keys():
        return None
    shape = run.result.inputs.shape_of(given["dataset"].rpartition("/")[2])
    image = shape[2 if run.scenario["network"]["kind"] == "layered" else 1 :]
    whole = np.array_equal(run.result.record.neuron, np.arange(math.prod(image)))
    return tuple(image) if len(image) == 2 and whole else None


def pictures(source: Source, shape: tuple[int, ...]) -> Figure:
    """A row for each point of the sweep: the states step by step, and then the target."""
    run = source.simulation
    sweep = panel_axes(list(run.sweep.values()), 8, source)
    points, shown = combinations(sweep), _picture_steps(run.scenario["steps"])
    height = float(np.clip(shape[0] / shape[1], 0.4, 2.5))
    figure = new_figure(max(1.05 * (len(shown) + 2), 4.5), (height + 0.3) * len(points) + 0.2)
    grid = figure.subplots(
        len(points), len(shown) + 1, squeeze=False, subplot_kw={"xticks": [], "yticks": []}
    )
    for row, where in zip(grid, points, strict=True):
        row[0].set_ylabel(wrapped(heading(sweep, where), 14), fontsize=8)
        trials = finished_trials(run, where)
        for axes, step in zip(row, [*shown, None], strict=True):
            axes.spines[:].set(visible=True, color=GREY, linewidth=0.5)
            if row[0] is grid[0, 0]:
                axes.set_title("target" if step is None else f"step {step}" if step else "cue")
            if not trials:
                say_empty(axes, "not done")
                continue
            at = {"trial": trials[0], "step": -1 if step is None else step}
            image = run.read("record/target" if step is None else "record/states", where, **at).reshape(shape)
            colours = ListedColormap(["white", ACTIVE if step is None else "black"])
            axes.imshow(image, colours, vmin=0, vmax=1, interpolation="nearest")
            if step is not None:
                axes.set_xlabel(f"M = {run.read('simulation/overlap', where, **at):.2f}", fontsize=8)
    if run.scenario["trials"] > 1:
        source.notes.append(f"one of {run.scenario['trials']:,} trials")
    return finish(figure, source, {})


def _picture_steps(last: int) -> list[int]:
    """Most happens at the start."""
    return [*range(min(last, 7)), last]
