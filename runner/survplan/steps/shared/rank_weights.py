"""How a plan names the weight of a rank test."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from survplan.plan.base import PlanModel, mistake
from survplan.plan.fields import BY_SHAPE, MAP, PLAIN, Many
from survplan.stats.comparisons.rank_tests import RankWeight
from survplan.steps.shared.wording import plain, sentence_case

WeightName = Literal["logrank", "gehan", "tarone_ware", "peto", "modified_peto"]
Exponent = Annotated[float, Field(ge=0, le=10)]


class WeightFamily(PlanModel):
    """A weight that takes parameters."""

    fleming_harrington: tuple[Exponent, Exponent] | None = None
    """The powers [p, q] of the Fleming-Harrington weight S(t-)^p (1 - S(t-))^q."""
    tarone_ware: Exponent | None = None
    """The power to which the number at risk is raised, to give the weight."""

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.fleming_harrington is None) == (self.tarone_ware is None):
            raise mistake("give one of {fleming_harrington: [p, q]} and {tarone_ware: power}")
        return self

    def __str__(self) -> str:
        return describe_weight(self).term


def _refuse_ambiguous(name: object) -> object:
    if str(name).lower() == "wilcoxon":
        raise ValueError(
            f"{name} is ambiguous: write gehan for SAS's Wilcoxon test, or peto for the Peto-Peto "
            "test (R's rho = 1 is {fleming_harrington: [1, 0]})"
        )
    if name == "fleming_harrington":
        raise ValueError("give its two powers, as in {fleming_harrington: [0, 1]}")
    return name


WeightChoice = Annotated[
    Annotated[WeightName, BeforeValidator(_refuse_ambiguous), PLAIN] | Annotated[WeightFamily, MAP],
    BY_SHAPE,
]
WeightChoices = Annotated[Many[WeightChoice], Field(min_length=1)]


@dataclass(frozen=True)
class NamedWeight:
    """A rank test's weight, with the words that describe it."""

    term: str
    """Its key in the results."""
    name: str
    weight: RankWeight
    formula: str
    """The end of the sentence "The test weights each event time"."""

    @property
    def label(self) -> str:
        return sentence_case(self.name)


_NAMED = (
    NamedWeight("logrank", "log-rank", RankWeight(), "equally"),
    NamedWeight("gehan", "Gehan-Breslow", RankWeight(power=1), "by the number at risk"),
    NamedWeight(
        "tarone_ware",
        "Tarone-Ware",
        RankWeight(power=0.5),
        "by the square root of the number at risk",
    ),
    NamedWeight(
        "peto",
        "Peto-Peto",
        RankWeight(peto="plain"),
        "by the product of 1 − d/(Y + 1) up to and at that time, for d events among Y at risk",
    ),
    NamedWeight(
        "modified_peto",
        "modified Peto-Peto",
        RankWeight(peto="modified"),
        "by Y/(Y + 1) times the product of 1 − d/(Y + 1) up to and at that time, "
        "for d events among Y at risk",
    ),
)


def describe_weight(choice: WeightName | WeightFamily) -> NamedWeight:
    if isinstance(choice, str):
        return next(named for named in _NAMED if named.term == choice)
    if choice.fleming_harrington is not None:
        p, q = map(plain, choice.fleming_harrington)
        return NamedWeight(
            f"fleming_harrington({p},{q})",
            f"Fleming-Harrington ({p}, {q})",
            RankWeight(0, *choice.fleming_harrington),
            f"by S^{p} × (1 − S)^{q}, with S the pooled Kaplan-Meier curve just before that time",
        )
    power = choice.tarone_ware or 0
    return NamedWeight(
        f"tarone_ware({plain(power)})",
        f"Tarone-Ware (power {plain(power)})",
        RankWeight(power),
        f"by the number at risk to the power {plain(power)}",
    )


def weights_method(choices: list[WeightChoice]) -> str:
    return " ".join(
        f"The {named.name} test weights each event time {named.formula}."
        for named in map(describe_weight, choices)
    )
