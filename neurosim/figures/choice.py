"""Picks the kind of figure from the [plot] table, and from the result where the table is silent."""

from matplotlib.figure import Figure

from neurosim.errors import InputError
from neurosim.figures import boundaries, finite_size, records, trajectories
from neurosim.figures.roles import MOST_SERIES
from neurosim.figures.source import Dimension, Source
from neurosim.model.settings import refusal


def compose(source: Source) -> Figure:
    plot, result = source.plot, source.theory.result
    if source.theory.group("validation/ensemble/status"):
        return finite_size.finite_size(source)
    # The axes that no key of the table claims: numbers before labels, the longest first.
    free = [axis for key, axis in source.sweep.items() if key not in (plot.x, plot.series, plot.panels)]
    free.sort(key=lambda axis: (len(axis) == 1, not axis.is_numeric, -len(axis)))
    if source.boundary:
        asked = source.boundary.parameter in (plot.x, plot.y)
        if "boundary" in result and (asked or (plot.y is None and plot.x != "step")):
            return _boundary(source, source.boundary.parameter, free)
        if asked:
            raise InputError(f"This result holds no boundary in {source.boundary.parameter} to plot.")
    if plot.x in source.sweep:
        return trajectories.final_values(source, source.sweep[plot.x])
    if not (plot.x or plot.y or plot.series) and records.has_records(source):
        return records.records(source)
    if plot.x is None:
        long = [axis for axis in free if axis.is_numeric and len(axis) > MOST_SERIES]
        if len(long) > 1 and plot.series is None:
            return trajectories.heat_map(source, *long[:2])
        if long or (free and source.theory.scenario["steps"] == 0):
            return trajectories.final_values(source, (long or free)[0])
    return trajectories.trajectories(source)


def _boundary(source: Source, parameter: str, free: list[Dimension]) -> Figure:
    plot = source.plot
    turned = plot.x == parameter
    other = plot.y if turned else plot.x
    if other in source.sweep:
        return boundaries.edges(source, source.sweep[other], turned)
    if other is None and free and len(free[0]) > 1:
        return boundaries.edges(source, free[0], turned)
    if other not in (None, "overlap"):
        allowed = f"a swept key{' or overlap' * turned}, since the other axis is the boundary's parameter"
        raise refusal("plot.y" if turned else "plot.x", other, allowed)
    return boundaries.scan(source)
