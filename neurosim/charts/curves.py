"""The general figure, curves along one axis: over a grid of panels, or laid over others on given axes."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import same_color
from matplotlib.lines import Line2D

from neurosim.base.errors import InputError
from neurosim.base.outputs import FileName
from neurosim.charts.canvas import (
    GREY,
    Legend,
    Look,
    Page,
    finish,
    given_axes,
    literal,
    make_figure,
    new_figure,
    say_empty,
    shown,
    wrapped,
)
from neurosim.charts.marks import (
    GUIDE,
    LINES,
    MARKERS,
    SIDE_LABELS,
    Curve,
    Dimension,
    Floats,
    Roles,
    Where,
    combinations,
    draw_curve,
    heading,
    set_scales,
    set_side_by_side,
    set_ticks,
    side_legend,
)

LOWER_ROW = 0.55  # its height, as a share of the first row's
# A sparse network that fails is a hundred times as active as one that recalls.
USUAL_SCALES = {"overlap": "share", "activity": "magnitude", "energy": "linear"}
FLAT_WITHIN = 0.05  # of ½: such an activity says nothing


class Row(NamedTuple):
    """One quantity, drawn in every panel. `extra` adds what is no curve, and returns its legend."""

    name: str
    label: str
    curves: Callable[[Where], Iterable[Curve]]
    scale: str = "linear"
    extra: Callable[[Axes, Where, Look], Legend] | None = None
    is_flat: bool = False  # then it is drawn only on axes that were given for it

    def curves_at(self, where: Where) -> list[Curve]:
        return [curve for curve in self.curves(where) if np.isfinite(curve.values).any()]


@dataclasses.dataclass(frozen=True)
class Chart:
    """What to draw, but not where. Drawing adds to the `notes`, which are for the caption."""

    along: Dimension
    rows: Sequence[Row]
    roles: Roles
    side_labels: Mapping[str, str]
    x_scale: str
    notes: list[str]
    turned: bool = False  # the curves run along y
    if_empty: str = "nothing computed yet"

    def along_and_across(self, axes: Axes) -> tuple[Axis, Axis]:
        if self.turned:
            return axes.yaxis, axes.xaxis
        return axes.xaxis, axes.yaxis

    def kinds(self) -> set[str]:
        """Those of its curves: "theory", "simulation" and so on."""
        kinds = set()
        for panel in combinations(self.roles.panels):
            for where, _ in self.roles.looks():
                for row in self.rows:
                    kinds |= {curve.kind for curve in row.curves_at({**panel, **where})}
        return kinds


def _draw_at(axes: Axes, chart: Chart, row: Row, where: Where, look: Look, legend: Legend) -> list[Line2D]:
    """The curves of one point of the sweep. What is drawn beside them is added to the `legend`."""
    lines, curves = [], row.curves_at(where)
    needs_guide = chart.along.key == "step" and all(curve.side != "theory" for curve in curves)
    for curve in curves:
        lines.append(draw_curve(axes, curve, look, chart.turned, chart.along.is_numeric))
        if curve.side == "simulation" and needs_guide:
            axes.plot(curve.along, curve.values, color=look["color"], **GUIDE)
        if curve.side == "theory" and curve.has_errors and chart.along.is_numeric:
            chart.notes.append("bands: standard error of the sampled theory")
    if row.extra:
        legend |= row.extra(axes, where, look)
    if chart.along.is_numeric:  # show the whole sweep, so that a stretch without values is seen as such
        ends = np.array([[min(chart.along.values)] * 2, [max(chart.along.values)] * 2], float)
        axes.update_datalim(ends, updatex=not chart.turned, updatey=chart.turned)
    return lines


def _scale(axes: Axes, chart: Chart, row_scale: str) -> None:
    x, y = chart.x_scale, row_scale
    if not chart.along.is_numeric and chart.turned:
        y = "linear"
    elif not chart.along.is_numeric:
        x = "linear"
    axes.autoscale_view()
    set_scales(axes, x, y, chart.notes)
    set_ticks(chart.along_and_across(axes)[0], chart.along)


def _complete_panel(axes: Axes, chart: Chart, row: Row) -> None:
    """In a figure of our own, once all of its curves are drawn."""
    _scale(axes, chart, row.scale)
    if chart.along.key == "step" and set_side_by_side(axes):
        chart.notes.append("points that coincide are set side by side")


def chart_page(chart: Chart) -> Page:
    """A panel for each value of the keys that get panels, with its rows one above another."""
    roles, kinds = chart.roles, chart.kinds()
    rows = [row for row in chart.rows if not row.is_flat]
    panels = combinations(roles.panels)
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    heights = _heights(len(rows)) * math.ceil(len(panels) / columns)
    figure = new_figure(max(4.8, 2.7 * columns + 0.4), (3.2 if len(panels) == 1 else 2.7) * sum(heights))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    dashed = not roles.style and not kinds & {"simulation", "statics"}  # else markers tell the colours apart

    cells: dict[tuple[int, int], Axes] = {}
    extras: Legend = {}
    for panel, place in enumerate(panels):
        for level, row in enumerate(rows):
            slot = grid[panel // columns * len(rows) + level, panel % columns]
            axes = figure.add_subplot(slot, sharex=cells.get((0, 0)), sharey=cells.get((0, level)))
            cells[panel, level] = axes
            lines = []
            for where, look in roles.looks(dashed):
                lines += _draw_at(axes, chart, row, {**place, **where}, look, extras)
            if not lines:
                say_empty(axes, chart.if_empty)
        cells[panel, 0].set_title(wrapped(heading(roles.panels, place), 56 if columns == 1 else 32))

    for (panel, level), axes in cells.items():
        _complete_panel(axes, chart, rows[level])
        along, across = chart.along_and_across(axes)
        along.set_label_text(chart.along.long_name)
        across.set_label_text(wrapped(rows[level].label, 36))
        if panel % columns:
            axes.set_ylabel("")
            axes.tick_params(which="both", labelleft=False)
        if level < len(rows) - 1:
            axes.set_xlabel("")
            axes.tick_params(which="both", labelbottom=False)
    figure.align_ylabels()
    return Page(figure, _chart_legend(chart, kinds, dashed) | extras)


def _heights(rows: int) -> list[float]:
    return [1.0] + [LOWER_ROW] * (rows - 1)


def _chart_legend(chart: Chart, kinds: set[str], dashed: bool) -> Legend:
    series, style = chart.roles.series, chart.roles.style
    common: Look = {"markersize": 4.5}
    if "simulation" not in kinds:
        common["marker"] = "none"
    elif "theory" not in kinds:
        common["linestyle"] = "none"
    legend: Legend = {}
    if series:
        for place, value in enumerate(series.values):
            legend[series.label(value)] = Line2D([], [], **chart.roles.series_look(place, dashed) | common)
    if style:
        for value in style.values:
            look: Look = chart.roles.style_look({style.key: value}) | {"color": GREY, "marker": "o"}
            legend[style.label(value)] = Line2D([], [], **look | common)
    elif not (series and dashed):
        return legend | side_legend(chart.side_labels, kinds)
    # A full line now stands for one value of a key, so words alone say what lines and points are.
    for kind, marks in (("theory", "lines"), ("simulation", "points")):
        if kind in kinds:
            legend[f"{chart.side_labels[kind]} (all {marks})"] = Line2D([], [], linestyle="none")
    return legend | side_legend(chart.side_labels, kinds & {"bound"})


def draw_over(all_axes: Sequence[Axes], chart: Chart, name: str) -> Legend:
    """Add a row of the chart to each of these axes, and return the whole legend of the first.

    There are no panels: each of their curves takes the next colour of the axes, and `name` in its label.
    """
    top, roles = all_axes[0], chart.roles
    rows = list(zip(all_axes, map(_in_own_colours, chart.rows), strict=False))
    for axes, _ in rows:
        _claim_axis(axes, chart)
    follows_another = [_name_quantity(axes, chart, row) for axes, row in rows]

    coloured = [axis for axis in (*roles.panels, roles.series) if axis]
    styled = [roles.style] if roles.style else []
    extras: Legend = {}
    for colour_point in combinations(coloured):
        colour_look = _next_look(top)
        for style_point in combinations(styled):
            where = {**colour_point, **style_point}
            look = colour_look | roles.style_look(where)
            lines, *_ = [_draw_at(axes, chart, row, where, look, extras) for axes, row in rows]
            words = [name, literal(wrapped(heading(coloured + styled, where), 60))]
            if follows_another[0]:
                words.append(chart.rows[0].label)
            if lines and any(words):
                lines[0].set_label(_unique(", ".join(filter(None, words)), top))
    for axes, row in rows:
        # The other scales would fix the limits, and cut off what is drawn later.
        _scale(axes, chart, "log" if row.scale == "log" else "linear")
    return _entries(top) | side_legend(SIDE_LABELS, chart.kinds()) | extras


def _in_own_colours(row: Row) -> Row:
    """Beside another result, no curve is common to all, so none is grey."""

    def curves_at(where: Where) -> list[Curve]:
        return [dataclasses.replace(curve, is_common=False) for curve in row.curves_at(where)]

    return row._replace(curves=curves_at)


def _claim_axis(axes: Axes, chart: Chart) -> None:
    """Refuse curves that run along something else than those already there. The label's id remembers it."""
    along, across = chart.along_and_across(axes)
    meaning = f"along {chart.along.key}"
    if not chart.along.is_numeric:
        meaning += f" ({', '.join(map(str, chart.along.values))})"
    for axis in (along, across):
        earlier = axis.label.get_gid() or ""
        if axes.has_data() and earlier.startswith("along ") and (axis is across or earlier != meaning):
            raise InputError(
                f"Curves {meaning} cannot be laid over curves {earlier}: "
                "they must run along the same axis. Choose it with plot.x."
            )
    along.label.set_gid(meaning)
    if not along.get_label_text():
        along.set_label_text(literal(chart.along.long_name))


