"""Render a sheet as PDF or PNG through matplotlib, with the same bytes every time."""

import contextlib
import functools
import io
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from survplan.report.drawing.sheet import PlacedText, Sheet
from survplan.report.text_metrics import FONT_SIZE, fallback_file, font_file

# The fonts get names of our own, so that another release on this machine is never used.
_FONTS = {"survplan text": font_file, "survplan fallback": fallback_file}
_SETTINGS: dict[Any, Any] = {
    "font.family": list(_FONTS),
    "font.size": FONT_SIZE,
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "path.snap": False,
}
_NO_METADATA = {"pdf": ("CreationDate", "Creator", "Producer"), "png": ("Software",)}
_DPI = 300
_COMMANDS = {1: "M", 2: "L", 3: "Q", 4: "C", 79: "Z"}
"""This maps matplotlib's path codes to SVG's commands."""


def as_file(sheet: Sheet, kind: str) -> bytes:
    file = io.BytesIO()
    with on_canvas(sheet) as canvas:
        canvas.savefig(file, format=kind, dpi=_DPI, metadata=dict.fromkeys(_NO_METADATA[kind]))
    return file.getvalue()


def outline(words: PlacedText) -> tuple[str, float]:
    """Return text as an SVG path, joined and in reading order with y upward, and its length."""
    with _our_style():
        font = font_manager.FontProperties(weight=words.style.get("weight", "normal"))
        path = TextPath((0, 0), words.text, words.style.get("size", FONT_SIZE), font)
        commands = [
            _COMMANDS[int(code)]
            + " ".join(f"{point:.2f}" for point in points if code != path.CLOSEPOLY)
            for points, code in path.iter_segments(simplify=False)
        ]
        return "".join(commands), float(path.get_extents().x1)


@contextlib.contextmanager
def _our_style() -> Iterator[None]:
    _register_fonts()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # The report gives one warning for all the letters that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextlib.contextmanager
def on_canvas(sheet: Sheet) -> Iterator[Canvas]:
    """Yield a matplotlib figure with the sheet drawn on it."""
    with _our_style():
        canvas = Canvas((sheet.width / 72, sheet.height / 72))
        points = (
            Affine2D().scale(1 / sheet.width, -1 / sheet.height).translate(0, 1)
            + canvas.transFigure
        )
        for item in sheet.items:
            style = {"transform": points, "zorder": 1, **item.style}
            if isinstance(item, PlacedText):
                canvas.text(item.x, item.y, item.text, rotation_mode="anchor", **style)
                continue
            if box := item.within:
                corners = Bbox.from_extents(box.left, box.top, box.right, box.bottom)
                style["clip_box"] = TransformedBbox(corners, points)
            if item.is_filled:
                canvas.add_artist(Polygon(np.column_stack([item.x, item.y]), linewidth=0, **style))
            else:
                canvas.add_artist(Line2D(item.x, item.y, solid_capstyle="butt", **style))
        yield canvas


@functools.cache
def _register_fonts() -> None:
    font_manager.fontManager.ttflist += [
        font_manager.FontEntry(fname=file(name), name=family, weight=weight, size="scalable")
        for family, file in _FONTS.items()
        for name, weight in (("Regular", 400), ("Bold", 700))
    ]
