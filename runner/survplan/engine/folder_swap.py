"""Putting new files in a folder's place, whole or not at all, with its access unchanged."""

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
# What desktops leave, the locks of Word and LibreOffice, and a disk's own folder.
_LITTER = r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|~\$.*|\.~lock\..*#|lost\+found"


class _MustStayError(Exception):
    """The folder itself cannot be replaced by one with the same access."""


def is_bystander(name: str) -> bool:
    """Whether an entry of an output folder is neither output nor anyone's work on it."""
    return bool(re.fullmatch(rf"{_LITTER}|{re.escape(_SCRATCH)}\w+|{_EARLIER}\d+", name))


def replace_folder(
    target: Path, files: Mapping[str, bytes], *, keep: bool, record: str
) -> Path | None:
    """Returns where the earlier files went, if they are to be kept."""
    if not target.exists() or _can_move(target):
        with contextlib.suppress(_MustStayError):
            return _swap(target, files, keep)
    return _refill(target, files, keep, record)


def _can_move(folder: Path) -> bool:
    """Only on Linux can Python copy a folder's access lists."""
    holds_earlier = any(entry.name.startswith((_EARLIER, _SCRATCH)) for entry in folder.iterdir())
    is_free = not os.path.ismount(folder) and os.access(folder.parent, os.W_OK)
    return sys.platform == "linux" and is_free and not holds_earlier


@contextlib.contextmanager
def _scratch(parent: Path, prefix: str) -> Iterator[Path]:
    """A plain mkdir, unlike mkdtemp, takes the access that the parent gives."""
    (scratch := parent / f"{prefix}{secrets.token_hex(4)}").mkdir()
    try:
        yield scratch
    except BaseException:
        if not any((scratch / "earlier").glob("*")):  # what could not be put back stays here
            shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)
    # A killed run leaves its scratch folder. A recent one may be a running one's.
    for other in [entry for entry in parent.iterdir() if entry.name.startswith(prefix)]:
        with contextlib.suppress(OSError):
            is_old = time.time() - other.stat().st_mtime > _ABANDONED_SECONDS
            if is_old and not (other / "earlier").exists():
                shutil.rmtree(other)


def _swap(target: Path, files: Mapping[str, bytes], keep: bool) -> Path | None:
    with _scratch(target.parent, f".{target.name}{_SCRATCH}") as scratch:
        (new := scratch / "new").mkdir()
        if not target.exists():
            _fill(new, files)
            new.rename(target)
            return None
        _copy_access(target, new)
        _fill(new, files)
        if not keep and _exchange(new, target):
            return None
        earlier = _unused(target.parent, f"{target.name}.") if keep else scratch / "earlier"
        try:
            _move_all([(target, earlier), (new, target)])
        except OSError as error:
            if error.errno in (errno.EBUSY, errno.EXDEV):  # a bind mount, or a container's layer
                raise _MustStayError from error
            raise
        return earlier if keep else None


def _refill(target: Path, files: Mapping[str, bytes], keep: bool, record: str) -> Path | None:
    """The record leaves first and comes last, so that no mixture can pass for a whole run."""

    def entries(folder: Path) -> list[Path]:
        found = (entry for entry in folder.iterdir() if not is_bystander(entry.name))
        return sorted(found, key=lambda entry: entry.name != record)

    with _scratch(target, _SCRATCH) as scratch:
        _fill(new := scratch / "new", files)
        (earlier := _unused(target, "") if keep else scratch / "earlier").mkdir()
        moves = [(entry, earlier / entry.name) for entry in entries(target)]
        _move_all(moves + [(entry, target / entry.name) for entry in reversed(entries(new))])
        return earlier if keep else None


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """If one fails, those before it are undone."""
    with contextlib.ExitStack() as undo:
        for source, destination in moves:
            source.rename(destination)
            undo.callback(destination.rename, source)
        undo.pop_all()


def _unused(parent: Path, stem: str) -> Path:
    paths = (parent / f"{stem}{_EARLIER}{number}" for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _copy_access(source: Path, copy: Path) -> None:
    """Before any file is written, so that each takes the folder's group and default lists."""
    wanted = source.stat()
    try:
        os.chown(copy, wanted.st_uid, wanted.st_gid)
        for name in _access_lists(copy):
            os.removexattr(copy, name)
        copy.chmod(stat.S_IMODE(wanted.st_mode))
        for name in _access_lists(source):
            os.setxattr(copy, name, os.getxattr(source, name))
    except OSError as error:
        raise _MustStayError from error
    if copy.stat().st_mode != wanted.st_mode:
        raise _MustStayError


def _access_lists(path: Path) -> list[str]:
    try:
        return [name for name in os.listxattr(path) if name in _ACCESS_LISTS]
    except OSError as error:
        if error.errno == errno.ENOTSUP:
            return []
        raise


def _fill(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _write_through(folder / name, content)


def _write_through(path: Path, content: bytes) -> None:
    """A full disk must show before the earlier output is let go."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can. Python has no call for it."""
    library, here, swap = ctypes.CDLL(None), -100, 2
    has_call = hasattr(library, "renameat2")
    return has_call and not library.renameat2(here, bytes(first), here, bytes(second), swap)


def write_file(path: Path, content: bytes) -> None:
    """Whole or not at all."""
    scratch = path.with_name(f".{path.name}{_SCRATCH}{os.getpid()}")
    try:
        _write_through(scratch, content)
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    except OSError as error:
        raise SurvplanError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
