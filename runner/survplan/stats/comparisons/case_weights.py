"""Kaplan-Meier curves and rank tests under case weights, with robust variances."""

from dataclasses import dataclass, replace

import numpy as np

from survplan.stats.comparisons.rank_tests import (
    EventTimes,
    RankScores,
    RankWeight,
    independent_groups,
)
from survplan.stats.core.ci_transforms import TransformName
from survplan.stats.core.risk_sums import risk_sums, scatter
from survplan.stats.core.risk_table import CENSORED, EVENT, Counts, Observations, Timeline
from survplan.stats.core.sandwich import Clusters
from survplan.stats.core.stratum_scans import Segments
from survplan.stats.core.values import ChiSquare, Floats, Ints
from survplan.stats.curves.kaplan_meier import SurvivalCurve
from survplan.stats.regression.coefficients import quadratic_test


class WeightedRisks:
    """Sums of weights by cell and group. `weight` is one subject's, without the row's count."""

    def __init__(
        self,
        observations: Observations,
        weight: Floats,
        groups: Ints,
        n_groups: int,
        strata: Ints,
        clusters: Clusters,
    ) -> None:
        self._timeline = timeline = Timeline.of(observations, strata)
        self._weight, self._groups, self._clusters = observations.count * weight, groups, clusters
        self._unit = self._weight.sum() / observations.count.sum() if len(weight) else 1.0
        self._is_event, self._members = observations.status == EVENT, np.eye(n_groups)[groups]
        self._sums = risk_sums(timeline.first, timeline.last, timeline.stratum)
        self._at_risk = self._sums.by_cell(self._weight, self._members)
        is_exit = ~observations.continues | (observations.status != CENSORED)
        self._exits = np.stack(
            [
                scatter(
                    timeline.last,
                    self._weight * (is_exit & (observations.status == status)),
                    self._members,
                    len(timeline.time),
                )
                for status in range(observations.n_causes + 1)
            ],
            axis=2,
        )

    def curve(self, group: int, transform: TransformName, level: float) -> SurvivalCurve:
        """Of an unstratified table. A unit's influence on -log S is Σ w·dM/(Y - d)."""
        timeline, at_risk, exits = self._timeline, self._at_risk[:, group], self._exits[:, group]
        rows, events = np.flatnonzero(self._groups == group), exits[:, EVENT]
        hazard = np.divide(events, at_risk, out=np.zeros(len(events)), where=events > 0)
        hazard[hazard > 1 - 1e-12] = 1  # the two sums add the same weights in another order
        per_event = np.divide(
            1, at_risk - events, out=np.zeros(len(events)), where=(hazard > 0) & (hazard < 1)
        )
        survival = np.cumprod(1 - hazard)
        variance = np.where(survival > 0, self._summed_squares(rows, per_event, hazard), np.nan)
        entering = np.isin(np.arange(len(events)) + 1, timeline.first[rows])
        ending = np.isin(np.arange(len(events)), timeline.last[rows])
        changes = (
            exits.any(axis=1) | (entering != ending) | (ending & (np.diff(at_risk, append=0) != 0))
        )
        changes &= np.arange(len(events)) <= timeline.last[rows].max(initial=-1)
        counts = Counts(
            timeline.time[changes], at_risk[changes], exits[changes], timeline.tolerance
        )
        return SurvivalCurve(counts, survival[changes], variance[changes], transform, level)

    def _summed_squares(self, rows: Ints, per_event: Floats, hazard: Floats) -> Floats:
        """Σ_units (a - b·C(t))², where C accrues and a and b change only at a unit's rows' ends."""
        first, last, weight = (
            self._timeline.first[rows],
            self._timeline.last[rows],
            self._weight[rows],
        )
        accrued = np.append(0, np.cumsum(per_event * hazard))
        jump = self._is_event[rows] * per_event[last]
        cell, unit = np.append(first, last), np.tile(self._clusters.codes[rows], 2)
        steps = np.column_stack(
            [
                np.append(weight * accrued[first], weight * (jump - accrued[last + 1])),
                np.append(weight, -weight),
            ]
        )
        order = np.lexsort((cell, unit))
        units = Segments(unit[order])
        a, b = units.accumulate(np.add, steps[order]).T
        products = np.column_stack([a * a, a * b, b * b])
        changes = products - units.previous(products, 0)
        totals = np.cumsum(
            scatter(cell[order], 1 / self._clusters.copies[unit[order]], changes, len(hazard)),
            axis=0,
        )
        squares = totals[:, 0] - 2 * accrued[1:] * totals[:, 1] + accrued[1:] ** 2 * totals[:, 2]
        # It moves only at events, so holding it between them keeps rounding out.
        latest = np.maximum.accumulate(np.where(hazard > 0, np.arange(len(hazard)), 0))
        return np.asarray(np.where(squares > 1e-12 * totals[:, 0], squares, 0)[latest])

    def rank_scores(self, weight: RankWeight) -> RankScores:
        """Weighted scores, with the sandwich of each unit's Σ w·K(t)·(its group - Y_j/Y)·dM."""
        timeline, events = self._timeline, self._exits[:, :, EVENT]
        cells = np.asarray(events.any(axis=1))
        times = EventTimes(
            timeline.stratum[cells], timeline.time[cells], self._at_risk[cells], events[cells]
        )
        multiplier, share = np.zeros((len(cells), 1)), np.zeros(events.shape)
        # Peto's weights add 1 to a number at risk, so the case weights must average 1.
        in_subjects = replace(
            times, at_risk=times.at_risk / self._unit, events=times.events / self._unit
        )
        multiplier[cells, 0], share[cells] = in_subjects.weights(weight), times.share
        hazard = np.zeros((len(cells), 1))
        hazard[cells, 0] = np.minimum(times.events.sum(axis=1) / times.at_risk.sum(axis=1), 1)
        own = multiplier[timeline.last] * (self._members - share[timeline.last])
        expected = self._members * self._sums.by_row(multiplier * hazard)
        expected -= self._sums.by_row(multiplier * hazard * share)
        covariance = self._clusters.variance(
            self._weight[:, None] * (self._is_event[:, None] * own - expected)
        )
        # Groups that never meet at an event time that leaves someone are not linked at all.
        meetings = share.T @ (share * np.abs(multiplier) * (hazard < 1 - 1e-12))
        covariance *= meetings.sum(axis=1) > np.diag(meetings)
        covariance *= (meetings.sum(axis=1) > np.diag(meetings))[:, None]
        k = multiplier[cells, 0]
        return RobustScores(
            k @ times.events, k @ times.expected, covariance, bool(cells.any()), meetings
        )


@dataclass(frozen=True)
class RobustScores(RankScores):
    meetings: Floats
    """Nonzero for two groups that an event time compares."""

    def test(self) -> ChiSquare:
        free = independent_groups(self.meetings)
        if not free.any():
            return ChiSquare.none(self._why_none())
        return quadratic_test(self.score[free], self.covariance[np.ix_(free, free)])
