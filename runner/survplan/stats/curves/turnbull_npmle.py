"""The search for Turnbull's estimate, as a distribution function F on ordered cells.

Here a cell is an innermost interval. The log-likelihood is Σ w·log(F[end] - F[start]).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from survplan.stats.core.values import Bools, Floats, Ints

_MAX_ROUNDS = 500
_MAX_HALVINGS = 40
_OPTIMAL = 1e-10


@dataclass(frozen=True)
class Ranges:
    """The cells that each observation holds, from `start` up to but not including `end`.

    F has a knot before each cell and one after the last. It is 0 at the first knot and 1 at the
    last.
    """

    start: Ints
    end: Ints
    weight: Floats
    n_cells: int

    @classmethod
    def of(cls, start: Ints, end: Ints, weight: Floats, n_cells: int) -> Self:
        """Return the ranges, with equal ones merged and their weights added."""
        keys, index = np.unique(start * (n_cells + 1) + end, return_inverse=True)
        totals = np.bincount(index, weight).astype(float)
        return cls(keys // (n_cells + 1), keys % (n_cells + 1), totals, n_cells)

    def within(self, cells: Bools) -> "Ranges":
        """Return the same observations over these cells alone."""
        knot = np.append(0, np.cumsum(cells))
        return Ranges.of(knot[self.start], knot[self.end], self.weight, int(knot[-1]))

    def across(self, knots: Floats) -> Floats:
        """Return the change in a function of the knots across each range."""
        return knots[self.end] - knots[self.start]

    def _at(self, knots: Ints, values: Floats) -> Floats:
        return np.bincount(knots, values, self.n_cells + 1).astype(float, copy=False)

    def net(self, values: Floats) -> Floats:
        """Return each knot's sum of values of the ranges that end there, less those that start."""
        return self._at(self.end, values) - self._at(self.start, values)

    def gross(self, values: Floats) -> Floats:
        """Return each knot's sum of values of the ranges that end or start there."""
        return self._at(self.end, values) + self._at(self.start, values)

    def covering(self, values: Floats) -> Floats:
        """Return each cell's sum of values of the ranges that hold it."""
        return -np.cumsum(self.net(values))[:-1]


@dataclass(frozen=True)
class Information:
    """The observed information of F at its inner knots, a sparse matrix that is never formed."""

    ranges: Ranges
    cumulative: Floats

    @cached_property
    def _operators(self) -> tuple[Any, Any]:
        """Return the matrix, and as its preconditioner the inverse of a similar tridiagonal one."""
        from scipy.linalg import cho_solve_banded, cholesky_banded
        from scipy.sparse.linalg import LinearOperator

        ranges, shape = self.ranges, (self.ranges.n_cells - 1,) * 2
        curvature = ranges.weight / ranges.across(self.cumulative) ** 2
        # A range between inner knots is spread over its cells; the others are tridiagonal already.
        is_inner = (ranges.start > 0) & (ranges.end < ranges.n_cells)
        links = ranges.covering(curvature * is_inner * (ranges.end - ranges.start)).clip(0)
        diagonal = ranges.gross(curvature * ~is_inner)[1:-1] + links[:-1] + links[1:]
        root = cholesky_banded([-links[:-1], diagonal * (1 + 1e-14)]), False

        def product(vector: Floats) -> Floats:
            knots = np.concatenate([[0], vector, [0]])
            return ranges.net(curvature * ranges.across(knots))[1:-1]

        return (
            LinearOperator(shape, product, dtype=float),
            LinearOperator(shape, lambda vector: cho_solve_banded(root, vector), dtype=float),
        )

    def solve(self, vector: Floats, tolerance: float) -> tuple[Floats, bool]:
        """Return information⁻¹·vector by conjugate gradients, and whether they converged."""
        from scipy.sparse.linalg import cg

        matrix, preconditioner = self._operators
        solution, unfinished = cg(matrix, vector, rtol=tolerance, maxiter=5000, M=preconditioner)
        return solution, not unfinished


def maximise_masses(ranges: Ranges) -> Floats | None:
    """Return the maximising F at the knots, with shape (cells + 1,), or None if none is found.

    Let P be an observation's probability. F is the maximum when Σ w/P, over the observations that
    hold a cell, equals Σ w for each cell with mass and is no greater for any other [1]. Each round
    takes a self-consistency step and a convex-minorant step [2], and then a Newton step.

    References:
    [1] Gentleman and Geyer (1994). Biometrika 81, 618–623.
    [2] Wellner and Zhan (1997). Journal of the American Statistical Association 92, 945–959.
    """
    total = ranges.weight.sum()
    cumulative = _cumulated(ranges.covering(ranges.weight / (ranges.end - ranges.start)))
    for _ in range(_MAX_ROUNDS):
        masses, probability = np.diff(cumulative), ranges.across(cumulative)
        relative_score = ranges.covering(ranges.weight / probability) / total
        # A small probability is a difference of two values of F, and has their rounding error.
        tolerance = _OPTIMAL + 16 * np.finfo(float).eps / probability.min()
        if (
            relative_score.max() < 1 + tolerance
            and relative_score[masses > 0].min() > 1 - tolerance
        ):
            # A mass that tends to 0 must not count as a parameter in the variance.
            return _cumulated(np.where(masses > min(1e-8, 1e-3 / total), masses, 0))
        self_consistent = _cumulated(masses * relative_score)
        cumulative = _newton_step(ranges, _minorant_step(ranges, self_consistent))
    return None


def _cumulated(masses: Floats) -> Floats:
    totals = np.append(0, np.cumsum(masses))
    return np.asarray(totals / totals[-1])


def _minorant_step(ranges: Ranges, cumulative: Floats) -> Floats:
    """Return F after a Newton step with a diagonal Hessian, made monotone.

    This is the step that finds which cells have mass.
    """
    probability = ranges.across(cumulative)
    gradient = ranges.net(ranges.weight / probability)[1:-1]
    curvature = ranges.gross(ranges.weight / probability**2)[1:-1]
    return _advance(ranges, cumulative, gradient / curvature, curvature)


def _newton_step(ranges: Ranges, cumulative: Floats) -> Floats:
    """Return F after a Newton step with the full Hessian, among the cells that have mass."""
    has_mass = np.diff(cumulative) > 0
    if has_mass.sum() < 2:
        return cumulative
    support, knots = ranges.within(has_mass), np.append(0, cumulative[1:][has_mass])
    probability = support.across(knots)
    gradient = support.net(support.weight / probability)[1:-1]
    step, _ = Information(support, knots).solve(gradient, 1e-4)
    curvature = support.gross(support.weight / probability**2)[1:-1]
    return _advance(support, knots, step, curvature).take(np.cumsum(np.append(0, has_mass)))


def _advance(ranges: Ranges, cumulative: Floats, step: Floats, curvature: Floats) -> Floats:
    """Return the monotone F nearest to the step, which is halved until the likelihood rises."""
    from scipy.optimize import isotonic_regression

    probability = ranges.across(cumulative)
    for halvings in range(_MAX_HALVINGS):
        inner = isotonic_regression(cumulative[1:-1] + step / 2**halvings, weights=curvature).x
        trial = np.concatenate([[0], inner.clip(0, 1), [1]])
        change = ranges.across(trial - cumulative) / probability
        # A probability that all but vanishes would take many rounds to recover.
        if change.min() > -0.99 and ranges.weight @ np.log1p(change) >= 0:
            return trial
    return cumulative