def _name_quantity(axes: Axes, chart: Chart, row: Row) -> bool:
    """Add it to the axis's label, unless that is the user's own. Returns whether others came before it."""
    _, axis = chart.along_and_across(axes)
    text = axis.get_label_text()
    if text and text != axis.label.get_gid():
        return False
    quantities = list(dict.fromkeys([*text.splitlines(), literal(row.label)]))
    axis.set_label_text("\n".join(quantities)).set_gid("\n".join(quantities))
    return quantities[0] != literal(row.label)


def _next_look(axes: Axes) -> Look:
    """The colour that Matplotlib would take next. Once the colours repeat, the lines are dashed."""
    (probe,) = axes.plot([], [])
    probe.remove()
    colour = probe.get_color()
    earlier = [line for line in axes.lines if not str(line.get_label()).startswith("_")]
    repeats = sum(same_color(line.get_color(), colour) for line in earlier)
    marker = MARKERS[len(earlier) % len(MARKERS)]
    return {"color": colour, "marker": marker, "linestyle": LINES[repeats % len(LINES)]}


def _unique(label: str, axes: Axes) -> str:
    _, taken = axes.get_legend_handles_labels()
    candidate, count = label, 1
    while candidate in taken:
        count += 1
        candidate = f"{label} ({count})"
    return candidate


