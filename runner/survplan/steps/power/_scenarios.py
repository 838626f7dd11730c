"""The designs that a `power` step's lists ask for, each with its key and its label."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from survplan.stats.trial_design.planned_trial import ExponentialCurve
from survplan.stats.trial_design.power_formulas import RejectionRegion
from survplan.stats.trial_design.power_simulation import Simulation
from survplan.stats.trial_design.solver import EVENT_FORMULAS, Design
from survplan.steps.power._options import PowerOptions
from survplan.steps.shared.rank_weights import describe_weight
from survplan.steps.shared.wording import plain, sentence_case

NAMES = {
    "subjects": "subjects",
    "events": "events",
    "hazard_ratio": "hazard ratio",
    "accrual": "accrual",
    "follow_up": "follow-up",
    "power": "power",
    "alpha": "alpha",
}


@dataclass(frozen=True)
class Scenario:
    """One combination of the options' values, and the design that it makes."""

    varied: Mapping[str, Any]
    """Its value of each option that lists several."""
    design: Design
    target: float
    """The power to reach, or 0 if the power is solved for."""

    @property
    def subset(self) -> str:
        return ";".join(
            f"{key}={describe_weight(value).term if key == 'test' else value_in_words(value)}"
            for key, value in self.varied.items()
        )

    def label(self, *without: str) -> str:
        """Return its varied values in words, except those of the options in `without`."""
        parts = (
            describe_weight(value).name
            if key == "test"
            else f"{NAMES[key]} {value_in_words(value)}"
            for key, value in self.varied.items()
            if key not in without
        )
        return sentence_case(", ".join(parts))


def value_in_words(value: float | str) -> str:
    return value if isinstance(value, str) else plain(value)


def scenarios(options: PowerOptions, simulation: Simulation | None) -> Iterator[Scenario]:
    lists = options.lists
    for values in itertools.product(*lists.values()):
        given = dict(zip(lists, values, strict=True))
        varied = {key: value for key, value in given.items() if len(lists[key]) > 1}
        yield Scenario(varied, _design(options, given, simulation), given.get("power", 0))


def _design(
    options: PowerOptions, given: Mapping[str, Any], simulation: Simulation | None
) -> Design:
    control, treated = options.curves
    hazard_ratio = given.get("hazard_ratio")
    if isinstance(control, ExponentialCurve) and isinstance(treated, ExponentialCurve):
        hazard_ratio, treated = treated.rate / control.rate, None
    assert not (treated and options.method in EVENT_FORMULAS)
    control_loss, treated_loss = (
        math.log(2) / arm.loss_median if arm and arm.loss_median else 0
        for arm in (options.control, options.treated)
    )
    accrual, follow_up = given.get("accrual", 0), given.get("follow_up", 0)
    return Design(
        method=options.method,
        rejection=RejectionRegion(given["alpha"], options.sides),
        weight=describe_weight(given["test"]).weight,
        treated_share=options.allocation[1] / sum(options.allocation),
        hazard_ratio=hazard_ratio,
        control=control if options.has_calendar else None,
        treated=treated,
        loss_rates=(control_loss, treated_loss),
        accrual=accrual,
        follow_up=max(options.curves_end - accrual, 0) if follow_up == "max" else follow_up,
        size=given.get("subjects") or given.get("events", 0),
        simulation=simulation,
    )
