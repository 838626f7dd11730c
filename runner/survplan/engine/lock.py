"""Lock a plan, and refuse a run that deviates from its lock."""

from pathlib import Path

from survplan.engine.check import LoadedPlan
from survplan.engine.folder_swap import write_file
from survplan.errors import Problem, SurvplanError
from survplan.provenance.lock import Lock, lock_path
from survplan.results.lock_status import LockStatus, analysis_item


def lock_plan(path: Path, reason: str | None) -> LockStatus:
    """Write the plan's lock, or add an amendment to it, and return the new status."""
    loaded, target = LoadedPlan.of(path), lock_path(path)
    loaded.require_references("a lock")
    if target == path:
        raise SurvplanError(f"{path} has the name that its lock needs; rename it to end in .yaml")
    lock, reason = Lock.read(target), (reason or "").strip()
    if lock and not reason:
        changes = (
            "; ".join(map(str, lock.lock_status(loaded.plan).deviations)) or "nothing has changed"
        )
        raise SurvplanError(
            f"{target} exists, so this is an amendment and needs --reason: {changes}"
        )
    lock = (lock or Lock(target, [])).extended(loaded.plan, reason)
    write_file(target, lock.content())
    return lock.lock_status(loaded.plan)


def require_no_deviation(loaded: LoadedPlan, lock_status: LockStatus | None) -> None:
    file = loaded.file
    if lock_status is None:
        raise SurvplanError(f"--locked needs {lock_path(file.path)}; survplan lock writes it")
    places = {
        analysis_item(analysis.id): ("analyses", index)
        for index, analysis in enumerate(loaded.plan.analyses)
    }
    fix = "undo that, or record it with survplan lock --reason"
    problems = [
        Problem(
            f"the plan deviates from {lock_status.file}: {change}; {fix}",
            file.source.locate(places.get(change.item, (change.item,))),
        )
        for change in lock_status.deviations
    ]
    if problems:
        raise SurvplanError(*problems)
