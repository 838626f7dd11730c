"""The p-values that several steps offer to a plan's hypotheses."""

from collections.abc import Iterator, Sequence

from survplan.plan.definitions import Variable
from survplan.plan.step_options import Alternative, Setting
from survplan.steps.p_values import Arms, EventCount, PValue
from survplan.steps.shared.terms import TermsOptions
from survplan.steps.shared.wording import duration, plain


def overall_test(
    label: str,
    alternative: Alternative,
    arms: Arms,
    term: str = "",
    events: EventCount | None = None,
) -> PValue:
    """A row of `tests`. Of more than two groups it is a chi-square, which has no direction."""
    if not arms.only_other:
        return PValue("tests", label, "two_sided", term=term)
    return PValue("tests", label, alternative, arms.only_other, term, events=events)


def differences_at(
    times: Sequence[float], quantity: str, alternative: Alternative, setting: Setting, arms: Arms
) -> Iterator[PValue]:
    for time in times:
        label = f"test of {quantity} at {duration(time, setting)}"
        for level in arms.others:
            yield PValue("difference", label, alternative, level, at=time, alias=plain(time))


def model_terms(
    options: TermsOptions,
    alternative: Alternative,
    setting: Setting,
    arms: Arms,
    table: str = "hazard_ratios",
    ratio: str = "hazard ratio",
) -> Iterator[PValue]:
    """The Wald test of each ratio of the group and of the other main effects."""
    terms = options.term_lists(setting)
    entangled = {
        *options.timed_names(),
        *(name for term in terms if len(term) > 1 for name in term),
    }
    for name in (term[0] for term in terms if len(term) == 1):
        refusal = (
            (
                f"{name} is in an interaction or changes over time, so it has no one {ratio}; name "
                "a model in which it has"
            )
            if (name in entangled)
            else ""
        )
        if name == setting.group:
            for level in arms.others:
                yield PValue(
                    table,
                    f"Wald test of the {ratio}",
                    alternative,
                    level,
                    f"{name}={level}",
                    refusal=refusal,
                )
            continue
        variable = setting.variables.get(name, Variable())
        keys = (
            [f"{name}={level}" for level in Arms.of(variable).others]
            if variable.labels()
            else [name]
        )
        for key in keys:
            yield PValue(
                table,
                f"Wald test of the {ratio} for {key}",
                "two_sided",
                term=key,
                is_main=False,
                is_about_groups=False,
                refusal=refusal,
            )
