"""The hazard as a kernel smooth of the Nelson-Aalen increments."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from survplan.stats.core.risk_table import Counts
from survplan.stats.core.stratum_scans import Segments
from survplan.stats.core.values import (
    NE,
    NO_EVENTS,
    NO_SUBJECTS,
    Estimate,
    Floats,
    Ints,
    Value,
    critical_z,
)
from survplan.stats.curves.kaplan_meier import PAST_FOLLOW_UP

KernelName = Literal["epanechnikov", "uniform", "biweight"]

# Each is a polynomial on [-1, 1]: the coefficients of 1, x, x² and so on.
_KERNELS: dict[KernelName, Floats] = {
    "uniform": np.array([1.0]) / 2,
    "epanechnikov": np.array([1.0, 0, -1]) * 3 / 4,
    "biweight": np.array([1.0, 0, -2, 0, 1]) * 15 / 16,
}

# A block is this many bandwidths wide. That is wider than a window, so a window meets two at most.
_BLOCK = 2.1
# A bandwidth must be at least this many times the tolerance for near ties.
_NARROWEST = 100
_ROUNDING = 1e-10
_SEARCH_CELLS, _N_CANDIDATES = 512, 16
_SEARCH_AT_RISK = 0.05
_FEWEST_POINTS, _MOST_POINTS, _POINTS_A_BANDWIDTH = 200, 5000, 10

NOBODY_AT_RISK = NE("nobody is at risk at this time")
TOO_WIDE = NE("the follow-up around this time is shorter than the bandwidth")
TOO_NARROW = NE("the bandwidth is too small to tell times apart")
TOO_FEW_EVENTS = NE("there are too few distinct event times to choose a bandwidth")
EMPTY_WINDOW = NE("there is no event within a bandwidth of this time")
CUT_AT_ZERO = NE("the boundary kernel's estimate is not positive, and is set to 0")
NEAR_ZERO = NE("the estimate is too near 0, beside its standard error, for limits on the log scale")


@dataclass(frozen=True)
class HazardCurve:
    """The hazard at chosen times. NaN marks no estimate."""

    time: Floats
    at_risk: Floats
    hazard: Floats
    se: Floats
    lower: Floats
    upper: Floats
    reasons: NDArray[np.object_]
    """The reason for any NaN at each time."""

    def estimate(self, index: int) -> Estimate:
        values = (float(array[index]) for array in (self.hazard, self.se, self.lower, self.upper))
        return Estimate(*(self.reasons[index] if math.isnan(value) else value for value in values))


@dataclass(frozen=True)
class _Increments:
    """Jumps of a cumulative hazard at increasing times, with their variances."""

    time: Floats
    size: Floats
    variance: Floats
    tolerance: float


def smoothed_hazard(
    counts: Counts, times: Floats, kernel: KernelName, bandwidth: Value, level: float
) -> HazardCurve:
    """Return the kernel estimate of the hazard [1] at `times`, in arrays of the same shape.

    With the bandwidth b, the kernel K, and x = (t_i - t)/b for each event time t_i,

        h(t) = Σ K(x)·d/Y / b, with variance Σ K(x)²·d/Y² / b²

    The limits are h·exp(±z·se/h). Each unbroken stretch of follow-up is smoothed on its own, with
    boundary kernels at its ends [2]. These can give a negative estimate, which is set to 0.

    References:
    [1] Ramlau-Hansen (1983). Annals of Statistics 11, 453–466.
    [2] Klein and Moeschberger (2003). Survival Analysis: Techniques for Censored and Truncated
        Data. Second edition, Springer.
    """
    hazard, se, lower, upper = np.full((4, len(times)), np.nan)
    reasons = np.full(len(times), None, dtype=object)
    at_risk = np.append(counts.at_risk, 0)[np.searchsorted(counts.time, times - counts.tolerance)]
    curve = HazardCurve(times, at_risk, hazard, se, lower, upper, reasons)
    width = _without_events(counts) or bandwidth
    if isinstance(width, NE) or width < _NARROWEST * counts.tolerance:
        reasons[:] = width if isinstance(width, NE) else TOO_NARROW
        return curve

    starts, ends = _stretches(counts)
    stretch = np.searchsorted(starts, times + counts.tolerance, side="right") - 1
    start, end = starts[stretch], ends[stretch]
    reasons[end - start < width - counts.tolerance] = TOO_WIDE
    reasons[(stretch < 0) | (times > end + counts.tolerance)] = NOBODY_AT_RISK
    reasons[times > ends[-1] + counts.tolerance] = PAST_FOLLOW_UP
    known = np.flatnonzero(~reasons.astype(bool))

    smooth, variance, mass = _smooth(
        _nelson_aalen(counts), times[known], start[known], end[known], kernel, width
    )
    is_positive = (smooth > _ROUNDING * mass / width) & (variance > 0)
    hazard[known] = np.where(is_positive, smooth, 0)
    se[known[is_positive]] = np.sqrt(variance[is_positive])
    # Only negative boundary weights let se exceed h, and exp(z·se/h) then grows without bound.
    is_bounded = se <= 2 * hazard
    factor = np.exp(critical_z(level) * se[is_bounded] / hazard[is_bounded])
    lower[is_bounded], upper[is_bounded] = hazard[is_bounded] / factor, hazard[is_bounded] * factor
    reasons[known] = NEAR_ZERO
    reasons[known[~is_positive]] = CUT_AT_ZERO
    reasons[known[mass == 0]] = EMPTY_WINDOW
    reasons[is_bounded] = None
    return curve


def curve_times(counts: Counts, bandwidth: Value) -> Floats:
    """Return evenly spaced times over follow-up, close enough to trace this bandwidth's curve."""
    if isinstance(bandwidth, NE) or not len(counts.time):
        return np.empty(0)
    starts, ends = _stretches(counts)
    start, end = float(starts[0]), float(ends[-1])
    n_steps = min(
        max(_POINTS_A_BANDWIDTH * (end - start) / bandwidth, _FEWEST_POINTS), _MOST_POINTS
    )
    return np.unique(np.linspace(start, end, round(n_steps) + 1))


