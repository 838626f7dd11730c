"""What the steps that estimate a survival curve share: quantiles, landmarks, bands and figures."""

import abc
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import AfterValidator

from survplan.data.samples.covariates import Level
from survplan.data.samples.sample import Sample
from survplan.plan.fields import Proportions, Time, Times, increasing
from survplan.plan.step_hooks import OptionsWithHooks
from survplan.plan.step_options import Conflict, Setting, Traits
from survplan.results.declarations import ESTIMATE, ResultTable
from survplan.results.displays import (
    Cell,
    Number,
    Row,
    Style,
    SummaryRow,
    Table,
    cell,
    interval,
    limits,
)
from survplan.stats.core.risk_table import Counts
from survplan.stats.core.values import NE, NO_SUBJECTS, Value
from survplan.stats.curves.bands import Band, BandKind, confidence_band
from survplan.stats.curves.kaplan_meier import SurvivalCurve, TailRule
from survplan.stats.curves.quantiles import QuantileRule, crosses_earlier, quantile
from survplan.steps.contract import Step
from survplan.steps.curves._figures import CurveFigureOptions, curve_figures
from survplan.steps.output import Output
from survplan.steps.shared.figures import OptionalFigure
from survplan.steps.shared.listings import MAX_ROWS, cap_note, list_curve
from survplan.steps.shared.quantile_options import SCALES, CurveOptions
from survplan.steps.shared.result_tables import (
    EVENT_FREE_RATE,
    FIGURE_COUNTS,
    TIME_TO_EVENT,
)
from survplan.steps.shared.risk_sets import group_counts, is_weighted, warn_of_gaps
from survplan.steps.shared.wording import (
    duration,
    in_unit,
    percent,
    plain,
    quantile_name,
    sentence_case,
)

CURVE_TABLES = {
    "quantiles": ResultTable(
        "The time by which the proportion `at` has had the event.",
        ("group", "at"),
        ESTIMATE,
        TIME_TO_EVENT,
        at="proportion",
        role="quantile",
    ),
    "range": ResultTable(
        "The observed times. The note marks one that is censored.",
        ("group",),
        ("minimum", "maximum"),
        role="range",
    ),
    "spread": ResultTable(
        "Half the distance between the quartiles.",
        ("group",),
        ("semi_interquartile_range",),
        role="range",
    ),
    "survival": ResultTable(
        "The curve at each of the times.",
        ("group", "at"),
        ("at_risk", *ESTIMATE, "band_lower", "band_upper"),
        EVENT_FREE_RATE,
        role="landmark",
    ),
    "band": ResultTable(
        "The range and the width of the confidence band.",
        ("group",),
        ("start", "end", "critical_value"),
    ),
    "listing": ResultTable(
        "The curve at every time, with `listing`.",
        ("group", "at"),
        ("at_risk", "events", "censored", *ESTIMATE),
        EVENT_FREE_RATE,
    ),
    "figure": FIGURE_COUNTS,
}

_EVENTS_BEFORE_BAND = 10
_BANDS = {"equal_precision": "equal-precision", "hall_wellner": "Hall-Wellner"}
_TAILS = {
    "not_estimable": "is not estimable, unless it has reached 0",
    "carry_forward": "is carried forward",
    "exponential": "is continued as the exponential through its last point",
    "zero": "is taken as 0",
}


class SurvivalOptions(CurveOptions, OptionsWithHooks):
    traits = Traits(strata="pools", honours=("entry", "count"))

    times: Times = []
    """Landmarks: the times at which to report the curve."""
    quantiles: Proportions = [0.25, 0.5, 0.75]
    """Proportions failed."""
    quantile_ci: Literal["brookmeyer_crowley", "delta"] = "brookmeyer_crowley"
    """The method of the quantiles' limits."""
    interpolate: bool = False
    """Whether to read quantiles from straight lines between event times."""
    semi_interquartile: bool = False
    """Whether to report half the distance between the quartiles."""
    band: BandKind | None = None
    """A confidence band, on the scale of `ci`."""
    band_range: Annotated[tuple[Time, Time], AfterValidator(increasing)] | None = None
    """The band's first and last time. By default, the first and last event."""
    tail: TailRule = "not_estimable"
    """Landmarks and quantiles past a group's last observation."""
    listing: bool = False
    """Whether to print the curve at every time."""
    figure: OptionalFigure[CurveFigureOptions] = CurveFigureOptions()
    """false for no figure, or its options."""

    def options_without_effect(self) -> Iterator[Conflict]:
        if self.quantile_ci == "delta":
            yield Conflict("quantile_limits", "the quantiles' limits are by the delta method")

    @property
    def quantile_rule(self) -> QuantileRule:
        limit_rule = self.quantile_limits if self.quantile_ci != "delta" else self.quantile_ci
        return QuantileRule(self.plateau, limit_rule, self.interpolate, self.tail)

    def conflicts(self, setting: Setting) -> Iterator[Conflict]:
        if self.band_range and not self.band:
            yield Conflict("band_range", "there is no band; add one")
        if self.band and isinstance(self.figure, CurveFigureOptions) and self.figure.limits:
            yield Conflict("figure", "the figure shades the band, so it cannot shade limits too")
        if self.quantile_ci == "delta" and not self.quantiles:
            yield Conflict("quantile_ci", "there are no quantiles")
        if self.interpolate and not self.quantiles and not self.semi_interquartile:
            yield Conflict("interpolate", "there are no quantiles")


