"""Values that carry their first two derivatives, and functions that avoid cancellation."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.stats.core.values import Bools, Floats

_SERIES_RADIUS = 0.25
_SERIES_TERMS = 11


@dataclass(frozen=True)
class Jet:
    """The values of a function of k arguments at n points, with its first two derivatives.

    The shapes are (n,) for `value`, (k, n) for `gradient` and (k, k, n) for `hessian`.
    """

    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def zeros(cls, k: int, n: int) -> Self:
        return cls(np.zeros(n), np.zeros((k, n)), np.zeros((k, k, n)))

    @classmethod
    def of_one(cls, value: Floats, slope: Floats, curvature: Floats) -> Self:
        """Return the jet of a function of one argument."""
        return cls(value, slope[None], curvature[None, None])

    @property
    def parts(self) -> tuple[Floats, Floats, Floats]:
        return self.value, self.gradient, self.hessian

    def __add__(self, other: "Jet") -> "Jet":
        return Jet(*map(np.add, self.parts, other.parts))

    def __sub__(self, other: "Jet") -> "Jet":
        return Jet(*map(np.subtract, self.parts, other.parts))

    def take(self, rows: Bools) -> "Jet":
        return Jet(*(part.compress(rows, axis=-1) for part in self.parts))

    def put(self, rows: Bools | slice, other: "Jet") -> None:
        for part, new in zip(self.parts, other.parts, strict=True):
            part[..., rows] = new

    def complement(self) -> "Jet":
        """Return the jet of log(1 - P), where this one is of log P."""
        log_p = self.value
        value = np.where(log_p > -1, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))
        odds = 1 / np.expm1(-log_p)
        # Where P has underflowed, its log's derivatives may have overflowed.
        slope, curvature = (
            np.where(odds == 0, 0, derivative) for derivative in (self.gradient, self.hessian)
        )
        gradient = -odds * slope
        return Jet(value, gradient, gradient[:, None] * (slope - gradient) - odds * curvature)


def exp_remainder(x: Floats, order: int) -> tuple[Floats, Floats, Floats]:
    """Return φ(x) = Σ_j x^j/(j + order)! and its first two derivatives.

    Order 1 is (e^x - 1)/x, and order 2 is (e^x - 1 - x)/x². Near 0 the series is summed instead.
    """
    is_small = np.abs(x) < _SERIES_RADIUS
    divisor, top = np.where(is_small, 1, x), order + 2
    remainders = [np.expm1(divisor) / divisor]
    for k in range(1, top):
        remainders.append((remainders[-1] - 1 / math.factorial(k)) / divisor)
    small, series = x[is_small], np.zeros(is_small.sum())
    for k in range(top + _SERIES_TERMS, order - 1, -1):
        series = series * small + 1 / math.factorial(k)
        if k <= top:
            remainders[k - 1][is_small] = series
    own, second, third = remainders[order - 1 :]
    return own, own - order * second, own - 2 * order * second + order * (order + 1) * third
