"""A two-arm trial as it is planned: its curves, loss and accrual, and the events to expect."""

import math
from dataclasses import dataclass, replace

import numpy as np

from survplan.stats.core.values import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
# Panels that halve toward 0 follow a curve however early in the trial it falls.
_HALVINGS = 0.5 ** np.arange(48)


@dataclass(frozen=True)
class ExponentialCurve:
    rate: float

    @property
    def knots(self) -> tuple[float, ...]:
        return ()

    @property
    def end(self) -> float:
        return math.inf

    def hazard(self, time: Floats) -> Floats:
        return np.full(time.shape, self.rate)

    def cumulative_hazard(self, time: Floats) -> Floats:
        return self.rate * time

    def time_of(self, cumulative_hazard: Floats) -> Floats:
        return cumulative_hazard / self.rate

    def times_ratio(self, hazard_ratio: float) -> "ExponentialCurve":
        return ExponentialCurve(self.rate * hazard_ratio)


@dataclass(frozen=True)
class PiecewiseLinearCurve:
    """A survival curve that joins points from (0, 1) by lines, raised to the power `ratio`."""

    knots: tuple[float, ...]
    survival: tuple[float, ...]
    ratio: float = 1

    @property
    def end(self) -> float:
        return self.knots[-1]

    def hazard(self, time: Floats) -> Floats:
        """Return the hazard at these times. At a knot it is that of the next segment."""
        density = -np.diff(self.survival) / np.diff(self.knots)
        segment = np.searchsorted(self.knots[1:-1], time * (1 + 1e-12), side="right")
        return np.asarray(
            self.ratio * density[segment] / np.interp(time, self.knots, self.survival)
        )

    def cumulative_hazard(self, time: Floats) -> Floats:
        return np.asarray(-self.ratio * np.log(np.interp(time, self.knots, self.survival)))

    def time_of(self, cumulative_hazard: Floats) -> Floats:
        """Return when each cumulative hazard is reached, or infinity if the curve ends first."""
        level = np.exp(-cumulative_hazard / self.ratio)
        return np.asarray(np.interp(level, self.survival[::-1], self.knots[::-1], left=np.inf))

    def times_ratio(self, hazard_ratio: float) -> "PiecewiseLinearCurve":
        return replace(self, ratio=self.ratio * hazard_ratio)


Curve = ExponentialCurve | PiecewiseLinearCurve


@dataclass(frozen=True)
class PlannedArm:
    curve: Curve
    loss_rate: float
    share: float


@dataclass(frozen=True)
class PlannedTrial:
    """A trial that recruits evenly during `accrual`, and is analysed `follow_up` after that."""

    arms: tuple[PlannedArm, PlannedArm]
    """The control arm, then the treated arm."""
    accrual: float
    follow_up: float

    @property
    def duration(self) -> float:
        return self.accrual + self.follow_up

    def recruited_by(self, time: float) -> float:
        return min(time / self.accrual, 1) if self.accrual else 1

    def events_by(self, time: float) -> tuple[float, float]:
        """Return each arm's expected events by a calendar time, per subject of the whole trial."""
        control, treated = (arm.share * self._event_probability(arm, time) for arm in self.arms)
        return control, treated

    def _event_probability(self, arm: PlannedArm, time: float) -> float:
        """Return the chance that a subject of this arm has had an observed event by this time.

        It is the mean of the distribution function F at the censoring time. F is integrated
        because, unlike the density, it is bounded and continuous.
        """

        def failed(at: Floats) -> Floats:
            return np.asarray(-np.expm1(-arm.curve.cumulative_hazard(at)))

        shortest = max(time - self.accrual, 0)
        knots = [knot for knot in arm.curve.knots if knot < time]
        edges = np.unique([0, shortest, *knots, *(time * _HALVINGS)])
        half = np.diff(edges)[:, None] / 2
        at = edges[:-1, None] + half * (1 + _NODES)
        kept = np.exp(-arm.loss_rate * at)
        if self.accrual:
            followed = np.minimum((time - at) / self.accrual, 1)
            censoring = kept * (arm.loss_rate * followed + (at > shortest) / self.accrual)
            at_end = 0.0
        else:
            censoring = kept * arm.loss_rate
            at_end = float(failed(np.array([time]))[0]) * math.exp(-arm.loss_rate * time)
        return at_end + float(np.sum(half * _WEIGHTS * failed(at) * censoring))
