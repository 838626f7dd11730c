"""Quantiles of a survival curve, with Brookmeyer-Crowley limits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from survplan.stats.core.values import (
    NE,
    NO_EVENTS,
    NO_SUBJECTS,
    Estimate,
    Floats,
    Value,
    critical_z,
)
from survplan.stats.curves.kaplan_meier import SurvivalCurve, TailRule

Plateau = Literal["not_estimable", "midpoint"]
LimitRule = Literal["accepted_times", "crossing"]

_SAME_HEIGHT = 1e-9
_SLOPE_WINDOW = 0.05

NOT_REACHED = NE("the quantile was not reached")
LIMIT_NOT_REACHED = NE("the confidence limit was not reached")


@dataclass(frozen=True)
class QuantileRule:
    """The choices that define a quantile and its limits."""

    plateau: Plateau
    """The estimate when the curve stays at exactly 1 - p to the end of follow-up."""
    limits: LimitRule | Literal["delta"]
    interpolate: bool = False
    tail: TailRule = "not_estimable"


def quantile(curve: SurvivalCurve, failed: float, rule: QuantileRule) -> Estimate:
    """Return the time by which the proportion p = `failed` has had the event.

    It is the first time with S < 1 - p, unless `rule` says otherwise. Brookmeyer and Crowley's
    limits bound the times whose pointwise interval for S holds 1 - p [1]. The `delta` limits are
    the estimate ± z·se, cut at 0.

    References:
    [1] Brookmeyer and Crowley (1982). Biometrics 38, 29–41.
    """
    if not curve.counts.events.any():
        return Estimate.none(NO_EVENTS if len(curve.survival) else NO_SUBJECTS)
    target = 1 - failed
    on_step = _time_at(curve, target, rule.plateau)
    estimate = _interpolated(curve, target) if rule.interpolate else on_step
    if isinstance(estimate, NE):
        estimate = _in_tail(curve, target, rule.tail) or estimate
    se = on_step if isinstance(on_step, NE) else _delta_se(curve, on_step, target)
    if rule.limits == "accepted_times":
        return Estimate(estimate, se, *_accepted_limits(curve, target))
    if rule.limits == "crossing":
        return Estimate(estimate, se, *(_crossing(curve, limit, target) for limit in curve.limits))
    if isinstance(estimate, NE) or isinstance(se, NE):
        return Estimate(estimate, se, se, se)
    margin = critical_z(curve.level) * se
    return Estimate(estimate, se, max(estimate - margin, 0), estimate + margin)


def _interpolated(curve: SurvivalCurve, target: float) -> Value:
    """Return where straight lines from (0, 1) through the curve's event times reach the target."""
    is_step = np.diff(curve.survival, prepend=1) < 0
    time, survival = np.append(0, curve.counts.time[is_step]), np.append(1, curve.survival[is_step])
    if survival[-1] > target + _SAME_HEIGHT:
        return NOT_REACHED
    return float(np.interp(-target, -survival, time))


def _in_tail(curve: SurvivalCurve, target: float, tail: TailRule) -> float | None:
    end = float(curve.counts.time[-1])
    if tail == "exponential":
        return end * float(np.log(target) / np.log(curve.survival[-1]))
    return end if tail == "zero" else None


def _time_at(curve: SurvivalCurve, target: float, plateau: Plateau) -> Value:
    """Return the first time with S < target, or the middle of a step on which S equals it."""
    time = curve.counts.time
    reached = time[curve.survival <= target + _SAME_HEIGHT]
    passed = time[curve.survival < target - _SAME_HEIGHT]
    if not len(reached):
        return NOT_REACHED
    if len(passed):
        return float(reached[0] + passed[0]) / 2
    if plateau == "midpoint":
        return float(reached[0] + time[-1]) / 2
    return NE("the curve stays at exactly this level to the end of follow-up")


def _accepted_limits(curve: SurvivalCurve, target: float) -> tuple[Value, Value]:
    """Return the first event time whose interval holds the target, and the one after the last.

    An interval holds the target exactly when |g(S) - g(target)| <= z·|g'(S)|·se.
    """
    is_event = curve.counts.events > 0
    time, survival = curve.counts.time[is_event], curve.survival[is_event]
    lower, upper = (limit[is_event] for limit in curve.limits)
    accepted = np.flatnonzero((lower <= target) & (target <= upper))
    if not len(accepted):
        jumped = NE("no event time lies in the confidence set")
        return (jumped, jumped) if survival[-1] < target else (LIMIT_NOT_REACHED,) * 2
    after = accepted[-1] + 1
    is_bounded = after < len(time) and survival[after] > 0
    return float(time[accepted[0]]), float(time[after]) if is_bounded else LIMIT_NOT_REACHED


def _crossing(curve: SurvivalCurve, limit: Floats, target: float) -> Value:
    """Return the time at which a pointwise limit is nearest under the target.

    For a limit that only falls this is its first crossing. For one that rises again it is the
    time that R's quantile() reports.
    """
    under = np.flatnonzero(limit <= target)
    if not len(under):
        return LIMIT_NOT_REACHED
    return float(curve.counts.time[under[np.argmax(limit[under])]])


def crosses_earlier(curve: SurvivalCurve, failed: float) -> bool:
    """Return whether a pointwise limit rises again, so that `crossing` is not its first one."""
    unders = (limit[limit <= 1 - failed] for limit in curve.limits)
    return any(len(under) and np.argmax(under) > 0 for under in unders)


def _delta_se(curve: SurvivalCurve, estimate: float, target: float) -> Value:
    """Return the quantile's standard error se(S)/f, where the density f is a chord's slope.

    The chord runs from the last event time with S >= target + 0.05 to the first with
    S <= target - 0.05.
    """
    is_event = curve.counts.events > 0
    above = np.flatnonzero(is_event & (curve.survival >= target + _SLOPE_WINDOW - _SAME_HEIGHT))
    below = np.flatnonzero(is_event & (curve.survival <= target - _SLOPE_WINDOW + _SAME_HEIGHT))
    if not len(above) or not len(below):
        return NE("there are too few events around the quantile to estimate the density")
    se = curve.at(estimate).se
    if isinstance(se, NE):
        return se
    start, end = above[-1], below[0]
    fall = curve.survival[start] - curve.survival[end]
    return float(se * (curve.counts.time[end] - curve.counts.time[start]) / fall)
