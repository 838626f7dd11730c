"""Draw a dot plot with a labelled row for each category, such as a Love plot."""

import itertools
from typing import Any

import numpy as np

from survplan.report.drawing.figure_axes import x_axis
from survplan.report.drawing.pictures import SheetPicture
from survplan.report.drawing.sheet import GRID_COLOUR, LINE, TICK, WIDTH, Box, Sheet
from survplan.report.text_metrics import width, wrapped
from survplan.results.displays import Figure

# Lengths are in points.
_MAX_LABEL_WIDTH, _GAP, _LEGEND, _AXIS, _EDGE = 220.0, 6.0, 20.0, 32.0, 14.0
_MARKERS: tuple[dict[str, Any], ...] = (
    {"marker": "o", "color": "#555555", "markerfacecolor": "white"},
    {"marker": "s", "color": "#0072b2"},
    {"marker": "^", "color": "#d55e00"},
)


def draw_dots(figure: Figure) -> SheetPicture:
    return SheetPicture(_sheet(figure))


def dots_description(figure: Figure) -> str:
    """Return the dot plot's alternative text."""
    series = " and ".join(curve.label.lower() for curve in figure.series)
    return (
        f"Dot plot of the {figure.x_label.lower()}, {series}, for: {'; '.join(figure.categories)}."
    )


def _sheet(figure: Figure) -> Sheet:
    axis, room = x_axis(figure), min(max(map(width, figure.categories)) + 1, _MAX_LABEL_WIDTH)
    labels = [wrapped(label, room) for label in figure.categories]
    edges = list(
        itertools.accumulate((LINE * len(label) + _GAP for label in labels), initial=_LEGEND)
    )
    plot = Box(room + _GAP, _LEGEND, WIDTH - room - _GAP - _EDGE, edges[-1] - _LEGEND)
    sheet, middles = Sheet(WIDTH, plot.bottom + _AXIS), np.add(edges[:-1], edges[1:]) / 2
    for lines, y in zip(labels, middles, strict=True):
        sheet.line([plot.left, plot.right], [y, y], color=GRID_COLOUR)
        sheet.lines(room, y - LINE * len(lines) / 2, lines, ha="right")
    for guide, x in zip(
        figure.guides, plot.left + axis.shares(figure.guides) * plot.width, strict=True
    ):
        sheet.line([x, x], [plot.top, plot.bottom], linestyle=(0, (4, 4)) if guide else "-")
    sheet.line([plot.left, plot.right], [plot.bottom] * 2, linewidth=0.75)
    for label, x in zip(axis.labels, plot.left + axis.shares(axis.ticks) * plot.width, strict=True):
        sheet.line([x, x], [plot.bottom, plot.bottom + TICK], linewidth=0.75)
        sheet.text(x, plot.bottom + TICK + 1, label, ha="center")
    sheet.text(
        plot.left + plot.width / 2, plot.bottom + TICK + LINE + 4, figure.x_label, ha="center"
    )
    legend_x = plot.left + _GAP
    for series, marker in zip(figure.series, itertools.cycle(_MARKERS)):
        xs = np.append(legend_x, plot.left + axis.shares(series.x) * plot.width)
        ys = np.append(2 + LINE / 2, middles[series.y.astype(int)])
        sheet.line(xs, ys, linestyle="", markersize=5, **marker)
        sheet.text(legend_x + _GAP, 2, series.label)
        legend_x += width(series.label) + 4 * _GAP
    return sheet
