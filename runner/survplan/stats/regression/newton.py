"""The one optimiser: Newton-Raphson that recognises aliased and infinite coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from survplan.stats.core.values import Bools, Floats

Stopping = Literal["gradient", "likelihood"]
Rule = Stopping | Literal["exact"]

_MAX_ITERATIONS = 100
_MAX_HALVINGS = 30
_ALIASED = 1e-11
# Near a finite maximum Newton's steps vanish. On the way to infinity each keeps moving the
# linear predictor by 1 or more, while its gain in likelihood vanishes instead.
_SMALL_MOVE = 0.01
# A longer step can land where the gradient and information are all rounding error.
_LONGEST_MOVE = 12.0
_NO_GAIN = 1e-9
_VARIANCE_BLOW_UP = 1e4


@dataclass(frozen=True)
class Point:
    """A log-likelihood with its gradient and information (minus its Hessian)."""

    coefficients: Floats
    loglik: float
    gradient: Floats
    information: Floats

    def restricted(self, free: Bools) -> tuple[Floats, Floats]:
        return self.gradient[free], self.information[np.ix_(free, free)]


class Likelihood(Protocol):
    def at(self, coefficients: Floats) -> Point: ...

    def predictor_range(self, coefficients: Floats) -> float:
        """Return how far apart these coefficients put the rows' linear predictors."""


@dataclass(frozen=True)
class Maximum:
    """The point at which a search for the maximum ended."""

    point: Point
    covariance: Floats
    """The inverse information, with zeros for the coefficients that were held fixed."""
    infinite: Bools
    converged: bool


def find_aliases(information: Floats, scale: float) -> dict[int, list[int]]:
    """Return the columns that earlier ones determine, each with the columns that determine it.

    `scale` is the size of the information in a well-determined column.
    """
    kept: list[int] = []
    aliases = {}
    for column in range(len(information)):
        shared = information[kept, column]
        slopes = np.linalg.solve(information[np.ix_(kept, kept)], shared)
        if information[column, column] - shared @ slopes > _ALIASED * scale:
            kept.append(column)
        else:
            aliases[column] = [
                k for k, slope in zip(kept, slopes, strict=True) if abs(slope) > 1e-6
            ]
    return aliases


def maximise(
    likelihood: Likelihood, start: Point, free: Bools, stopping: Rule, *, is_concave: bool = True
) -> Maximum:
    """Return the maximum over the `free` coefficients, by Newton-Raphson from `start`.

    The step is H⁻¹g, for the gradient g and the information H. It is halved while it would lower
    the likelihood. `stopping` says which iterate is reported:

        gradient    the first with g'H⁻¹g/(|loglik| + 1e-6) < 1e-8
        likelihood  the first whose log-likelihood changed by a relative 1e-9 at most
        exact       the first with g'H⁻¹g < 1e-16, or within 1e-8 standard errors of the maximum

    The first two rules are also met on the way to an infinite estimate, so the search goes on until
    it is clear whether the estimate is finite. Unless the likelihood `is_concave`, the search may
    pass through points where H is not positive definite.
    """
    invert = _covariance if is_concave else _uphill_inverse
    point, previous = start, None
    reported: tuple[Point, Floats] | None = None
    none_infinite = np.zeros_like(free)
    covariance = first_covariance = invert(start, free)
    if first_covariance is None:
        return Maximum(start, np.zeros_like(start.information), none_infinite, converged=False)
    for _ in range(_MAX_ITERATIONS):
        assert covariance is not None
        step = covariance @ point.gradient
        gain = float(step @ point.gradient)
        if reported is None and _has_stopped(stopping, point, previous, gain):
            is_maximum = is_concave or _covariance(point, free) is not None
            reported = (point, covariance) if is_maximum else None
        move = likelihood.predictor_range(step)
        is_settled = move < _SMALL_MOVE
        if is_settled and reported:
            return Maximum(*reported, none_infinite, converged=True)
        if not is_settled and gain < _NO_GAIN:
            blown_up = np.diag(covariance) > _VARIANCE_BLOW_UP * np.diag(first_covariance)
            return Maximum(*(reported or (point, covariance)), blown_up, bool(blown_up.any()))
        stepped = _take_step(likelihood, point, step / max(1, move / _LONGEST_MOVE), free, invert)
        if stepped is None:
            break
        previous, (point, covariance) = point, stepped
    return Maximum(point, np.zeros_like(start.information), none_infinite, converged=False)


def _has_stopped(stopping: Rule, point: Point, previous: Point | None, gain: float) -> bool:
    if stopping == "exact":
        return gain < 1e-16
    if stopping == "gradient":
        return gain / (abs(point.loglik) + 1e-6) < 1e-8
    return previous is not None and abs(point.loglik - previous.loglik) <= 1e-9 * abs(point.loglik)


def _take_step(
    likelihood: Likelihood,
    point: Point,
    step: Floats,
    free: Bools,
    invert: Callable[[Point, Bools], Floats | None],
) -> tuple[Point, Floats] | None:
    """Return the next iterate and its inverse information, or None if no halving goes uphill."""
    rounding = 1e-13 * (1 + abs(point.loglik))
    for halvings in range(_MAX_HALVINGS):
        trial = likelihood.at(point.coefficients + step / 2**halvings)
        is_uphill = np.isfinite(trial.loglik) and trial.loglik >= point.loglik - rounding
        if is_uphill and (covariance := invert(trial, free)) is not None:
            return trial, covariance
    return None


def _uphill_inverse(point: Point, free: Bools) -> Floats | None:
    """Return the inverse information, with negative curvature reversed so that steps go uphill."""
    if (covariance := _covariance(point, free)) is not None:
        return covariance
    gradient, information = point.restricted(free)
    if not (np.isfinite(information).all() and np.isfinite(gradient).all()):
        return None
    curvatures, directions = np.linalg.eigh(information)
    sizes = np.maximum(np.abs(curvatures), 1e-12 * max(1.0, np.abs(curvatures).max()))
    inverse = np.zeros_like(point.information)
    inverse[np.ix_(free, free)] = (directions / sizes) @ directions.T
    return inverse


def _covariance(point: Point, free: Bools) -> Floats | None:
    """Return the inverse information, or None where it is not positive definite."""
    gradient, information = point.restricted(free)
    if not (np.isfinite(information).all() and np.isfinite(gradient).all()):
        return None
    try:
        root = np.linalg.inv(np.linalg.cholesky(information))
    except np.linalg.LinAlgError:
        return None
    covariance = np.zeros_like(point.information)
    covariance[np.ix_(free, free)] = root.T @ root
    return covariance
