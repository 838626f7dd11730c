"""Confidence limits for a'β from the profile likelihood."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from survplan.stats.core.values import NE, Bools, Floats, Value, critical_z
from survplan.stats.regression.newton import Likelihood, Maximum, Point, maximise

NO_LIMIT = NE("the profile likelihood gives no limit on this side")

_MAX_WIDENINGS = 7


class _NoMaximumError(Exception):
    pass


@dataclass(frozen=True)
class _Reparametrised:
    """The likelihood of φ, where β = basis·φ."""

    likelihood: Likelihood
    basis: Floats

    def predictor_range(self, coefficients: Floats) -> float:
        return self.likelihood.predictor_range(self.basis @ coefficients)

    def at(self, coefficients: Floats) -> Point:
        basis = self.basis
        point = self.likelihood.at(basis @ coefficients)
        information = basis.T @ point.information @ basis
        return Point(coefficients, point.loglik, point.gradient @ basis, information)


def profile_limits(
    likelihood: Likelihood, maximum: Maximum, free: Bools, contrast: Floats, level: float
) -> tuple[Value, Value]:
    """Return the profile-likelihood limits of a'β, for the contrast a [1].

    They are the two θ with 2·(l(β̂) - l_p(θ)) = z², where l_p(θ) is the maximum with a'β held at θ,
    and z is the normal quantile of `level`. Each is bracketed and then found by Brent's method.
    `free` and `contrast` have shape (coefficients,). An infinite estimate still has a limit on its
    finite side.

    References:
    [1] Venzon and Moolgavkar (1988). Applied Statistics 37, 87–94.
    """
    from scipy.optimize import brentq

    pivot = int(np.abs(contrast).argmax())
    size = abs(contrast[pivot])
    forward = np.eye(len(free))
    forward[pivot] = contrast / size
    rebased = _Reparametrised(likelihood, np.linalg.inv(forward).astype(float))
    others = free & (np.arange(len(free)) != pivot)
    best, covariance = (
        forward @ maximum.point.coefficients,
        forward @ maximum.covariance @ forward.T,
    )
    estimate, z = float(best[pivot]), critical_z(level)

    @cache
    def excess(theta: float) -> float:
        if theta == estimate:
            return -z
        start = best + covariance[pivot] / covariance[pivot, pivot] * (theta - estimate)
        for guess in (start, np.zeros(len(free)))[int(maximum.infinite.any()) :]:
            guess[pivot] = theta
            found = maximise(rebased, rebased.at(guess), others, "likelihood")
            if found.converged and np.isfinite(found.point.loglik):
                return math.sqrt(max(2 * (maximum.point.loglik - found.point.loglik), 0)) - z
        raise _NoMaximumError

    def limit(side: int) -> Value:
        origin, width = estimate, z * math.sqrt(covariance[pivot, pivot])
        if maximum.infinite[pivot]:
            if side * estimate > 0:
                return NO_LIMIT
            origin, width = 0, 0.5
        inner = estimate
        try:
            for outer in origin + side * width * 2.0 ** np.arange(_MAX_WIDENINGS):
                if excess(outer) > 0:
                    return float(size * brentq(excess, inner, outer, xtol=1e-10 * width))
                inner = outer
        except _NoMaximumError:
            return NE("the fit did not converge on the way to this limit")
        return NO_LIMIT

    return limit(-1), limit(1)
