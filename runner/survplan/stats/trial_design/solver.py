"""The solution of a trial's design for whichever of its parts is unknown."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from survplan.stats.comparisons.rank_tests import RankWeight
from survplan.stats.core.values import NE, Tail, Value
from survplan.stats.trial_design.planned_trial import (
    Curve,
    ExponentialCurve,
    PlannedArm,
    PlannedTrial,
)
from survplan.stats.trial_design.power_formulas import (
    PerSubject,
    RejectionRegion,
    freedman_drift,
    lakatos,
    schoenfeld_drift,
)
from survplan.stats.trial_design.power_simulation import SimulatedDesign, Simulation

Method = Literal["schoenfeld", "freedman", "lakatos", "simulation"]
Unknown = Literal["events", "subjects", "power", "hazard_ratio", "accrual", "follow_up"]

EVENT_FORMULAS = {"schoenfeld": schoenfeld_drift, "freedman": freedman_drift}
MAX_SIZE = 1_000_000_000
MAX_LAKATOS_TIME = 20_000
LEAST_RATIO = 0.001
_MEAN_LIFETIMES = 1024
_DIRECTION_STEPS = 10_000
_NO_EVENTS = NE("no events are expected")
_NO_EFFECT = NE("the test expects no difference between the arms, so no size reaches the power")


@dataclass(frozen=True)
class Design:
    """A trial's design. The part that is unknown is 0 until it is solved for."""

    method: Method
    rejection: RejectionRegion
    weight: RankWeight
    treated_share: float
    hazard_ratio: float | None
    """The hazard ratio, or None if the treated arm has a curve of its own."""
    control: Curve | None
    """The control arm's curve, or None if the design counts only events and has no calendar."""
    treated: Curve | None
    loss_rates: tuple[float, float]
    accrual: float
    follow_up: float
    size: float
    """The number of subjects or, without a calendar, of events."""
    simulation: Simulation | None = None

    @property
    def has_calendar(self) -> bool:
        return self.control is not None

    @property
    def trial(self) -> PlannedTrial:
        assert self.control
        treated = self.treated or self.control.times_ratio(self.hazard_ratio or 1)
        arms = (
            PlannedArm(self.control, self.loss_rates[0], 1 - self.treated_share),
            PlannedArm(treated, self.loss_rates[1], self.treated_share),
        )
        return PlannedTrial(arms, self.accrual, self.follow_up)

    @property
    def arm_sizes(self) -> tuple[float, float]:
        """Return the sizes of the control and treated arms.

        A formula takes the exact shares, but a simulation needs whole subjects in both arms.
        """
        treated = round(self.size * self.treated_share, 6)
        if self.simulation:
            treated = min(max(math.floor(treated + 0.5), 1), self.size - 1)
        return round(self.size - treated, 6), treated

    def with_arms(self, control: float, treated: float) -> "Design":
        return replace(self, size=control + treated, treated_share=treated / (control + treated))

    def rounded_up(self) -> "Design":
        if not self.has_calendar:
            return replace(self, size=max(_round_up(self.size), 1))
        shares = (1 - self.treated_share, self.treated_share)
        return self.with_arms(*(max(_round_up(self.size * share), 1) for share in shares))

    def exact_events(self) -> float:
        """Return the expected events for a size of 1."""
        return sum(self.trial.events_by(self.trial.duration)) if self.has_calendar else 1

    def per_unit(self) -> PerSubject | NE:
        """Return the drift and the expected events for a size of 1."""
        if self.method == "lakatos":
            return lakatos(self.trial, self.weight)
        assert self.hazard_ratio
        events = self.exact_events()
        drift = EVENT_FORMULAS[self.method](self.hazard_ratio, self.treated_share)
        return PerSubject(drift * math.sqrt(events), events)

    def events(self) -> Value:
        if self.simulation:
            return self.size * self.exact_events()
        unit = self.per_unit()
        return unit if isinstance(unit, NE) else self.size * unit.events

    def drift(self) -> Value:
        unit = self.per_unit()
        return unit if isinstance(unit, NE) else abs(unit.drift) * math.sqrt(self.size)

    def needed_drift(self, power: float) -> float:
        is_closed = self.method in EVENT_FORMULAS
        return (self.rejection.nearer_tail_drift if is_closed else self.rejection.drift)(power)

    def tail(self) -> Tail:
        """Return the tail in which the test rejects.

        A one-sided test takes the side of the expected score, so simulated data never choose it.
        """
        if self.rejection.sides == 2:
            return "both"
        if self.hazard_ratio:
            return "upper" if self.hazard_ratio > 1 else "lower"
        trial = self.trial
        horizon = min(trial.duration, 50 * max(map(_time_scale, (arm.curve for arm in trial.arms))))
        if not horizon:
            return "lower"
        # Nobody lives past the horizon, so the trial is cut there to keep the steps fine.
        if horizon < trial.duration:
            follow_up = min(trial.follow_up, horizon)
            trial = replace(trial, accrual=horizon - follow_up, follow_up=follow_up)
        unit = lakatos(trial, self.weight, _DIRECTION_STEPS / horizon)
        # One hazard is too great for the steps, so its arm plainly fails first.
        if isinstance(unit, NE):
            control, treated = (arm.curve.time_of(np.ones(1))[0] for arm in trial.arms)
            return "upper" if treated < control else "lower"
        return "upper" if unit.drift > 0 else "lower"

    def power(self) -> Value:
        if self.simulation:
            control, treated = map(int, self.arm_sizes)
            experiment = SimulatedDesign(
                self.trial, (control, treated), self.weight, self.tail(), self.rejection.critical
            )
            return self.simulation.power(experiment)
        drift = self.drift()
        return drift if isinstance(drift, NE) else self.rejection.power(drift)


