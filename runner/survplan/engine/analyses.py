"""Running an analysis's steps, again for each `by` subset and each pair of groups."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from survplan.data.samples.covariates import combination
from survplan.data.samples.sample import Sample
from survplan.engine.bootstrap import add_bootstrap
from survplan.engine.check import ReadyAnalysis
from survplan.engine.data_method import data_method
from survplan.engine.step_runner import run_steps
from survplan.engine.workers import SINGLE_PROCESS, Workers
from survplan.plan.consistency import SAMPLE_STEP
from survplan.plan.models import Analysis, Plan
from survplan.results.displays import Row, Style, Table, cell
from survplan.results.run_results import AnalysisResults
from survplan.results.summary_table import summarised
from survplan.steps.output import Output, Scope


def compute_all(
    plan: Plan, analyses: Sequence[ReadyAnalysis], workers: Workers, progress: Callable[[str], None]
) -> list[AnalysisResults]:
    """An analysis with random draws spreads those over the workers; the others go to one each."""
    is_drawn = [any(step.is_random for step in analysis.analysis.steps) for analysis in analyses]
    whole = [ready for ready, drawn in zip(analyses, is_drawn, strict=True) if not drawn]
    outcomes = itertools.chain(
        workers.map(functools.partial(compute, plan), whole),
        (compute(plan, ready, workers) for ready in itertools.compress(analyses, is_drawn)),
    )
    done: dict[str, AnalysisResults] = {}
    progress(f"Computed 0 of {len(analyses)} analyses")
    for results in outcomes:
        done[results.id] = results
        progress(f"Computed {len(done)} of {len(analyses)} analyses")
    return [done[analysis.analysis.id] for analysis in analyses]


def compute(
    plan: Plan, ready: ReadyAnalysis, workers: Workers = SINGLE_PROCESS, *, is_shell: bool = False
) -> AnalysisResults:
    analysis = ready.analysis
    accounting = Output(Scope(analysis.id, SAMPLE_STEP))
    accounting.findings.warnings += ready.data.warnings
    findings = []
    if ready.data.tallies:
        accounting.show(Table("Data analysed", ["Number"], _accounting_rows(ready, accounting)))
    for subset, sample in _subsets(analysis, ready.data.sample):
        subset = replace(subset, seed=plan.seed, is_shell=is_shell, spread=workers.map)
        found = list(run_steps(ready.steps, analysis, sample, subset))
        add_bootstrap(ready.steps, analysis, sample, subset, found)
        findings += summarised(found, with_table=plan.report.summary_table)
    findings.append(accounting.findings)
    methods = [("Data", data_method(plan, analysis))] if plan.dataset_of(analysis) else []
    methods += [(step.heading, step.method()) for step in ready.steps]
    return AnalysisResults(analysis.id, findings, list(dict.fromkeys(methods)))


def _subsets(analysis: Analysis, sample: Sample) -> Iterator[tuple[Scope, Sample]]:
    factors = [sample.factors[name] for name in analysis.by]
    for codes in itertools.product(*(range(len(factor.levels)) for factor in factors)):
        rows = np.ones(len(sample), bool)
        for factor, code in zip(factors, codes, strict=True):
            rows &= factor.codes == code
        yield Scope(analysis.id, "", *combination(factors, codes)), sample.take(rows)


def _accounting_rows(ready: ReadyAnalysis, out: Output) -> Sequence[Row]:
    rows = []
    for tally in ready.data.tallies:
        result = out.record("accounting", {tally.unit: tally.number}, term=tally.key)[tally.unit]
        label = f"Left out: {tally.label}" if tally.is_exclusion else tally.label
        rows.append(Row(label, [cell(Style.COUNT, result)], indent=int(tally.is_exclusion)))
    return rows
