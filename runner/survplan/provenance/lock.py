"""Read and extend a plan's lock: each analysis's frozen settings, and a chain of amendments."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, ValidationError

from survplan.errors import SurvplanError
from survplan.plan.lock_changes import changed_settings
from survplan.plan.lock_content import LockContent
from survplan.plan.models import Plan
from survplan.provenance.hashing import tree_hash
from survplan.results.lock_status import (
    HYPOTHESES,
    SEED,
    Amendment,
    Change,
    LockStatus,
    Status,
    analysis_item,
)
from survplan.version import VERSION

LOCK_FORMAT = 1


class _Item(BaseModel):
    sha256: str
    """This is the hash of `meaning`, the item's settings, with the defaults left out."""
    meaning: dict[str, Any]


class _Entry(BaseModel):
    """The first entry is the original lock. A later one holds only the items that it changes."""

    reason: str
    survplan: str
    changes: list[Change]
    items: dict[str, _Item | None]
    previous: str | None
    sha256: str


def lock_path(plan: Path) -> Path:
    return plan.with_suffix(".lock")


def _item_settings(plan: Plan, *, omit_defaults: bool) -> dict[str, dict[str, Any]]:
    content = LockContent(plan, omit_defaults=omit_defaults)
    items = {analysis_item(analysis.id): content.analysis(analysis) for analysis in plan.analyses}
    if (hypotheses := content.hypotheses()) is not None:
        items[HYPOTHESES] = hypotheses
    if plan.seed is not None:
        items[SEED] = {SEED: plan.seed}
    return items


class _CurrentItems:
    """Holds a plan's lockable items as they are now, to compare them with the lock."""

    def __init__(self, plan: Plan) -> None:
        self._without_defaults = _item_settings(plan, omit_defaults=True)
        self.items = {
            name: _Item(sha256=tree_hash(self._without_defaults[name]), meaning=meaning)
            for name, meaning in _item_settings(plan, omit_defaults=False).items()
        }

    def changes_from(self, locked: Mapping[str, _Item]) -> list[Change]:
        changes = [Change(name, "removed") for name in locked if name not in self.items]
        for name in self.items:
            if name not in locked:
                changes.append(Change(name, "added"))
            elif details := self._differences(name, locked[name]):
                changes.append(Change(name, "changed", details))
        return changes

    def _differences(self, name: str, locked: _Item) -> list[tuple[str, str, str]]:
        """Compare by value and not by hash, since a default can change or be written out."""
        return list(
            changed_settings(locked.meaning, self.items[name].meaning, self._without_defaults[name])
        )


class Lock:
    def __init__(self, path: Path, history: Sequence[dict[str, Any]]) -> None:
        self.path, self._history = path, history
        self._entries = [_Entry.model_validate(entry) for entry in history]

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """Return the lock, or None if there is none. Refuse one whose chain of hashes is broken."""
        fix = "restore it from version control"
        try:
            tree = json.loads(path.read_bytes())
            if tree["format"] != LOCK_FORMAT:
                raise SurvplanError(
                    f"{path} has lock format {tree['format']}; this survplan reads {LOCK_FORMAT}"
                )
            lock = cls(path, tree["history"])
        except FileNotFoundError:
            return None
        except OSError as error:
            raise SurvplanError(f"cannot read {path}: {error.strerror}") from error
        except (ValueError, ValidationError, KeyError, TypeError, RecursionError) as error:
            raise SurvplanError(f"{path} is damaged, or is not a survplan lock; {fix}") from error
        previous = None
        for number, entry in enumerate(lock._history):
            if entry["previous"] != previous or entry["sha256"] != _entry_hash(entry):
                part = f"amendment {number}" if number else "the original lock"
                raise SurvplanError(f"{path} has been altered: the chain breaks at {part}; {fix}")
            previous = entry["sha256"]
        if previous is None:
            raise SurvplanError(f"{path} has been altered: its history is empty; {fix}")
        return lock

    def _locked_items(self) -> dict[str, _Item]:
        """Return each item as the last amendment left it."""
        latest = {name: item for entry in self._entries for name, item in entry.items.items()}
        return {name: item for name, item in latest.items() if item}

    def extended(self, plan: Plan, reason: str) -> "Lock":
        """Return the lock with one more entry, which records the plan as it is now."""
        current = _CurrentItems(plan)
        changes = current.changes_from(self._locked_items())
        entry = _Entry(
            reason=reason,
            survplan=VERSION,
            changes=changes if self._entries else [],
            items={change.item: current.items.get(change.item) for change in changes},
            previous=self._entries[-1].sha256 if self._entries else None,
            sha256="",
        ).model_dump(mode="json")
        return Lock(self.path, [*self._history, entry | {"sha256": _entry_hash(entry)}])

    def up_to(self, entry_hash: str) -> "Lock | None":
        """Return the lock as it was when this entry was its last, or None if it is not there."""
        hashes = [entry.sha256 for entry in self._entries]
        if entry_hash not in hashes:
            return None
        return Lock(self.path, self._history[: hashes.index(entry_hash) + 1])

    def content(self) -> bytes:
        tree = {"format": LOCK_FORMAT, "history": self._history}
        return (json.dumps(tree, indent=2, ensure_ascii=False) + "\n").encode()

    def lock_status(self, plan: Plan) -> LockStatus:
        """Compare the plan with the lock, and give each item's status and the deviations."""
        current, locked, original = (
            _CurrentItems(plan),
            self._locked_items(),
            self._entries[0].items,
        )
        amended = {name for entry in self._entries[1:] for name in entry.items}
        deviations = current.changes_from(locked)
        deviating = {change.item for change in deviations}

        def status(name: str) -> Status:
            if name in deviating:
                return "post hoc"
            return "pre-specified" if name in original and name not in amended else "amended"

        statuses = {name: status(name) for name in current.items}
        if plan.hypotheses:  # A decision is only as pre-specified as the analyses behind it.
            items_used = [
                HYPOTHESES,
                *(analysis_item(test.analysis) for test in plan.hypotheses.tests),
            ]
            statuses[HYPOTHESES] = max(
                (statuses[item] for item in items_used), key=get_args(Status).index
            )
        return LockStatus(
            self.path.name,
            self._entries[-1].sha256,
            statuses,
            [Amendment(entry.reason, entry.changes) for entry in self._entries[1:]],
            deviations,
        )


def _entry_hash(entry: Mapping[str, Any]) -> str:
    return tree_hash({key: value for key, value in entry.items() if key != "sha256"})
