"""Firth's penalty, for any likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from survplan.stats.core.values import Bools, Floats
from survplan.stats.regression.newton import Likelihood, Maximum, Point, Stopping, maximise

_STEP = 1e-4
"""The step of the finite differences, in standard errors."""
_SETTLED = 1e-15
_MAX_POLISHING = 50


@dataclass(frozen=True)
class _PlainSteps:
    """The penalised likelihood and gradient, with the information that has no penalty."""

    penalised: Likelihood
    plain: Likelihood

    def predictor_range(self, coefficients: Floats) -> float:
        return self.plain.predictor_range(coefficients)

    def at(self, coefficients: Floats) -> Point:
        information = self.plain.at(coefficients).information
        return replace(self.penalised.at(coefficients), information=information)


class FirthLikelihood:
    """A log-likelihood with Firth's penalty [1], which keeps the estimates finite [2].

        l*(β) = l(β) + ½·log det H(β)

    H is the information of the `free` coefficients. The penalty's derivatives are central
    differences, along axes in which H is the identity. That gives its gradient, and enough of its
    curvature to keep Newton's steps from overshooting.

    References:
    [1] Firth (1993). Biometrika 80, 27–38.
    [2] Heinze and Schemper (2001). Biometrics 57, 114–119.
    """

    def __init__(self, likelihood: Likelihood, free: Bools) -> None:
        self._likelihood, self._free = likelihood, free
        self.predictor_range = likelihood.predictor_range

    def _penalty(self, point: Point) -> float:
        sign, size = np.linalg.slogdet(point.restricted(self._free)[1])
        return float(size / 2) if sign > 0 else np.nan

    @np.errstate(all="ignore")
    def at(self, coefficients: Floats) -> Point:
        point, free = self._likelihood.at(coefficients), self._free
        penalty = self._penalty(point)
        try:
            root = np.linalg.cholesky(point.restricted(free)[1])
        except np.linalg.LinAlgError:
            return Point(coefficients, np.nan, point.gradient, point.information)
        axes = np.zeros((len(root), len(free)))
        axes[:, free] = _STEP * np.linalg.inv(root)
        up, down = (
            np.array(
                [self._penalty(self._likelihood.at(beta)) for beta in coefficients + sign * axes]
            )
            for sign in (1, -1)
        )
        bend = np.maximum(1 - (up + down - 2 * penalty) / _STEP**2, 0.5)
        gradient, information = point.gradient.copy(), point.information.copy()
        gradient[free] += root @ (up - down) / (2 * _STEP)
        information[np.ix_(free, free)] = (root * bend) @ root.T
        return Point(coefficients, point.loglik + penalty, gradient, information)

    def maximum(self, start: Point, stopping: Stopping) -> Maximum:
        """Return the maximum, whose covariance is the inverse information without the penalty."""
        if stopping == "gradient":
            # SAS's steps leave out the penalty's curvature, which decides the iterate it reports.
            plain = _PlainSteps(self, self._likelihood)
            found = maximise(plain, plain.at(start.coefficients), self._free, stopping)
            if found.converged and not found.infinite.any():
                return found
        free, found = self._free, maximise(self, start, self._free, "likelihood")
        if not found.converged or found.infinite.any():
            return Maximum(found.point, found.covariance, np.zeros_like(free), converged=False)
        point = found.point
        # The curvature is approximate, so the likelihood settles before the coefficients do.
        for _ in range(_MAX_POLISHING):
            step = found.covariance @ point.gradient
            trial = self.at(point.coefficients + step)
            gain = trial.gradient @ found.covariance @ trial.gradient
            if not _SETTLED < step @ point.gradient > gain:
                break
            point = trial
        covariance = np.zeros_like(point.information)
        information = self._likelihood.at(point.coefficients).restricted(free)[1]
        covariance[np.ix_(free, free)] = np.linalg.inv(information)
        return Maximum(point, covariance, found.infinite, converged=True)
