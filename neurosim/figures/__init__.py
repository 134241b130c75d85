"""Figures, drawn from a result alone. Matplotlib is loaded only when one is drawn."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from neurosim.errors import InputError
from neurosim.outputs import check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from neurosim.results.result import Result

__all__ = ["check_figure_path", "draw"]

SUFFIXES = (".png", ".pdf", ".svg")


def check_figure_path(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any work is done, a path that no figure can be saved to."""
    path = Path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot draw to {path}: the name must end in .png, .pdf or .svg.")
    check_writable(path)
    return path


def draw(
    result: "Result",
    path: str | os.PathLike[str] | None = None,
    *,
    plot: Mapping[str, Any] | None = None,
    simulation: "Result | None" = None,
) -> "Figure":
    """The figure that suits a result, saved as PNG, PDF or SVG if a path is given.

    `plot` overrides keys of the scenario's [plot] table; None drops one. `simulation` is a second run of
    the scenario, with the same swept keys but perhaps fewer values, to take the simulated points from.
    """
    destination = None if path is None else check_figure_path(path)

    from neurosim.figures.canvas import house_style, save
    from neurosim.figures.choice import compose
    from neurosim.figures.source import Source

    source = Source(result, plot or {}, simulation)
    with house_style():
        figure = compose(source)
        if destination is not None:
            save(figure, destination)
    return figure
