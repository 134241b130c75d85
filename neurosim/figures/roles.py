"""Shares the swept axes out among colour, line style and panels."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np

from neurosim.figures.canvas import COLOURS
from neurosim.figures.source import Dimension, Source, Where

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
