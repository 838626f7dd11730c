"""What every step's options have in common, and how a step says what it can honour."""

import itertools
import types
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from pydantic import Field

from survplan.plan.base import PlanModel
from survplan.plan.conventions import CONVENTIONS
from survplan.plan.definitions import Endpoint, Variable
from survplan.plan.fields import Identifier, Many, Proportion, Text

Alternative = Literal["two_sided", "lower_hazard", "higher_hazard"]
Role = Literal[
    "term",
    "characteristic",
    "factor",
    "number",
    "count",
    "condition",
    "time",
    "date",
    "cluster",
    "age",
    "last_age",
]
Feature = Literal["entry", "count", "weight", "interval"]

CONVENTION_KEY = "x-convention"


@dataclass(frozen=True)
class Traits:
    """What a step needs and honours. A plan that asks for anything else is refused."""

    needs: Literal["endpoint", "dataset", "nothing"] = "endpoint"
    group: Literal["describes", "compares", "compares_if_present"] = "describes"
    """A comparing step runs on each pair under `compare: each_vs_reference`."""
    strata: Literal["stratifies", "pools", "refuses"] = "refuses"
    """Only a describing step may pool over the analysis's strata; the report says that it did."""
    honours: tuple[Feature, ...] = ()
    two_groups: bool = False
    """Whether it can compare only two groups at a time."""
    takes_added_terms: bool = False
    """Whether it is a regression that adjusts for the terms that an earlier step adds."""

    @property
    def compares(self) -> bool:
        return self.group != "describes"


@dataclass(frozen=True)
class Setting:
    """What a step can know of its analysis without any data."""

    group: str | None
    endpoint: Endpoint | None
    variables: Mapping[str, Variable]
    strata: Sequence[str] = ()
    """The analysis's, which a step's own override."""
    weight: str | None = None
    """The analysis's column, or in words the weights that an earlier step hands on."""
    cluster: str | None = None
    """In words, the units that an earlier step has put the subjects in."""
    added_terms: Sequence[str] = ()
    """What an earlier step adds to every regression model."""

    def label(self, name: str) -> str:
        variable = self.variables.get(name)
        return variable.label if variable and variable.label else name

    @property
    def unit(self) -> str | None:
        return self.endpoint.report_unit if self.endpoint else None


@dataclass(frozen=True)
class Conflict:
    """An option that cannot be honoured, and why."""

    key: str
    message: str


@dataclass(frozen=True)
class Input:
    """Something that the option `key` reads from the data. Sample.input() gives its values.

    A `term` is a factor or a number, as the plan declares it. Rows that lack a `term` or `factor`
    are left out of the step; for other roles that needs `missing: exclude`. Either way they are
    counted. A `time` is converted to the report's unit, and a blank is infinity: never. A `date` is
    days from 1970. A `cluster` is a factor with any number of levels. A `characteristic` is like a
    `term`, but describes a subject and enters no model. An `age` may be written as a band, such as
    1-4, and is then the band's start; `last_age` gives its end.
    """

    key: str
    name: str
    """A variable; or for a `condition`, an expression, whose values are 1 and 0."""
    role: Role = "term"


def by_convention(setting: str) -> Any:
    """The default of an option that takes this field of the plan's Convention."""
    return Field(
        default_factory=lambda: getattr(CONVENTIONS["sas"], setting),
        json_schema_extra={CONVENTION_KEY: setting},
    )


class StepOptions(PlanModel):
    # A plugin's options share this class's namespace, so it has only what docs/plugins.md lists.
    # The hooks of built-in steps are in step_hooks.py.
    traits: ClassVar[Traits] = Traits()

    step: str
    """The step's name."""
    id: Identifier = Field(default_factory=str)
    """Its key in the results. Its name, by default; needed when a name repeats."""
    title: Text | None = None
    """Its heading in the report."""
    strata: Many[Text] = Field(default_factory=list)
    """Overrides the analysis's strata."""

    def inputs(self) -> Iterator[Input]:
        """What it reads from the data beside follow-up, group and strata."""
        yield from ()

    def conflicts(self, setting: Setting) -> Iterator[Conflict]:
        """The options that cannot be honoured in this analysis."""
        yield from ()

    @property
    def is_random(self) -> bool:
        """Whether the step will draw from Output.random(). The plan then needs a seed."""
        return False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Refuse an option that has a method's name, since one of the two would hide the other."""
        super().__pydantic_init_subclass__(**kwargs)
        bases = (base for base in cls.__mro__ if issubclass(base, StepOptions))
        for base, name in itertools.product(bases, cls.model_fields):
            if isinstance(vars(base).get(name), property | types.FunctionType):
                raise TypeError(f"the option {name} has the name of a method of {base.__name__}")


def convention_settings(model: type[StepOptions]) -> dict[str, str]:
    """Return the Convention field behind each option that follows the convention."""
    extras = {name: field.json_schema_extra for name, field in model.model_fields.items()}
    return {
        name: str(extra[CONVENTION_KEY])
        for name, extra in extras.items()
        if isinstance(extra, dict) and CONVENTION_KEY in extra
    }


class IntervalOptions(StepOptions):
    """For steps that give confidence intervals."""

    level: Proportion = Field(default_factory=lambda: 0.95)
    """The confidence level. The plan's, by default."""


class ComparingOptions(StepOptions):
    """For steps that compare groups."""

    alternative: Alternative = "two_sided"
    """The one-sided choices speak of the non-reference group, and need two groups."""

    def conflicts(self, setting: Setting) -> Iterator[Conflict]:
        yield from super().conflicts(setting)
        if self.alternative == "two_sided":
            return
        if setting.group is None:
            yield Conflict("alternative", "a one-sided test needs a group; add one to the analysis")
        elif not setting.variables.get(setting.group, Variable()).fixes_reference:
            yield Conflict(
                "alternative",
                f"a one-sided test needs to know the reference of {setting.group}; "
                "give it levels or a reference under variables",
            )
