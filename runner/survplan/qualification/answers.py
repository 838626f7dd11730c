"""A case's answers file: each expected number, with its source and its tolerance."""

import math
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from survplan.errors import Location, Problem, SurvplanError, suggest
from survplan.results.csv_reader import csv_rows, number_in, read_bytes
from survplan.results.result import KEY_COLUMNS

COLUMNS = (*KEY_COLUMNS, "value", "tolerance", "basis", "source")
PRINTED = "printed"


@dataclass(frozen=True)
class Basis:
    """A kind of source for an answer, as the validation report names and explains it."""

    name: str
    meaning: str


BASES = {
    "sas": Basis(
        "Published SAS table",
        "Output of SAS that others have published or captured for these data. survplan's authors "
        "did not run SAS. It covers PROC LIFETEST (curves, quartiles, rank tests, the exponential "
        "test, the life table and restricted means), PROC PHREG (Breslow's ties, with start-stop "
        "rows, strata, robust variances, backward selection, contrasts and profile limits) and "
        "PROC LIFEREG (Weibull, log-normal and log-logistic models of right-censored times). No "
        "other procedure or option is compared with SAS.",
    ),
    "r": Basis("R function", "Returned by a function of R or of an R package, written by others."),
    "formula": Basis(
        "Formula in R",
        "Where no R function was at hand to give the number in full, survplan's authors wrote "
        "the formula out in R, apart from survplan's code. This is weaker evidence: it can show "
        "a slip in the code, but "
        "not a misreading of the method that both share.",
    ),
    "algebra": Basis("Algebra", "Worked out exactly by survplan's authors."),
    "simulation": Basis(
        "Simulation",
        "A seeded simulation that survplan's authors wrote. It is as weak as a formula, and its "
        "tolerance allows for Monte Carlo error.",
    ),
}


@dataclass(frozen=True)
class Answer:
    """One expected number of a reference case."""

    key: tuple[str, ...]
    """The number's key, spelt as in results.csv."""
    text: str
    """The number as its source gave it, or NE."""
    tolerance: str
    """Either `printed`, or the relative difference that is allowed."""
    basis: str
    source: str

    @property
    def allowance(self) -> float:
        """Return the largest absolute difference that passes."""
        if self.text == "NE":
            return 0
        if self.tolerance == PRINTED:
            # The slack keeps a value that lies exactly halfway from failing by a rounding error.
            return 0.5 * (1 + 1e-9) * 10.0 ** int(Decimal(self.text).as_tuple().exponent)
        return float(self.tolerance) * abs(float(self.text))

    def accepts(self, value: float | None) -> bool:
        if value is None or self.text == "NE":
            return value is None and self.text == "NE"
        return abs(value - float(self.text)) <= self.allowance


def read_answers(path: Path) -> list[Answer]:
    """Return the answers in a case's file, or refuse the file at its first invalid row."""

    def refusal(line: int, message: str) -> SurvplanError:
        return SurvplanError(Problem(message, Location(path.name, line, 1)))

    rows = csv_rows(read_bytes(path), path.name)
    if tuple(next(rows, (1, []))[1]) != COLUMNS:
        raise refusal(1, f"the header must be {','.join(COLUMNS)}")
    answers: dict[tuple[str, ...], Answer] = {}
    for line, cells in rows:
        if len(cells) != len(COLUMNS):
            raise refusal(line, f"this row has {len(cells)} cells, not {len(COLUMNS)}")
        row = dict(zip(COLUMNS, cells, strict=True))
        if row["at"] and (at := number_in(row["at"])) is not None:
            row["at"] = time_key(at)
        key = tuple(row[column] for column in KEY_COLUMNS)
        answer = Answer(key, row["value"], row["tolerance"], row["basis"], row["source"])
        if key in answers:
            raise refusal(line, "an earlier row has this key too")
        if why := _why_invalid(answer):
            raise refusal(line, why)
        answers[key] = answer
    if not answers:
        raise refusal(1, "there are no answers")
    return list(answers.values())


def time_key(at: float | None) -> str:
    """Return a time as text, rounded so that an answer and a result spell it alike."""
    return "" if at is None else f"{at:.12g}"


def _why_invalid(answer: Answer) -> str | None:
    """Return what is wrong with an answer, or None."""
    value = number_in(answer.text)
    if answer.text != "NE" and (value is None or not math.isfinite(value)):
        return f"the value {answer.text} is neither a number nor NE"
    if answer.tolerance != PRINTED and not 0 < (number_in(answer.tolerance) or 0) < 1:
        return f"the tolerance {answer.tolerance} is neither {PRINTED} nor between 0 and 1"
    if answer.basis not in BASES:
        return f"unknown basis {answer.basis}: {suggest(answer.basis, BASES)}"
    return None if answer.source else "the source is blank"
