"""Draw a figure of curves or residuals, and write its notes and its description."""

from collections.abc import Iterator, Mapping

import numpy as np

from survplan.report.document import Span
from survplan.report.drawing.figure_axes import x_axis
from survplan.report.drawing.figure_keys import cell_texts, legend_series, printed_inset
from survplan.report.drawing.figure_layout import EDGE, GAP, FigureLayout
from survplan.report.drawing.named_ticks import tick_name_footnote
from survplan.report.drawing.pens import Pen, pen_for
from survplan.report.drawing.pictures import SheetPicture
from survplan.report.drawing.sheet import GRID_COLOUR, LINE, TICK, Sheet
from survplan.report.drawing.traces import Trace
from survplan.report.house_style import ResolvedHouseStyle
from survplan.report.text_metrics import width, without_marks
from survplan.results.displays import Figure, Floats, Style

_DOT_COLOUR = "#555555"
_FRAME = 0.75
_KINDS = {"steps": "Step plot", "line": "Line plot", "points": "Scatter plot"}


def draw(
    figure: Figure, style_indices: Mapping[str, int], house_style: ResolvedHouseStyle
) -> SheetPicture:
    """Draw a figure. `style_indices` picks each group's dashes and its colour from their lists."""
    layout = FigureLayout(figure, house_style)
    pens = {group: pen_for(group, index, house_style) for group, index in style_indices.items()}
    return SheetPicture(_Drawing(layout, pens).sheet)


def figure_notes(figure: Figure, house_style: ResolvedHouseStyle) -> list[Span]:
    """Return the figure's own notes, then what the picture leaves out, then the inset's notes."""
    layout = FigureLayout(figure, house_style)
    notes = [
        Span(text) for text in (*figure.footnotes, tick_name_footnote(figure), *_omissions(layout))
    ]
    notes += layout.inset.notes if layout.inset else []
    return [note for note in dict.fromkeys(notes) if note.text]


def _omissions(layout: FigureLayout) -> Iterator[str]:
    for trace in layout.traces:
        if trace.is_thinned and trace.series.shape == "points":
            yield "The dots are an even sample of the points, with those that lie apart from it."
        elif trace.is_thinned:
            yield "Where censored times crowd together, only some are marked."
        if trace.is_band_cut:
            yield "Shading that reaches the edge of the plot goes beyond it."
    if layout.figure.counts and len(layout.labelled) < len(layout.ticks):
        yield "Counts are printed where there is room; results.csv has them at every tick."


def figure_description(figure: Figure, house_style: ResolvedHouseStyle) -> str:
    """Return the alternative text. Apart from those of the axis, its numbers are results."""
    keyed, (start, *_, end) = legend_series(figure), x_axis(figure).labels
    kind = _KINDS[keyed[0].shape] if keyed else "Plot"
    if not any(len(curve.x) for curve in figure.series):
        kind += ", with nothing drawn"
    sentences = [
        kind,
        f"Vertical axis: {figure.y_label}",
        f"Horizontal axis: {figure.x_label}, from {start} to {end}",
        f"It shows: {'; '.join(curve.label for curve in keyed)}",
        *_ranking(figure),
    ]
    for heading, rows in figure.counts[:1]:
        firsts = (house_style.number(row[0].value, Style.COUNT) for row in rows)
        sentences.append(f"{heading} at {start}, in that order: {'; '.join(firsts)}")
    if inset := printed_inset(figure, house_style):
        for row in inset.rows:
            cells = zip(inset.columns, map(without_marks, cell_texts(row)), strict=False)
            values = "; ".join(
                f"{without_marks(column.heading)} {text}" for column, text in cells if text
            )
            sentences.append(": ".join(filter(None, [without_marks(row.label), values])))
    return " ".join(f"{sentence}." for sentence in sentences)


def _ranking(figure: Figure) -> Iterator[str]:
    """Yield a sentence on the curves' order halfway along their shared range, unless two tie."""
    curves = [curve for curve in legend_series(figure) if curve.group]
    known = [curve.x[np.isfinite(curve.y)] for curve in curves]
    if len(curves) < 2 or not all(map(len, known)):
        return
    start = max(figure.ticks[0], *(x[0] for x in known))
    end = min(figure.ticks[-1], *(x[-1] for x in known))
    if start >= end:
        return
    middle = (start + end) / 2
    heights = [
        curve.y[np.searchsorted(curve.x, middle, side="right") - 1]
        if curve.shape == "steps"
        else np.interp(middle, curve.x, curve.y)
        for curve in curves
    ]
    if np.isfinite(heights).all() and len(set(heights)) == len(heights):
        order = "; ".join(curves[index].label for index in np.argsort(heights)[::-1])
        yield f"Halfway through the time that the curves share, from highest to lowest: {order}"


