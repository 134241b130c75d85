"""How a curve looks: its colour, line style and panel; theory as a line, and simulation as points."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from neurosim.views.figures.canvas import COLOURS, GREY, wrapped
from neurosim.views.figures.source import Dimension, Floats, Source, Where, number

MOST_SERIES, MOST_PANELS = 12, 9
MARKERS = "osDPXph*d8Ho"  # triangles are kept for the ends of a searched range
LINES = ("-", (0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))
FILLS = ("full", "none", "left", "bottom")


def spread(count: int, most: int) -> list[int]:
    """At most so many of these places, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def thinned(axis: Dimension, most: int, source: Source) -> Dimension:
    if len(axis) > most:
        source.notes.append(f"{axis.long_name}: {most} of {len(axis):,} values shown")
    values = tuple(axis.values[place] for place in spread(len(axis), most))
    return dataclasses.replace(axis, values=values)


def combinations(axes: Sequence[Dimension]) -> list[Where]:
    keys = [axis.key for axis in axes]
    return [dict(zip(keys, row, strict=True)) for row in itertools.product(*(axis.values for axis in axes))]


def panel_axes(axes: Sequence[Dimension], most: int, source: Source) -> list[Dimension]:
    """Thinned, the longest first, until their combinations fit."""
    counts = [min(len(axis), most) for axis in axes]
    while math.prod(counts) > most:
        counts[max(reversed(range(len(counts))), key=counts.__getitem__)] -= 1
    return [thinned(axis, count, source) for axis, count in zip(axes, counts, strict=True)]


def heading(axes: Sequence[Dimension], where: Where) -> str:
    return ", ".join(axis.label(where[axis.key]) for axis in axes)


@dataclasses.dataclass(frozen=True)
class Roles:
    series: Dimension | None
    style: Dimension | None
    panels: list[Dimension]

    @classmethod
    def assign(cls, source: Source, along: str | None, *, styles: bool = True) -> "Roles":
        """`along` is the key that the curves run along. Without `styles`, dashes mean something else."""
        plot = source.plot
        free = [axis for key, axis in source.sweep.items() if key not in (along, plot.series, plot.panels)]
        several = sorted(
            (axis for axis in free if len(axis) > 1), key=lambda axis: (-len(axis), not axis.is_numeric)
        )
        series = source.sweep[plot.series] if plot.series else several.pop(0) if several else None
        style = several.pop() if styles and several and len(several[-1]) <= len(FILLS) else None
        if style and set(style.values) == {"true", "false"}:
            style = dataclasses.replace(style, values=("true", "false"))  # full lines for "with"
        panels = [source.sweep[plot.panels]] if plot.panels else []
        panels += several + [axis for axis in free if len(axis) == 1]
        return cls(
            series and thinned(series, MOST_SERIES, source), style, panel_axes(panels, MOST_PANELS, source)
        )

    def looks(self, dashed_series: bool) -> Iterator[tuple[Where, dict[str, Any]]]:
        """The swept values of each curve within a panel, and its properties as a Matplotlib line."""
        for where in combinations([axis for axis in (self.series, self.style) if axis]):
            colour, style = (
                axis.values.index(where[axis.key]) if axis else 0 for axis in (self.series, self.style)
            )
            yield (
                where,
                self.series_look(colour, dashed_series) | (self.style_look(style) if self.style else {}),
            )

    def series_look(self, place: int, dashed: bool) -> dict[str, Any]:
        count = len(self.series or ())
        colour: Any = COLOURS[place % len(COLOURS)]
        if count > len(COLOURS):
            colour = matplotlib.colormaps["viridis"](0.9 * place / (count - 1))
        return {"color": colour, "marker": MARKERS[place], "linestyle": LINES[place % len(LINES) * dashed]}

    def style_look(self, place: int) -> dict[str, Any]:
        return {"linestyle": LINES[place], "fillstyle": FILLS[place]}


NOT_AN_EDGE = "no edge: retrieves up to the end of the searched range"


@dataclasses.dataclass(frozen=True)
class Curve:
    """`side` is "theory", "statics" or "simulation". With an `arrow`, these are bounds and not values."""

    side: str
    along: Floats
    values: Floats
    errors: Floats | None = None
    arrow: int = 0  # +1 if the true values lie above, −1 if below

    @property
    def has_errors(self) -> bool:
        return self.errors is not None and bool(np.any(self.errors > 0))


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
    errors = curve.errors if curve.has_errors else None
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
        if errors is not None and lone.any():  # no band reaches a value without neighbours
            bars = {"xerr" if turned else "yerr": errors[lone], "elinewidth": 5, "alpha": 0.2}
            axes.errorbar(x[lone], y[lone], fmt="none", color=look["color"], **bars)


def mark_axis(axis: Axis, dimension: Dimension) -> None:
    axis.set_label_text(dimension.long_name)
    if not dimension.is_numeric:
        places = spread(len(dimension), 8)
        labels = [wrapped(dimension.label(dimension.values[place]), 14) for place in places]
        axis.set_ticks(places, labels, fontsize=8)
        (axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim)(-0.5, len(dimension) - 0.5)
    elif isinstance(dimension.values[0], int) and axis.get_scale() == "linear":
        axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


class _PlainLogFormatter(ticker.LogFormatter):
    """Labels the ticks that Matplotlib would, but as 0.03 and without mathtext, which is switched off."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x) if super().__call__(x, pos) else ""


def set_scales(axes: Axes, source: Source, x: str, y: str) -> None:
    """Each is "linear" or "log". For y, "magnitude" is log over a wide range, and else linear from 0.

    "share" is linear, and spans at least 0.1 so that a tiny change does not look like a collapse.
    """
    if y == "share" and (spare := 0.1 - np.ptp(axes.get_ylim())) > 0:
        axes.set_ylim(axes.get_ylim()[0] - 0.8 * spare, axes.get_ylim()[1] + 0.2 * spare)
    if y == "magnitude":
        ends = [other.yaxis.get_data_interval() for other in axes.get_shared_y_axes().get_siblings(axes)]
        low, high = min(low for low, _ in ends), max(high for _, high in ends)
        y = "log" if high > 20 * low > 0 else "linear"
        if y == "linear" and high > 0:
            axes.set_ylim(min(low, 0) - 0.05 * high, 1.1 * high)
    for name, scale, axis in (("x", x, axes.xaxis), ("y", y, axes.yaxis)):
        if scale != "log":
            continue
        if not axis.get_data_interval()[1] > 0:
            source.notes.append(f"nothing above 0 for a log scale of {name}")
            continue
        if axis.get_data_interval()[0] <= 0:
            source.notes.append(f"the log scale of {name} leaves out values of 0 and below")
        (axes.set_xscale if name == "x" else axes.set_yscale)("log", nonpositive="mask")
        axis.set_major_formatter(_PlainLogFormatter())
        axis.set_minor_formatter(_PlainLogFormatter())


def side_legend(source: Source, sides: Iterable[str]) -> dict[str, Artist]:
    trials = source.simulation.scenario["trials"]
    count = f"{'up to ' * any(source.simulation.unfinished(('simulation/status',)))}{trials:,}"
    points = (
        "simulation, one trial" if trials == 1 else f"simulation, mean of {count} trials ± standard error"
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
