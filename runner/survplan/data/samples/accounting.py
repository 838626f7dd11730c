"""The record of one analysis's data: its problems, its warnings and where every row went."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ParamSpec, TypeVar

from survplan.data.samples.blank_advice import after_extremes
from survplan.data.tables.columns import Bools
from survplan.data.tables.dataset import DataError
from survplan.data.tables.rows import Rows
from survplan.errors import Problem, SurvplanError
from survplan.plan.loader import PlanFile
from survplan.plan.source.located_tree import KeyPath

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

EXCLUDE_HINT = "correct the data, or say missing: exclude in the analysis"
BIAS_WARNING = "It may bias the results to leave out the rows"


@dataclass(frozen=True)
class Tally:
    key: str
    label: str
    number: float
    unit: str = "rows"
    is_exclusion: bool = False


@dataclass
class Audit:
    plan_file: PlanFile
    excludes_missing: bool
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)
    gaps: dict[str, Bools] = field(default_factory=dict)
    """Where each column that the whole analysis needs is missing."""

    def refuse(self, path: KeyPath, message: str) -> None:
        self.problems.append(self.plan_file.problem(path, message))

    def attempt(
        self,
        path: KeyPath,
        action: Callable[Arguments, Outcome],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Outcome | None:
        """The action's outcome; or None, with its fault noted at `path` in the plan."""
        try:
            return action(*args, **kwargs)
        except RecursionError:  # a deep expression that uses a deep variable
            self.refuse(path, "this is too deep once its derived variables are written out")
            return None
        except DataError as error:
            self.refuse(path, str(error))
            return None

    def stop_if_refused(self) -> None:
        if self.problems:
            raise SurvplanError(*self.problems)

    def check_missing(
        self, path: KeyPath, name: str, is_missing: Bools, rows: Rows, advice: str | None = None
    ) -> None:
        """`advice` is for blanks that it would not be sound to leave out."""
        if not is_missing.any():
            return
        advice = after_extremes(self.plan_file.plan, name) or advice
        if not self.excludes_missing:
            where = rows.describe(is_missing)
            self.refuse(path, f"{name} is missing in {where}: {advice or EXCLUDE_HINT}")
        elif advice:
            self.warnings.append(f"{BIAS_WARNING} where {name} is missing: {advice}.")

    def require(
        self, path: KeyPath, name: str, is_missing: Bools, rows: Rows, advice: str | None = None
    ) -> None:
        """Refuse missing values, or mark their rows to be left out of the whole analysis."""
        self.check_missing(path, name, is_missing, rows, advice)
        self.gaps[name] = is_missing

    def exclude(self, key: str, label: str, rows: Bools, *, always: bool = False) -> None:
        if always or rows.any():
            self.tallies.append(Tally(key, label, int(rows.sum()), is_exclusion=True))
