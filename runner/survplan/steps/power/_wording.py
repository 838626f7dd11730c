"""A `power` step's assumptions and method in words."""

from collections.abc import Iterable, Iterator

from survplan.plan.step_options import Setting
from survplan.stats.trial_design.power_formulas import STEPS_PER_UNIT
from survplan.steps.power._options import ArmAssumptions, PowerOptions
from survplan.steps.power._scenarios import value_in_words
from survplan.steps.shared.rank_weights import describe_weight
from survplan.steps.shared.wording import duration, in_unit, listed, plain

METHOD_NAMES = {
    "schoenfeld": "Schoenfeld's formula",
    "freedman": "Freedman's formula",
    "lakatos": "Lakatos's method",
    "simulation": "simulation",
}
_UNKNOWNS_IN_WORDS = {
    "events": "The number of events needed",
    "subjects": "The number of subjects needed",
    "power": "The power",
    "hazard_ratio": "The detectable hazard ratio, the nearest below 1 that gives the power,",
    "accrual": "The shortest accrual in which the given subjects give the power",
    "follow_up": "The shortest follow-up after accrual that gives the power",
}


def _alternatives(values: Iterable[float | str]) -> str:
    *most, last = map(value_in_words, values)
    return f"{', '.join(most)} or {last}" if most else last


def assumptions_in_words(options: PowerOptions, setting: Setting) -> str:
    """Return a sentence that lists the plan's assumptions."""
    return f"Assumed: {'; '.join(_assumptions(options, setting))}."


def _assumptions(options: PowerOptions, setting: Setting) -> Iterator[str]:
    yield f"the {_alternatives(describe_weight(weight).name for weight in options.test)} test"
    yield f"level {_alternatives(options.alpha)}, {_sidedness(options)}"
    yield f"allocation {':'.join(map(plain, options.allocation))}, control to treated"
    follow_up = [
        "as far as the curves go" if length == "max" else length
        for length in options.follow_up or []
    ]
    for name, values in (
        ("Power to reach", options.power),
        ("Subjects", options.subjects),
        ("Events", options.events),
        ("Hazard ratio of treated to control", options.hazard_ratio),
        (in_unit("Accrual", setting), options.accrual),
        (in_unit("Follow-up after accrual", setting), follow_up),
    ):
        if values:
            yield f"{name.lower()} {_alternatives(values)}"
    for name, arm in (("control", options.control), ("treated", options.treated)):
        if arm and arm.curve:
            yield f"{name} survival {_curve_in_words(arm, setting)}"
        if options.has_calendar:
            median = arm.loss_median if arm else None
            loss = (
                f"exponential loss with median {_duration_in_words(median, setting)}"
                if median
                else "no loss"
            )
            yield f"{loss} in the {name} arm"


def _sidedness(options: PowerOptions) -> str:
    return "two-sided" if options.sides == 2 else "one-sided in the direction of the effect"


def _duration_in_words(time: float, setting: Setting) -> str:
    return duration(time, setting) if setting.unit else plain(time)


def _curve_in_words(arm: ArmAssumptions, setting: Setting) -> str:
    if arm.median:
        return f"exponential with median {_duration_in_words(arm.median, setting)}"
    points = [
        f"{plain(survival)} at {duration(time, setting)}"
        for time, survival in (arm.survival or {}).items()
    ]
    return f"{'exponential' if len(points) == 1 else 'in lines'} through {listed(points)}"


def method_in_words(options: PowerOptions, setting: Setting) -> str:
    sentences = [
        f"{_UNKNOWNS_IN_WORDS[options.solve_for]} is found by {METHOD_NAMES[options.method]}."
    ]
    if options.method == "simulation":
        sentences.append(
            f"The power is the share of {options.trials:,} simulated trials in which the test "
            "rejects, with its binomial standard error as the Monte Carlo error. A trial in which "
            "the test has no variance does not reject."
        )
        if options.solve_for != "power":
            sentences.append("The solution is found by bisection, and is subject to that error.")
    elif options.method == "lakatos":
        sentences.append(
            f"The numbers at risk are carried forward in {STEPS_PER_UNIT} steps for each unit of "
            "time, with the hazards at the start of each step."
        )
    else:
        sentences.append("Hazards are taken to be proportional.")
    if options.sides == 2:
        sentences.append("The power counts both tails.")
    if options.has_calendar:
        sentences.append("Subjects enter at an even rate, and all are analysed on one date.")
    is_sized = options.has_calendar and options.solve_for in ("events", "subjects")
    rounded = "Events and each arm's subjects" if is_sized else "Events"
    return " ".join(
        [*sentences, f"{rounded} are rounded up.", assumptions_in_words(options, setting)]
    )
