"""The options of the `power` step, and which of them each method needs and uses."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from survplan.plan.base import PlanModel, mistake
from survplan.plan.fields import Many, Proportion, as_number
from survplan.plan.step_hooks import OptionsWithHooks
from survplan.plan.step_options import Conflict, Setting, Traits
from survplan.stats.trial_design.planned_trial import Curve, ExponentialCurve, PiecewiseLinearCurve
from survplan.stats.trial_design.solver import (
    EVENT_FORMULAS,
    LEAST_RATIO,
    MAX_LAKATOS_TIME,
    MAX_SIZE,
    Method,
    Unknown,
)
from survplan.steps.shared.rank_weights import WeightChoices, describe_weight
from survplan.steps.shared.wording import plain

MAX_SCENARIOS = 100
MAX_SIMULATED_SUBJECTS = 100_000
_MAX_DRAWN = 2_000_000_000
_RUNS_IN_A_SEARCH = 30
_LEAST_SEARCHED = 100
_SHORTEST, _LONGEST = 1e-6, 1e6

LISTS = ("subjects", "events", "hazard_ratio", "accrual", "follow_up", "power", "alpha", "test")
"""The options that may hold several values, in the order of a scenario's key."""


def _check_time(time: float) -> float:
    if time and not _SHORTEST <= time <= _LONGEST:
        raise ValueError(f"{time:g} is not a time from {_SHORTEST:f} to {_LONGEST:,.0f}")
    return time


def _time_or_max(value: object, handler: ValidatorFunctionWrapHandler) -> Any:
    if value == "max":
        return value
    number = as_number(str(value))
    if number is None:
        raise ValueError(f"expected a time or max, but found {value}")
    return handler(_check_time(number))


def _check_points(written: Any, handler: ValidatorFunctionWrapHandler) -> dict[float, float]:
    points: dict[float, float] = dict(sorted(handler(written).items()))
    if len(points) < len(written):
        raise ValueError("a time is listed twice")
    if points.get(0, 1) != 1:
        raise ValueError("survival at time 0 must be 1")
    for (_, before), (time, level) in itertools.pairwise(points.items()):
        if level > before:
            raise ValueError(
                f"survival rises at time {time:g}; a curve can only fall or stay level"
            )
    if min(points.values()) == 1:
        raise ValueError("the curve never falls below 1")
    return points


def _check_survival(level: float) -> float:
    if not 0 < level <= 1:
        fix = f": did you mean {level / 100:g}?" if 1 < level <= 100 else ""
        raise ValueError(f"{level:g} is not a survival above 0 and at most 1{fix}")
    return level


Duration = Annotated[float, AfterValidator(_check_time)]
Median = Annotated[float, Field(gt=0), AfterValidator(_check_time)]
FollowUp = Annotated[float | Literal["max"], WrapValidator(_time_or_max)]
Points = Annotated[
    dict[Duration, Annotated[float, AfterValidator(_check_survival)]],
    Field(min_length=1, max_length=1000),
    WrapValidator(_check_points),
]
AllocationPart = Annotated[float, Field(ge=0.001, le=1_000_000)]
Ratio = Annotated[float, Field(ge=LEAST_RATIO, le=1 / LEAST_RATIO)]
_NOT_EMPTY = Field(min_length=1)


class ArmAssumptions(PlanModel):
    survival: Points | None = None
    """The arm's survival curve, as a map of time to survival probability. One point gives an
    exponential curve; several are joined by straight lines."""
    median: Median | None = None
    """The arm's median survival time, for an exponential curve."""
    loss_median: Median | None = None
    """The arm's median time to loss to follow-up, which is exponential. By default there is no
    loss."""

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if self.survival and self.median:
            raise mistake("give survival or median, not both", "median")
        if not (self.survival or self.median or self.loss_median):
            raise mistake("give survival, median or loss_median")
        return self

    @property
    def curve(self) -> Curve | None:
        if not self.survival:
            return ExponentialCurve(math.log(2) / self.median) if self.median else None
        if len(self.survival) == 1:
            ((time, level),) = self.survival.items()
            return ExponentialCurve(-math.log(level) / time)
        points = {0.0: 1.0, **self.survival}
        return PiecewiseLinearCurve(tuple(points), tuple(points.values()))


