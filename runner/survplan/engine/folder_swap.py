"""Replace a folder's files, all of them or none, and leave its permissions unchanged."""

import contextlib
import ctypes
import errno
import itertools
import os
import re
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from survplan.errors import SurvplanError

_SCRATCH, _EARLIER = ".survplan-", "earlier-"
_ABANDONED_SECONDS = 3600
_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default", "system.nfs4_acl")
# These are the files that desktops leave, the locks of Word and LibreOffice, and lost+found.
_SYSTEM_FILES = r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|~\$.*|\.~lock\..*#|lost\+found"


class _CannotSwapError(Exception):
    """The folder itself cannot be replaced by one with the same permissions."""


def is_ignored_entry(name: str) -> bool:
    """Return whether an entry of an output folder is neither output nor anyone's work on it."""
    return bool(re.fullmatch(rf"{_SYSTEM_FILES}|{re.escape(_SCRATCH)}\w+|{_EARLIER}\d+", name))


def replace_folder(
    target: Path, files: Mapping[str, bytes], *, keep: bool, record: str
) -> Path | None:
    """Replace the folder's files. If `keep` is set, return where the earlier ones went."""
    if not target.exists() or _can_move(target):
        with contextlib.suppress(_CannotSwapError):
            return _swap(target, files, keep)
    return _replace_contents(target, files, keep, record)


def _can_move(folder: Path) -> bool:
    """Return whether the folder itself may be swapped. Python copies access lists only on Linux."""
    holds_earlier = any(entry.name.startswith((_EARLIER, _SCRATCH)) for entry in folder.iterdir())
    is_free = not os.path.ismount(folder) and os.access(folder.parent, os.W_OK)
    return sys.platform == "linux" and is_free and not holds_earlier


@contextlib.contextmanager
def _scratch(parent: Path, prefix: str) -> Iterator[Path]:
    """Yield a scratch folder. A plain mkdir, unlike mkdtemp, inherits the parent's permissions."""
    (scratch := parent / f"{prefix}{secrets.token_hex(4)}").mkdir()
    try:
        yield scratch
    except BaseException:
        # Earlier files that could not be put back stay here.
        if not any((scratch / "earlier").glob("*")):
            shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)
    # A killed run leaves its scratch folder behind, but a recent one may belong to a live run.
    for other in [entry for entry in parent.iterdir() if entry.name.startswith(prefix)]:
        with contextlib.suppress(OSError):
            is_old = time.time() - other.stat().st_mtime > _ABANDONED_SECONDS
            if is_old and not (other / "earlier").exists():
                shutil.rmtree(other)


def _swap(target: Path, files: Mapping[str, bytes], keep: bool) -> Path | None:
    with _scratch(target.parent, f".{target.name}{_SCRATCH}") as scratch:
        (new := scratch / "new").mkdir()
        if not target.exists():
            _write_files(new, files)
            new.rename(target)
            return None
        _copy_access(target, new)
        _write_files(new, files)
        if not keep and _exchange(new, target):
            return None
        earlier = (
            _unused_earlier_path(target.parent, f"{target.name}.") if keep else scratch / "earlier"
        )
        try:
            _move_all([(target, earlier), (new, target)])
        except OSError as error:
            # The folder is a bind mount, or in a container's layer.
            if error.errno in (errno.EBUSY, errno.EXDEV):
                raise _CannotSwapError from error
            raise
        return earlier if keep else None


def _replace_contents(
    target: Path, files: Mapping[str, bytes], keep: bool, record: str
) -> Path | None:
    """Replace the entries of a folder that cannot itself be moved.

    The record leaves first and arrives last, so that no mixture can pass for a whole run.
    """

    def entries(folder: Path) -> list[Path]:
        found = (entry for entry in folder.iterdir() if not is_ignored_entry(entry.name))
        return sorted(found, key=lambda entry: entry.name != record)

    with _scratch(target, _SCRATCH) as scratch:
        _write_files(new := scratch / "new", files)
        (earlier := _unused_earlier_path(target, "") if keep else scratch / "earlier").mkdir()
        moves = [(entry, earlier / entry.name) for entry in entries(target)]
        _move_all(moves + [(entry, target / entry.name) for entry in reversed(entries(new))])
        return earlier if keep else None


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make all the moves, or undo the earlier ones if one fails."""
    with contextlib.ExitStack() as undo:
        for source, destination in moves:
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()


def _unused_earlier_path(parent: Path, stem: str) -> Path:
    paths = (parent / f"{stem}{_EARLIER}{number}" for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _copy_access(source: Path, copy: Path) -> None:
    """Copy owner and permissions before any file is written, so that each file inherits them."""
    wanted = source.stat()
    try:
        os.chown(copy, wanted.st_uid, wanted.st_gid)
        for name in _access_lists(copy):
            os.removexattr(copy, name)
        copy.chmod(stat.S_IMODE(wanted.st_mode))
        for name in _access_lists(source):
            os.setxattr(copy, name, os.getxattr(source, name))
    except OSError as error:
        raise _CannotSwapError from error
    if copy.stat().st_mode != wanted.st_mode:
        raise _CannotSwapError


def _access_lists(path: Path) -> list[str]:
    try:
        return [name for name in os.listxattr(path) if name in _ACCESS_LISTS]
    except OSError as error:
        if error.errno == errno.ENOTSUP:
            return []
        raise


def _write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _write_and_sync(folder / name, content)


def _write_and_sync(path: Path, content: bytes) -> None:
    """Write a file to disk, so that a full disk shows before the earlier output is removed."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can. Python has no call for it."""
    library, at_fdcwd, rename_exchange = ctypes.CDLL(None), -100, 2
    has_call = hasattr(library, "renameat2")
    return has_call and not library.renameat2(
        at_fdcwd, bytes(first), at_fdcwd, bytes(second), rename_exchange
    )


def write_file(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    scratch = path.with_name(f".{path.name}{_SCRATCH}{os.getpid()}")
    try:
        _write_and_sync(scratch, content)
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    except OSError as error:
        raise SurvplanError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
