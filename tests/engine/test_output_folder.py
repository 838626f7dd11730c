import csv
import errno
import hashlib
import json
import os
import signal
import stat
import struct
import subprocess
import sys
from pathlib import Path

import pytest

import survplan
from tests.support import TRIAL, contents, edit


def run(work, out, **options):
    return survplan.run(work.plan("kaplan_meier", **options), output=out, formats="none")


def test_the_manifest_has_the_hash_of_every_input_and_output(work):
    run(work, out := work.folder / "out")
    files = contents(out)
    manifest = json.loads(files.pop("manifest.json"))
    del files["run.log"]
    assert manifest["outputs"] == {
        name: hashlib.sha256(content).hexdigest() for name, content in files.items()
    }
    assert manifest["plan"] == {
        "path": "plan.yaml",
        "sha256": hashlib.sha256(work.path.read_bytes()).hexdigest(),
        "encoding": "utf-8",
        "commit": None,
        "uncommitted_changes": None,
    }
    assert "report.html.j2" in manifest["templates"]
    assert set(files) == {
        "results.csv",
        "plan.resolved.yaml",
        "curves/main-kaplan_meier-survival.csv",
    }


def test_results_csv_holds_full_precision_and_no_formulas(work):
    results = run(work, work.folder / "out", data={**TRIAL, "arm": ["=1+1"] * 6 + ["-1"] * 6})
    with (work.folder / "out" / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (
        ",".join(rows[0]) == "analysis,step,table,subset,group,versus,term,at,statistic,value,note"
    )
    assert [float(row["value"]) if row["value"] else None for row in rows] == [
        r.value for r in results
    ]
    assert {row["group"] for row in rows} == {"", "'=1+1", "-1"}
    assert results.to_frame().shape == (len(rows), 11)


def test_a_run_replaces_an_earlier_one_whole(work):
    run(work, out := work.folder / "out")
    run(work, out, id="other")
    assert [name for name in contents(out) if "main" in name] == []
    assert sorted(path.name for path in work.folder.iterdir()) == ["data.csv", "out", "plan.yaml"]


@pytest.mark.parametrize("after_a_run", [False, True])
def test_other_peoples_files_are_never_replaced(work, after_a_run):
    (out := work.folder / "out").mkdir()
    if after_a_run:
        run(work, out)
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    with pytest.raises(
        survplan.SurvplanError, match=r"notes.txt" if after_a_run else "not the folder"
    ):
        run(work, out)
    assert contents(out) == before


@pytest.mark.parametrize("call", ["os.fsync", "pathlib.Path.rename"])
def test_a_full_disk_leaves_things_as_they_were(work, monkeypatch, call):
    run(work, work.folder / "out")
    before, rename = contents(work.folder), Path.rename

    def failing(*arguments):
        if call == "os.fsync" or arguments[0].name == "new":
            raise OSError(errno.ENOSPC, "No space left on device")
        return rename(*arguments)

    monkeypatch.setattr(call, failing)
    monkeypatch.setattr("survplan.engine.folder_swap._exchange", lambda *_: False)
    for out in (work.folder / "out", work.folder / "deep" / "er"):
        with pytest.raises(survplan.SurvplanError, match="No space left"):
            run(work, out)
    assert contents(work.folder) == before
    assert not (work.folder / "deep").exists()


def in_a_child(work, preamble):
    code = f"import os, resource, shutil, survplan.cli\n{preamble}\nsurvplan.cli.main()"
    arguments = [
        "run",
        work.plan("kaplan_meier", id="later"),
        "-o",
        work.folder / "out",
        "--format",
        "none",
    ]
    return subprocess.run(
        [sys.executable, "-B", "-c", code, *arguments], capture_output=True, text=True
    )


def test_a_write_that_the_system_refuses_leaves_the_earlier_run(work):
    run(work, out := work.folder / "out")
    before = contents(out)
    done = in_a_child(work, "resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500))")
    assert (done.returncode, "cannot write" in done.stderr) == (2, True)
    assert contents(out) == before


@pytest.mark.parametrize(
    ("moment", "analysis"), [("os.fsync", b"main"), ("shutil.rmtree", b"later")]
)
def test_a_kill_leaves_one_whole_run(work, moment, analysis):
    run(work, out := work.folder / "out")
    done = in_a_child(work, f"{moment} = lambda *_, **__: os.kill(os.getpid(), 9)")
    assert done.returncode == -signal.SIGKILL
    files = contents(out)
    for name, expected in json.loads(files["manifest.json"])["outputs"].items():
        assert hashlib.sha256(files[name]).hexdigest() == expected
    assert analysis in files["results.csv"]
    (scratch,) = work.folder.glob(".out*")
    os.utime(scratch, (0, 0))
    run(work, out)
    assert not scratch.exists()


@pytest.fixture(params=["beside", "inside"])
def place(request, monkeypatch):
    """A mount point, and any folder off Linux, is refilled where it stands."""
    monkeypatch.setattr("os.path.ismount", lambda _: request.param == "inside")
    return "out.earlier-1" if request.param == "beside" else "out/earlier-1"


def test_a_rerun_keeps_the_folders_access(work, place):
    run(work, out := work.folder / "out")
    group = 4321 if os.geteuid() == 0 else os.getgroups()[-1]
    os.chown(out, -1, group)
    out.chmod(0o2770)
    run(work, out, id="other")
    assert (stat.S_IMODE(out.stat().st_mode), out.stat().st_gid) == (0o2770, group)
    assert {path.stat().st_gid for path in out.rglob("*")} == {group}
    assert [name for name in contents(work.folder) if "main" in name or "survplan" in name] == []


def test_a_rerun_keeps_the_folders_access_list(work):
    run(work, out := work.folder / "out")
    entries = [(1, 7, -1), (2, 5, 4321), (4, 0, -1), (16, 5, -1), (32, 0, -1)]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(out, "system.posix_acl_access", access)
    except OSError:
        pytest.skip("this file system has no access lists")
    run(work, out)
    assert os.getxattr(out, "system.posix_acl_access") == access


def test_a_new_folder_has_the_access_that_its_parent_gives(work):
    work.folder.chmod(0o2750)
    (plain := work.folder / "plain").mkdir()
    run(work, out := work.folder / "out")
    assert out.stat().st_mode == plain.stat().st_mode


def test_a_mount_point_is_filled_or_left_as_it_was(work, monkeypatch):
    (out := work.folder / "out").mkdir()
    (out / "lost+found").mkdir()
    monkeypatch.setattr("os.path.ismount", lambda _: True)
    identity, rename = out.stat().st_ino, Path.rename
    run(work, out)
    assert (out.stat().st_ino, survplan.verify(out).agrees) == (identity, True)
    before = contents(out)

    def failing(source, destination):
        if source.parent.name == "new" and source.name == "manifest.json":
            raise OSError(errno.EIO, "Input/output error")
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(survplan.SurvplanError, match="cannot write"):
        run(work, out, id="other")
    assert contents(out) == before


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ("edit", "results.csv had been edited"),
        ("blind", "this is a blind run"),
        ("shell", "this is a shell"),
        ("only", "this partial run lacks"),
        ("title", "another plan"),
        ("name", "another plan"),
    ],
)
def test_an_edited_or_final_run_is_kept(work, place, change, why):
    run(work, out := work.folder / "out", top={"seed": 1, "variables": {"arm": {"reference": "A"}}})
    if change == "edit":
        edit(out / "results.csv", "estimate", "Estimate")
    if change in ("title", "name"):
        edit(work.path, *(("Test", "Other") if change == "title" else ("seed: 1", "seed: 2")))
    path = work.path.rename(work.folder / "other.yaml") if change == "name" else work.path
    before, options = (
        contents(out),
        {"blind": change == "blind", "only": ["main"] * (change == "only")},
    )
    if change == "shell":
        warnings = survplan.shell(path, out, formats="html")
    else:
        warnings = survplan.run(path, output=out, formats="none", **options).warnings
    assert f"kept in {work.folder / place}" in warnings[-1]
    assert why in warnings[-1]
    assert survplan.verify(out, plan=path).agrees
    survplan.run(path, output=out, formats="none")
    assert contents(work.folder / place) == before


def test_an_amended_plan_and_words_lock_file_leave_nothing_behind(work):
    run(work, out := work.folder / "out")
    (out / "~$port.docx").write_bytes(b"owner")
    assert survplan.verify(out).agrees
    assert not any("kept" in warning for warning in run(work, out, where="age > 50").warnings)
    assert sorted(path.name for path in work.folder.iterdir()) == ["data.csv", "out", "plan.yaml"]
