"""From a plan's file to a resolved plan, or to all of its mistakes at once."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from survplan.errors import Problem, SurvplanError
from survplan.plan.base import VALUE_ERROR
from survplan.plan.consistency import inconsistencies
from survplan.plan.defaults import resolve
from survplan.plan.fields import Vocabulary
from survplan.plan.models import Plan
from survplan.plan.source.located_tree import KeyPath, PlanSource, Restore, as_it_is, read_source
from survplan.plan.step_options import StepOptions

# Pydantic puts the tag of a union's member into an error's path.
_NOT_A_KEY = r"<(plain|map|number|word)>|\[key\]"
_SECTIONS = ("datasets", "variables", "populations", "endpoints")


@dataclass(frozen=True)
class PlanFile:
    path: Path
    source: PlanSource
    plan: Plan
    restore: Restore = as_it_is
    """Every file that the plan names passes through this, so that verify can undo git's changes."""

    def problem(self, path: KeyPath, message: str) -> Problem:
        return Problem(message, self.source.locate(path))


def load_plan(
    path: Path, steps: Mapping[str, type[StepOptions]], restore: Restore = as_it_is
) -> PlanFile:
    source = read_source(path, restore)
    tree = source.tree
    assert isinstance(tree, dict)
    declared = {
        key: list(tree[key]) if isinstance(tree.get(key), dict) else [] for key in _SECTIONS
    }
    vocabulary = Vocabulary(declared, steps)
    problems = list(source.problems)
    for where, message in inconsistencies(tree, vocabulary):
        is_entry = len(where) == 2  # a dataset, variable or endpoint: point at its name
        problems.append(Problem(message, source.locate(where, key=is_entry)))
    try:
        plan = Plan.model_validate(tree, context=vocabulary)
    except ValidationError as error:
        problems += [_located(source, details) for details in error.errors()]
    if problems:
        raise SurvplanError(*problems)
    return PlanFile(path, source, resolve(plan), restore)


def _located(source: PlanSource, error: ErrorDetails) -> Problem:
    path = tuple(part for part in error["loc"] if not re.fullmatch(_NOT_A_KEY, str(part)))
    if error["type"] != VALUE_ERROR:
        return Problem(error["msg"], source.locate(path, key=True))
    key = next((part for part in reversed(path) if isinstance(part, str)), "plan")
    return Problem(f"{key}: {error['msg']}", source.locate(path, offset=error["ctx"]["offset"]))
