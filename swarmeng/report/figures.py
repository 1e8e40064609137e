"""One look for every plot, applied without touching the user's matplotlib settings."""

from __future__ import annotations

import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Any

from swarmeng.errors import InputError

from .blocks import Figure
from .fonts import MAIN_FAMILY, find_fallback, warn_of_missing

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

# Colour-blind safe. Series differ in dash pattern too, so that they survive a grey print.
BLUE = "#0b4f8a"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#c23b00"
PURPLE = "#b8659b"
SKY = "#56b4e9"
BLACK = "#1a1a1a"
GREY = "#6e6e6e"
PALE = "#dfe6ee"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY)
DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 1)), (0, (4, 3, 1, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
WIDTH_INCHES = 7.0

_SVG_DPI = 72  # its unit is the point
_NOTE_WIDTH = 125  # characters of a note that fit across a figure
_SUPERSCRIPTS = str.maketrans("0123456789-−.", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻·")
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "#d0d0d0",
    "lines.linewidth": 1.5,
    "savefig.dpi": 160,
    "svg.hashsalt": "swarmeng",  # fixed ids, so that the same figure gives the same bytes
    "text.parse_math": False,
}


def render_svg(figure: Figure) -> bytes:
    """Draw a figure as vector graphics."""
    return render_image(figure, "svg")


def render_image(figure: Figure, form: str) -> bytes:
    """Draw a figure as ``"svg"``, ``"png"`` or ``"pdf"``."""
    if form not in ("svg", "png", "pdf"):
        raise InputError("a plot's name must end in .png, .svg or .pdf.")
    from matplotlib.figure import Figure as Canvas

    with _style():
        canvas = _draw(figure, Canvas)
        stream = io.BytesIO()
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type")) if form == "svg" else None
        if form == "svg":
            _lay_out_for_svg(canvas)
        canvas.savefig(stream, format=form, metadata=metadata)
    return stream.getvalue()


def load_plotting() -> None:
    """Import what `render_svg` needs, ahead of time."""
    for module in ("figure", "style", "backends.backend_svg"):
        import_module(f"matplotlib.{module}")


def rehearse() -> None:
    """Draw a figure for nobody. The first takes longest, as it opens the fonts."""

    def draw(canvas: Canvas) -> None:
        canvas.subplots().plot([0, 1])

    render_svg(Figure("", draw))


@contextmanager
def built(figure: Figure, new_canvas: Callable[..., Canvas]) -> Iterator[Canvas]:
    """A figure's artists, to be read and not rendered. Our style holds meanwhile, as ticks are made late."""
    with _style():
        canvas = new_canvas(figsize=(WIDTH_INCHES, figure.height), layout="constrained")
        figure.draw(canvas)
        yield canvas


def draw_with_pyplot(figure: Figure) -> Canvas:
    """Draw a figure with its title, on a canvas that pyplot can show."""
    from matplotlib import pyplot

    def draw(canvas: Canvas) -> None:
        figure.draw(canvas)
        if canvas.legends:  # in the margin, where a title of the figure's own would overlap it
            canvas.legends[0].set_title(figure.title)
        else:
            canvas.suptitle(figure.title)
        if canvas.canvas.manager is not None:
            canvas.canvas.manager.set_window_title(figure.title)

    with _style():
        canvas = _draw(Figure(figure.title, draw, height=figure.height), pyplot.figure)
        canvas.draw_without_rendering()  # ticks are made when first drawn, and must be made in our style
    return canvas


@contextmanager
def _style() -> Iterator[None]:
    import matplotlib.style
    from matplotlib.rcsetup import cycler

    style = {**_STYLE, "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES)}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # `_supply_fonts` says it once
        yield


def _draw(figure: Figure, new_canvas: Callable[..., Canvas]) -> Canvas:
    canvas = new_canvas(figsize=(WIDTH_INCHES, figure.height), layout="constrained")
    figure.draw(canvas)
    _label_log_axes_in_unicode(canvas)
    _supply_fonts(canvas)
    return canvas


def _lay_out_for_svg(canvas: Canvas) -> None:
    """Left to itself, ``savefig`` would draw the whole figure once more, only to lay it out."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    if engine := canvas.get_layout_engine():
        FigureCanvasSVG(canvas)
        canvas.set_dpi(_SVG_DPI)
        engine.execute(canvas)
        canvas.set_layout_engine(None)


def _supply_fonts(canvas: Canvas) -> None:
    """Give the labels fonts that have their characters. Where there is none, say so beside the plot."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    labels = canvas.findobj(Text)
    for axes in canvas.axes:
        # The names along a category axis become labels only on request.
        for axis in (axes.xaxis, axes.yaxis):
            if axis.units is not None:
                labels += axis.get_ticklabels()
    fallback = find_fallback("".join(label.get_text() for label in labels))
    for file in fallback.files.values():
        if all(font.fname != file for font in font_manager.fontManager.ttflist):
            font_manager.fontManager.addfont(file)
    if fallback.files:
        for label in labels:
            label.set_fontfamily([MAIN_FAMILY, *fallback.files])
    if fallback.missing:
        note = textwrap.fill(warn_of_missing(fallback.missing), _NOTE_WIDTH)
        if canvas.legends:  # in the margin, where a note of the figure's own would overlap it
            title = canvas.legends[0].get_title()
            canvas.legends[0].set_title(f"{title.get_text()}\n{note}".strip())
            title.set(fontsize=7, color=RED)
        else:
            canvas.supxlabel(note, fontsize=7, color=RED)


def _label_log_axes_in_unicode(canvas: Canvas) -> None:
    """Logarithmic ticks are written in mathtext, which is off."""
    from matplotlib.ticker import LogFormatterMathtext, LogFormatterSciNotation

    class UnicodeLogFormatter(LogFormatterSciNotation):
        def __call__(self, x: float, pos: int | None = None) -> str:
            label = super().__call__(x, pos).removeprefix("$\\mathdefault{").removesuffix("}$")
            label = re.sub(r"\^\{(.*?)\}", lambda power: power[1].translate(_SUPERSCRIPTS), label)
            return label.replace("\\times", "×").replace("-", "−")

    for axes in canvas.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter(UnicodeLogFormatter())
            if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                axis.set_minor_formatter(UnicodeLogFormatter())
