"""Weighted log-rank tests of one sample against a known survival curve."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from survplan.stats.comparisons.rank_tests import RankWeight
from survplan.stats.core.risk_table import Counts
from survplan.stats.core.values import NE, NO_SUBJECTS, Floats, Value

NOTHING_EXPECTED = NE("no events are expected in the time at risk")

# Past this cumulative hazard 1 - S is 1 to the last bit, while S is far from underflow.
_SATURATED = 50.0
# The beta function needs a positive power. With this one S^p is 1 to the last bit.
_ALMOST_ZERO = 1e-30


@dataclass(frozen=True)
class PiecewiseHazard:
    """A hazard that is `rates[i]` from `starts[i]` to the next start. The first start is 0."""

    starts: Floats
    rates: Floats

    @classmethod
    def constant(cls, rate: float) -> "PiecewiseHazard":
        return cls(np.zeros(1), np.array([rate]))

    @classmethod
    def through(cls, times: Floats, survival: Floats) -> "PiecewiseHazard":
        """Return the hazard whose log S is linear between these points, which start at (0, 1)."""
        return cls(times[:-1], -np.diff(np.log(survival)) / np.diff(times))

    def cumulative(self, times: Floats) -> Floats:
        at_starts = np.concatenate([[0.0], np.cumsum(self.rates[:-1] * np.diff(self.starts))])
        piece = np.searchsorted(self.starts, times, side="right") - 1
        return np.asarray(at_starts[piece] + self.rates[piece] * (times - self.starts[piece]))


@dataclass(frozen=True)
class OneSampleScore:
    """Weighted sums of events, and z, which is negative when fewer happen than are expected."""

    observed: Value
    expected: Value
    variance: Value
    z: Value


def one_sample_score(
    counts: Counts, reference: PiecewiseHazard, weight: RankWeight
) -> OneSampleScore:
    """Return the weighted log-rank test of one group against a reference hazard [1].

    With H the reference's cumulative hazard, S = exp(-H) and w = Y^power·S^p·(1 - S)^q,

        O = Σ w·d, E = ∫ w·Y dH, V = ∫ w²·Y dH and z = (O - E)/√V

    References:
    [1] Klein and Moeschberger (2003). Survival Analysis: Techniques for Censored and Truncated
        Data. Second edition, Springer.
    """
    if weight.peto:
        raise ValueError("Peto's weights are not defined for one sample")
    if not len(counts.time):
        return OneSampleScore(0.0, 0.0, 0.0, NO_SUBJECTS)
    at_risk, p, q = counts.at_risk, weight.p, weight.q
    # The number at risk at a time has held since the time before.
    hazard = reference.cumulative(np.concatenate([[0.0], counts.time]))
    size = at_risk**weight.power
    weights = size * np.exp(-p * hazard[1:]) * (-np.expm1(-hazard[1:])) ** q
    observed = float(weights @ counts.events)
    expected = float((at_risk * size) @ weight_integrals(hazard, p, q))
    variance = float((at_risk * size**2) @ weight_integrals(hazard, 2 * p, 2 * q))
    z = (observed - expected) / variance**0.5 if variance > 0 else NOTHING_EXPECTED
    return OneSampleScore(observed, expected, variance, z)


def weight_integrals(hazard: Floats, p: float, q: float) -> Floats:
    """Return ∫ S^p·(1 - S)^q dH between neighbouring values of H, where S = exp(-H).

    The integrals are differences of incomplete beta functions of S.
    """
    if not q:
        return _decay_integrals(hazard, p)
    capped, p = np.minimum(hazard, _SATURATED), max(p, _ALMOST_ZERO)
    survival, failure = np.exp(-capped), -np.expm1(-capped)
    # Each share of the whole integral comes from whichever argument and tail keep their digits.
    before = np.where(
        failure < 0.5, special.betainc(q + 1, p, failure), special.betaincc(p, q + 1, survival)
    )
    after = special.betainc(p, q + 1, survival)
    shares = np.where(before[:-1] < 0.5, np.diff(before), -np.diff(after))
    saturated = _decay_integrals(np.maximum(hazard, _SATURATED), p)
    return np.asarray(special.beta(p, q + 1) * shares + saturated)


def _decay_integrals(hazard: Floats, p: float) -> Floats:
    """Return ∫ exp(-pH) dH between neighbouring values of H."""
    steps = np.diff(hazard)
    return np.asarray(np.exp(-p * hazard[:-1]) * steps * special.exprel(-p * steps))
