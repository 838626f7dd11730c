"""The record of one number in the results, with its key."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter

KEY_COLUMNS = ("analysis", "step", "table", "subset", "group", "versus", "term", "at", "statistic")
COLUMNS = (*KEY_COLUMNS, "value", "note")

_key_of: Callable[["Result"], tuple[object, ...]] = attrgetter(*KEY_COLUMNS)


@dataclass(frozen=True, slots=True)
class Result:
    """A row of results.csv. A value of None is NE, and then the note gives the reason."""

    analysis: str
    step: str
    table: str
    subset: str
    group: str
    versus: str
    term: str
    at: float | None
    statistic: str
    value: float | None
    note: str = ""

    @property
    def key(self) -> tuple[object, ...]:
        return _key_of(self)
