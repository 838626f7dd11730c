"""Rank tests between pairs of groups, and their adjustment for multiplicity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from survplan.stats.comparisons.rank_tests import EventTimes, RankWeight, rank_scores
from survplan.stats.core.max_of_normals import correlation_of, maximum_tail, range_tail
from survplan.stats.core.values import NE, Floats, Tail, Value, normal_p, quotient, toward

PairwiseMethod = Literal["pooled", "refit"]
Adjustment = Literal["none", "bonferroni", "holm", "sidak", "tukey", "dunnett"]
Pair = tuple[int, int]
"""A group's index, and that of the group that it is compared with."""


@dataclass(frozen=True)
class PairwiseTests:
    """The rank tests of some pairs of groups, under one weight."""

    times: EventTimes
    weight: RankWeight
    pairs: Sequence[Pair]
    method: PairwiseMethod

    def z(self) -> list[Value]:
        """Return each pair's z.

        `refit` tests the pair's own subjects alone. `pooled` takes the scores v and covariance V of
        all the groups, and gives (v_j - v_l)/√(V_jj + V_ll - 2V_jl).
        """
        second = np.array([0.0, 1.0])
        alone = [
            rank_scores(self.times.pair(versus, group), self.weight).z(second)
            for group, versus in self.pairs
        ]
        if self.method == "refit":
            return alone
        # Pooled scores would also give a number for two groups that never meet, or an empty one.
        scores = rank_scores(self.times, self.weight)
        contrasts = zip(alone, self._contrasts(), strict=True)
        return [z if isinstance(z, NE) else scores.z(contrast) for z, contrast in contrasts]

    def _contrasts(self) -> Floats:
        unit = np.eye(self.times.at_risk.shape[1])
        return np.array([unit[group] - unit[versus] for group, versus in self.pairs])

    def covariance(self) -> Floats:
        """Return the null covariance of the pairs' scores, with shape (pairs, pairs)."""
        times, contrasts = self.times, self._contrasts()
        if self.method == "pooled":
            return np.asarray(contrasts @ rank_scores(times, self.weight).covariance @ contrasts.T)
        # A pair's score is Σ w(Y_l·d_j - Y_j·d_l)/(Y_j + Y_l), and d_g has variance Y_g·d/Y.
        slopes = []
        for pair in map(list, self.pairs):
            at_risk, events = times.at_risk[:, pair].sum(axis=1), times.events[:, pair].sum(axis=1)
            scaled = quotient(self.weight.at(at_risk, events, times.stratum), at_risk)
            group, versus = pair
            slopes.append(
                {
                    group: scaled * times.at_risk[:, versus],
                    versus: -scaled * times.at_risk[:, group],
                }
            )
        return np.array(
            [
                [sum((a[g] * b[g]) @ times.expected[:, g] for g in a if g in b) for b in slopes]
                for a in slopes
            ]
        )

    def adjusted(self, z: Sequence[Value], adjustment: Adjustment, tail: Tail) -> list[Value]:
        """Return the pairs' p-values, adjusted for multiplicity.

        With m pairs, Bonferroni's is m·p, Holm's is its step-down form [1], and Šidák's is 1 - (1 -
        p)^m. Tukey's is the tail of the range of the groups' normals at √2·|z|. Dunnett's is the
        tail of the largest of the correlated statistics [2]. A test that is NE still counts in the
        family, except in Dunnett's.

        References:
        [1] Holm (1979). Scandinavian Journal of Statistics 6, 65–70.
        [2] Dunnett (1955). Journal of the American Statistical Association 50, 1096–1121.
        """
        known = {index: value for index, value in enumerate(z) if not isinstance(value, NE)}
        p, size = np.array([normal_p(value, tail) for value in known.values()]), len(z)
        if adjustment == "tukey":
            n_groups = self.times.at_risk.shape[1]
            p = np.array(
                [range_tail(abs(z_value) * math.sqrt(2), n_groups) for z_value in known.values()]
            )
        elif adjustment == "dunnett":
            correlation = correlation_of(self.covariance()[np.ix_(list(known), list(known))])
            sizes = [toward(tail, value) for value in known.values()]
            p = np.array(
                [maximum_tail(size, correlation, two_sided=tail == "both") for size in sizes]
            )
        elif adjustment == "holm":
            order = np.argsort(p)
            p[order] = np.maximum.accumulate(p[order] * (size - np.arange(len(p))))
        elif adjustment == "sidak":
            p = -np.expm1(size * np.log1p(-np.minimum(p, 1 - 1e-16)))
        elif adjustment == "bonferroni":
            p = p * size
        found = dict(zip(known, np.minimum(p, 1).tolist(), strict=True))
        return [found.get(index, value) for index, value in enumerate(z)]
