"""How a step says which of its p-values can decide a hypothesis."""

import abc
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from survplan.plan.definitions import Variable, same_value
from survplan.plan.step_options import Alternative

_TRUTHS = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class Arms:
    """The levels that one run of a step sees. Without a group, the reference is blank."""

    reference: str = ""
    others: Sequence[str] = ()

    @classmethod
    def of(cls, variable: Variable, undeclared: Sequence[str] = ()) -> "Arms":
        """`undeclared` stands in for the levels of a variable that has only a reference."""
        levels = list(variable.labels()) or undeclared
        reference = variable.reference or levels[0]
        return cls(reference, [level for level in levels if not same_level(level, reference)])

    @property
    def only_other(self) -> str:
        """Blank unless there are just two."""
        return self.others[0] if len(self.others) == 1 else ""


@dataclass(frozen=True)
class EventCount:
    """The rows of a step's results that add up to the events behind a p-value."""

    table: str
    statistic: str
    term: str = ""


@dataclass(frozen=True)
class PValue:
    """A row of a step's results whose statistic is `p`, as known without data."""

    table: str
    label: str
    """Such as "log-rank test"."""
    alternative: Alternative
    group: str = ""
    """The level that it is about. Blank if it is about all of them, or none."""
    term: str = ""
    at: float | None = None
    alias: str = ""
    """What a hypothesis's `term` calls it, where the row's own does not tell it apart."""
    is_main: bool = True
    """If not, only a `term` picks it."""
    is_about_groups: bool = True
    """Whether it compares groups, as a covariate's or a one-sample test does not."""
    events: EventCount | None = None
    """Only for a z of two groups whose information grows in step with the events."""
    refusal: str = ""
    """Why it must not decide a hypothesis after all."""

    @property
    def name(self) -> str:
        return self.alias or self.term


class OffersPValues(abc.ABC):
    """A base for steps whose p-values can decide a hypothesis. It is not in the plugin contract."""

    @abc.abstractmethod
    def p_values(self, arms: Arms) -> Iterator[PValue]:
        """Yield those that a hypothesis may name, when the step runs on these arms."""


def same_level(left: str, right: str) -> bool:
    """The plan may spell a level otherwise than the results do: 1.0 for 1, true for TRUE."""
    if left.lower() in _TRUTHS or right.lower() in _TRUTHS:
        left, right = (_TRUTHS.get(text.lower(), text) for text in (left, right))
    return same_value(left, right)


def same_term(left: str, right: str) -> bool:
    (name, _, level), (other_name, _, other_level) = left.partition("="), right.partition("=")
    return same_value(name, other_name) and same_level(level, other_level)
