"""A plan's tables and figures without numbers, from the plan alone."""

from survplan.data.samples.accounting import Tally
from survplan.data.samples.builder import Prepared
from survplan.data.samples.sample import Sample
from survplan.data.samples.shell_data import ShellDataGenerator
from survplan.engine.analyses import compute
from survplan.engine.check import LoadedPlan, ReadyAnalysis, step_conflicts
from survplan.engine.hypotheses.decisions import decide
from survplan.errors import Problem, SurvplanError
from survplan.results.run_results import AnalysisResults
from survplan.results.shell_mask import as_shell

_FIX = "A shell has no data, so it knows only the levels declared under variables"


def mock_results(loaded: LoadedPlan) -> list[AnalysisResults]:
    """The steps run twice on made-up data, so that no step needs a second layout for shells."""
    loaded.require_references("a shell")
    plan, twins = loaded.plan, []
    for number in (1, 2):
        ready = [_invented(loaded, position, number) for position in range(len(plan.analyses))]
        analyses = [compute(plan, analysis, is_shell=True) for analysis in ready]
        twins.append(
            [
                *filter(None, [decide(loaded.file, loaded.registry, analyses, is_shell=True)]),
                *analyses,
            ]
        )
    return [as_shell(*pair) for pair in zip(*twins, strict=True)]


def _invented(loaded: LoadedPlan, position: int, number: int) -> ReadyAnalysis:
    plan, analysis = loaded.plan, loaded.plan.analyses[position]
    tallies = [
        Tally("read", f"Rows read from {plan.dataset_of(analysis)}", 0),
        Tally("left_out", "a row for each reason", 0, is_exclusion=True),
        Tally("analysed", "Rows analysed", 0),
    ]
    if not plan.dataset_of(analysis):
        return ReadyAnalysis(analysis, loaded.steps(analysis), Prepared(Sample.of_nobody(), [], []))
    for is_short in (False, True):
        sample = ShellDataGenerator(plan, analysis, number, is_short=is_short).sample()
        ready = ReadyAnalysis(analysis, loaded.steps(analysis), Prepared(sample, tallies, []))
        if not (problems := list(step_conflicts(loaded.file, position, ready))):
            return ready
    raise SurvplanError(
        *(Problem(f"{problem.message}. {_FIX}", problem.location) for problem in problems)
    )
