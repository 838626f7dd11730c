"""Load a plan's file and resolve its defaults, or report all of its mistakes at once."""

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
from survplan.plan.source.located_tree import KeyPath, PlanSource, Restore, read_source, unchanged
from survplan.plan.step_options import StepOptions

# Pydantic puts the tag of a union's member into an error's path.
_NOT_A_KEY = r"<(plain|map|number|word)>|\[key\]"
_SECTIONS = ("datasets", "variables", "populations", "endpoints")


@dataclass(frozen=True)
class PlanFile:
    """A resolved plan, with the source that locates its keys for error messages."""

    path: Path
    source: PlanSource
    plan: Plan
    restore: Restore = unchanged
    """A filter for every file that the plan names, with which verify undoes git's changes."""

    def problem(self, path: KeyPath, message: str) -> Problem:
        return Problem(message, self.source.locate(path))


def load_plan(
    path: Path, steps: Mapping[str, type[StepOptions]], restore: Restore = unchanged
) -> PlanFile:
    """Return the resolved plan, or raise SurvplanError with every mistake in it."""
    source = read_source(path, restore)
    tree = source.tree
    assert isinstance(tree, dict)
    declared = {
        key: list(tree[key]) if isinstance(tree.get(key), dict) else [] for key in _SECTIONS
    }
    vocabulary = Vocabulary(declared, steps)
    problems = list(source.problems)
    for where, message in inconsistencies(tree, vocabulary):
        # A fault of a whole dataset, variable or endpoint points at its name.
        is_entry = len(where) == 2
        problems.append(Problem(message, source.locate(where, key=is_entry)))
    try:
        plan = Plan.model_validate(tree, context=vocabulary)
    except ValidationError as error:
        problems += [_located(source, details) for details in error.errors()]
    if problems:
        raise SurvplanError(*problems)
    return PlanFile(path, source, resolve(plan), restore)


def _located(source: PlanSource, error: ErrorDetails) -> Problem:
    """Return one of pydantic's errors as a Problem at its place in the plan's file."""
    path = tuple(part for part in error["loc"] if not re.fullmatch(_NOT_A_KEY, str(part)))
    if error["type"] != VALUE_ERROR:
        return Problem(error["msg"], source.locate(path, key=True))
    key = next((part for part in reversed(path) if isinstance(part, str)), "plan")
    return Problem(f"{key}: {error['msg']}", source.locate(path, offset=error["ctx"]["offset"]))