Options = TypeVar("Options", bound=SurvivalOptions)


@dataclass(frozen=True)
class GroupCurve:
    level: Level
    curve: SurvivalCurve
    band: Band | NE | None

    def band_at(self, time: float) -> tuple[Value, Value]:
        assert self.band
        return (self.band,) * 2 if isinstance(self.band, NE) else self.band.at(self.curve, time)


class CurveStep(Step[Options]):
    figure_title: ClassVar[str]
    _weighted = ""
    """What goes before the name of a count."""

    @abc.abstractmethod
    def curve(self, counts: Counts, sample: Sample) -> SurvivalCurve:
        """Return the curve of one of the sample's groups."""

    @property
    @abc.abstractmethod
    def variance_name(self) -> str: ...

    @property
    def ci(self) -> str:
        return f"({percent(self.options.level)} CI)"

    def run(self, sample: Sample, out: Output) -> None:
        options, groups = self.options, []
        for index, (level, counts) in enumerate(group_counts(sample).items()):
            curve, n = self.curve(counts, sample), sample.n_subjects(sample.group.codes == index)
            band: Band | NE | None = None
            if options.band:
                band = (
                    confidence_band(curve, n, options.band, options.band_range)
                    if n
                    else NO_SUBJECTS
                )
            groups.append(GroupCurve(level, curve, band))
            self._list(groups[-1], out)
            warn_of_gaps(level, counts, out)
            self._warn_of_low_coverage(groups[-1], out)
        method = "the delta" if options.quantile_ci == "delta" else "Brookmeyer and Crowley's"
        footnote = f"{sentence_case(self.variance_name)}; limits on the {SCALES[options.ci]} scale."
        if is_weighted(sample):
            footnote += " Curves and counts are weighted; N is not."
        in_full = footnote + (f" Quantile limits by {method} method." if options.quantiles else "")
        self._weighted = "weighted " if is_weighted(sample) else ""
        rows = self._quantile_rows(groups, out)
        out.offer_summary_columns(sample)
        self._offer(sample, rows, in_full, out)
        for time in options.times:
            landmark = [
                Row(f"At {duration(time, self.setting)}"),
                *self.landmark_rows(groups, time, out),
            ]
            self._offer(sample, landmark, in_full, out)
            rows += landmark
        rows += self._band_rows(groups, out) if options.band else []
        if rows:
            out.show(Table(self.heading, out.group_headings(sample), rows, "", [in_full]))
        if isinstance(options.figure, CurveFigureOptions):
            self._show_figures(groups, options.figure, out)
        for group in groups if options.listing else ():
            self._show_listing(group, footnote, out)

    def _offer(self, sample: Sample, rows: list[Row], footnote: str, out: Output) -> None:
        """Offer rows to the time-to-event summary. The first is the heading of the others."""
        values = [level.value for level in sample.group.levels]
        footnote = f"{self.title}{', unstratified' if self.setting.strata else ''}: {footnote}"
        for row in rows[1:]:
            cells = dict(zip(values, row.cells, strict=True))
            out.summarise(SummaryRow(str(row.label), cells, str(rows[0].label), footnote))

    def _warn_of_low_coverage(self, group: GroupCurve, out: Output) -> None:
        options, band, counts = self.options, group.band, group.curve.counts
        if options.band != "equal_precision" or options.ci == "arcsine":
            return
        if not isinstance(band, Band):
            return
        n_events = counts.events[: counts.position(band.start) + 1].sum()
        if options.ci in ("linear", "log") or n_events < _EVENTS_BEFORE_BAND:
            out.warn(
                f"{group.level.label}: this equal-precision band can cover well under "
                f"{percent(options.level)} of the time. Use ci: arcsine, or log-log with a "
                f"band_range that starts after {_EVENTS_BEFORE_BAND} events, or hall_wellner."
            )

    def _tail_note(self, group: GroupCurve, time: Value) -> str:
        """Says so where a number comes from the tail rule, not from the data."""
        curve = group.curve
        if isinstance(time, NE) or not len(curve.survival) or curve.survival[-1] == 0:
            return ""
        if not curve.counts.is_past_end(time):
            return ""
        return f"past the last observation the curve {_TAILS[self.options.tail]}"

    def _quantile_rows(self, groups: list[GroupCurve], out: Output) -> list[Row]:
        options, rule, rows = self.options, self.options.quantile_rule, []
        for failed in options.quantiles:
            cells = []
            for group in groups:
                curve, level = group.curve, group.level
                estimate = quantile(curve, failed, rule)
                is_in_tail = len(curve.survival) and curve.survival[-1] > 1 - failed + 1e-9
                note = self._tail_note(group, np.inf) if is_in_tail else ""
                results = out.record("quantiles", estimate, group=level.value, at=failed, note=note)
                cells.append(interval(Style.TIME, results))
                if rule.limits == "crossing" and crosses_earlier(curve, failed):
                    out.warn(
                        f"{level.label}: a pointwise limit rises again after it crosses "
                        f"{1 - failed:.12g}. As in R, the limit of the {quantile_name(failed)} is "
                        "the time at which it is nearest under that level, not its first crossing."
                    )
            rows.append(Row(f"{quantile_name(failed).capitalize()} {self.ci}", cells, indent=1))
        if options.semi_interquartile:
            rows.append(
                Row("Semi-interquartile range", [self._spread(group, out) for group in groups], 1)
            )
        if not rows:
            return []
        extent = Row("Range", [self._range(group, out) for group in groups], 1)
        return [Row(in_unit("Time to event", self.setting)), *rows, extent]

    def _range(self, group: GroupCurve, out: Output) -> Cell:
        counts, ends = group.curve.counts, []
        exits = np.flatnonzero(counts.exits.any(axis=1))
        for name, end in (("minimum", 0), ("maximum", -1)):
            value, note = NO_SUBJECTS if not len(exits) else float(counts.time[exits[end]]), ""
            # An event comes before a censoring at the same time.
            if len(exits) and (
                counts.censored[exits[end]] if end else not counts.events[exits[end]]
            ):
                note = "censored"
            result = out.record("range", {name: value}, group=group.level.value, note=note)[name]
            ends.append(Number(result, Style.TIME))
        return ends[0], " to ", ends[1]

    def _spread(self, group: GroupCurve, out: Output) -> Cell:
        first, third = (
            quantile(group.curve, p, self.options.quantile_rule).estimate for p in (0.25, 0.75)
        )
        spread = (
            third
            if isinstance(third, NE)
            else first
            if isinstance(first, NE)
            else (third - first) / 2
        )
        values = {"semi_interquartile_range": spread}
        note = self._tail_note(group, third)
        return cell(
            Style.TIME, *out.record("spread", values, group=group.level.value, note=note).values()
        )

    def landmark_rows(self, groups: list[GroupCurve], time: float, out: Output) -> list[Row]:
        at_risk, rates, bands = [], [], []
        for group in groups:
            curve, value = group.curve, group.level.value
            counted = {"at_risk": curve.counts.at_risk_at(time)}
            at_risk.append(
                cell(Style.COUNT, out.record("survival", counted, group=value, at=time)["at_risk"])
            )
            estimate, note = curve.at(time, self.options.tail), self._tail_note(group, time)
            results = out.record("survival", estimate, group=value, at=time, note=note)
            rates.append(interval(Style.PROBABILITY, results))
            if group.band:
                named = dict(zip(("band_lower", "band_upper"), group.band_at(time), strict=True))
                lower, upper = out.record("survival", named, group=value, at=time).values()
                bands.append(limits(Style.PROBABILITY, {"lower": lower, "upper": upper}))
        rows = [
            Row(sentence_case(f"{self._weighted}number at risk"), at_risk, 1),
            Row(f"Event-free rate {self.ci}", rates, 1),
        ]
        return [*rows, Row(f"{percent(self.options.level)} band", bands, 1)] if bands else rows

    def _band_rows(self, groups: list[GroupCurve], out: Output) -> list[Row]:
        ranges: list[Cell] = []
        critical = []
        for group in groups:
            band, names = group.band, ("start", "end", "critical_value")
            values = {name: band if isinstance(band, NE) else getattr(band, name) for name in names}
            start, end, value = out.record("band", values, group=group.level.value).values()
            ranges.append((Number(start, Style.TIME), " to ", Number(end, Style.TIME)))
            critical.append(cell(Style.STATISTIC, value))
        return [
            Row(self._band_name),
            Row(in_unit("Range", self.setting), ranges, 1),
            Row("Critical value", critical, 1),
        ]

    @property
    def _band_name(self) -> str:
        return f"{percent(self.options.level)} {_BANDS[str(self.options.band)]} band"

    def _show_figures(
        self, groups: list[GroupCurve], options: CurveFigureOptions, out: Output
    ) -> None:
        shading = {
            group.level: group.band.limits for group in groups if isinstance(group.band, Band)
        }
        footnote = options.footnote(self.options.level)
        if self.options.band:
            footnote += f" Shading shows the {self._band_name}."
        elif options.limits:
            shading = {group.level: group.curve.limits for group in groups}
        curves, title = (
            {group.level: group.curve for group in groups},
            self.options.title or self.figure_title,
        )
        for figure in curve_figures(title, curves, shading, footnote, options, self.setting, out):
            counts = [
                (sentence_case(self._weighted + name.lower()), counts)
                for name, counts in figure.counts
            ]
            out.show(replace(figure, counts=counts))

    def extra_columns(self, curve: SurvivalCurve) -> Mapping[str, np.ndarray]:
        """More columns for the file under curves/."""
        return {}

    def _list(self, group: GroupCurve, out: Output) -> None:
        curve, counts = group.curve, group.curve.counts
        columns = {"events": counts.events, "censored": counts.censored, "estimate": curve.survival}
        columns |= zip(("se", "lower", "upper"), (curve.se, *curve.limits), strict=True)
        if group.band:
            ends = group.band.limits if isinstance(group.band, Band) else (curve.se * np.nan,) * 2
            columns |= zip(("band_lower", "band_upper"), ends, strict=True)
        list_curve(
            out,
            "survival",
            counts,
            {**columns, **self.extra_columns(curve)},
            group=group.level.value,
        )

    def _show_listing(self, group: GroupCurve, footnote: str, out: Output) -> None:
        counts, rows = group.curve.counts, []
        positions = np.flatnonzero(counts.exits.any(axis=1))
        whole = {"at_risk": counts.at_risk, "events": counts.events, "censored": counts.censored}
        for index in positions[:MAX_ROWS]:
            time, numbers = float(counts.time[index]), {k: v[index] for k, v in whole.items()}
            results = out.record(
                "listing", numbers, group.curve.at(time), group=group.level.value, at=time
            )
            cells = [cell(Style.COUNT, results[name]) for name in whole]
            cells += [cell(Style.PROBABILITY, results[name]) for name in ("estimate", "se")]
            rows.append(Row(f"{time:.6g}", [*cells, limits(Style.PROBABILITY, results)]))
        columns = ["At risk", "Events", "Censored", "Event-free rate", "SE", self.ci.strip("()")]
        title, stub = (
            f"{self.heading} at every time: {group.level.label}",
            in_unit("Time", self.setting),
        )
        out.show(
            Table(
                title, columns, rows, stub, [footnote, *cap_note(len(positions), out, "survival")]
            )
        )

    def curve_method(self) -> str:
        """The sentences that follow the estimator's own."""
        options = self.options
        sentences = [
            f"Pointwise {percent(options.level)} limits are on the {SCALES[options.ci]} scale.",
            f"Past a group's last observation the curve {_TAILS[options.tail]}.",
        ]
        if options.quantiles or options.semi_interquartile:
            sentences.append(options.quantile_method())
        if options.band:
            span = "from the first event to the last that leaves the curve above 0"
            if options.band_range:
                start, end = map(plain, options.band_range)
                span = f"from {start} to {end}, as far as the curve there is between 0 and 1"
            sentences.append(f"The {self._band_name} is on the same scale, and runs {span}.")
        return " ".join(sentences)
