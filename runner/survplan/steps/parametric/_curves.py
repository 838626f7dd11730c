"""A parametric model's curve for each group, and the nonparametric curves drawn behind it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from survplan.data.samples.covariates import Level
from survplan.data.samples.outcomes import RightCensored
from survplan.data.samples.sample import Sample
from survplan.results.displays import Series
from survplan.stats.core.censored_intervals import Intervals
from survplan.stats.core.ci_transforms import probability_limits
from survplan.stats.core.values import NE, Bools, Floats, critical_z
from survplan.stats.curves.kaplan_meier import product_limit
from survplan.stats.curves.turnbull import turnbull
from survplan.stats.parametric.curves import FittedCurve
from survplan.stats.parametric.fit import ParametricFit
from survplan.steps.shared.figures import step_series
from survplan.steps.shared.interval_censoring import SLOPES_NOTE, drawn_times, empty_series
from survplan.steps.shared.risk_sets import group_counts

COVARIATES_CHANGE = NE("covariates change during follow-up, so a subject has no single curve")

Curves = Mapping[Level, FittedCurve | NE]

_N_POINTS = 121


def group_curves(sample: Sample, data: Intervals, covariates: Floats, fit: ParametricFit) -> Curves:
    """Return each group's fitted curve, which is the average of its subjects' curves."""
    curves: dict[Level, FittedCurve | NE] = {}
    for code, level in enumerate(sample.group.levels):
        rows = np.flatnonzero(sample.group.codes == code)
        if sample.subject is not None and sample.continues.any():
            rows = rows[np.argsort(data.entry[rows], kind="stable")]
            _, first, subject_of = np.unique(
                sample.subject[rows], return_index=True, return_inverse=True
            )
            if (covariates[rows] != covariates[rows[first][subject_of]]).any():
                curves[level] = COVARIATES_CHANGE
                continue
            rows = rows[first]
        curves[level] = FittedCurve.of(fit.model, covariates[rows], data.weight[rows])
    return curves


def fitted_series(curves: Curves, end: float, shaded_level: float | None) -> Iterator[Series]:
    """Yield the fitted curves to draw, with limits at `shaded_level` if that is given."""
    # The times are closer together at the start, where a curve can fall steeply.
    times = end * np.linspace(0, 1, _N_POINTS) ** 1.5
    for level, curve in curves.items():
        if isinstance(curve, NE):
            yield empty_series(level)
            continue
        survival, se = np.transpose([curve.coarse.with_se(time) for time in times])
        band = None
        if shaded_level:
            band = probability_limits(survival, critical_z(shaded_level) * se, "log-log")
        yield Series(level.value, level.label, times, survival, band=band, shape="line")


def observed_series(sample: Sample, data: Intervals, end: float) -> tuple[list[Series], str]:
    """Return the nonparametric curves, to be drawn faintly, and a sentence that names them."""
    weighted = "" if sample.weight is None else "weighted "
    if isinstance(sample.outcome, RightCensored):
        note = f"Faint lines are {weighted}Kaplan-Meier curves"
        if data.entry.any():
            note += ", which are conditional on being event-free at the group's first entry"
        return list(_kaplan_meier_series(sample)), f"{note}."
    if data.entry.any():
        return [], "No Turnbull curve is drawn, as entry is delayed."
    series = [
        _turnbull_series(level, data, sample.group.codes == code, end)
        for code, level in enumerate(sample.group.levels)
    ]
    return series, f"A faint line is a {weighted}Turnbull curve. {SLOPES_NOTE}"


def _kaplan_meier_series(sample: Sample) -> Iterator[Series]:
    for level, counts in group_counts(sample).items():
        series = step_series(level, counts, 1, product_limit(counts), None)
        yield replace(series, marked=None, is_faint=True)


def _turnbull_series(level: Level, data: Intervals, rows: Bools, end: float) -> Series:
    if isinstance(curve := turnbull(data.take(rows)), NE):
        return replace(empty_series(level), is_faint=True)
    times = drawn_times(curve, end)
    heights = curve.interpolated(curve.survival, times)
    return Series(level.value, level.label, times, heights, shape="line", is_faint=True)
