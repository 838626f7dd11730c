"""The `cumulative_incidence` step."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from survplan.data.samples.covariates import Level
from survplan.data.samples.sample import Sample
from survplan.plan.fields import Many, Times
from survplan.plan.step_options import IntervalOptions, Traits
from survplan.results.declarations import ESTIMATE, Quantity, ResultTable
from survplan.results.displays import Cell, Figure, Floats, Row, Style, Table, cell, interval
from survplan.stats.core.ci_transforms import TransformName, probability, probability_limits
from survplan.stats.core.risk_table import CENSORED, EVENT
from survplan.stats.core.values import NE, Estimate, critical_z
from survplan.stats.curves.cumulative_incidence import (
    ALMOST_ONE,
    AT_ONE,
    CompetingRisks,
    IncidenceCurve,
    IncidenceVariance,
    is_one,
)
from survplan.steps.contract import Step
from survplan.steps.output import Output
from survplan.steps.shared.figures import FigureOptions, OptionalFigure, step_series
from survplan.steps.shared.listings import list_curve
from survplan.steps.shared.quantile_options import SCALES
from survplan.steps.shared.result_tables import (
    FIGURE_COUNTS,
)
from survplan.steps.shared.risk_sets import group_counts, warn_of_gaps
from survplan.steps.shared.wording import cause_labels, duration, in_unit, percent

CurveName = Literal["incidence", "conditional"]
Curves = Mapping[Level, IncidenceCurve]

_NAMES: dict[CurveName, str] = {
    "incidence": "Cumulative incidence",
    "conditional": "Conditional probability",
}
_VARIANCES = {"aalen": "Aalen's variance", "delta": "the delta method's variance"}


class IncidenceFigure(FigureOptions):
    show: Annotated[Many[CurveName], Field(min_length=1)] = ["incidence"]
    """The curves to draw, in a figure for each cause: the cumulative `incidence`, or the
    `conditional` probability given no other event."""


class CumulativeIncidenceOptions(IntervalOptions):
    traits = Traits(strata="pools", honours=("entry", "count"))

    times: Times = []
    """The times at which to report the cumulative incidences and conditional probabilities."""
    ci: TransformName = "log-log"
    """The transformation on which the confidence limits are built. It is applied to the incidence
    itself, and not to one minus it."""
    variance: IncidenceVariance = "aalen"
    """The variance estimator for the standard errors and limits: Aalen's or the delta method's."""
    figure: OptionalFigure[IncidenceFigure] = IncidenceFigure()
    """Whether to draw the curves, or a map of the figures' options."""