def choose_bandwidth(counts: Counts, kernel: KernelName) -> Value:
    """Return the candidate bandwidth with the least estimated ∫ Y(t)·(bias² + variance) dt.

    A pilot estimate g stands for the true hazard: the bias is the smooth of g, less g, and the
    variance is ∫ K²·g/Y / b². Cross-validation is not used, as it chases the ties of rounded times.
    The weight Y keeps the noisy tail from setting the bandwidth.
    """
    if why := _without_events(counts):
        return why
    increments = _nelson_aalen(counts)
    starts, ends = _stretches(counts)
    stretch = np.searchsorted(starts, increments.time, side="right") - 1
    events = np.bincount(stretch, counts.events[counts.events > 0])
    most_events = int(events.argmax())
    start, end = float(starts[most_events]), float(ends[most_events])
    event_times = increments.time[stretch == most_events]
    inside = (counts.time >= start) & (counts.time <= end)
    time, at_risk = counts.time[inside], counts.at_risk[inside]
    # A few very long times would otherwise make every candidate too wide.
    span = float(time[at_risk >= _SEARCH_AT_RISK * at_risk.max()][-1]) - start
    if len(event_times) < 3 or span <= 0:
        return TOO_FEW_EVENTS

    # Under twice the events' spacing, a smooth shows each event time as its own bump.
    least = 2 * float(np.median(np.diff(event_times)))
    pilot_width = min(max(span / (3 * events[most_events] ** 0.2), least), span / 2)
    narrowest = min(max(pilot_width / 2, least), span / 2)

    step = span / _SEARCH_CELLS
    grid = start + step * (np.arange(_SEARCH_CELLS * 3 // 2) + 0.5)
    grid = grid[grid < end]
    weight = at_risk[np.searchsorted(time, grid - counts.tolerance)]
    pilot = np.maximum(_smooth(increments, grid, start, end, "epanechnikov", pilot_width)[0], 0)
    expected = _Increments(grid, pilot * step, pilot * step / weight, 0)
    judged, grid_end = slice(_SEARCH_CELLS), start + step * len(grid)

    def error(width: float) -> float:
        smooth, variance, _ = _smooth(expected, grid[judged], start, grid_end, kernel, width)
        return float(weight[judged] @ ((smooth - pilot[judged]) ** 2 + variance))

    # Windows that end between cells hold whole cells, so the sums are true midpoint rules.
    cells = np.ceil(np.geomspace(narrowest, span / 2, _N_CANDIDATES) / step - 1e-6)
    return float(min(step * (np.unique(cells) - 0.5), key=error))


def _without_events(counts: Counts) -> NE | None:
    if counts.events.any():
        return None
    return NO_EVENTS if len(counts.time) else NO_SUBJECTS


def _nelson_aalen(counts: Counts) -> _Increments:
    has_event = counts.events > 0
    events, at_risk = counts.events[has_event], counts.at_risk[has_event]
    time = counts.time[has_event]
    return _Increments(time, events / at_risk, events / at_risk**2, counts.tolerance)


def _stretches(counts: Counts) -> tuple[Floats, Floats]:
    """Return the starts and ends of the intervals in which someone is at risk."""
    first = 0.0 if counts.at_risk[0] else counts.time[0]
    after_gap = np.flatnonzero(counts.at_risk[1:] == 0) + 1
    return (
        np.append(first, counts.time[after_gap]),
        np.append(counts.time[after_gap - 1], counts.time[-1]),
    )


def _smooth(
    increments: _Increments,
    times: Floats,
    start: Floats | float,
    end: Floats | float,
    kernel: KernelName,
    width: float,
) -> tuple[Floats, Floats, Floats]:
    """Return, at each time, the smoothed hazard, its variance and its window's total increment.

    Where `start` or `end` cuts the window, K(x) becomes (a + c·x)·K(x), with a and c such that
    over what is left it integrates to 1 and has mean 0. Elsewhere a is 1 and c is 0.
    """
    shape = _KERNELS[kernel]
    left, right = np.maximum((start - times) / width, -1), np.minimum((end - times) / width, 1)
    orders = np.arange(1, len(shape) + 3)
    integrals = (_powers(right, orders[-1]) - _powers(left, orders[-1]))[:, 1:] / orders
    m0, m1, m2 = (_polynomial_sum(shape, integrals, power) for power in range(3))
    a, c = m2 / (m0 * m2 - m1**2), -m1 / (m0 * m2 - m1**2)

    # An event exactly a bandwidth away has weight only under the uniform kernel.
    slack = increments.tolerance
    reach = width + slack if kernel == "uniform" else width - slack
    first = np.searchsorted(increments.time, np.maximum(times - reach, start - slack))
    stop = np.searchsorted(increments.time, np.minimum(times + reach, end + slack), side="right")
    windows = _Windows(increments.time / width, times / width, first, stop)

    sizes = windows.moments(increments.size, len(shape))
    smooth = a * _polynomial_sum(shape, sizes, 0) + c * _polynomial_sum(shape, sizes, 1)
    square = np.convolve(shape, shape)
    variances = windows.moments(increments.variance, len(square) + 1)
    v0, v1, v2 = (_polynomial_sum(square, variances, power) for power in range(3))
    return smooth / width, (a * a * v0 + 2 * a * c * v1 + c * c * v2) / width**2, sizes[:, 0]


def _powers(x: Floats, degree: int) -> Floats:
    return np.asarray(np.vander(x, degree + 1, increasing=True))


def _polynomial_sum(polynomial: Floats, moments: Floats, power: int) -> Floats:
    """Return Σ w·x^power·P(x), from the coefficients of P and the columns Σ w·x^k."""
    return moments[:, power : power + len(polynomial)] @ polynomial


class _Windows:
    """Sums over points first[j] to stop[j] - 1, which lie within about 1 of centres[j].

    The kernels are polynomials, so running sums of powers give every window exactly, in linear
    time. Powers are taken about the middle of each block of points: about 0 they would cancel.
    """

    def __init__(self, points: Floats, centres: Floats, first: Ints, stop: Ints) -> None:
        block = np.floor(points / _BLOCK).astype(np.intp)
        self._blocks, self._centres = Segments(block), centres
        self._middle = (block + 0.5) * _BLOCK
        self._offset = points - self._middle
        split = np.searchsorted(block, block[np.minimum(first, len(block) - 1)], side="right")
        self._parts = (first, np.minimum(split, stop)), (split, stop)

    def moments(self, weights: Floats, degree: int) -> Floats:
        """Return Σ weight·(point - centre)^k in column k, with shape (windows, degree + 1)."""
        terms = weights[:, None] * _powers(self._offset, degree)
        running = self._blocks.accumulate(np.add, terms)
        total = np.zeros((len(self._centres), degree + 1))
        for firsts, stops in self._parts:
            used = stops > firsts
            first, last = firsts[used], stops[used] - 1
            sums = running[last] - running[first] + terms[first]
            shift = (self._middle[first] - self._centres[used])[:, None]
            # The binomial theorem moves the powers to the centre, one row of Pascal's triangle at a
            # time.
            for k in range(degree):
                sums[:, k + 1 :] += shift * sums[:, k:-1]
            total[used] += sums
        return total