@dataclass(frozen=True)
class Solution:
    design: Design
    events: int
    power: float


def solve(design: Design, unknown: Unknown, target: float) -> Solution | NE:
    """Return the design completed to have the `target` power, and the power that it then has."""
    is_size = unknown in ("events", "subjects")
    found: Design | NE = design
    if is_size:
        found = _simulated_size(design, target) if design.simulation else _size(design, target)
    elif unknown == "hazard_ratio":
        found = _hazard_ratio(design, target)
    elif unknown != "power":
        found = _time(design, unknown == "accrual", target)
    if isinstance(found, NE):
        return found
    events = found.events()
    if isinstance(events, NE):
        return events
    if not events:
        return _NO_EVENTS
    found = found.rounded_up() if is_size else found
    power = found.power()
    return power if isinstance(power, NE) else Solution(found, _round_up(events), power)


def _round_up(number: float) -> int:
    """Round up, but leave a whole number that has picked up rounding error as it is."""
    return math.ceil(number * (1 - 1e-12))


def _size(design: Design, target: float) -> Design | NE:
    unit = design.per_unit()
    if isinstance(unit, NE):
        return unit
    if not unit.drift:
        return _NO_EFFECT if unit.events else _NO_EVENTS
    root = design.needed_drift(target) / abs(unit.drift)
    if root > math.sqrt(MAX_SIZE):
        counted = "subjects" if design.has_calendar else "events"
        return NE(f"the power would need more than {MAX_SIZE:,} {counted}")
    return replace(design, size=root**2)


def _simulated_size(design: Design, target: float) -> Design | NE:
    assert design.simulation
    if design.hazard_ratio == 1 or design.treated == design.control:
        return _NO_EFFECT
    most = design.simulation.max_subjects
    return _first_reaching(
        lambda size: replace(design, size=math.ceil(size)).rounded_up(),
        [*(2**exponent for exponent in range(1, math.ceil(math.log2(most)))), most],
        target,
        f"with up to {most:,} subjects, the limit for this many simulated trials",
    )


def _hazard_ratio(design: Design, target: float) -> Design | NE:
    furthest = -math.log(LEAST_RATIO)
    return _first_reaching(
        lambda distance: replace(design, hazard_ratio=math.exp(-distance)),
        [0, *np.geomspace(furthest / 256, furthest, 9 if design.simulation else 65)],
        target,
        f"at any hazard ratio from 1 down to {LEAST_RATIO:g}",
    )


def _time_scale(curve: Curve) -> float:
    return 1 / curve.rate if isinstance(curve, ExponentialCurve) else curve.end


def _time(design: Design, is_accrual: bool, target: float) -> Design | NE:
    curves = [arm.curve for arm in design.trial.arms]
    fixed = design.follow_up if is_accrual else design.accrual
    longest = min(curve.end for curve in curves) - fixed
    is_bounded = math.isfinite(longest)
    if not is_bounded:
        longest = _MEAN_LIFETIMES * max(map(_time_scale, curves))
    if design.method == "lakatos" and longest > MAX_LAKATOS_TIME - fixed:
        longest, is_bounded = MAX_LAKATOS_TIME - fixed, False
    # Where hazards cross, power rises and falls again, so a grid is scanned before bisecting.
    fineness = 1 if design.simulation else 8
    if is_bounded:
        grid = np.linspace(0, longest, 16 * fineness + 1)
    else:
        grid = np.append(0, longest * np.geomspace(2.0**-14, 1, 14 * fineness + 1))
    name, why = (
        "accrual" if is_accrual else "follow-up",
        (", where a curve ends" if is_bounded else ""),
    )
    return _first_reaching(
        lambda time: (
            replace(design, accrual=time) if is_accrual else replace(design, follow_up=time)
        ),
        grid.tolist(),
        target,
        f"with any {name} up to {longest:.6g}{why}",
    )


def _first_reaching(
    design_at: Callable[[float], Design], grid: Sequence[float], target: float, searched: str
) -> Design | NE:
    """Return the first design that reaches the target, by bisecting an interval of the grid."""
    first = design_at(grid[0])
    is_simulated = first.simulation is not None
    needed = target if is_simulated else first.needed_drift(target)
    measure = Design.power if is_simulated else Design.drift
    low, best, failure = None, None, None
    for high in grid:
        value = measure(design_at(high))
        if isinstance(value, NE):
            failure = value
            if best is not None:
                return failure
        elif value >= needed:
            break
        else:
            best = max(value, best or 0)
        low = high
    else:
        if best is None:
            assert failure
            return failure
        power = best if is_simulated else first.rejection.power(best)
        shown = math.floor(power * 1000) / 1000
        return NE(f"the power does not reach {target:g} {searched}; the most found is {shown:.3f}")
    if low is not None:
        # A simulation's error is far wider than 1/256 of the interval.
        for _ in range(8 if is_simulated else 44):
            middle = (low + high) / 2
            if design_at(middle) == design_at(high):
                high = middle
                continue
            value = measure(design_at(middle))
            is_reached = not isinstance(value, NE) and value >= needed
            low, high = (low, middle) if is_reached else (middle, high)
    return design_at(high)
