"""A plan and its analyses."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, field_validator

from survplan.errors import suggest
from survplan.plan.base import PlanModel, mistake
from survplan.plan.conventions import ConventionName
from survplan.plan.definitions import Dataset, DatasetName, Endpoint, Population, Variable
from survplan.plan.fields import (
    BY_SHAPE,
    MAP,
    PLAIN,
    Date,
    Expression,
    Identifier,
    Many,
    Proportion,
    Text,
    declared_in,
)
from survplan.plan.house_style import HouseStyle
from survplan.plan.hypotheses import Hypotheses
from survplan.plan.step_hooks import Lookup, hooks_of, setting_after
from survplan.plan.step_options import Setting, StepOptions

PLAN_FORMAT = 1


def validate_step(data: Any, info: ValidationInfo) -> Any:
    """Validate a step with the options model that its name selects."""
    if not isinstance(data, dict) or not isinstance(name := data.get("step"), str):
        example = data if isinstance(data, str) else "kaplan_meier"
        raise mistake(f"a step is a map that has its name, such as {{step: {example}}}")
    assert info.context is not None
    if name not in (steps := info.context.steps):
        raise mistake(f"unknown step {name}: {suggest(name, steps, 'steps')}", "step")
    return steps[name].model_validate(data, context=info.context)


AnyStep = Annotated[SerializeAsAny[StepOptions], BeforeValidator(validate_step)]


class Study(PlanModel):
    id: Text | None = None
    """The study's identifier, printed on every page."""
    sponsor: Text | None = None
    """The sponsor's name."""
    sap: Text | None = None
    """The analysis plan that this one implements, with its version."""
    data_cutoff: Date | None = None
    """The last date of follow-up, as YYYY-MM-DD."""


class Estimand(PlanModel):
    """The five attributes of ICH E9(R1), in words."""

    treatment: Text
    """The treatment of interest, and what it is compared with."""
    population: Text
    """The patients whom the question is about."""
    variable: Text
    """The endpoint obtained for each patient."""
    intercurrent_events: Annotated[
        Annotated[Text, PLAIN] | Annotated[dict[str, Text], MAP], BY_SHAPE
    ]
    """How they are handled: text, or a map of each event to its strategy."""
    summary: Text
    """The population-level summary, such as the hazard ratio."""


class AnalysisSetup(PlanModel):
    """An analysis without its steps."""

    id: Identifier
    """Its key in the results."""
    title: Text | None = None
    """Its heading in the report."""
    number: Text | None = None
    """The stem of its tables' and figures' numbers, such as 14.2.1. Its position, by default."""
    role: Text | None = None
    """Such as primary, secondary or sensitivity."""
    estimand: Estimand | None = None
    """Printed with it."""
    endpoint: Annotated[Text, declared_in("endpoints")] | None = None
    """May be left out when the plan has one endpoint."""
    dataset: DatasetName | None = None
    """In place of an endpoint, for steps that need none."""
    population: Annotated[Text, declared_in("populations")] | None = None
    """Who is analysed."""
    where: Expression | None = None
    """A further filter."""
    group: Text | None = None
    """The variable whose levels are compared."""
    compare: Literal["together", "each_vs_reference"] = "together"
    """Whether comparing steps take all groups at once, or each with the reference alone."""
    strata: Many[Text] = []
    """The variables whose combinations are the strata."""
    by: Many[Text] = []
    """Repeat the steps within each level, or combination of levels, of these."""
    weight: Text | None = None
    """A column of case weights, for steps that honour one."""
    missing: Literal["error", "exclude"] = "error"
    """What a missing time, status, group or stratum leads to."""
    footnotes: Many[Text] = []
    """Printed under each of its tables and figures."""


class Analysis(AnalysisSetup):
    steps: Annotated[list[AnyStep], Field(min_length=1)]
    """What to estimate and test, in order."""

    @property
    def lookups(self) -> list[Lookup]:
        return [lookup for step in self.steps for lookup in hooks_of(step).lookups()]

    @property
    def endpoints_used(self) -> list[str]:
        """Return the name of its own endpoint, then those of any others that its steps name."""
        others = [other.name for step in self.steps for other in hooks_of(step).other_endpoints()]
        return list(dict.fromkeys(filter(None, [self.endpoint, *others])))


class Plan(PlanModel):
    format: Annotated[int, Field(json_schema_extra={"const": PLAN_FORMAT})]
    """The version of the plan format: 1."""
    title: Text
    """The report's title."""
    convention: ConventionName
    """Whose defaults the steps take."""
    level: Proportion = 0.95
    """The confidence level."""
    seed: Annotated[int, Field(ge=0)] | None = None
    """Required once anything is random, as a blind run is."""
    treatment: Many[Text] = []
    """The columns that a blind run shuffles, in place of every analysis's group."""
    study: Study = Study()
    """What the report says of the study."""
    datasets: dict[str, Dataset] = {}
    """The data files, by name."""
    variables: dict[str, Variable] = {}
    """Labels, levels and derivations, by column name."""
    populations: dict[str, Population] = {}
    """Analysis sets, by name."""
    endpoints: dict[str, Endpoint] = {}
    """Times to event, by name."""
    analyses: Annotated[list[Analysis], Field(min_length=1)]
    """In the order of the report."""
    hypotheses: Hypotheses | None = None
    """The confirmatory testing strategy."""
    report: HouseStyle = HouseStyle()
    """The house style."""

    @field_validator("format")
    @classmethod
    def _is_known_format(cls, version: int) -> int:
        if version != PLAN_FORMAT:
            raise ValueError(f"this survplan reads format {PLAN_FORMAT}, not {version}")
        return version

    def setting(self, analysis: AnalysisSetup) -> Setting:
        endpoint = self.endpoints.get(analysis.endpoint or "")
        return Setting(analysis.group, endpoint, self.variables, analysis.strata, analysis.weight)

    def step_settings(self, analysis: Analysis) -> list[Setting]:
        """Each step's, after what the earlier ones hand on."""
        settings = [self.setting(analysis)]
        for step in analysis.steps[:-1]:
            settings.append(setting_after(step, settings[-1]))
        return settings

    def dataset_of(self, analysis: AnalysisSetup) -> str:
        """The name of the dataset whose rows a resolved analysis reads; blank if it reads none."""
        endpoint = self.endpoints.get(analysis.endpoint or "")
        return (endpoint.dataset if endpoint else analysis.dataset) or ""

    def joined_datasets(self, name: str | None) -> list[str]:
        """A dataset, then those that it joins."""
        return [name, *self.joined_datasets(self.datasets[name].join)] if name else []

    def subject_datasets(self, analysis: Analysis) -> list[str]:
        """Return the datasets of an analysis's rows and endpoints, and those joined to them."""
        own = [self.dataset_of(analysis)]
        own += [self.endpoints[name].dataset or "" for name in analysis.endpoints_used]
        return list(dict.fromkeys(each for name in own for each in self.joined_datasets(name)))

    def datasets_read(self, analysis: Analysis) -> list[str]:
        """Return its subjects' datasets, then any that its steps look things up in."""
        looked_up = [
            each for lookup in analysis.lookups for each in self.joined_datasets(lookup.dataset)
        ]
        return list(dict.fromkeys([*self.subject_datasets(analysis), *looked_up]))
