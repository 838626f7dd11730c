"""What a reader of a data file is given."""

import datetime
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from survplan.data.tables.columns import BLANKS, Spelling
from survplan.plan.definitions import Dataset

# A later export may be analysed at an earlier cut-off.
_YEARS_PAST_CUTOFF = 10


def tidy(heading: str) -> str:
    return unicodedata.normalize("NFC", heading.strip(BLANKS))


@dataclass(frozen=True)
class Source:
    content: bytes
    dataset: Dataset
    wanted: Collection[str] | None = None
    """The columns that the plan uses; None is all."""
    plan_text: str = ""
    """Its words can tell a file's code page."""
    also: Collection[str] = ()
    """More columns to read where they exist."""
    data_cutoff: datetime.date | None = None
    parts: Mapping[str, bytes] = field(default_factory=dict)
    """A folder's files, in place of `content`."""

    @cached_property
    def _folded(self) -> set[str]:
        return {name.casefold() for name in self.wanted or ()}

    def is_planned(self, heading: str) -> bool:
        return self.wanted is None or tidy(heading).casefold() in self._folded

    def wants(self, heading: str) -> bool:
        return self.folded_names is None or tidy(heading).casefold() in self.folded_names

    @cached_property
    def folded_names(self) -> set[str] | None:
        """Of the columns to read; None is all."""
        return (
            None if self.wanted is None else self._folded | {name.casefold() for name in self.also}
        )

    @cached_property
    def spelling(self) -> Spelling:
        dataset, cutoff = self.dataset, self.data_cutoff
        # The clock can only turn a refusal into a run, so a stored run still repeats.
        last_year = datetime.date.today().year + 1
        if cutoff:
            last_year = min(last_year, cutoff.year + _YEARS_PAST_CUTOFF)
        return Spelling(
            dataset.decimal,
            tuple(dataset.missing),
            dataset.date_format,
            year_cutoff=dataset.year_cutoff,
            last_likely_year=last_year,
        )
