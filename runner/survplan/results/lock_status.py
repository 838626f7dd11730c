"""How a plan stands against its lock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

Status = Literal["pre-specified", "amended", "post hoc"]

HYPOTHESES, SEED = "hypotheses", "seed"


def analysis_item(analysis_id: str) -> str:
    """An analysis's name in a lock, beside HYPOTHESES and SEED."""
    return f"analysis {analysis_id}"


@dataclass(frozen=True)
class Change:
    item: str
    kind: Literal["added", "changed", "removed"]
    details: Sequence[tuple[str, str, str]] = ()
    """Each setting that changed, with its old and new value."""

    def __str__(self) -> str:
        details = "; ".join(f"{name}: {old} → {new}" for name, old, new in self.details)
        return f"{self.item} was {self.kind}" + (f" ({details})" if details else "")


@dataclass(frozen=True)
class Amendment:
    reason: str
    changes: Sequence[Change]


@dataclass(frozen=True)
class LockStatus:
    file: str
    sha256: str
    """Of the history's last entry, and so of all of it."""
    statuses: Mapping[str, Status]
    amendments: Sequence[Amendment]
    deviations: Sequence[Change]
    """From the lock's latest state to the plan."""

    def status(self, analysis_id: str) -> Status:
        return self.statuses[
            HYPOTHESES if analysis_id == HYPOTHESES else analysis_item(analysis_id)
        ]
