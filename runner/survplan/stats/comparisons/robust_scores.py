"""Rank tests with a robust variance, which holds under case weights and clustering."""

from dataclasses import dataclass

import numpy as np

from survplan.stats.comparisons.rank_tests import (
    EventTimes,
    RankScores,
    RankWeight,
    independent_groups,
)
from survplan.stats.core.influence import martingale_sums
from survplan.stats.core.risk_table import EVENT, RiskTable
from survplan.stats.core.sandwich import Clusters
from survplan.stats.core.values import ChiSquare, Floats, quotient
from survplan.stats.regression.coefficients import quadratic_test


@dataclass(frozen=True)
class RobustScores(RankScores):
    """Rank scores whose covariance is the sandwich."""

    shared_risk: Floats
    """A (groups, groups) matrix that is nonzero where some event time compares the two."""

    def test(self) -> ChiSquare:
        free = independent_groups(self.shared_risk)
        if not free.any():
            return ChiSquare.none(self._why_none())
        return quadratic_test(self.score[free], self.covariance[np.ix_(free, free)])


def robust_rank_scores(table: RiskTable, clusters: Clusters, weight: RankWeight) -> RobustScores:
    """Return the groups' scores with their sandwich covariance.

    A row's influence on group j's score is w·Σ K(t)·(1[its group is j] - Y_j/Y)·dM. K is the rank
    weight, and dM is taken from the hazard of all groups together, as the null hypothesis has it.
    For the log-rank weight this gives the robust score test of a Cox model [1].

    References:
    [1] Lin and Wei (1989). Journal of the American Statistical Association 84, 1074–1078.
    """
    times, has_event = EventTimes.of(table), table.events.any(axis=1)
    rank_weights, n_groups = times.weights(weight), table.at_risk.shape[1]
    multiplier, share = np.zeros((len(table.time), 1)), np.zeros(table.at_risk.shape)
    multiplier[has_event, 0], share[has_event] = rank_weights, times.share
    hazard = quotient(table.events.sum(axis=1), table.at_risk.sum(axis=1))
    values = np.column_stack([multiplier, multiplier * share])
    sums = martingale_sums(table.rows, table.stratum, EVENT, hazard, values)
    covariance = clusters.variance(np.eye(n_groups)[table.rows.group] * sums[:, :1] - sums[:, 1:])
    # Groups that never meet at an event time that leaves someone are not linked at all.
    shared_risk = share.T @ (share * np.abs(multiplier) * (hazard < 1)[:, None])
    is_linked = shared_risk.sum(axis=1) > np.diag(shared_risk)
    return RobustScores(
        rank_weights @ times.events,
        rank_weights @ times.expected,
        covariance * np.outer(is_linked, is_linked),
        len(rank_weights) > 0,
        shared_risk,
    )
