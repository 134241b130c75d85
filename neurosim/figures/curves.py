"""The general figure: a selection of curves over a grid of panels."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from neurosim.figures.canvas import GREY, finish, new_figure, say_empty, wrapped
from neurosim.figures.roles import LINES, Roles, combinations, heading, spread
from neurosim.figures.source import Dimension, Floats, Source, Where, number

NOT_AN_EDGE = "no edge: retrieves up to the end of the searched range"


@dataclasses.dataclass(frozen=True)
class Curve:
    """`side` is "theory", "statics" or "simulation". With an `arrow`, these are bounds and not values."""

    side: str
    along: Floats
    values: Floats
    errors: Floats | None = None
    arrow: int = 0  # +1 if the true values lie above, −1 if below


class Row(NamedTuple):
    """One quantity, drawn in every panel. `extra` adds what is no curve, and returns its legend."""

    label: str
    curves: Callable[[Where], Iterable[Curve]]
    scale: str = "linear"
    extra: Callable[[Axes, Where, Mapping[str, Any]], Mapping[str, Artist]] | None = None


def positions(axis: Dimension, own: Dimension) -> tuple[Floats, NDArray[np.intp]]:
    """Where one run's values lie along a figure's axis, ascending, and the order that makes them so."""
    places = np.array(own.values if axis.is_numeric else [axis.values.index(value) for value in own.values])
    order = np.argsort(places, kind="stable")
    return places[order].astype(float), order


def draw_curve(
    axes: Axes, curve: Curve, look: Mapping[str, Any], turned: bool = False, joined: bool = True
) -> None:
    x, y = (curve.values, curve.along) if turned else (curve.along, curve.values)
    common = {"color": look["color"], "gid": f"{curve.side} bound" if curve.arrow else curve.side}
    errors = curve.errors if curve.errors is not None and np.isfinite(curve.errors).any() else None
    if curve.arrow:
        marker = ("<>" if turned else "v^")[curve.arrow > 0]
        axes.plot(x, y, linestyle="none", marker=marker, markersize=5, fillstyle="none", alpha=0.7, **common)
    elif curve.side == "simulation":
        size = float(np.clip(24 / math.sqrt(np.isfinite(curve.values).sum()), 1, 4.5))
        bars: dict[str, Any] = {"xerr" if turned else "yerr": errors, "elinewidth": size / 5}
        marks = {"marker": look["marker"], "fillstyle": look.get("fillstyle", "full"), "markersize": size}
        axes.errorbar(x, y, linestyle="none", markeredgewidth=size / 5, zorder=3, **bars, **marks, **common)
    else:
        line = "none" if not joined else LINES[1] if curve.side == "statics" else look["linestyle"]
        # A value without neighbours makes no line, so it gets a dash of its own.
        known = np.pad(np.isfinite(curve.values), 1)
        lone = known[1:-1] & ~(joined & (known[:-2] | known[2:]))
        dash = "x" if curve.side == "statics" else "|" if turned else "_"
        marks = (
            {"marker": dash, "markevery": lone, "markersize": 6 if dash == "x" else 14} if lone.any() else {}
        )
        axes.plot(x, y, linestyle=line, markeredgewidth=1.3, **marks, **common)
        if errors is not None and joined:
            band = axes.fill_betweenx if turned else axes.fill_between
            band(
                curve.along,
                curve.values - errors,
                curve.values + errors,
                color=look["color"],
                alpha=0.2,
                lw=0,
            )


def mark_axis(axis: Axis, dimension: Dimension) -> None:
    axis.set_label_text(dimension.long_name)
    if not dimension.is_numeric:
        places = spread(len(dimension), 8)
        labels = [wrapped(dimension.label(dimension.values[place]), 14) for place in places]
        axis.set_ticks(places, labels, fontsize=8)
        (axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim)(-0.5, len(dimension) - 0.5)
    elif isinstance(dimension.values[0], int) and axis.get_scale() == "linear":
        axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def set_scales(axes: Axes, source: Source, x: str, y: str) -> None:
    for name, scale, axis in (("x", x, axes.xaxis), ("y", y, axes.yaxis)):
        if scale != "log":
            continue
        if not axis.get_data_interval()[1] > 0:
            source.notes.append(f"nothing above 0 for a log scale of {name}")
            continue
        if axis.get_data_interval()[0] <= 0:
            source.notes.append(f"the log scale of {name} leaves out values of 0 and below")
        (axes.set_xscale if name == "x" else axes.set_yscale)("log", nonpositive="mask")
        # Matplotlib's own labels are mathtext, which is switched off for the sake of users' words.
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: number(value)))
        axis.set_minor_formatter(ticker.LogFormatter(labelOnlyBase=False, minor_thresholds=(1, 0.4)))


def side_legend(source: Source, sides: Iterable[str]) -> dict[str, Artist]:
    trials = source.simulation.scenario["trials"]
    points = (
        "simulation, one trial" if trials == 1 else f"simulation, mean of {trials:,} trials ± standard error"
    )
    entries: dict[str, tuple[str, dict[str, Any]]] = {
        "theory": ("theory, N → ∞", {}),
        "statics": ("statics", {"linestyle": LINES[1]}),
        "simulation": (points, {"linestyle": "none", "marker": "o", "markersize": 4.5}),
        "bound": (NOT_AN_EDGE, {"linestyle": "none", "marker": "^", "fillstyle": "none"}),
    }
    return {
        label: Line2D([], [], color=GREY, **look) for side, (label, look) in entries.items() if side in sides
    }


def _legend(roles: Roles, sides: set[str], dashed: bool) -> dict[str, Artist]:
    hidden: dict[str, Any] = {} if "simulation" in sides else {"marker": "none"}
    hidden |= {} if sides & {"theory", "statics"} else {"linestyle": "none"}
    looks = {}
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
    sides = {
        "bound" if curve.arrow else curve.side for cell in found.values() for some in cell for curve in some
    }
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
        if not any(cell):
            say_empty(axes, empty)
        if level == 0:
            axes.set_title(wrapped(heading(roles.panels, place), 56 if columns == 1 else 32))
    for (panel, level), axes in cells.items():
        scales = (source.plot.x_scale, rows[level].scale)
        set_scales(
            axes,
            source,
            *(
                scale if along.is_numeric or turned == bool(place == 0) else "linear"
                for place, scale in enumerate(scales)
            ),
        )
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
