"""Reads the numbers back out of a figure."""

import numpy as np
from matplotlib.text import Text

from tests.support import small


def run(only=None, **changes):
    return small(**changes).run(progress=False, only=only)


def lines(axes, side):
    return [line for line in axes.lines if line.get_gid() == side]


def numbers(line):
    return np.array(line.get_xdata(orig=False)), np.array(line.get_ydata(orig=False))


def bars(axes, place=0):
    """Half the length of each error bar of one set of points, as (x, y)."""
    segments = axes.containers[place].lines[2][0].get_segments()
    return np.array([(segment[1] - segment[0]) / 2 for segment in segments if len(segment)]).T


def legend(figure):
    return [" ".join(text.get_text().split()) for box in figure.legends for text in box.get_texts()]


def words(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())
