"""Decide which folders a run may replace, and which earlier ones it must keep."""

import contextlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import yaml

from survplan.engine.folder_swap import is_ignored_entry, replace_folder
from survplan.errors import SurvplanError, first_few
from survplan.provenance.line_endings import has_hash
from survplan.provenance.manifest import MANIFEST, RESOLVED_PLAN, RUN_LOG, Manifest, outputs_of_run
from survplan.results.csv_reader import read_bytes

_KINDS = {"blind": "a blind run", "shell": "a shell"}


@dataclass(frozen=True)
class FolderKind:
    """Describes a kind of output folder, which may replace only an earlier one of the same kind."""

    noun: str
    record: str
    """This names the file that lists the others, with their hashes."""
    why_keep: Callable[[Path, Mapping[str, bytes]], str | None] = lambda _, __: None
    """This returns why the folder's unedited output must be kept and not replaced, or None."""


def _why_keep_run(folder: Path, files: Mapping[str, bytes]) -> str | None:
    try:
        then, now = Manifest.read(folder), Manifest.model_validate_json(files[MANIFEST])
    except SurvplanError:
        return "this survplan cannot read its manifest"
    if then.kind != "run":
        return None
    if now.kind != "run":
        return f"it is a final run, and this is {_KINDS[now.kind]}"
    if now.only and (not then.only or {*then.only} - {*now.only}):
        return "it has analyses that this partial run lacks"
    is_other = then.plan.sha256 != now.plan.sha256 and (
        then.plan.path != now.plan.path
        or _title_and_study(folder / RESOLVED_PLAN) != _title_and_study(files[RESOLVED_PLAN])
    )
    return "it is the run of another plan" if is_other else None


def _title_and_study(plan: Path | bytes) -> str:
    """Return the plan's title and study, since outside git two plans may have the same name."""
    try:
        tree = yaml.safe_load(plan if isinstance(plan, bytes) else plan.read_bytes())
        return json.dumps([tree["title"], tree["study"].get("id")])
    except (OSError, yaml.YAMLError, LookupError, TypeError, AttributeError):
        return ""


_RUN = FolderKind("run", MANIFEST, _why_keep_run)


def check_replaceable(folder: Path, kind: FolderKind = _RUN) -> None:
    """Refuse unless the folder is absent, empty, or holds earlier output and nothing else."""
    try:
        if fault := _why_not_replaceable(folder, kind):
            raise SurvplanError(f"{folder} {fault}")
    except OSError as error:
        raise SurvplanError(f"cannot read {folder}: {error.strerror}") from error


def _why_not_replaceable(folder: Path, kind: FolderKind) -> str | None:
    if not folder.exists():
        return None
    if not folder.is_dir():
        return "is a file; choose another output folder"
    if Path.cwd().is_relative_to(folder.resolve()):
        return f"holds the working directory, and a {kind.noun} replaces its folder; choose another"
    outputs = outputs_of_run(folder, kind.record)
    if outputs is None:
        is_empty = all(is_ignored_entry(path.name) for path in folder.iterdir())
        return None if is_empty else f"is not the folder of an earlier {kind.noun}; choose another"
    if foreign_files := sorted(_files(folder).keys() - {*outputs, kind.record, RUN_LOG}):
        return (
            f"holds files that no {kind.noun} wrote ({first_few(foreign_files)}); "
            "move them or choose another"
        )
    return None


def _files(folder: Path) -> dict[str, Path]:
    paths = {path.relative_to(folder): path for path in folder.rglob("*")}
    return {
        name.as_posix(): path
        for name, path in paths.items()
        if not any(map(is_ignored_entry, name.parts)) and (path.is_symlink() or not path.is_dir())
    }


def _why_keep(folder: Path, files: Mapping[str, bytes], kind: FolderKind) -> str | None:
    if (outputs := outputs_of_run(folder, kind.record)) is None:
        return None
    edited = [
        name
        for name, path in sorted(_files(folder).items())
        if name in outputs and not (path.is_file() and has_hash(path.read_bytes(), outputs[name]))
    ]
    if edited:
        return f"{first_few(edited, 3)} had been edited"
    return kind.why_keep(folder, files)


def write_folder(folder: Path, files: Mapping[str, bytes], kind: FolderKind = _RUN) -> list[str]:
    """Replace the folder with these files, and return a warning if the earlier one was kept."""
    check_replaceable(folder, kind)
    target = folder.resolve()
    new_parents = [parent for parent in target.parents if not parent.exists()]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        why = _why_keep(target, files, kind)
        kept = replace_folder(target, files, keep=bool(why), record=kind.record)
    except OSError as error:
        raise SurvplanError(f"cannot write {folder}: {error.strerror}") from error
    finally:
        for parent in new_parents if not target.exists() else ():
            with contextlib.suppress(OSError):
                parent.rmdir()
    return [f"The earlier {kind.noun} was kept in {kept}, since {why}."] if kept else []


def read_folder(folder: Path) -> dict[str, bytes]:
    return {name: read_bytes(path) for name, path in _files(folder).items() if path.is_file()}
