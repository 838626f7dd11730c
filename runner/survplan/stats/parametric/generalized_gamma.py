"""The error distribution of the generalized gamma model, in Prentice's form [1].

With k = 1/Q², Z = log(G/k)/Q for a gamma variable G of shape k. Q = 1 is the extreme-value
distribution, and Q = 0 the normal. Derivatives are in z and Q.

References:
[1] Prentice (1974). Biometrika 61, 539–544.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial, legendre
from scipy import special

from survplan.stats.core.values import Floats
from survplan.stats.parametric.derivatives import Jet, exp_remainder

MAX_SHAPE = 10.0
"""Up to this size of Q, the quadrature below keeps ten digits."""

_NODES, _WEIGHTS = legendre.leggauss(40)
# A density whose log has fallen by this much adds nothing to an integral.
_NEGLIGIBLE = 36.0
_CHUNK = 512
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_CONSTANT_SERIES = Polynomial(
    [
        -math.log(2 * math.pi) / 2,
        *(coefficient for term in _STIRLING for coefficient in (0, -term, 0, 0)),
    ]
)
_SERIES_DERIVATIVES = [_CONSTANT_SERIES.deriv(order) for order in range(3)]


def log_density(z: Floats, shape: float) -> Jet:
    """Return the log density of Z, c(Q) - (exp(Qz) - 1 - Qz)/Q², where Q is `shape`."""
    value, by_shape, by_shape_twice = _shape_derivatives(z, shape)
    ratio, ratio_slope, _ = exp_remainder(shape * z, 1)
    mixed = -z * z * ratio_slope
    hessian = np.array([[-np.exp(shape * z), mixed], [mixed, by_shape_twice]])
    return Jet(value, np.array([-z * ratio, by_shape]), hessian)


def log_survival(z: Floats, shape: float) -> Jet:
    """Return log P(Z > z).

    It is found by quadrature, because the incomplete gamma function has no closed derivative in k.
    """
    jet = Jet.zeros(2, len(z))
    for start in range(0, len(z), _CHUNK):
        rows = slice(start, start + _CHUNK)
        jet.put(rows, _log_outer_tail(z[rows], shape))
    jet.put(z < 0, jet.take(z < 0).complement())
    return jet


def _constant(shape: float) -> tuple[float, float, float]:
    """Return c(Q) = (k - ½)·log k - k - log Γ(k) and its first two derivatives.

    Near Q = 0 they come from Stirling's series.
    """
    if abs(shape) < 0.25:
        value, slope, curvature = (float(series(shape)) for series in _SERIES_DERIVATIVES)
        return value, slope, curvature
    k = shape**-2
    by_k = math.log(k) - 0.5 / k - special.digamma(k)
    by_k_twice = 1 / k + 0.5 / k**2 - special.polygamma(1, k)
    value = (k - 0.5) * math.log(k) - k - special.gammaln(k)
    return value, -2 * by_k * k / shape, 4 * by_k_twice * k**3 + 6 * by_k * k**2


def _shape_derivatives(z: Floats, shape: float) -> tuple[Floats, Floats, Floats]:
    """Return the log density and its first two derivatives in Q."""
    constant, remainder, square = _constant(shape), exp_remainder(shape * z, 2), z * z
    return (
        constant[0] - square * remainder[0],
        constant[1] - square * z * remainder[1],
        constant[2] - square * square * remainder[2],
    )


def _log_outer_tail(z: Floats, shape: float) -> Jet:
    """Return the log probability of the tail that leads from z away from the mode, 0.

    Its derivatives in Q come from the mean and variance, over the tail, of those of the log
    density.
    """
    side, start = np.where(z < 0, -1.0, 1.0), log_density(z, shape)
    slope, curvature = np.abs(start.gradient[0]), -start.hessian[0, 0]
    # The nodes spread out geometrically, since the density bends most near the start.
    unit = 2 / (slope + np.sqrt(curvature) + abs(shape))
    half_span = np.log1p(_tail_length(slope, curvature, shape * side) / unit) / 2
    growth = np.expm1(np.outer(half_span, _NODES + 1))
    points = z[:, None] + (side * unit)[:, None] * growth
    value, score, score_slope = _shape_derivatives(points, shape)
    mass = np.exp(value - start.value[:, None]) * (growth + 1) * _WEIGHTS
    total = mass.sum(axis=1)
    mean = (mass * score).sum(axis=1) / total
    spread = (mass * (score_slope + (score - mean[:, None]) ** 2)).sum(axis=1) / total

    # This is the tail's probability divided by the density at z.
    length = total * unit * half_span
    by_z = -side / length
    mixed = by_z * (start.gradient[1] - mean)
    hessian = np.array([[by_z * (start.gradient[0] - by_z), mixed], [mixed, spread]])
    log_tail = np.where(start.value > -1e10, start.value + np.log(length), -np.inf)
    return Jet(log_tail, np.array([by_z, mean]), hessian)


def _tail_length(slope: Floats, curvature: Floats, rate: Floats) -> Floats:
    """Return a distance u along the tail beyond which the density is negligible.

    The log density falls by slope·u + curvature·(exp(rate·u) - 1 - rate·u)/rate², and each of the
    two terms gives a bound on u.
    """
    fall = _NEGLIGIBLE / curvature
    root = np.sqrt(2 * fall)
    steep = np.log1p(rate * (root + fall * rate)) / rate
    gentle = (np.hypot(fall * rate, 2 * root) - fall * rate) / 2
    return np.asarray(np.fmin(_NEGLIGIBLE / slope, np.where(rate > 0, steep, gentle)))
