"""Where retrieval ends: the edges against a swept key, or the scan that found them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from neurosim.results.layout import SIDES, Status
from neurosim.views.figures.canvas import GREY
from neurosim.views.figures.curves import Row, curve_figure
from neurosim.views.figures.marks import LINES, NOT_AN_EDGE, Curve, Roles, positions
from neurosim.views.figures.source import Dimension, Source, Where, dimension, number

EDGES = {"lowest": -1, "highest": 1}


def _sides(source: Source) -> list[str]:
    return [side for side in SIDES if source.run(side).group(f"boundary/{side}_scan")]


def _scanned(source: Source, side: str) -> Dimension:
    group = source.run(side).result.boundary
    return dimension(group, group.axes(f"{side}_scan")[-1])


def _annotate(source: Source) -> None:
    first, second = (source.run(side).scenario["boundary"] for side in ("theory", "simulation"))
    note = f"retrieval: M ≥ {number(first['overlap'])} after {first['steps']:,} steps"
    source.notes.append(
        note + f" ({second['steps']:,} in the simulation)" * (first["steps"] != second["steps"])
    )
    for side in _sides(source):
        run = source.run(side)
        source.notes += run.unfinished((f"boundary/{side}_status",))
        lowest, status = (run.read(f"boundary/{side}_{name}", {}) for name in ("lowest", "status"))
        if none := np.count_nonzero(np.isnan(lowest) & (status == Status.DONE)):
            source.notes.append(f"{side}: no scanned value retrieves at {none:,} of {status.size:,} points")
        if gaps := np.count_nonzero(run.read(f"boundary/{side}_has_gaps", {}) == 1):
            source.notes.append(f"{side}: at {gaps:,} of the points, retrieval also fails between the edges")


def _edge_errors(source: Source, side: str, edge: str, where: Where) -> Any:
    """None for an exact theory, whose edge is as sharp as the search's resolution."""
    run = source.run(side)
    scan_errors = run.read(f"boundary/{side}_scan_errors", where)
    if scan_errors is None or np.isnan(scan_errors).all():
        return None
    return run.read(f"boundary/{side}_{edge}_errors", where)


def edges(source: Source, along: Dimension, turned: bool) -> Figure:
    _annotate(source)
    sides = _sides(source)

    def read(side: str, name: str, where: Where) -> Any:
        return source.run(side).read(f"boundary/{side}_{name}", where)

    # An edge that was found nowhere, such as load 0 beneath a capacity, is left out.
    found = [
        edge
        for edge in EDGES
        if any(
            (np.isfinite(read(side, edge, {})) & (read(side, f"{edge}_is_end", {}) == 0)).any()
            for side in sides
        )
    ]

    def curves(where: Where) -> Iterator[Curve]:
        for side in sides:
            places, order = positions(along, source.run(side).sweep[along.key])
            for edge in found or EDGES:
                if (values := read(side, edge, where)) is None:
                    continue
                is_end = read(side, f"{edge}_is_end", where) == 1
                errors = _edge_errors(source, side, edge, where)
                yield Curve(
                    side,
                    places,
                    np.where(is_end, np.nan, values)[order],
                    None if errors is None else errors[order],
                )
                yield Curve(side, places, np.where(is_end, values, np.nan)[order], arrow=EDGES[edge])

    name = _scanned(source, sides[0]).long_name
    label = f"{found[0]} {name} that retrieves" if len(found) == 1 else f"range of {name} that retrieves"
    roles = Roles.assign(source, along.key, styles="statics" not in sides)
    points = f"simulation: half of {source.simulation.scenario['trials']:,} trials retrieve"
    row = Row(label, curves, source.plot.y_scale)
    return curve_figure(source, along, [row], roles, turned=turned, points=points, empty="no retrieval found")


def scan(source: Source) -> Figure:
    _annotate(source)
    sides = _sides(source)

    def curves(where: Where) -> Iterator[Curve]:
        for side in sides:
            if (values := source.run(side).read(f"boundary/{side}_scan", where)) is not None:
                errors = source.run(side).read(f"boundary/{side}_scan_errors", where)
                yield Curve(side, np.array(_scanned(source, side).values, float), values, errors)

    def mark_edges(axes: Axes, where: Where, look: Mapping[str, Any]) -> dict[str, Artist]:
        assert source.boundary is not None
        level, colour = source.boundary.overlap, look["color"]
        legend: dict[str, Artist] = {"criterion": axes.axhline(level, color=GREY, linewidth=0.5, zorder=0)}
        for side in sides:
            for edge, outward in EDGES.items():
                value = source.run(side).read(f"boundary/{side}_{edge}", where)
                is_end = source.run(side).read(f"boundary/{side}_{edge}_is_end", where)
                error = _edge_errors(source, side, edge, where)
                if value is None or not np.isfinite(value):
                    continue
                style: dict[str, Any]
                if is_end:
                    label, style = (
                        NOT_AN_EDGE,
                        {"marker": "<>"[outward > 0], "fillstyle": "none", "ls": "none"},
                    )
                    axes.plot(value, level, color=colour, gid=f"{side} bound", **style)
                elif side == "simulation":
                    label, style = "edge, simulation", {"marker": "*", "markersize": 9, "ls": "none"}
                    axes.errorbar(value, level, xerr=error, color=colour, gid=f"{side} edge", **style)
                else:
                    label, style = (
                        f"edge, {side}",
                        {"linestyle": LINES[3 if side == "statics" else 2], "lw": 1},
                    )
                    axes.axvline(value, color=colour, gid=f"{side} edge", **style)
                    if error is not None:
                        band = {"color": colour, "alpha": 0.2, "lw": 0, "gid": f"{side} edge error"}
                        axes.axvspan(value - error, value + error, **band)
                legend[label] = Line2D([], [], color=GREY, **style)
        return legend

    row = Row("final overlap M", curves, source.plot.y_scale, mark_edges)
    roles = Roles.assign(source, None, styles="statics" not in sides)
    points = f"simulation, mean of {source.simulation.scenario['trials']:,} trials"
    return curve_figure(source, _scanned(source, sides[0]), [row], roles, points=points)
