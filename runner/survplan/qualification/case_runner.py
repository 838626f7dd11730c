"""The running of the reference cases. A case is a plan, NAME.yaml, with its answers, NAME.csv."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from survplan.engine.check import LoadedPlan
from survplan.engine.run import Request, compute_plan
from survplan.errors import SurvplanError
from survplan.plan.models import Plan
from survplan.qualification.answers import Answer, read_answers, time_key
from survplan.qualification.outcomes import CaseOutcome, Check, Qualification
from survplan.results.result import Result
from survplan.results.run_results import Results
from survplan.steps.registry import BUILT_IN_NAMES, Registry


def check_cases(folder: Path) -> Qualification:
    """Run every case in the folder, and return their outcomes."""
    registry, built_in = Registry(), list(BUILT_IN_NAMES)
    # Cases are found by either of their files, so a case that has lost one fails and is not
    # skipped.
    names = sorted({path.stem for kind in ("*.yaml", "*.csv") for path in folder.glob(kind)})
    return Qualification(
        [check_case(folder, name) for name in names],
        built_in,
        [step for step in registry.steps if step not in built_in],
        registry.plugins,
    )


def check_case(folder: Path, name: str) -> CaseOutcome:
    """Run one case, and return its outcome.

    An error is recorded in the outcome and not raised, so that it stops no other case.
    """
    plan, answers = None, []
    try:
        loaded = LoadedPlan.of(folder / f"{name}.yaml")
        plan, answers = loaded.plan, read_answers(folder / f"{name}.csv")
        results = Results(compute_plan(loaded, None, Request("run", ())).analyses)
    except MemoryError:
        raise
    except Exception as error:
        text = str(error) if isinstance(error, SurvplanError) else repr(error)
        # The folder is taken out of the message, because only run.log may hold this machine's
        # paths.
        why_not_run = "; ".join(text.replace(f"{folder.parent}{os.sep}", "").splitlines())
        if plan is None:
            return CaseOutcome(name, "", [], why_not_run)
        return CaseOutcome(name, plan.title, _checks(name, plan, answers, ()), why_not_run)
    return CaseOutcome(name, plan.title, _checks(name, plan, answers, results))


def _checks(
    case: str, plan: Plan, answers: Sequence[Answer], results: Iterable[Result]
) -> list[Check]:
    """Pair each answer with the result that has its key."""
    by_key = {
        (*result.key[:-2], time_key(result.at), result.statistic): result for result in results
    }
    steps = {
        (analysis.id, options.id): (options.step, options.title or plan.title)
        for analysis in plan.analyses
        for options in analysis.steps
    }
    checks = []
    for answer in answers:
        analysis, step_id = answer.key[:2]
        # Some results belong to no step, such as the decisions on hypotheses.
        step, title = steps.get((analysis, step_id), (analysis, plan.title))
        checks.append(Check(case, step, title, answer, by_key.get(answer.key)))
    return checks
