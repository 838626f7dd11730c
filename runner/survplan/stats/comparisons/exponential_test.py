"""The likelihood-ratio test that groups share a constant hazard."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from survplan.stats.comparisons.rank_tests import independent_groups
from survplan.stats.core.risk_table import EVENT, Observations
from survplan.stats.core.values import NE, NO_EVENTS, ChiSquare, Floats, Ints, Value
from survplan.stats.regression.newton import Point, maximise

NO_CONTRAST = NE("no events set one group's time at risk against another's")
INFINITE_RATE = NE("a group has events but no time at risk")
NOT_CONVERGED = NE("the stratified model did not converge")


@dataclass(frozen=True)
class Exposure:
    """The events and the total time at risk, each with shape (strata, groups)."""

    events: Floats
    time: Floats

    @classmethod
    def of(cls, observations: Observations, groups: Ints, n_groups: int, strata: Ints) -> Self:
        cells, size = strata * n_groups + groups, (strata.max(initial=0) + 1) * n_groups

        def total(amounts: Floats) -> Floats:
            sums = np.bincount(cells, observations.count * amounts, size)
            return sums.reshape(-1, n_groups).astype(float)

        entry = 0 if observations.entry is None else observations.entry
        has_event = (observations.status == EVENT).astype(float)
        return cls(total(has_event), total(observations.exit - entry))


@dataclass(frozen=True)
class ExponentialTest:
    test: ChiSquare
    score: Floats
    """Each group's events, less those expected if the groups shared a hazard."""

    def z(self, group: int) -> Value:
        """Return the signed root for two groups, which is negative if this hazard is the lower."""
        chisq = self.test.chisq
        if isinstance(chisq, NE):
            return chisq
        return float(np.sign(self.score[group])) * math.sqrt(chisq)


def exponential_test(exposure: Exposure) -> ExponentialTest:
    """Return the likelihood-ratio test that the groups share one constant hazard [1].

    With N events in the total time T, of which group k has N_k in T_k, the statistic is

        2N·ln(T/N) - 2Σ N_k·ln(T_k/N_k)

    With strata the hazard is the stratum's rate times the group's ratio, and the statistic is twice
    the gain in log-likelihood from fitting the ratios.

    References:
    [1] Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data. Wiley.
    """
    has_events = exposure.events.any(axis=1)
    events, time = exposure.events[has_events], exposure.time[has_events]
    zeros = np.zeros(events.shape[1])

    def none(why: NE) -> ExponentialTest:
        return ExponentialTest(ChiSquare.none(why), zeros)

    if not has_events.any():
        return none(NO_EVENTS)
    if events[time == 0].any():
        return none(INFINITE_RATE)
    likelihood = _ProfileLikelihood(events, time)
    null = likelihood.at(zeros)
    free = independent_groups(null.information)
    if not free.any():
        return none(NO_CONTRAST)
    if len(events) == 1:
        gain = special.kl_div(events, time * events.sum() / time.sum()).sum()
    else:
        # The likelihood has a finite bound even where a ratio runs off to 0 or infinity.
        best = maximise(likelihood, null, free, "likelihood")
        if not best.converged:
            return none(NOT_CONVERGED)
        gain = best.point.loglik - null.loglik
    return ExponentialTest(ChiSquare.of(2 * gain, int(free.sum())), null.gradient)


@dataclass(frozen=True)
class _ProfileLikelihood:
    """The likelihood of the groups' log ratios β, with each stratum's rate profiled out.

    A stratum's events then fall on the groups in proportion to T·exp(β).
    """

    events: Floats
    time: Floats

    def at(self, coefficients: Floats) -> Point:
        risk = self.time * np.exp(coefficients - coefficients.max())
        share = risk / risk.sum(axis=1, keepdims=True)
        expected = share * self.events.sum(axis=1, keepdims=True)
        links = share.T @ expected
        np.fill_diagonal(links, 0)
        return Point(
            coefficients,
            float(special.xlogy(self.events, share).sum() - self.events.sum()),
            (self.events - expected).sum(axis=0),
            np.diag(links.sum(axis=1)) - links,
        )

    def predictor_range(self, coefficients: Floats) -> float:
        return float(np.ptp(coefficients))
