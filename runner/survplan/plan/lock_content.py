"""What an analysis means: all that can change its results or their reading, and nothing else."""

from typing import Any

from survplan.plan.base import ImpliesValues, PlanModel
from survplan.plan.conventions import CONVENTIONS
from survplan.plan.definitions import DATA_CUTOFF, Dataset, Variable, same_value
from survplan.plan.fields import CANONICAL
from survplan.plan.models import Analysis, Plan
from survplan.plan.step_hooks import hooks_of
from survplan.plan.step_options import Setting, StepOptions, convention_settings
from survplan.plan.usage import names_used, with_sources

Tree = dict[str, Any]


class LockContent:
    """If `omit_defaults`, whatever is at its default is left out; so is any option added later.

    Otherwise even a blank is kept, so that a lock can tell if a later release fills it.
    """

    def __init__(self, plan: Plan, *, omit_defaults: bool) -> None:
        self._plan, self._omit_defaults = plan, omit_defaults

    def _dump(self, model: PlanModel, *without: str, is_weighted: bool = False) -> Tree:
        alike: PlanModel = _spelt_alike(
            model, omit_defaults=self._omit_defaults, is_weighted=is_weighted
        )
        return alike.model_dump(
            mode="json",
            by_alias=True,
            exclude=set(without),
            exclude_none=self._omit_defaults,
            exclude_defaults=self._omit_defaults,
            context=CANONICAL,
        )

    def hypotheses(self) -> Tree | None:
        if self._plan.hypotheses is None:
            return None
        tree = self._dump(self._plan.hypotheses)
        for test in tree["tests"]:
            test.pop("earlier_events", None)
            if tree["method"] == "graphical" and not test.get("weight"):
                test.pop("weight", None)
                test |= {} if self._omit_defaults else {"weight": 0}
        return tree

    def analysis(self, analysis: Analysis) -> Tree:
        plan = self._plan
        tree = self._dump(analysis, "id", "title", "number", "footnotes", "steps", "dataset")
        tree["convention"] = plan.convention
        tree["steps"] = list(map(self._step, analysis.steps, plan.step_settings(analysis)))
        datasets = plan.datasets_read(analysis)
        tree["datasets"] = {name: self._dataset(plan.datasets[name]) for name in datasets}
        tree["dataset"] = plan.dataset_of(analysis)
        for name in analysis.endpoints_used:
            endpoint = plan.endpoints[name]
            if name == analysis.endpoint:
                tree["endpoint"] = {"name": name, **self._dump(endpoint, "label")}
            else:
                tree.setdefault("other_endpoints", {})[name] = self._dump(endpoint, "label")
            if DATA_CUTOFF in endpoint.censor_at:
                tree[DATA_CUTOFF] = str(plan.study.data_cutoff)
        if analysis.population:
            population = self._dump(plan.populations[analysis.population], "label")
            tree["population"] = {"name": analysis.population, **population}
        looked_up = [column.name for lookup in analysis.lookups for column in lookup.inputs]
        used = with_sources(plan.variables, [*names_used(plan, analysis), *looked_up])
        variables = {
            name: self._variable(plan.variables[name]) for name in used if name in plan.variables
        }
        tree["variables"] = {name: meaning for name, meaning in variables.items() if meaning}
        if any(step.is_random for step in analysis.steps):
            tree["seed"] = plan.seed
        return tree

    def _dataset(self, dataset: Dataset) -> Tree:
        return self._dump(dataset, "path", "sha256")

    def _step(self, step: StepOptions, given: Setting) -> Tree:
        tree = self._dump(step, "title", is_weighted=bool(given.weight))
        convention = CONVENTIONS[self._plan.convention]
        unused = {conflict.key for conflict in hooks_of(step).options_without_effect()}
        for option, setting in convention_settings(type(step)).items():
            tree[option] = getattr(step, option)
            if option in unused or (
                self._omit_defaults and tree[option] == getattr(convention, setting)
            ):
                del tree[option]
        return tree

    def _variable(self, variable: Variable) -> Tree:
        """The levels' labels count, since swapping two of them turns a result around."""
        tree, levels = self._dump(variable, "label", "levels"), variable.labels()
        if variable.levels:
            tree["levels"] = [
                value if value == label else f"{value}: {label}" for value, label in levels.items()
            ]
        if levels and variable.reference and same_value(variable.reference, next(iter(levels))):
            del tree["reference"]
        return {key: value for key, value in tree.items() if value is not None}


def _spelt_alike(value: Any, *, omit_defaults: bool, is_weighted: bool) -> Any:
    """Write out every value that a blank key implies, or with `omit_defaults` leave each out."""
    if not isinstance(value, PlanModel):
        return value
    implied = (
        value.implied_values(is_weighted=is_weighted) if isinstance(value, ImpliesValues) else {}
    )
    update = {}
    for name, own in value:
        given = _spelt_alike(own, omit_defaults=omit_defaults, is_weighted=is_weighted)
        usual = _spelt_alike(
            implied.get(name), omit_defaults=omit_defaults, is_weighted=is_weighted
        )
        is_usual = given is None or _values(given) == _values(usual)
        update[name] = (None if omit_defaults else usual) if is_usual else given
    return value.model_copy(update=update)


def _values(value: Any) -> Any:
    return dict(value) if isinstance(value, PlanModel) else value
