"""Event times that are known only to lie in an interval."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survplan.stats.core.risk_table import NEAR_TIE
from survplan.stats.core.values import Bools, Floats


@dataclass(frozen=True)
class Intervals:
    """The interval that holds each row's event time. Every array has shape (rows,).

    The event is in (left, right], or exactly at `left` if the two are equal. An infinite `right`
    means that the row is right-censored.
    """

    left: Floats
    right: Floats
    entry: Floats
    """The time of entry, which is 0 without delayed entry."""
    weight: Floats
    """The row's weight in a likelihood."""

    @classmethod
    def of(cls, left: Floats, right: Floats, entry: Floats | None, weight: Floats) -> Self:
        """Return the intervals, taking two ends that differ only by rounding as an exact time."""
        right = np.where(right - left <= NEAR_TIE * left, left, right)
        return cls(left, right, np.zeros(len(left)) if entry is None else entry, weight)

    @property
    def is_exact(self) -> Bools:
        return np.asarray(self.left == self.right)

    @property
    def has_event(self) -> Bools:
        return np.isfinite(self.right)

    @property
    def is_left_censored(self) -> Bools:
        return np.equal(self.left, 0) & self.has_event & ~self.is_exact

    def take(self, rows: Bools) -> "Intervals":
        return Intervals(self.left[rows], self.right[rows], self.entry[rows], self.weight[rows])
