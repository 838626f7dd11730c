"""Confidence bands that hold a whole stretch of a survival curve at once."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from survplan.stats.core.ci_transforms import probability_limits
from survplan.stats.core.values import NE, Floats, Value, critical_z
from survplan.stats.curves.kaplan_meier import SurvivalCurve

BandKind = Literal["equal_precision", "hall_wellner"]

_N_COSINES = 64
# A shorter span would need more terms of the cosine series, so it gets this span's band, which is
# wider.
_SHORTEST_SPAN = 0.005


@dataclass(frozen=True)
class Band:
    """A confidence band, whose limits are at the curve's times and are NaN outside its range."""

    start: float
    end: float
    critical_value: float
    limits: tuple[Floats, Floats]

    def at(self, curve: SurvivalCurve, time: float) -> tuple[Value, Value]:
        tolerance, index = curve.counts.tolerance, curve.counts.position(time)
        if not self.start - tolerance <= time <= self.end + tolerance or index < 0:
            return (NE("the time is outside the band's range"),) * 2
        return float(self.limits[0][index]), float(self.limits[1][index])


def confidence_band(
    curve: SurvivalCurve, n: float, kind: BandKind, span: tuple[float, float] | None
) -> Band | NE:
    """Return a simultaneous confidence band for the curve of n subjects.

    With v = var(log S), and the critical values e and h, the half-widths are

        equal_precision [1]  e·S·√v
        hall_wellner [2]     h·(1 + n·v)·S/√n

    They are carried to the curve's scale as pointwise margins are. The critical values depend on
    n·v/(1 + n·v) at the two ends of the range. That runs from the first to the last event time with
    0 < S < 1, or over the part of `span` where 0 < S < 1.

    References:
    [1] Nair (1984). Technometrics 26, 265–275.
    [2] Hall and Wellner (1980). Biometrika 67, 133–143.
    """
    counts, variance = curve.counts, curve.log_variance
    usable = np.flatnonzero(variance > 0)
    if not len(usable):
        return NE("the curve is never between 0 and 1")
    start = float(counts.time[usable[0]])
    end = float(counts.time[usable[counts.events[usable] > 0][-1]])
    if span:
        start, end = max(start, span[0]), min(float(counts.time[usable[-1]]), span[1])
    if start > end:
        return NE("the curve is not between 0 and 1 in the band's range")
    first, last = counts.position(start), counts.position(end)
    low, high = (n * float(v) / (1 + n * float(v)) for v in variance[[first, last]])
    if kind == "equal_precision":
        critical = equal_precision_value(low, high, curve.level)
        margin = critical * curve.se
    else:
        critical = hall_wellner_value(low, high, curve.level)
        margin = critical * (1 + n * variance) * curve.survival / math.sqrt(n)
    margin[:first] = margin[last + 1 :] = np.nan
    return Band(start, end, critical, probability_limits(curve.survival, margin, curve.transform))


def hall_wellner_value(low: float, high: float, level: float) -> float:
    """Return the `level` quantile of sup |B(u)| over [low, high], for a Brownian bridge B.

    The bridge is a Brownian motion that moves freely until `low`, must stay inside ±c until `high`,
    and then returns to 0. Its density is expanded in the cosines that vanish at ±c, because staying
    inside then only multiplies each term by a factor.
    """
    if high <= low:
        return critical_z(level) * math.sqrt(low * (1 - low))
    orders = np.arange(1, 4000, 2)

    def inside(bound: float) -> float:
        frequency = orders * np.pi / (2 * bound)

        def overlap(variance: float) -> Floats:
            """Return ∫ cos(frequency·x) times the N(0, variance) density, over ±bound."""
            root = math.sqrt(2 * max(variance, 1e-300))
            beyond = np.exp(-1j * frequency * bound) * special.wofz(
                1j * bound / root - frequency * root / 2
            )
            return np.asarray(
                np.exp(-((frequency * root / 2) ** 2))
                - math.exp(-((bound / root) ** 2)) * beyond.real
            )

        damping = np.exp(-(frequency**2) * (high - low) / 2)
        return float(damping @ (overlap(low) * overlap(1 - high))) * math.sqrt(2 * np.pi) / bound

    return _solve(inside, level, 1e-4, 5)


def equal_precision_value(low: float, high: float, level: float) -> float:
    """Return the `level` quantile of sup |B(u)|/√(u(1 - u)) over [low, high].

    On the logit of u that ratio is a stationary Ornstein-Uhlenbeck process. Its chance of staying
    inside ±c is <r, exp(-span·H) r>, with r the root of the normal density and
    H = -½ d²/dx² + x²/8 - ¼, taken here in the cosines that vanish at ±c.
    """
    if high <= low:
        return critical_z(level)
    span = max(float(special.logit(high) - special.logit(low)), _SHORTEST_SPAN)
    nodes, weighted_cosines, squares = _cosine_basis()
    curvature = np.diag((np.arange(1, 2 * _N_COSINES, 2) * np.pi / 2) ** 2)

    def inside(bound: float) -> float:
        rates, modes = np.linalg.eigh(curvature / (2 * bound**2) + squares * bound**2 / 8)
        root_density = np.exp(-((bound * nodes) ** 2) / 4) / (2 * np.pi) ** 0.25
        amounts = math.sqrt(bound) * (weighted_cosines @ root_density) @ modes
        return float(amounts**2 @ np.exp(-span * (rates - 0.25)))

    return _solve(inside, level, critical_z(level), critical_z(level) + 4)


@functools.cache
def _cosine_basis() -> tuple[Floats, Floats, Floats]:
    """Return quadrature nodes on [-1, 1], the weighted cosines there, and x² in that basis."""
    nodes, weights = special.roots_legendre(5 * _N_COSINES)
    cosines = np.cos(np.outer(np.arange(1, 2 * _N_COSINES, 2) * np.pi / 2, nodes))
    return nodes, cosines * weights, (cosines * weights * nodes**2) @ cosines.T


def _solve(inside: Callable[[float], float], level: float, least: float, most: float) -> float:
    # It is imported here because it is slow to load.
    from scipy.optimize import brentq

    if inside(least) >= level or inside(most) <= level:
        return least if inside(least) >= level else most
    return float(brentq(lambda bound: inside(bound) - level, least, most, xtol=1e-10))