class _Drawing:
    def __init__(self, layout: FigureLayout, pens: Mapping[str, Pen]) -> None:
        self._layout, self._plot = layout, layout.parts.plot
        self.sheet = sheet = Sheet(layout.width, layout.height)
        parts, plot = layout.parts, self._plot
        keys = [pens[series.group] for series in legend_series(layout.figure)]

        self._axes()
        if parts.inside:
            inset, box = parts.inside
            # At the right edge, the inset's background must leave no stubs of grid lines.
            is_at_right = plot.right - box.right < 2 * GAP
            x = [box.left - 2, plot.right + 1 if is_at_right else box.right + 2]
            y = [box.top - 1, box.bottom + 1]
            # The curves are drawn later, so this hides only the grid.
            sheet.area([*x, *x[::-1]], np.repeat(y, 2), color="white")
            inset.draw(sheet, box.left, box.top, keys)
        for layer in (self._shading, self._curve):
            for trace in sorted(layout.traces, key=lambda trace: not trace.series.is_faint):
                layer(trace, pens[trace.series.group])
        centred = plot.left + (plot.width - parts.above.width) / 2
        left = min(centred, layout.width - parts.above.width - EDGE / 2)
        parts.above.draw(sheet, left, EDGE, keys)
        parts.counts.draw(sheet, plot.bottom + layout.axis_height, layout.labelled, keys)

    def _x(self, shares: Floats) -> Floats:
        return self._plot.left + shares * self._plot.width

    def _y(self, shares: Floats) -> Floats:
        return self._plot.bottom - shares * self._plot.height

    def _axes(self) -> None:
        layout, sheet, plot = self._layout, self.sheet, self._plot
        y_axis = layout.y_axis
        for y, label in zip(self._y(y_axis.shares(y_axis.ticks)), y_axis.labels, strict=True):
            sheet.line([plot.left, plot.right], [y, y], color=GRID_COLOUR)
            sheet.line([plot.left - TICK, plot.left], [y, y], linewidth=_FRAME)
            sheet.text(plot.left - TICK - 2, y - LINE / 2, label, ha="right")
        numbers = max(map(width, y_axis.labels))
        left = plot.left - TICK - numbers - 2 * GAP - LINE * len(layout.parts.y_label)
        sheet.vertical_lines(left, plot.top + plot.height / 2, layout.parts.y_label)
        sheet.line(
            [plot.left, plot.left, plot.right], [plot.top, *[plot.bottom] * 2], linewidth=_FRAME
        )
        for x in layout.ticks:
            sheet.line([x, x], [plot.bottom, plot.bottom + TICK], linewidth=_FRAME)
        for tick, x in layout.labelled.items():
            sheet.lines(x, plot.bottom + TICK + 1, layout.tick_lines[tick], ha="center")
        top = plot.bottom + layout.ticks_height
        sheet.lines(plot.left + plot.width / 2, top, layout.x_label, ha="center")

    def _shading(self, trace: Trace, pen: Pen) -> None:
        for x, lower, upper in trace.bands:
            outline = self._x(np.append(x, x[::-1])), self._y(np.append(lower, upper[::-1]))
            self.sheet.area(*outline, self._plot, color=pen.colour, alpha=0.12)

    def _curve(self, trace: Trace, pen: Pen) -> None:
        faint = {"color": pen.colour, "alpha": 0.5, "linewidth": 0.8}
        marker = {"marker": "|", "color": pen.colour, "markersize": 5.5, "markeredgewidth": 0.7}
        if trace.series.shape == "points":
            marker = {"marker": ".", "color": _DOT_COLOUR, "markersize": 5, "markeredgewidth": 0}
            marker["alpha"] = 0.55
        for (x, y), style in (
            (trace.line, faint if trace.series.is_faint else pen.style),
            (trace.marks, {**marker, "linestyle": ""}),
        ):
            if len(x):
                self.sheet.line(self._x(x), self._y(y), self._plot, **style)
