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
    """The innermost intervals (left, right] that have mass. Equal ends are a point."""

    left: Floats
    right: Floats
    information: Information
    tolerance: float

    @property
    def survival(self) -> Floats:
        """Before the first interval, and after each."""
        return 1 - self.information.cumulative

    def se(self, n_passed: int) -> Value:
        """Of S after that many intervals, from the observed information of their masses."""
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
        """The last time at which the curve is known, or at which it reaches 0."""
        return float(self.left[-1] if math.isinf(self.right[-1]) else self.right[-1])

    def joined(self, heights: Floats, times: Floats) -> Floats:
        """Heights like `survival` at these times, with a straight line across each interval."""
        corners = np.minimum(np.column_stack([self.left, self.right]).ravel(), self.end)
        n_known = len(corners) - math.isinf(self.right[-1])
        return np.asarray(np.interp(times, corners[:n_known], heights.repeat(2)[1:-1][:n_known]))


def turnbull(data: Intervals) -> TurnbullCurve | NE:
    """There must be no delayed entry."""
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
    """Each row's first and last place, where 2k is the kth distinct time and 2k + 1 follows it."""
    n, times = len(data.left), np.concatenate([data.left, data.right[data.has_event]])
    zeros = np.zeros(len(times), np.intp)
    timeline = Timeline.of(Observations(times, zeros, None, np.ones(len(times)), zeros > 0), zeros)
    last = np.full(n, 2 * len(timeline.time))
    last[data.has_event] = 2 * timeline.last[n:]
    first = np.minimum(2 * timeline.last[:n] + 1, last)
    if (data.right == 0).any():  # only then may a left-censored event have been at 0
        first[data.is_left_censored] = 0
    return timeline, first, last
