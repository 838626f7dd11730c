"""The mean number of recurrent events per subject, with its infinitesimal-jackknife variance."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from survplan.stats.core.group_contrasts import NO_VARIANCE, Measure
from survplan.stats.core.risk_table import EVENT, Counts, Observations, Timeline
from survplan.stats.core.stratum_scans import Segments
from survplan.stats.core.values import NO_SUBJECTS, Bools, Estimate, Floats, Ints, critical_z
from survplan.stats.curves.kaplan_meier import PAST_FOLLOW_UP

MeanScale = Literal["log", "linear"]

# A variance this small beside the sums that it is the difference of is a rounded 0.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Histories:
    """One group's rows in order of subject and time. Row i is at risk at first[i] to last[i]."""

    counts: Counts
    subjects: Segments
    first: Ints
    last: Ints
    status: Ints
    count: Floats
    """The same in all of a subject's rows."""

    @classmethod
    def of(
        cls,
        observations: Observations,
        timeline: Timeline,
        subject: Ints,
        members: Bools,
        counts: Counts,
    ) -> Self:
        """`timeline` is the whole sample's, unstratified, and `counts` are the members'."""
        rows = np.flatnonzero(members)
        rows = rows[np.lexsort((observations.exit[rows], subject[rows]))]
        cells = np.searchsorted(timeline.time, counts.time)
        return cls(
            counts,
            Segments(subject[rows]),
            np.searchsorted(cells, timeline.first[rows]),
            np.searchsorted(cells, timeline.last[rows], side="right") - 1,
            observations.status[rows],
            observations.count[rows],
        )


@dataclass(frozen=True)
class MeanCurve:
    counts: Counts
    mean: Floats
    se: Floats
    is_complete: bool
    """Whether terminal events have left nobody, so that the mean can rise no further."""

    def at(self, time: float) -> Measure:
        if not len(self.mean):
            return Measure.none(NO_SUBJECTS)
        if self.counts.is_past_end(time) and not self.is_complete:
            return Measure.none(PAST_FOLLOW_UP)
        index = self.counts.position(time)
        if index < 0:
            return Measure(0.0, 0.0)
        return Measure(float(self.mean[index]), float(self.se[index]))


def mean_cumulative(histories: Histories, *, has_terminal: bool) -> MeanCurve:
    """μ(t) = Σ S(s-)·d/Y over s <= t, with variance Σ_subjects (∂μ(t)/∂weight)².

    S is the Kaplan-Meier curve of the D terminal events, or 1 if they count as censored. With M and
    M' a subject's observed less expected recurrent and terminal events, the derivative is
    A(t) - μ(t)·B(t), where A = Σ S(s-)·dM/Y + μ(s)·dM'/(Y - D) and B = Σ dM'/(Y - D).
    """
    counts = histories.counts
    if not len(counts.time):
        return MeanCurve(counts, np.zeros(0), np.zeros(0), is_complete=False)
    at_risk = np.maximum(counts.at_risk, 1)
    rate = counts.events / at_risk
    deaths = counts.exits[:, EVENT + 1 :].sum(axis=1) * has_terminal
    survival = np.cumprod(1 - deaths / at_risk)
    before = np.append(1, survival[:-1])
    mean = np.cumsum(before * rate)

    # Once S is 0 the mean stays as it is, so that time's deaths have no influence on it.
    per_death = has_terminal * (survival > 0) / np.maximum(at_risk - deaths, 1)
    per_event, hazard = before / at_risk, deaths / at_risk
    a = _Influence.of(histories, per_event, rate, mean * per_death, hazard)
    variance, size = _summed_products(histories, a, a)
    if deaths.any():
        b = _Influence.of(histories, np.zeros_like(rate), rate, per_death, hazard)
        squares, squares_size = _summed_products(histories, b, b)
        variance += mean**2 * squares - 2 * mean * _summed_products(histories, a, b)[0]
        size += mean**2 * squares_size
    se = np.sqrt(np.where(variance > _ROUNDING * size, variance, 0))
    return MeanCurve(counts, mean, se, is_complete=bool(survival[-1] == 0))


@dataclass(frozen=True)
class _Influence:
    """A process for each subject: offset - expected(t) during a row, and constant between rows."""

    expected: Floats
    """By time: what someone who was always at risk would have lost by then."""
    offset: Floats
    before: Floats
    after: Floats
    """By row: the subject's value as the row begins and once it has ended."""

    @classmethod
    def of(
        cls, rows: Histories, per_event: Floats, rate: Floats, per_death: Floats, hazard: Floats
    ) -> Self:
        """Σ per_event·dM + per_death·dM'."""
        expected = np.append(0, np.cumsum(per_event * rate + per_death * hazard))
        jump = per_event[rows.last] * (rows.status == EVENT)
        jump += per_death[rows.last] * (rows.status > EVENT)
        change = jump - (expected[rows.last + 1] - expected[rows.first])
        after = rows.subjects.accumulate(np.add, change)
        before = rows.subjects.previous(after, 0)
        return cls(expected[1:], before + expected[rows.first], before, after)


def _summed_products(rows: Histories, x: _Influence, y: _Influence) -> tuple[Floats, Floats]:
    """Σ_subjects x(t)·y(t) at every time, and the size of the running sums that it came from.

    Everyone at risk shares `expected`, so the product expands into sums that change only where a
    row begins or ends, and no subject need be visited at every time.
    """
    n_times = len(x.expected)
    end = np.maximum(rows.last, 0)
    start = np.minimum(rows.first, end)  # a row may hold none of the times

    def running(at_start: Floats, at_end: Floats) -> Floats:
        changes = np.bincount(start, rows.count * at_start, n_times)
        return np.cumsum(changes + np.bincount(end, rows.count * at_end, n_times), dtype=float)

    def within_rows(values: Floats) -> Floats:
        return running(values, -values)

    offsets = x.offset * y.offset
    common = x.expected * y.expected * within_rows(np.ones(len(end)))
    total = running(offsets - x.before * y.before, x.after * y.after - offsets) + common
    total -= x.expected * within_rows(y.offset) + y.expected * within_rows(x.offset)
    return total, np.maximum.accumulate(np.abs(common) + np.abs(total)) + running(
        np.abs(offsets), np.abs(x.after * y.after)
    )


def mean_limits(mean: Floats, se: Floats, scale: MeanScale, level: float) -> tuple[Floats, Floats]:
    """μ·exp(±z·se/μ), or μ ± z·se cut at 0. They are 0 at μ = 0, and otherwise NaN at se = 0."""
    margin = np.where((se == 0) & (mean > 0), np.nan, critical_z(level) * se)
    if scale == "linear":
        return np.maximum(mean - margin, 0), mean + margin
    factor = np.exp(margin / np.where(mean > 0, mean, 1))
    return mean / factor, mean * factor


def mean_estimate(found: Measure, scale: MeanScale, level: float) -> Estimate:
    if not isinstance(found.estimate, float) or not isinstance(found.se, float):
        return Estimate(found.estimate, found.se, found.se, found.se)
    lower, upper = mean_limits(np.array(found.estimate), np.array(found.se), scale, level)
    if np.isnan(lower):
        return Estimate(found.estimate, found.se, NO_VARIANCE, NO_VARIANCE)
    return Estimate(found.estimate, found.se, float(lower), float(upper))