def _entries(axes: Axes) -> Legend:
    """All that is labelled on these axes, and then what else their legend explains."""
    marks, labels = axes.get_legend_handles_labels()
    legend: Legend = dict(zip(labels, marks, strict=True))
    box = axes.get_legend()
    if box is not None:
        for text, mark in zip(box.get_texts(), box.legend_handles, strict=True):
            if mark is not None:
                legend.setdefault(text.get_text(), mark)
    return legend


def overlay_page(charts: Sequence[Chart], names: Sequence[str]) -> Page:
    """Several charts over each other, with a row for each quantity that they all have."""
    rows = []
    for row in charts[0].rows:
        alike = [other for chart in charts for other in chart.rows if other.name == row.name]
        if len(alike) == len(charts) and not all(other.is_flat for other in alike):
            rows.append(row)
    if not rows:
        shown = " and ".join(dict.fromkeys(chart.rows[0].label for chart in charts))
        raise InputError(f"These results show {shown}: they must show the same. Choose it with plot.y.")
    heights = _heights(len(rows))
    figure = new_figure(4.8, 3.2 * sum(heights))
    column = list(figure.subplots(len(rows), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
    legend: Legend = {}
    for chart, name in zip(charts, names, strict=True):
        own = {row.name: row for row in chart.rows}
        legend |= draw_over(column, dataclasses.replace(chart, rows=[own[row.name] for row in rows]), name)
    together = dataclasses.replace(charts[0], notes=[])
    for axes, row in zip(column, rows, strict=True):
        _complete_panel(axes, together, row)
        axes.label_outer()
    for chart in charts:  # what is said of the panels holds for all
        chart.notes.extend(together.notes)
    figure.align_ylabels()
    return Page(figure, _entries(column[0]) | legend)


def plot_on(ax: Any, chart: Chart, label: str, path: FileName | None) -> Any:
    """Draw on the user's axes, renew their legend, and return them."""
    all_axes = given_axes(ax, len(chart.rows), path)
    legend = draw_over(all_axes, chart, str(label))
    if legend:
        all_axes[0].legend(list(legend.values()), list(legend), fontsize="small")
    return ax


def stays_at_a_half(activity: Floats, errors: Floats | None) -> bool:
    allowance = FLAT_WITHIN if errors is None else FLAT_WITHIN + 3 * np.nan_to_num(errors)
    return bool(np.isfinite(activity).any()) and not np.any(np.abs(activity - 0.5) > allowance)


def plot_steps(
    arrays: Mapping[str, Floats], labels: Mapping[str, str], path: FileName | None, ax: Any, label: str
) -> Any:
    """One trajectory: a row against the step for each of its `arrays` that has one of the `labels`."""
    along = np.arange(len(arrays["overlap"]), dtype=float)

    def curves(name: str, where: Where) -> list[Curve]:
        return [Curve("trajectory", along, arrays[name], arrays.get(f"{name}_errors"))]

    rows = []
    for name, words in labels.items():
        is_flat = len(labels) > 1 and name == "activity" and stays_at_a_half(arrays[name], None)
        scale = USUAL_SCALES.get(name, "linear")
        rows.append(Row(name, words, functools.partial(curves, name), scale, is_flat=is_flat))
    step = Dimension("step", "step t", (0, len(along) - 1))
    chart = Chart(step, rows, Roles(None, None, []), {}, "linear", [], if_empty="no values")
    if ax is not None:
        return plot_on(ax, chart, label, path)
    return shown(make_figure(lambda: finish(chart_page(chart), label, ""), path), path)
