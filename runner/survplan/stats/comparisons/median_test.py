"""Brookmeyer and Crowley's test that the groups' curves agree at the pooled median."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survplan.stats.core.risk_table import Counts
from survplan.stats.core.values import NE, NO_EVENTS, NO_SUBJECTS, ChiSquare, Value
from survplan.stats.curves.kaplan_meier import greenwood_sum, product_limit

_SAME_HEIGHT = 1e-9

NOT_REACHED = NE("the pooled median was not reached")
ENDS_EARLY = NE("a group's follow-up ends before the pooled curve reaches one half")
ENTERS_LATE = NE("a group has nobody at risk until the pooled curve has reached one half")
GAP = NE("a group has a gap in follow-up, with nobody at risk, before the pooled median")
ONE_GROUP = NE("fewer than two groups have subjects")
NO_VARIANCE = NE("a group's curve is at 0 or 1 at the pooled median, where it has no variance")


@dataclass(frozen=True)
class SurvivalAtMedian:
    """A group's interpolated survival at the pooled median."""

    estimate: Value
    se: Value


@dataclass(frozen=True)
class MedianTest:
    median: Value
    survival_at_median: Sequence[SurvivalAtMedian]

    def test(self) -> ChiSquare:
        """Return the test Σ (S_j - S̄)²/V_j, over the groups that have subjects.

        S_j is group j's survival at the pooled median and V_j its variance. S̄ is their mean,
        weighted by 1/V_j.
        """
        usable = self._usable()
        if isinstance(usable, NE):
            return ChiSquare.none(usable)
        survival, se = np.array(usable).T
        centre = np.average(survival, weights=se**-2)
        return ChiSquare.of(np.sum(((survival - centre) / se) ** 2), len(usable) - 1)

    def z(self, group: int) -> Value:
        """Return (S_other - S_group)/√(V_1 + V_2), which is negative if this hazard is lower.

        There must be two groups.
        """
        usable = self._usable()
        if isinstance(usable, NE):
            return usable
        (own, own_se), (other, other_se) = usable[group], usable[1 - group]
        return (other - own) / math.hypot(own_se, other_se)

    def _usable(self) -> list[tuple[float, float]] | NE:
        present = [height for height in self.survival_at_median if height.estimate != NO_SUBJECTS]
        if len(present) < 2:
            return ONE_GROUP
        usable = []
        for height in present:
            if isinstance(height.estimate, NE):
                return height.estimate
            if isinstance(height.se, NE):
                return height.se
            usable.append((height.estimate, height.se))
        return usable


def median_test(groups: Sequence[Counts]) -> MedianTest:
    """Return the pooled median and each group's survival there, from which the test follows [1].

    References:
    [1] Brookmeyer and Crowley (1982). Journal of the American Statistical Association 77, 433–440.
    """
    median = _pooled_median([counts for counts in groups if len(counts.time)])
    return MedianTest(median, [_survival_at_median(counts, median) for counts in groups])


def _pooled_median(groups: Sequence[Counts]) -> Value:
    """Return the time at which Σ n_j·S_j/n, joined by lines between event times, reaches 1/2.

    Unlike the curve of the merged sample, this mixture does not depend on the groups' censoring.
    """
    if not any(counts.events.any() for counts in groups):
        return NO_EVENTS if groups else NO_SUBJECTS
    time = np.unique(np.concatenate([counts.time[counts.events > 0] for counts in groups]))
    curves = [np.append(1, product_limit(counts)) for counts in groups]
    pooled = np.average(
        [
            curve[np.searchsorted(counts.time, time, side="right")]
            for counts, curve in zip(groups, curves, strict=True)
        ],
        axis=0,
        weights=[counts.exits.sum() for counts in groups],
    )
    reached = np.flatnonzero(pooled <= 0.5 + _SAME_HEIGHT)
    if not len(reached):
        return NOT_REACHED
    index = reached[0]
    for counts, curve in zip(groups, curves, strict=True):
        if curve[-1] > 0 and counts.is_past_end(time[index]):
            return ENDS_EARLY
        if not counts.is_observed(time[index]):
            return ENTERS_LATE
        if any(start < time[index] for start, _ in counts.gaps()[:1]):
            return GAP
    if index == 0 or pooled[index] >= 0.5 - _SAME_HEIGHT:
        return float(time[index])
    share = (pooled[index - 1] - 0.5) / (pooled[index - 1] - pooled[index])
    return float(time[index - 1] + share * (time[index] - time[index - 1]))


def _survival_at_median(counts: Counts, median: Value) -> SurvivalAtMedian:
    """Return the group's survival at the median, interpolated between its event times.

    For event times L <= median < U and f = (median - L)/(U - L), it is (1 - f)·S(L) + f·S(U). With
    Greenwood's sum G, cov(S(L), S(U)) is S(L)·S(U)·G(L). Unless there is an event on each side
    there is nothing to interpolate, and the curve's own value is taken.
    """
    if not len(counts.time):
        return SurvivalAtMedian(NO_SUBJECTS, NO_SUBJECTS)
    if isinstance(median, NE):
        return SurvivalAtMedian(median, median)
    has_event = counts.events > 0
    time, survival = counts.time[has_event], product_limit(counts)[has_event]
    # Greenwood's sum is NaN only where S is 0, and there it is multiplied by 0.
    greenwood = np.nan_to_num(greenwood_sum(counts))[has_event]
    before = int(np.searchsorted(time, median + counts.tolerance, side="right")) - 1
    if before < 0:
        return SurvivalAtMedian(1.0, NO_VARIANCE)
    if survival[before] == 0:
        return SurvivalAtMedian(0.0, NO_VARIANCE)
    after = min(before + 1, len(time) - 1)
    share = max(median - time[before], 0) / (time[after] - time[before]) if after > before else 0
    early, late = (1 - share) * survival[before], share * survival[after]
    variance = early * (early + 2 * late) * greenwood[before] + late**2 * greenwood[after]
    return SurvivalAtMedian(float(early + late), math.sqrt(variance))
