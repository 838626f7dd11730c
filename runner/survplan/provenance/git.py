"""Ask git for a plan's last commit, and whether the plan has changed since."""

import os
import subprocess
from pathlib import Path

from survplan.results.run_results import PlanOrigin


def plan_origin(path: Path, content: bytes) -> PlanOrigin:
    """Return the plan's path in its repository and its last commit, or why that is not known."""
    path = path.parent.resolve() / path.name
    root = next((folder for folder in path.parents if (folder / ".git").exists()), None)
    if root is None:
        return PlanOrigin(path.name, None, None)
    name = path.relative_to(root).as_posix()
    if _git(root, "rev-parse", "--git-dir") is None:
        if _git(root, "--version") is None:
            return PlanOrigin(name, None, None, "git is not installed")
        why_no_commit = (
            "git does not read the repository, as when another user owns it (see safe.directory)"
        )
        return PlanOrigin(name, None, None, why_no_commit)
    commit = _git(root, "rev-list", "-1", "HEAD", "--", name) or b""
    # `git status` would run any filter or monitor that the repository's settings name.
    committed = _git(root, "cat-file", "blob", f"HEAD:{name}")
    is_clean = committed is not None and committed.splitlines() == content.splitlines()
    if (commit_id := commit.decode().strip()) and _is_shallow_boundary(root, commit_id):
        why_no_commit = (
            "the clone is shallow, and the commit may be older (see git fetch --unshallow)"
        )
        return PlanOrigin(name, None, not is_clean, why_no_commit)
    return PlanOrigin(name, commit_id or None, not is_clean)


def _is_shallow_boundary(root: Path, commit: str) -> bool:
    """Return whether a shallow clone's history ends at this commit, where every file looks new.

    Such a commit still names a parent, which the clone lacks.
    """
    header = (_git(root, "cat-file", "commit", commit) or b"").partition(b"\n\n")[0]
    return b"\nparent " in header and _git(root, "rev-parse", "--verify", f"{commit}^") is None


def _git(root: Path, *arguments: str) -> bytes | None:
    """Run git and return its output, or None if it fails."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    try:
        process = subprocess.run(
            ["git", "--literal-pathspecs", "-c", "core.fsmonitor=false", "-C", root, *arguments],
            capture_output=True,
            stdin=subprocess.DEVNULL,
            # An empty list of protocols keeps a partial clone from fetching.
            env=inherited | {"GIT_ALLOW_PROTOCOL": "", "GIT_NO_LAZY_FETCH": "1"},
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return process.stdout if process.returncode == 0 else None
