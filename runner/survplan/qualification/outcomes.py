"""The outcomes of the reference cases, and comparisons.csv, which lists them."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from survplan.qualification.answers import Answer
from survplan.results.csv_reader import key_text
from survplan.results.diff import Comparison, Difference
from survplan.results.result import KEY_COLUMNS, Result

COMPARISONS = "comparisons.csv"


@dataclass(frozen=True)
class Check:
    """One expected number, with the result that this installation gave for it."""

    case: str
    step: str
    """The name of the kind of step, such as `cox`. The answer's key has the step's id instead."""
    title: str
    answer: Answer
    result: Result | None

    @property
    def passes(self) -> bool:
        return self.result is not None and self.answer.accepts(self.result.value)

    @property
    def found(self) -> str:
        if self.result is None:
            return "no result"
        return "NE" if self.result.value is None else repr(self.result.value).removesuffix(".0")


@dataclass(frozen=True)
class CaseOutcome:
    """The checks of one reference case."""

    name: str
    title: str
    checks: Sequence[Check]
    why_not_run: str = ""
    """Why the case could not run, or blank if it ran."""

    @property
    def passes(self) -> bool:
        return not self.why_not_run and all(check.passes for check in self.checks)


@dataclass(frozen=True)
class Qualification:
    """The outcomes of all the cases, with the steps and plugins that are installed."""

    cases: Sequence[CaseOutcome]
    built_in_steps: Sequence[str]
    plugin_steps: Sequence[str]
    plugins: Mapping[str, str]

    @property
    def checks(self) -> list[Check]:
        return [check for case in self.cases for check in case.checks]

    @property
    def unchecked_steps(self) -> list[str]:
        checked = {check.step for check in self.checks}
        return [step for step in self.built_in_steps if step not in checked]

    def comparison(self) -> Comparison:
        """Return every failure: cases that did not run, steps with no case, and wrong numbers."""
        differences = [
            Difference("not run", f"case {case.name}: {case.why_not_run}")
            for case in self.cases
            if case.why_not_run
        ]
        differences += [
            Difference("no case", f"nothing checks the step {step}")
            for step in self.unchecked_steps
        ]
        differences += [
            Difference(
                "wrong number",
                f"case {check.case}, {key_text(check.answer.key)}: expected {check.answer.text}, "
                f"found {check.found}",
            )
            for case in self.cases
            for check in case.checks
            if not (case.why_not_run or check.passes)
        ]
        notes = [f"Not covered: the plugin step {step}." for step in self.plugin_steps]
        return Comparison(
            differences, notes, sum(check.result is not None for check in self.checks)
        )


def comparisons_csv(checks: Sequence[Check]) -> bytes:
    """Return the content of comparisons.csv, which has a row for each check."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    numbers = ("expected", "found", "tolerance", "allowed_difference")
    writer.writerow(("case", "step_name", *KEY_COLUMNS, *numbers, "outcome", "basis", "source"))
    for check in checks:
        answer, outcome = check.answer, "pass" if check.passes else "fail"
        values = (answer.text, check.found, answer.tolerance, f"{answer.allowance:.3g}")
        writer.writerow(
            (check.case, check.step, *answer.key, *values, outcome, answer.basis, answer.source)
        )
    return text.getvalue().encode()
