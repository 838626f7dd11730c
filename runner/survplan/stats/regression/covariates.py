"""Covariates, and the three ways in which one can depend on time."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from survplan.stats.core.values import Bools, Floats

TimeFunctionName = Literal["log", "linear", "sqrt"]


@dataclass(frozen=True)
class Period:
    """A factor of a covariate that is 1 for start < t <= end, and otherwise 0."""

    start: float
    end: float

    def holds(self, times: Floats, tolerance: float) -> Bools:
        return (self.start + tolerance < times) & (times <= self.end + tolerance)


@dataclass(frozen=True, eq=False)
class Switch:
    """A factor of a covariate that is 0 until the row's own time, and 1 from that time on.

    `times` has shape (rows,), and is infinite for a row that never switches.
    """

    times: Floats


@dataclass(frozen=True)
class TimeFunction:
    """A factor of a covariate that is a smooth function of time."""

    function: Callable[[Floats], Floats]


TimeEffect = Period | Switch | TimeFunction

TIME_FUNCTIONS: dict[TimeFunctionName, TimeFunction] = {
    "log": TimeFunction(np.log),
    "linear": TimeFunction(np.asarray),
    "sqrt": TimeFunction(np.sqrt),
}


@dataclass(frozen=True)
class Covariates:
    """A model's columns, and how each depends on time.

    `matrix` has shape (rows, columns). Column j at time t is matrix[:, j] times each of effects[j],
    of which at most one is a TimeFunction.
    """

    matrix: Floats
    terms: Sequence[int]
    """The number of the term that each column belongs to."""
    effects: Sequence[Sequence[TimeEffect]]
    margins: Sequence[Collection[int]] = ()
    """For each term, the other terms that it contains."""

    @classmethod
    def fixed(cls, matrix: Floats, terms: Sequence[int]) -> Self:
        return cls(matrix, terms, [()] * len(terms))

    def function(self, column: int) -> TimeFunction | None:
        return next(
            (effect for effect in self.effects[column] if isinstance(effect, TimeFunction)), None
        )

    def in_periods(self, row: Floats, times: Floats, tolerance: float = 0) -> Floats:
        """Return one profile's columns at these times, with periods but no functions applied."""
        path = np.tile(row, (len(times), 1))
        for column, effects in enumerate(self.effects):
            for period in (effect for effect in effects if isinstance(effect, Period)):
                path[:, column] *= period.holds(times, tolerance)
        return path

    def at(self, row: Floats, time: float) -> Floats:
        """Return one profile's columns at one time. Its switches stay as `row` has them."""
        times = np.array([time])
        functions = map(self.function, range(len(row)))
        return np.asarray(
            self.in_periods(row, times)[0]
            * [effect.function(times)[0] if effect else 1 for effect in functions]
        )
