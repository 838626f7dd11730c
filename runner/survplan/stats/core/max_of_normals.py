"""The tail of the largest of several correlated normal statistics, without random numbers."""

import functools

import numpy as np
from scipy import special

from survplan.stats.core.values import Floats

_N_POINTS = 1 << 15
_NEGLIGIBLE = 1e-6


def maximum_tail(threshold: float, correlation: Floats, *, two_sided: bool) -> float:
    """Return P(some Z_i > threshold) for standard normals Z, or P(some |Z_i| > threshold).

    `correlation` has shape (k, k), and may be singular. The event is split by which Z is the first
    to exceed the threshold. Each part is integrated given that exceedance, by separation of
    variables [1] on a fixed lattice, so the error is small relative to the answer however small
    that is.

    References:
    [1] Genz (1992). Journal of Computational and Graphical Statistics 1, 141–150.
    """
    single = float(special.ndtr(-threshold))
    floor = -threshold if two_sided else -np.inf
    parts = 1.0
    for first in range(1, len(correlation) if single > 0 else 1):
        order = [first, *range(first)]
        parts += _others_stay_inside(correlation[np.ix_(order, order)], floor, threshold, single)
    return min(1.0, single * parts * (2 if two_sided else 1))


def _others_stay_inside(correlation: Floats, floor: float, ceiling: float, tail: float) -> float:
    """Return P(floor < Z_i < ceiling for every i > 0 | Z_0 > ceiling).

    The Z are written as sums of independent normals, which are integrated one at a time.
    """
    loadings = _triangular_root(correlation)[1:]
    rank = loadings.shape[1]
    last_used = [np.flatnonzero(np.abs(row) > _NEGLIGIBLE).max() for row in loadings]
    points = _lattice(rank)
    partial, chance = np.zeros((_N_POINTS, len(loadings))), np.full(_N_POINTS, 1 / tail)
    for column in range(rank):
        low = np.full(_N_POINTS, ceiling if column == 0 else -np.inf)
        high = np.full(_N_POINTS, np.inf)
        # A Z that depends on no later normal bounds this one, so a singular matrix needs no special
        # case.
        for row in np.flatnonzero(np.equal(last_used, column)):
            ends = [(bound - partial[:, row]) / loadings[row, column] for bound in (floor, ceiling)]
            low, high = np.maximum(low, np.minimum(*ends)), np.minimum(high, np.maximum(*ends))
        above = special.ndtr(-high)
        width = np.maximum(special.ndtr(-low) - above, 0)
        chance *= width
        drawn = -special.ndtri(np.clip(above + points[:, column] * width, 1e-300, 1 - 1e-16))
        partial += np.outer(drawn, loadings[:, column])
    return float(chance.mean())


def _triangular_root(correlation: Floats) -> Floats:
    """Return the pivoted Cholesky factor L, with shape (k, rank) and row 0 as the first pivot."""
    remainder, columns = correlation.copy(), []
    pivot = 0
    while remainder[pivot, pivot] > _NEGLIGIBLE**2:
        columns.append(remainder[:, pivot] / np.sqrt(remainder[pivot, pivot]))
        remainder = remainder - np.outer(columns[-1], columns[-1])
        pivot = int(np.argmax(np.diag(remainder)))
    return np.column_stack(columns)


@functools.cache
def _lattice(dimensions: int) -> Floats:
    """Return evenly spread points in the unit cube, with shape (points, dimensions).

    The first coordinate takes midpoints. The others are multiples of the square roots of primes,
    folded into [0, 1].
    """
    primes = [n for n in range(2, 400) if all(n % d for d in range(2, n))][: dimensions - 1]
    index = np.arange(_N_POINTS) + 0.5
    folded = np.abs(2 * (np.outer(index, np.sqrt(primes)) % 1) - 1)
    return np.column_stack([index / _N_POINTS, folded])


def range_tail(threshold: float, n: int) -> float:
    """Return P(the range of n independent standard normals > threshold).

    That is n∫ φ(x)(Φ(x)ⁿ⁻¹ - (Φ(x) - Φ(x - threshold))ⁿ⁻¹) dx, with x the largest.
    """
    x, step = np.linspace(-9, threshold + 9, 4001, retstep=True)
    below = special.ndtr(x)
    with np.errstate(divide="ignore"):
        some_far = -np.expm1((n - 1) * np.log1p(-special.ndtr(x - threshold) / below))
    density = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    return min(1.0, float(n * step * np.sum(density * below ** (n - 1) * some_far)))


def correlation_of(covariance: Floats) -> Floats:
    scale = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(scale, scale))
