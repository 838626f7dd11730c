"""What git knows of a plan's file."""

import os
import subprocess
from pathlib import Path

from survplan.results.run_results import PlanOrigin


def plan_origin(path: Path, content: bytes) -> PlanOrigin:
    path = path.parent.resolve() / path.name
    root = next((folder for folder in path.parents if (folder / ".git").exists()), None)
    if root is None:
        return PlanOrigin(path.name, None, None)
    name = path.relative_to(root).as_posix()
    if _git(root, "rev-parse", "--git-dir") is None:
        if _git(root, "--version") is None:
            return PlanOrigin(name, None, None, "git is not installed")
        doubt = (
            "git does not read the repository, as when another user owns it (see safe.directory)"
        )
        return PlanOrigin(name, None, None, doubt)
    commit = _git(root, "rev-list", "-1", "HEAD", "--", name) or b""
    # `git status` would run any filter or monitor that the repository's settings name.
    committed = _git(root, "cat-file", "blob", f"HEAD:{name}")
    is_clean = committed is not None and committed.splitlines() == content.splitlines()
    if (found := commit.decode().strip()) and _is_where_history_is_cut(root, found):
        doubt = "the clone is shallow, and the commit may be older (see git fetch --unshallow)"
        return PlanOrigin(name, None, not is_clean, doubt)
    return PlanOrigin(name, found or None, not is_clean)


def _is_where_history_is_cut(root: Path, commit: str) -> bool:
    """There a shallow clone takes every file for new. The commit itself still names its parent."""
    header = (_git(root, "cat-file", "commit", commit) or b"").partition(b"\n\n")[0]
    return b"\nparent " in header and _git(root, "rev-parse", "--verify", f"{commit}^") is None


def _git(root: Path, *arguments: str) -> bytes | None:
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    try:
        done = subprocess.run(
            ["git", "--literal-pathspecs", "-c", "core.fsmonitor=false", "-C", root, *arguments],
            capture_output=True,
            stdin=subprocess.DEVNULL,
            # An empty list of protocols keeps a partial clone from fetching.
            env=inherited | {"GIT_ALLOW_PROTOCOL": "", "GIT_NO_LAZY_FETCH": "1"},
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout if done.returncode == 0 else None
