"""Percentile limits from rerunning an analysis's steps on resampled subjects."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from survplan.data.samples.sample import Sample
from survplan.data.samples.subject_order import subjects_in_order
from survplan.engine.step_runner import run_steps
from survplan.plan.models import Analysis
from survplan.results.displays import Cell, Number, Row, Style, Table, cell, limits
from survplan.results.result import Result
from survplan.results.run_results import Findings
from survplan.stats.core.values import NE, Estimate, Floats, Ints
from survplan.steps.contract import Step
from survplan.steps.output import Output, Scope
from survplan.steps.shared.wording import percent

_MOST_FAILING = 0.02
_SHELL_REPLICATES = 3


@dataclass(frozen=True)
class _Replicator:
    steps: Sequence[Step[Any]]
    """The first asks for the bootstrap."""
    analysis: Analysis
    sample: Sample
    subset: Scope
    keys: Sequence[tuple[object, ...]]
    subjects: tuple[Ints, Ints]

    def __call__(self, number: int) -> list[float | None]:
        """Each replicate has its own stream, so none depends on where or when it is run."""
        (rows, subject_of), sample = self.subjects, self.sample
        random = Output(replace(self.subset, step=self.steps[0].options.id)).random(number)
        total = sample.count[rows].sum()
        count = random.multinomial(int(total), sample.count[rows] / total)[subject_of].astype(float)
        resampled = replace(sample, count=count).take(count > 0)
        findings = run_steps(self.steps, self.analysis, resampled, self.subset)
        values = {row.key: row.value for found in findings for row in found.rows}
        return [values.get(key) for key in self.keys]


def add_bootstrap(
    steps: Sequence[Step[Any]],
    analysis: Analysis,
    sample: Sample,
    subset: Scope,
    findings: Sequence[Findings],
) -> None:
    """To the findings of each step after the first, for every estimate that its tables show."""
    later = {step.options.id: step for step in steps[1:]}
    shown = [(found, dict(_estimates(found))) for found in findings if found.step in later]
    keys = [result.key for _, estimates in shown for result in estimates]
    n_replicates = _SHELL_REPLICATES if subset.is_shell else steps[0].options.replicates
    draws = np.full((n_replicates, len(keys)), np.nan)
    if len(sample) and keys:
        replicate = _Replicator(
            steps, analysis, sample, replace(subset, spread=map), keys, subjects_in_order(sample)
        )
        draws = np.array(list(subset.spread(replicate, range(n_replicates))), float)
    columns = iter(draws.T)
    for found, estimates in shown:
        step, rows = later[found.step], []
        level = getattr(step.options, "level", 0.95)
        for result, (label, style) in estimates.items():
            numbers = _percentiles(result, next(columns), level)
            added = {
                name: _beside(result, name, getattr(numbers, name))
                for name in ("se", "lower", "upper")
            }
            found.rows += added.values()
            rows.append(
                Row(label, [cell(style, result), cell(style, added["se"]), limits(style, added)])
            )
        footnote = (
            f"Percentile limits from {steps[0].options.replicates} replicates, which each "
            "resample the subjects and refit the propensity score."
        )
        if rows:
            headings = ["Estimate", "SE", f"{percent(level)} CI"]
            found.displays.append(
                Table(f"{step.heading}: bootstrap", headings, rows, footnotes=[footnote])
            )


def _estimates(found: Findings) -> Iterator[tuple[Result, tuple[str, Style]]]:
    """Each is named by the headings under which its table shows it."""
    for table in (display for display in found.displays if isinstance(display, Table)):
        heading: Cell = ""
        for row in table.rows:
            heading = heading if row.indent else row.label
            for column, text in zip(table.columns, row.cells, strict=False):
                names = filter(
                    None, map(_words, (heading if row.indent else "", row.label, column))
                )
                label = "; ".join(names)
                for part in text:
                    if isinstance(part, Number) and part.result.statistic == "estimate":
                        yield part.result, (label, part.style)


def _words(heading: Cell) -> str:
    """Without a group's size or an interval's level."""
    text = heading if isinstance(heading, str) else next(iter(heading), "")
    return re.sub(r"\n\(N=| \([\d.]+% CI\)", "", text) if isinstance(text, str) else ""


def _percentiles(result: Result, draws: Floats, level: float) -> Estimate:
    if result.value is None:
        return Estimate.none(NE(result.note))
    found = draws[~np.isnan(draws)]
    if len(found) < (1 - _MOST_FAILING) * len(draws):
        return Estimate.none(
            NE(f"it cannot be estimated in over {percent(_MOST_FAILING)} of the replicates")
        )
    lower, upper = np.quantile(found, [(1 - level) / 2, (1 + level) / 2])
    return Estimate(result.value, float(found.std(ddof=1)), float(lower), float(upper))


def _beside(result: Result, name: str, value: float | NE) -> Result:
    number, note = (None, value.reason) if isinstance(value, NE) else (value, "")
    return replace(result, statistic=f"bootstrap_{name}", value=number, note=note)