class CumulativeIncidence(Step[CumulativeIncidenceOptions]):
    """Each cause's cumulative incidence under competing risks, and its conditional probability."""

    name = "cumulative_incidence"
    title = "Cumulative incidence"
    options_model = CumulativeIncidenceOptions
    tables = {
        "counts": ResultTable(
            "The number of events of each cause. `term` is the cause's code, here and below.",
            ("group", "term"),
            ("events",),
        ),
        "incidence": ResultTable(
            "The cumulative incidence of each cause at each of the `times`.",
            ("group", "term", "at"),
            ("at_risk", *ESTIMATE),
            Quantity(_NAMES["incidence"], Style.PROBABILITY),
            role="landmark",
        ),
        "conditional": ResultTable(
            "The probability of each cause by each time, given no other event by then.",
            ("group", "term", "at"),
            ESTIMATE,
            Quantity(_NAMES["conditional"], Style.PROBABILITY),
        ),
        "figure": FIGURE_COUNTS,
    }

    def run(self, sample: Sample, out: Output) -> None:
        options, groups, causes = self.options, group_counts(sample), sample.follow_up.causes
        for level, counts in groups.items():
            warn_of_gaps(level, counts, out)
        rows: dict[CurveName, list[Row]] = {"incidence": [], "conditional": []}
        figures = []
        for status, (cause, label) in enumerate(
            zip(causes, cause_labels(causes, self.setting), strict=True), EVENT
        ):
            out.label("term", cause, label)
            risks = {
                level: CompetingRisks(group, status, options.variance)
                for level, group in groups.items()
            }
            totals = (
                out.record(
                    "counts",
                    {"events": group.exits[:, status].sum()},
                    group=level.value,
                    term=cause,
                )
                for level, group in groups.items()
            )
            rows["incidence"] += [
                Row(label),
                Row("Events", [cell(Style.COUNT, total["events"]) for total in totals], 1),
            ]
            rows["conditional"].append(Row(label))
            for name in _NAMES:
                curves = {level: getattr(risk, name)() for level, risk in risks.items()}
                rows[name] += [self._row(name, cause, curves, time, out) for time in options.times]
                self._write_listing(name, cause, status, curves, out)
                if isinstance(options.figure, IncidenceFigure) and name in options.figure.show:
                    figures.append(self._figure(name, label, curves, options.figure, out))
        footnote = (
            f"Estimates with {percent(options.level)} limits on the {SCALES[options.ci]} scale, "
            f"from {_VARIANCES[options.variance]}."
        )
        headings = out.group_headings(sample)
        out.show(Table(self.heading, headings, rows["incidence"], footnotes=[footnote]))
        if options.times:
            meaning = "The probability of the cause by that time, given no other event by then."
            title = f"{self.heading}: conditional probability"
            out.show(
                Table(title, headings, rows["conditional"], footnotes=[f"{meaning} {footnote}"])
            )
        for figure in figures:
            out.show(figure)

    def _row(self, name: CurveName, cause: str, curves: Curves, time: float, out: Output) -> Row:
        cells: list[Cell] = []
        for level, curve in curves.items():
            measure = curve.at(time)
            estimate = Estimate(measure.estimate, measure.se, measure.se, measure.se)
            if measure.se == 0 and is_one(measure.estimate):
                estimate = Estimate(measure.estimate, 0.0, AT_ONE, AT_ONE)
            elif not isinstance(measure.estimate, NE) and not isinstance(measure.se, NE):
                estimate = probability(
                    measure.estimate, measure.se, self.options.ci, self.options.level
                )
            at_risk = {"at_risk": curve.counts.at_risk_at(time)} if name == "incidence" else {}
            results = out.record(name, at_risk, estimate, group=level.value, term=cause, at=time)
            cells.append(interval(Style.PROBABILITY, results))
        return Row(f"At {duration(time, self.setting)}", cells, 1)

    def _limits(self, curve: IncidenceCurve) -> tuple[Floats, Floats]:
        margin = critical_z(self.options.level) * curve.se
        has_no_limits = (curve.estimate >= ALMOST_ONE) & (
            (margin == 0) | (self.options.ci != "linear")
        )
        margin[has_no_limits] = np.nan
        return probability_limits(curve.estimate, margin, self.options.ci)

    def _write_listing(
        self, name: CurveName, cause: str, status: int, curves: Curves, out: Output
    ) -> None:
        for level, curve in curves.items():
            columns = {
                "events": curve.counts.exits[:, status],
                "estimate": curve.estimate,
                "se": curve.se,
            }
            columns |= zip(("lower", "upper"), self._limits(curve), strict=True)
            list_curve(out, name, curve.counts, columns, group=level.value, term=cause)

    def _figure(
        self, name: CurveName, cause: str, curves: Curves, options: IncidenceFigure, out: Output
    ) -> Figure:
        groups = {level: curve.counts for level, curve in curves.items()}
        ticks = options.ticks_for(groups, self.setting.unit)
        series = []
        for level, curve in curves.items():
            band = self._limits(curve) if options.limits else None
            censored = curve.counts.exits[:, CENSORED]
            series.append(step_series(level, curve.counts, 0, curve.estimate, band, censored))
        footnote = options.footnote(self.options.level)
        if set(options.counts) - {"at_risk"}:
            footnote += " The counts under the axis take competing events as censored."
        return Figure(
            f"{_NAMES[name]}: {cause}",
            in_unit("Time", self.setting),
            _NAMES[name],
            series,
            ticks,
            counts=options.record_counts(groups, ticks, out),
            footnotes=[footnote],
            y_range=(0, None),
            y_ceiling=1,
        )

    def method(self) -> str:
        options = self.options
        return (
            "Competing events are not censored here. Each cause's cumulative incidence is the "
            "Aalen-Johansen estimate, in which events at one time share one risk set. Its "
            "conditional probability is that incidence over one minus the other causes' incidence. "
            f"Both have {_VARIANCES[options.variance]} and pointwise {percent(options.level)} "
            f"limits on the {SCALES[options.ci]} scale. Past a group's last observation they are "
            "not estimable, unless everyone has had an event."
        )
