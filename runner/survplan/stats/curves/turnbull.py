"""Turnbull's nonparametric maximum likelihood estimate of survival from censored intervals."""

import math
from dataclasses import dataclass

import numpy as np

from survplan.stats.core.censored_intervals import Intervals
from survplan.stats.core.ci_transforms import TransformName, probability
from survplan.stats.core.risk_table import Observations, Timeline
from survplan.stats.core.values import NE, NO_SUBJECTS, Estimate, Floats, Ints, Value
from survplan.stats.curves.kaplan_meier import AT_ZERO, PAST_FOLLOW_UP
from survplan.stats.curves.turnbull_npmle import Information, Ranges, maximise_masses

NO_MAXIMUM = NE("the search for the maximum likelihood did not converge")
NO_VARIANCE = NE("the information matrix could not be inverted")


@dataclass(frozen=True)
class TurnbullCurve:
    """Turnbull's curve, held as the innermost intervals (left, right] that have mass.

    An interval with equal ends is a single time.
    """

    left: Floats
    right: Floats
    information: Information
    tolerance: float

    @property
    def survival(self) -> Floats:
        """Return S before the first interval and after each, with shape (intervals + 1,)."""
        return 1 - self.information.cumulative

    def se(self, n_passed: int) -> Value:
        """Return the se of S after that many intervals, from the observed information."""
        if n_passed in (0, len(self.left)):
            return AT_ZERO if n_passed else 0.0
        unit = np.eye(1, len(self.left) - 1, n_passed - 1)[0]
        column, converged = self.information.solve(unit, 1e-10)
        return math.sqrt(column[n_passed - 1]) if converged else NO_VARIANCE

    def at(self, time: float, transform: TransformName, level: float) -> Estimate:
        n_passed = int(np.searchsorted(self.right, time + self.tolerance, side="right"))
        if n_passed < len(self.left) and time > self.left[n_passed] + self.tolerance:
            left, right = self.left[n_passed], self.right[n_passed]
            why = f"the data do not say where between {left:.6g} and {right:.6g} the curve falls"
            return Estimate.none(PAST_FOLLOW_UP if math.isinf(right) else NE(why))
        survival, se = float(self.survival[n_passed]), self.se(n_passed)
        if isinstance(se, NE):
            return Estimate(survival, se, se, se)
        return probability(survival, se, transform, level)

    @property
    def end(self) -> float:
        """Return the last time at which the curve is known, or the time at which it reaches 0."""
        return float(self.left[-1] if math.isinf(self.right[-1]) else self.right[-1])

    def interpolated(self, heights: Floats, times: Floats) -> Floats:
        """Return `heights` at these times, with a straight line across each interval.

        `heights` has a value before the first interval and after each, as `survival` does.
        """
        corners = np.minimum(np.column_stack([self.left, self.right]).ravel(), self.end)
        n_known = len(corners) - math.isinf(self.right[-1])
        return np.asarray(np.interp(times, corners[:n_known], heights.repeat(2)[1:-1][:n_known]))


def turnbull(data: Intervals) -> TurnbullCurve | NE:
    """Return the nonparametric maximum likelihood estimate of survival from intervals [1].

    It maximises Σ w·log P(left < T <= right) over all distributions of T, where an exact time has
    P(T = left). Only the innermost intervals can have mass. There must be no delayed entry.

    References:
    [1] Turnbull (1976). Journal of the Royal Statistical Society B 38, 290–295.
    """
    data = data.take(data.weight > 0)
    if not len(data.left):
        return NO_SUBJECTS
    timeline, first, last = _places(data)
    # An innermost interval runs from a left end to the next right end, with no left end between.
    lefts, rights = np.unique(first), np.unique(last)
    closing = rights[np.searchsorted(rights, lefts)]
    is_innermost = closing < np.append(lefts[1:], np.inf)
    lefts, rights = lefts[is_innermost], closing[is_innermost]
    start, end = np.searchsorted(lefts, first), np.searchsorted(rights, last, side="right")
    ranges = Ranges.of(start, end, data.weight, len(lefts))
    if (cumulative := maximise_masses(ranges)) is None:
        return NO_MAXIMUM
    has_mass, times = np.diff(cumulative) > 0, np.append(timeline.time, np.inf)
    return TurnbullCurve(
        times[lefts[has_mass] // 2],
        times[rights[has_mass] // 2],
        Information(ranges.within(has_mass), np.append(0, cumulative[1:][has_mass])),
        timeline.tolerance,
    )


def _places(data: Intervals) -> tuple[Timeline, Ints, Ints]:
    """Return the timeline, and the first and last place that each row's interval holds.

    Place 2k is the kth distinct time, and place 2k + 1 is the gap after it.
    """
    n, times = len(data.left), np.concatenate([data.left, data.right[data.has_event]])
    zeros = np.zeros(len(times), np.intp)
    timeline = Timeline.of(Observations(times, zeros, None, np.ones(len(times)), zeros > 0), zeros)
    last = np.full(n, 2 * len(timeline.time))
    last[data.has_event] = 2 * timeline.last[n:]
    first = np.minimum(2 * timeline.last[:n] + 1, last)
    # A left-censored event may have been at 0 only if some event is known to be at 0.
    if (data.right == 0).any():
        first[data.is_left_censored] = 0
    return timeline, first, last
