"""matplotlib's lines, markers and labels in plotly's words."""

from __future__ import annotations

from typing import Any

from matplotlib.artist import Artist
from matplotlib.lines import Line2D

from .panel import UnknownArtistError
from .values import PIXELS_PER_POINT, Json, as_text, colour

_DASHES = {  # matplotlib's patterns, in line widths
    **dict.fromkeys(("--", "dashed"), (3.7, 1.6)),
    **dict.fromkeys(("-.", "dashdot"), (6.4, 1.6, 1, 1.6)),
    **dict.fromkeys((":", "dotted"), (1, 1.65)),
}
# plotly's symbol, and the size that makes it as large as matplotlib's of size 1.
_SYMBOLS = {
    "o": ("circle", 1.0),
    ".": ("circle", 0.5),
    "s": ("square", 1.0),
    "D": ("diamond", 1.1),
    "d": ("diamond-tall", 0.8),
    "^": ("triangle-up", 1.0),
    "v": ("triangle-down", 1.0),
    "<": ("triangle-left", 1.0),
    ">": ("triangle-right", 1.0),
    "*": ("star", 0.8),
    "P": ("cross", 0.9),
    "X": ("x", 0.9),
    "+": ("cross-thin", 0.75),
    "x": ("x-thin", 0.9),
    "|": ("line-ns", 0.75),
    "_": ("line-ew", 0.75),
}


def label_of(artist: Artist) -> str:
    """Its name in a legend. matplotlib's own names start with an underscore."""
    label = str(artist.get_label() or "")
    return "" if label.startswith("_") else as_text(label)


def stroke(edge: Any, width: float, dashes: Any) -> Json:
    """``dashes`` is a name, or an offset and a pattern in points."""
    if isinstance(dashes, str):
        pattern = [width * length for length in _DASHES.get(dashes, ())]
    else:
        pattern = dashes[1] or []
    dash = ",".join(f"{PIXELS_PER_POINT * length:.3g}px" for length in pattern)
    return {"color": colour(edge), "width": PIXELS_PER_POINT * float(width), "dash": dash or "solid"}


def line_style(line: Line2D) -> Json:
    # The public getter calls every pattern of one's own "--".
    dashes = getattr(line, "_dash_pattern", line.get_linestyle())
    return {
        **stroke(line.get_color(), line.get_linewidth(), dashes),
        "color": colour(line.get_color(), line.get_alpha()),
    }


def marker_style(line: Line2D) -> Json | None:
    marker = line.get_marker()
    if not isinstance(marker, str):
        raise UnknownArtistError("a marker with a shape of its own")
    if marker.strip().lower() in ("", "none"):
        return None
    if marker not in _SYMBOLS:
        raise UnknownArtistError(f"the marker {marker}")
    symbol, size = _SYMBOLS[marker]
    alpha = line.get_alpha()
    return {
        "symbol": symbol,
        "size": PIXELS_PER_POINT * size * line.get_markersize(),
        "color": colour(line.get_markerfacecolor(), alpha),
        "line": {
            "color": colour(line.get_markeredgecolor(), alpha),
            "width": PIXELS_PER_POINT * line.get_markeredgewidth(),
        },
    }
