import builtins
import json
import os
import subprocess
import sys

import pytest

from survplan.steps.descriptive.summary import Summary
from tests.support import SPECS, TRIAL, contents


def test_run_writes_under_reports(work, command):
    assert command("run", work.plan(), "--format", "html").exit_code == 0
    assert (work.folder / "reports" / "plan" / "report.html").exists()
    assert not (work.folder / "reports" / "plan" / "report.pdf").exists()


def test_a_partial_run_has_its_own_folder_and_says_so(work, command):
    assert (
        command(
            "run", SPECS / "oncology.yaml", "--only", "os_sensitivity", "--format", "html"
        ).exit_code
        == 0
    )
    folder = work.folder / "reports" / "oncology-partial"
    assert "pfs_itt" not in (folder / "results.csv").read_text()
    assert "Partial run" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--format", "htm"], "did you mean html?"),
        (["--format", "none,html"], "cannot be combined with other formats"),
        (["--only", "mian"], "did you mean main?"),
        (["-o", "."], "holds the working directory"),
        (["-o", "data.csv"], "is a file"),
    ],
)
def test_a_faulty_call_exits_with_2(work, command, arguments, message):
    done = command("run", work.plan(), *arguments)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not (work.folder / "reports").exists()


def test_check_reads_the_data_and_computes_nothing(work, command, monkeypatch):
    monkeypatch.setattr(Summary, "run", None)
    assert command("check", work.plan()).exit_code == 0
    done = command("check", work.plan(data={**TRIAL, "time": ["\x1b[31m"] * 12}))
    assert done.exit_code == 2
    assert "time is \\x1b[31m" in done.stderr


@pytest.mark.parametrize(("error", "status"), [(ZeroDivisionError, 3), (KeyboardInterrupt, 130)])
def test_crashes_and_interruptions_write_nothing(work, command, monkeypatch, error, status):
    def fail(*_):
        raise error

    monkeypatch.setattr(Summary, "run", fail)
    assert command("run", work.plan(), "--format", "none").exit_code == status
    assert not (work.folder / "reports").exists()


def test_without_pango_it_names_the_command_and_offers_html(work, command, monkeypatch):
    real = builtins.__import__

    def without_pango(name, *arguments, **keywords):
        if name == "weasyprint":
            raise OSError("cannot load library 'libpango-1.0-0'")
        return real(name, *arguments, **keywords)

    monkeypatch.setattr(builtins, "__import__", without_pango)
    done = command("run", work.plan())
    assert done.exit_code == 2
    assert "pango" in done.stderr
    assert "--format html" in done.stderr
    assert command("run", work.plan(), "--format", "html").exit_code == 0


def test_steps_and_schema(command):
    assert "kaplan_meier" in command("steps").stdout
    assert "sas: breslow, r: efron" in " ".join(command("steps", "cox").stdout.split())
    assert command("steps", "cx").exit_code == 2
    assert "analyses" in json.loads(command("schema").stdout)["properties"]


def test_a_rerun_is_identical(work):
    steps = [
        "kaplan_meier",
        {"step": "cox", "terms": ["age", "site"]},
        {"step": "subgroups", "factors": "site"},
    ]
    work.plan(steps, top={"title": "Größe ≥ 1"})

    def run(name, folder, plan, **environment):
        arguments = [sys.executable, "-m", "survplan", "run", plan, "-o", work.folder / name]
        subprocess.run(arguments, env=os.environ | environment, cwd=folder, check=True)
        return {
            file_name: content
            for file_name, content in contents(work.folder / name).items()
            if file_name != "run.log"
        }

    first = run("first", work.folder, "plan.yaml", PYTHONHASHSEED="1", OPENBLAS_NUM_THREADS="1")
    assert "report.pdf" in first
    elsewhere = {"TZ": "Asia/Tokyo", "LC_ALL": "C", "PYTHONUTF8": "0", "SOURCE_DATE_EPOCH": "86400"}
    assert first == run(
        "second", "/", work.path, PYTHONHASHSEED="2", OPENBLAS_NUM_THREADS="4", **elsewhere
    )
