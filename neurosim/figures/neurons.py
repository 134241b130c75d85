"""Views of recorded neurons at one point of the sweep: the raster, the fields, and pictures."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from neurosim.figures.canvas import COLOURS, GREY, Look, finish, new_figure, say_empty, wrapped
from neurosim.figures.marks import mark_axis
from neurosim.figures.roles import combinations, heading, panel_axes
from neurosim.figures.source import Run, Source, Where
from neurosim.figures.trajectories import steps
from neurosim.results.layout import Status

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
    shape = run.result.inputs._members[given["dataset"].rpartition("/")[2]].shape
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