class PowerOptions(OptionsWithHooks):
    # The step reads no follow-up, so an interval-censored endpoint makes no difference to it.
    traits = Traits(needs="nothing", honours=("interval",))

    method: Method
    """The method of calculation. `schoenfeld` and `freedman` need proportional hazards; `lakatos`
    and `simulation` take any two survival curves."""
    solve_for: Unknown
    """The quantity to calculate. The step must not also give it as an option."""
    alpha: Annotated[Many[Annotated[Proportion, Field(ge=1e-12, le=0.5)]], _NOT_EMPTY] = [0.05]
    """The significance level, which for a two-sided test is the total of both sides. Here and in
    the other options that take a list, each value makes a scenario."""
    sides: Annotated[int, Field(ge=1, le=2)] = 2
    """Whether the test has 1 or 2 sides. A one-sided test is in the direction of the assumed
    effect."""
    power: Annotated[Many[Proportion], _NOT_EMPTY] | None = None
    """The power that the trial must reach."""
    subjects: Annotated[Many[Annotated[int, Field(ge=2, le=MAX_SIZE)]], _NOT_EMPTY] | None = None
    """The number of subjects in both arms together."""
    events: Annotated[Many[Annotated[int, Field(ge=1, le=MAX_SIZE)]], _NOT_EMPTY] | None = None
    """The number of events in both arms together. `schoenfeld` and `freedman` take it in place of
    `subjects`, `accrual` and `follow_up`."""
    allocation: tuple[AllocationPart, AllocationPart] = (1, 1)
    """The allocation ratio, as [control, treated]."""
    hazard_ratio: Annotated[Many[Ratio], _NOT_EMPTY] | None = None
    """The hazard ratio of treated to control, in place of a survival curve for the treated arm."""
    accrual: Annotated[Many[Duration], _NOT_EMPTY] | None = None
    """The length of the accrual period, during which subjects enter at an even rate."""
    follow_up: Annotated[Many[FollowUp], _NOT_EMPTY] | None = None
    """The time from the end of accrual to the analysis. `max` puts the analysis at the time where
    the survival curves end."""
    control: ArmAssumptions | None = None
    """The assumed survival and loss to follow-up in the control arm."""
    treated: ArmAssumptions | None = None
    """The assumed survival and loss to follow-up in the treated arm."""
    test: WeightChoices = ["logrank"]
    """The rank test that the trial will use. `lakatos` takes `logrank`, `gehan` and `tarone_ware`;
    `simulation` takes any test of `rank_test`."""
    trials: Annotated[int, Field(ge=100, le=1_000_000)] = 10_000
    """The number of trials to simulate, with `method: simulation`."""

    @property
    def is_random(self) -> bool:
        return self.method == "simulation"

    @property
    def curves(self) -> tuple[Curve | None, Curve | None]:
        """Return the control and the treated arm's curve, with None for one that is not given."""
        control, treated = (arm.curve if arm else None for arm in (self.control, self.treated))
        return control, treated

    @property
    def curves_end(self) -> float:
        """Return the last time that all the given curves cover."""
        return min((curve.end for curve in self.curves if curve), default=math.inf)

    @property
    def has_calendar(self) -> bool:
        """Return whether the design has subjects and calendar times, and not only events."""
        if self.method not in EVENT_FORMULAS:
            return True
        if self.solve_for == "events":
            return bool(self.accrual or self.follow_up)
        return self.solve_for not in ("power", "hazard_ratio") or not self.events

    @property
    def lists(self) -> dict[str, list[Any]]:
        """Return the values of each given option that may list several."""
        return {key: values for key in LISTS if (values := getattr(self, key))}

    @property
    def n_scenarios(self) -> int:
        return math.prod(map(len, self.lists.values()))

    @property
    def max_simulated_subjects(self) -> int:
        """Return the largest trial that may be simulated within the limit on subjects drawn."""
        runs = self.n_scenarios * (1 if self.solve_for == "power" else _RUNS_IN_A_SEARCH)
        return min(_MAX_DRAWN // (runs * self.trials), MAX_SIMULATED_SUBJECTS)

    def options_without_effect(self) -> Iterator[Conflict]:
        if not self.is_random:
            yield Conflict("trials", f"{self.method} simulates nothing")

    def conflicts(self, setting: Setting) -> Iterator[Conflict]:
        yield from super().conflicts(setting)
        if self.n_scenarios > MAX_SCENARIOS:
            longest = max(self.lists, key=lambda key: len(self.lists[key]))
            count = f"{self.n_scenarios:,} scenarios, and the limit is {MAX_SCENARIOS}"
            yield Conflict(longest, f"the lists make {count}")
            return
        faults = [*self._size_conflicts(), *self._effect_conflicts(), *self._test_conflicts()]
        faults += self._calendar_conflicts() if self.has_calendar else self._unused_calendar()
        yield from faults or self._limit_conflicts()

    def _size_conflicts(self) -> Iterator[Conflict]:
        unknown = self.solve_for
        if getattr(self, unknown):
            yield Conflict(unknown, "this is what the step solves for; remove it")
        if unknown != "power" and not self.power:
            yield Conflict("power", f"give the power to reach, to solve for {unknown}")
        elif self.power and min(self.power) <= max(self.alpha):
            yield Conflict("power", "the power must be above alpha, which any trial reaches")
        if unknown in ("events", "subjects"):
            other = "subjects" if unknown == "events" else "events"
            if getattr(self, other):
                yield Conflict(other, f"solving for {unknown} does not use this; remove it")
        elif self.events and self.has_calendar:
            use = "only schoenfeld and freedman use it, to solve for power or hazard_ratio"
            yield Conflict("events", f"{use}; give subjects instead")
        elif self.events and self.subjects:
            yield Conflict("subjects", "give subjects or events, not both")
        elif not self.events and not self.subjects:
            takes_events = self.method in EVENT_FORMULAS and unknown in ("power", "hazard_ratio")
            needed = "subjects or events" if takes_events else "subjects"
            yield Conflict("subjects", f"give {needed}, to solve for {unknown}")

    def _effect_conflicts(self) -> Iterator[Conflict]:
        control, treated = self.curves
        if not treated:
            if not self.hazard_ratio and self.solve_for != "hazard_ratio":
                yield Conflict("hazard_ratio", "give this, or a survival or median under treated")
        elif self.solve_for == "hazard_ratio":
            yield Conflict(
                "treated", "this arm's curve follows from the hazard ratio solved for; remove it"
            )
        elif self.hazard_ratio:
            yield Conflict("hazard_ratio", "give this or a curve under treated, not both")
        elif not control and not self.has_calendar:
            yield Conflict(
                "control", "give its survival or median, to compare with the treated arm's"
            )
        elif self.method in EVENT_FORMULAS and math.isfinite(self.curves_end):
            yield Conflict(
                "treated",
                f"{self.method} needs proportional hazards, which these curves need not have; "
                "give hazard_ratio in place of this curve, or use lakatos or simulation",
            )

    def _test_conflicts(self) -> Iterator[Conflict]:
        for test in map(describe_weight, self.test):
            weight = test.weight
            if self.method in EVENT_FORMULAS and test.term != "logrank":
                fix = "use lakatos or simulation"
                yield Conflict("test", f"{self.method} is for logrank, not {test.term}; {fix}")
            elif self.method == "lakatos" and (weight.p or weight.q or weight.peto):
                yield Conflict("test", f"lakatos has no weights for {test.term}; use simulation")

    def _unused_calendar(self) -> Iterator[Conflict]:
        """Yield a conflict for each option that is given, though only events are counted."""
        why = "only events are counted here, so {} has no effect; remove it"
        if self.solve_for == "events":
            why += ", or give accrual and follow_up to get the subjects too"
        for key in (key for key in ("accrual", "follow_up") if getattr(self, key)):
            yield Conflict(key, why.format("this"))
        for key, arm in (("control", self.control), ("treated", self.treated)):
            if arm and arm.loss_median:
                yield Conflict(key, why.format("its loss_median"))
        if self.curves[0] and not self.curves[1]:
            yield Conflict("control", why.format("its curve"))

    def _calendar_conflicts(self) -> Iterator[Conflict]:
        if not self.curves[0]:
            yield Conflict("control", "give its survival or median, to know who will have an event")
        for key in ("accrual", "follow_up"):
            if not getattr(self, key) and key != self.solve_for:
                yield Conflict(key, "give this time, to know how long subjects are followed")
        end, follow_up = self.curves_end, self.follow_up or []
        if "max" in follow_up and math.isinf(end):
            yield Conflict("follow_up", "max needs a curve of several points; give a time")
        elif "max" in follow_up and self.solve_for == "accrual":
            yield Conflict("follow_up", "max depends on the accrual solved for; give a time")
        elif self._longest_given > end * (1 + 1e-12):
            yield Conflict(
                "accrual" if max(self.accrual or [0]) > end else "follow_up",
                f"the trial lasts {self._longest_given:g}, but a curve ends at {plain(end)}; "
                "extend the curve or shorten the trial",
            )
        if 0 in follow_up and 0 in (self.accrual or []):
            yield Conflict("follow_up", "with accrual 0 as well, nobody is followed")

    @property
    def _longest_given(self) -> float:
        """Return the longest trial that the given accrual and follow-up times make."""
        times = [length for length in self.follow_up or [] if not isinstance(length, str)]
        return max(self.accrual or [0]) + max(times, default=0)

    def _limit_conflicts(self) -> Iterator[Conflict]:
        longest = self.curves_end if "max" in (self.follow_up or []) else self._longest_given
        if self.method == "lakatos" and longest >= MAX_LAKATOS_TIME:
            limit = f"lakatos needs a trial shorter than {MAX_LAKATOS_TIME:,} units of time"
            yield Conflict(
                "follow_up" if self.follow_up else "accrual", f"{limit}; use a larger unit"
            )
        if max(self.allocation) > 1000 * min(self.allocation):
            yield Conflict("allocation", "one arm may be at most 1,000 times the other")
        elif self.subjects and min(self.subjects) * min(self.allocation) < sum(self.allocation):
            yield Conflict("subjects", "this allocation leaves an arm with less than one subject")
        if not self.is_random:
            return
        subjects = max(self.subjects or [_LEAST_SEARCHED])
        if subjects > MAX_SIMULATED_SUBJECTS:
            limit = f"a simulated trial may have {MAX_SIMULATED_SUBJECTS:,} subjects at most"
            yield Conflict("subjects", f"{limit}; use lakatos")
        elif subjects > self.max_simulated_subjects:
            yield Conflict(
                "trials",
                f"the step could draw more than {_MAX_DRAWN:,} subjects in all; "
                "ask for fewer trials or scenarios, or use lakatos",
            )
