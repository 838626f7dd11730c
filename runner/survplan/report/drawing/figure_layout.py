"""Place a figure's parts, by arithmetic on the fonts' widths so that the bytes never vary."""

from collections.abc import Iterator
from dataclasses import dataclass

from survplan.report.drawing.figure_axes import labels_that_fit, x_axis, y_axis
from survplan.report.drawing.figure_keys import (
    CountLabelling,
    CountTables,
    Inset,
    Legend,
    legend_series,
    printed_inset,
)
from survplan.report.drawing.named_ticks import tick_name_lines
from survplan.report.drawing.sheet import LINE, MAX_HEIGHT, TICK, WIDTH, Box
from survplan.report.drawing.traces import trace
from survplan.report.house_style import ResolvedHouseStyle
from survplan.report.text_metrics import width, wrapped
from survplan.results.displays import Figure

# Lengths are in points.
EDGE, GAP = 2.0, 4.0
_DEFAULT_PLOT_HEIGHT, _COMFORTABLE_PLOT_HEIGHT, _MIN_PLOT_HEIGHT = 230.0, 180.0, 100.0
_PAIRED_PLOT_HEIGHT = 200.0
"""A figure without counts has this height, so that two of them can share a page."""
_X_LABEL_ROOM, _MIN_RIGHT_MARGIN, _CLEARANCE = 320.0, 10.0, 5.0


@dataclass(frozen=True)
class Arrangement:
    above: Legend | Inset
    counts: CountTables
    plot: Box
    y_label: list[str]
    inside: tuple[Inset, Box] | None = None


class FigureLayout:
    """Stacks a legend or the inset, the plot, its x axis and the count tables, from the top."""

    def __init__(self, figure: Figure, house_style: ResolvedHouseStyle) -> None:
        self.figure, self._house_style = figure, house_style
        self.x_axis, self.y_axis = x_axis(figure), y_axis(figure)
        self.traces = [trace(curve, self.x_axis, self.y_axis) for curve in figure.series]
        self.inset = printed_inset(figure, house_style)
        self.x_label = wrapped(figure.x_label, _X_LABEL_ROOM)
        self._names = tick_name_lines(figure)
        self.tick_lines = self._names or [[label] for label in self.x_axis.labels]
        self.ticks_height = TICK + GAP + LINE * max(map(len, self.tick_lines))
        self.axis_height = self.ticks_height + LINE * len(self.x_label)
        self.parts = parts = next(self._arrangements())
        self.width = max(WIDTH, parts.above.width + EDGE)  # Only enormous numbers widen the figure.
        self.height = parts.plot.bottom + self.axis_height + parts.counts.height + EDGE

        shares = self.x_axis.shares(figure.ticks)
        self.ticks: list[float] = (parts.plot.left + parts.plot.width * shares).tolist()
        widths = self._tick_widths(parts.counts)
        self.labelled = {
            index: self.ticks[index] for index in labels_that_fit(self.ticks, widths, GAP)
        }
        """This gives the x of each tick that has room for its label and counts."""

    def _arrangements(self) -> Iterator[Arrangement]:
        """Yield the arrangements that fit, best first. Numbered rows always give one."""
        keyed = legend_series(self.figure)
        labels = [series.label for series in keyed]
        for labelling in CountLabelling:
            short = full = labels
            is_numbered = labelling is CountLabelling.BY_NUMBER and bool(self.figure.counts)
            if is_numbered:
                short = [f"[{number}]" for number in range(1, len(labels) + 1)]
                full = [f"{number} {label}" for number, label in zip(short, labels, strict=True)]
            counts = CountTables(self.figure, short, labelling, self._house_style)
            legend = Legend(full if any(series.group for series in keyed) else [])
            options: list[tuple[Legend | Inset, Inset | None]] = [(legend, None)]
            if self.inset:
                whole = Inset(self.inset, full)
                options = [(Legend([]), whole), (whole, None)]
                if is_numbered:
                    options.insert(1, (legend, Inset(self.inset, short)))
            for above, inset in options:
                plot, y_label = self._plot(above, counts)
                if labelling is not CountLabelling.BY_NUMBER and (
                    counts.is_cramped or plot.height < _COMFORTABLE_PLOT_HEIGHT
                ):
                    continue
                if inset is None:
                    yield Arrangement(above, counts, plot, y_label)
                elif corner := self._free_corner(plot, inset):
                    yield Arrangement(above, counts, plot, y_label, (inset, corner))

    def _tick_widths(self, counts: CountTables) -> list[float]:
        # Names have been fitted to their room already.
        labels = [0 if self._names else width(label) for label in self.x_axis.labels]
        return list(map(max, labels, counts.widths or labels))

    def _plot(self, above: Legend | Inset, counts: CountTables) -> tuple[Box, list[str]]:
        top = EDGE + above.height + GAP
        room = MAX_HEIGHT - top - self.axis_height - counts.height - EDGE
        height = min(
            max(room, _MIN_PLOT_HEIGHT),
            _DEFAULT_PLOT_HEIGHT if counts.height else _PAIRED_PLOT_HEIGHT,
        )
        y_label = wrapped(self.figure.y_label, height)
        first, *_, last = self._tick_widths(counts)
        numbers = max(map(width, self.y_axis.labels))
        left = max(EDGE + LINE * len(y_label) + numbers + 2 * GAP + TICK, counts.stub + first / 2)
        right = max(last / 2 + EDGE, _MIN_RIGHT_MARGIN)
        return Box(left, top, WIDTH - left - right, height), y_label

    def _free_corner(self, plot: Box, inset: Inset) -> Box | None:
        """Return a corner where the inset is clear of every curve, mark and band, or None."""
        width_share = (inset.width + 2 * _CLEARANCE) / plot.width
        height_share = (inset.height + 2 * _CLEARANCE) / plot.height
        if width_share > 1 or height_share > 1:
            return None
        for x, y in (
            (1 - width_share, 1 - height_share),
            (0, 0),
            (0, 1 - height_share),
            (1 - width_share, 0),
        ):
            if not any(
                trace.enters((x, x + width_share), (y, y + height_share)) for trace in self.traces
            ):
                left, top = (
                    plot.left + x * plot.width,
                    plot.bottom - (y + height_share) * plot.height,
                )
                return Box(left + _CLEARANCE, top + _CLEARANCE, inset.width, inset.height)
        return None
