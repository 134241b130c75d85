"""The look of every figure: style, fonts, title, legend and caption; and saving."""

import os
import textwrap
import unicodedata
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from neurosim.base.errors import InputError
from neurosim.views.figures.source import Source

# Okabe and Ito's colours, which stay apart in every kind of colour blindness; yellow is too pale for lines.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#555555"
FONT = "DejaVu Sans"
Look = dict[str, Any]  # properties of a Matplotlib artist
STYLE: dict[str, Any] = {
    "font.family": FONT,
    "font.size": 9,
    "text.parse_math": False,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 2.8,
    "savefig.dpi": 170,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "agg.path.chunksize": 10_000,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        # A letter that no installed font has is drawn as a box, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def new_figure(width: float, height: float) -> Figure:
    """The size is that of the panels, in inches. `finish` adds room for the words."""
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def wrapped(text: str, width: int) -> str:
    lines = (
        "".join(" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in line)
        for line in text.splitlines()
    )
    return "\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in lines)


def say_empty(axes: Axes, words: str = "nothing computed yet") -> None:
    axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", va="center", color=GREY)


def finish(figure: Figure, source: Source, legend: Mapping[str, Artist]) -> Figure:
    """Add title, caption and legend. The legend gets a margin of its own, so that it covers no data."""
    width, height = figure.get_size_inches()
    if legend:
        box = figure.legend(list(legend.values()), ["?"] * len(legend), loc="outside right center")
        for text, label in zip(box.get_texts(), legend, strict=True):
            text.set_text(wrapped(label, 28))  # set afterwards, or a leading underscore would hide the entry
        extent = box.get_window_extent()
        width, height = width + extent.width / figure.dpi, max(height, extent.height / figure.dpi + 0.3)
    words = []
    if source.title:
        words.append(figure.suptitle(wrapped(source.title, int(10 * width)), fontsize=11))
    if caption := "\n".join(filter(None, [source.caption(), "; ".join(dict.fromkeys(source.notes))])):
        words.append(figure.supxlabel(wrapped(caption, int(15 * width)), fontsize=8, color=GREY))
    _fall_back(figure.findobj(Text))
    height += sum(text.get_window_extent().height / figure.dpi + 0.1 for text in words)
    figure.set_size_inches(width, height)
    return figure


def _fall_back(texts: list[Text]) -> None:
    """Find installed fonts for the letters that the main one lacks."""
    missing = {ord(letter) for text in texts for letter in text.get_text() if not letter.isspace()}
    missing -= font_manager.get_font(font_manager.findfont(FONT)).get_charmap().keys()
    families = [FONT]
    for font in sorted(
        font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)
    ):
        if missing and font.style == "normal" and font.weight == 400 and "Last" not in font.name:
            with suppress(OSError, RuntimeError):  # listed, but since removed or unreadable
                if covered := missing & font_manager.get_font(font.fname).get_charmap().keys():
                    families.append(font.name)
                    missing -= covered
    for text in texts:
        text.set_fontfamily(families)


def save(figure: Figure, path: Path) -> None:
    """Whole or not at all: an earlier figure survives a failure."""
    part = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        figure.savefig(os.fspath(part), format=path.suffix[1:].lower())
        part.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        part.unlink(missing_ok=True)
