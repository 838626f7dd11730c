"""Reading from a run's results what a hypothesis is decided by."""

from collections.abc import Sequence
from dataclasses import dataclass

from survplan.engine.hypotheses.p_value_lookup import Pick, PickError, pick
from survplan.plan.hypotheses import Hypothesis
from survplan.plan.models import Plan
from survplan.results.declarations import Quantity
from survplan.results.result import Result
from survplan.results.run_results import AnalysisResults, Findings
from survplan.stats.core.values import NE, Value, normal_p
from survplan.steps.p_values import same_level, same_term
from survplan.steps.registry import Registry

_MASKED = NE("a shell has no data")


@dataclass(frozen=True)
class Evidence:
    test: Hypothesis
    source: Pick
    p: Value
    events: float = 0
    """Counted only where there is spending."""
    hazard_ratio: Value = _MASKED
    z: Value = _MASKED
    """These two are read only where there is a margin."""

    @property
    def all_events(self) -> list[float]:
        return [*self.test.earlier_events, self.events]

    @property
    def is_final(self) -> bool:
        return self.test.look == self.test.looks or self.events >= (self.test.planned_events or 0)


def placeholder(plan: Plan, registry: Registry, test: Hypothesis) -> Evidence:
    """For a shell, whose made-up levels and events need not fit the plan's."""
    return Evidence(
        test, pick(plan, registry, test), _MASKED, max(test.earlier_events, default=0) + 1
    )


def gather(plan: Plan, registry: Registry, test: Hypothesis, results: AnalysisResults) -> Evidence:
    runs = [found for found in results.findings if found.step == test.step]
    source = pick(plan, registry, test)
    if source.setting.group and not source.variable.labels():
        source = pick(plan, registry, test, _found_levels(source, test, runs))
    matches = [(run, row) for run in runs for row in run.rows if _is_wanted(row, source)]
    if len(matches) != 1:
        raise PickError(
            "step",
            f"on these data {test.step} has {len(matches)} p-values for the "
            f"{source.p_value.label}, not one; give its variables their levels under variables",
        )
    ((run, row),) = matches
    events = _events(run, source, test) if test.spending else 0
    if test.margin is None:
        return Evidence(test, source, _value(row), events)
    beside = {
        sibling.statistic: _value(sibling)
        for sibling in run.rows
        if sibling.key[:-1] == row.key[:-1]
    }
    assert source.table.estimate
    z = _z_against(
        test.margin, source.table.estimate, beside["estimate"], beside["se"], _value(row)
    )
    is_lower = source.p_value.alternative == "lower_hazard"
    p = z if isinstance(z, NE) else normal_p(z, "lower" if is_lower else "upper")
    return Evidence(test, source, p, events, beside["estimate"], z)


def _value(row: Result) -> Value:
    return NE(row.note) if row.value is None else row.value


def _found_levels(source: Pick, test: Hypothesis, runs: Sequence[Findings]) -> list[str]:
    """The levels by which the step keyed its rows."""
    levels = [row.group for run in runs for row in run.rows if row.group]
    levels = levels or [level for run in runs for level in run.group_of_term.values()]
    if test.group and not levels:
        fix = f"give {source.setting.group} its levels under variables"
        raise PickError("group", f"{test.step} does not say which groups it compared; {fix}")
    return list(dict.fromkeys(levels))


def _is_wanted(row: Result, source: Pick) -> bool:
    wanted = source.p_value
    return (
        (row.statistic, row.table, row.at) == ("p", wanted.table, wanted.at)
        and same_term(row.term, wanted.term)
        and (not row.group or same_level(row.group, wanted.group))
        and (not row.versus or same_level(row.versus, source.arms.reference))
    )


def _events(run: Findings, source: Pick, test: Hypothesis) -> float:
    count, groups = source.p_value.events, ("", source.p_value.group, source.arms.reference)
    assert count is not None
    events = round(
        sum(
            row.value or 0
            for row in run.rows
            if (row.table, row.statistic, row.term) == (count.table, count.statistic, count.term)
            and any(same_level(row.group, group) for group in groups)
        )
    )
    if test.earlier_events and events <= test.earlier_events[-1]:
        raise PickError(
            "earlier_events",
            f"{test.id} now has {events} events, no more than the {test.earlier_events[-1]} of "
            "its last look; list only the looks before this one",
        )
    return events


def _z_against(margin: float, quantity: Quantity, ratio: Value, se: Value, own_p: Value) -> Value:
    """Return the Wald statistic against the margin, which is NE wherever the step's own test is."""
    if isinstance(own_p, NE):
        return own_p
    if isinstance(ratio, NE):
        return ratio
    return se if isinstance(se, NE) else quantity.z(ratio, se, margin)
