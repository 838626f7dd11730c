"""Describe what the reader of a data file is given."""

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
    """Return text without its outer spaces, in Unicode's composed form."""
    return unicodedata.normalize("NFC", heading.strip(BLANKS))


@dataclass(frozen=True)
class Source:
    """Holds a file's bytes, its options from the plan, and the columns to read."""

    content: bytes
    dataset: Dataset
    wanted: Collection[str] | None = None
    """These are the columns that the plan uses. None means all of them."""
    plan_text: str = ""
    """The plan's words help to identify a file's code page."""
    also: Collection[str] = ()
    """These further columns are read if they exist."""
    data_cutoff: datetime.date | None = None
    parts: Mapping[str, bytes] = field(default_factory=dict)
    """These are a folder's files, which take the place of `content`."""

    @cached_property
    def _folded(self) -> set[str]:
        return {name.casefold() for name in self.wanted or ()}

    def is_planned(self, heading: str) -> bool:
        return self.wanted is None or tidy(heading).casefold() in self._folded

    def wants(self, heading: str) -> bool:
        return self.folded_names is None or tidy(heading).casefold() in self.folded_names

    @cached_property
    def folded_names(self) -> set[str] | None:
        """Return the case-folded names of the columns to read, or None for all of them."""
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
