"""Describe how a plan compares with its lock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Status = Literal["pre-specified", "amended", "post hoc"]

HYPOTHESES, SEED = "hypotheses", "seed"


def analysis_item(analysis_id: str) -> str:
    """Return an analysis's name in a lock, whose other items are HYPOTHESES and SEED."""
    return f"analysis {analysis_id}"


@dataclass(frozen=True)
class Change:
    item: str
    kind: Literal["added", "changed", "removed"]
    details: Sequence[tuple[str, str, str]] = ()
    """Each detail is a setting that changed, with its old and its new value."""

    def __str__(self) -> str:
        details = "; ".join(f"{name}: {old} → {new}" for name, old, new in self.details)
        summary = f"{self.item} was {self.kind}"
        return f"{summary} ({details})" if details else summary


@dataclass(frozen=True)
class Amendment:
    reason: str
    changes: Sequence[Change]


@dataclass(frozen=True)
class LockStatus:
    file: str
    sha256: str
    """This is the hash of the history's last entry, which covers all the earlier ones."""
    statuses: Mapping[str, Status]
    amendments: Sequence[Amendment]
    deviations: Sequence[Change]
    """These are the changes from the lock's latest state to the plan."""

    def status(self, analysis_id: str) -> Status:
        return self.statuses[
            HYPOTHESES if analysis_id == HYPOTHESES else analysis_item(analysis_id)
        ]
