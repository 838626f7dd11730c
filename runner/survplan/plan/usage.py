"""Which columns and variables an analysis reads."""

from collections.abc import Iterable, Mapping

from survplan.plan.definitions import DateSpan, Endpoint, Variable
from survplan.plan.expressions import names, parse
from survplan.plan.models import Analysis, Plan


def filters(plan: Plan, analysis: Analysis) -> list[str]:
    """The endpoint's, the population's and its own."""
    endpoint = plan.endpoints.get(analysis.endpoint or "")
    population = plan.populations.get(analysis.population or "")
    return [part.where for part in (endpoint, population, analysis) if part and part.where]


def outcome_names(endpoint: Endpoint) -> list[str]:
    """The columns of its times and its status."""
    time = endpoint.time
    used = [time.start, time.end] if isinstance(time, DateSpan) else [time]
    used += endpoint.interval or [endpoint.status_column]
    return [name for name in (*used, endpoint.entry) if name]


def _endpoint_names(endpoint: Endpoint) -> list[str | None]:
    return [*outcome_names(endpoint), endpoint.count, endpoint.reason, *endpoint.censor_at]


def names_used(plan: Plan, analysis: Analysis) -> list[str]:
    """As the plan writes them. The fixed times and dates of censor_at are among them."""
    used = [analysis.group, analysis.weight, *analysis.strata, *analysis.by]
    used += [name for where in filters(plan, analysis) for name in names(parse(where))]
    for step in analysis.steps:
        used += step.strata
        for wanted in step.inputs():
            used += names(parse(wanted.name)) if wanted.role == "condition" else [wanted.name]
    for endpoint in (plan.endpoints[name] for name in analysis.endpoints_used):
        used += _endpoint_names(endpoint)
        used += names(parse(endpoint.where)) if endpoint.where else []
    return list(dict.fromkeys(filter(None, used)))


def with_sources(variables: Mapping[str, Variable], wanted: Iterable[str]) -> list[str]:
    """These names, then all that they are derived from."""
    found = list(dict.fromkeys(wanted))
    for name in found:  # grows, as derived variables name their own inputs
        inputs = variables[name].inputs() if name in variables else []
        found += [source for source in dict.fromkeys(inputs) if source not in found]
    return found


def columns_used(plan: Plan, dataset: str) -> set[str]:
    """Of one dataset, by any analysis. A joined dataset is offered all that the analysis reads."""
    wanted = []
    for analysis in plan.analyses:
        if dataset in plan.subject_datasets(analysis):
            wanted += names_used(plan, analysis)
        for lookup in analysis.lookups:
            if dataset in plan.joined_datasets(lookup.dataset):
                wanted += [column.name for column in lookup.inputs]
    used = with_sources(plan.variables, wanted)
    return {
        name for name in used if name not in plan.variables or not plan.variables[name].is_derived
    }
