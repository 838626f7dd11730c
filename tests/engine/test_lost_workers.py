"""A run whose workers, scheduler or temporary folder fail ends with a reason."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import survplan
from survplan.engine import workers
from tests.engine.test_many import many

WAITING = """\
import os, pathlib, sys, time
import survplan.cli
from survplan import api
from survplan.engine.workers import Workers

def wait(name):
    pathlib.Path(name).write_text(str(os.getpid()))
    time.sleep(100)

api.check = lambda _: list(Workers(2).map(wait, ["first", "second"]))
sys.argv[1:] = ["check", "plan.yaml"]
survplan.cli.main()
"""


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return bool(condition())


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "how", "status", "reason"),
    [
        ("worker", signal.SIGKILL, 2, "a worker process was killed"),
        ("parent", signal.SIGTERM, 2, "told to stop"),
        ("parent", signal.SIGKILL, -signal.SIGKILL, ""),
    ],
)
def test_no_worker_outlives_its_run(work, victim, how, status, reason):
    notes, log = [work.folder / "first", work.folder / "second"], work.folder / "log"
    with log.open("w") as file:
        child = subprocess.Popen([sys.executable, "-c", WAITING], cwd=work.folder, stderr=file)
    try:
        assert until(lambda: all(note.exists() and note.read_text() for note in notes))
        pids = [int(note.read_text()) for note in notes]
        os.kill(child.pid if victim == "parent" else pids[0], how)
        assert child.wait(timeout=20) == status
    finally:
        child.kill()
    assert until(lambda: not any(map(is_running, pids)), 10)
    assert reason in log.read_text()
    assert not reason or "Traceback" not in log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lost", "reason"), [("workers", "lost all its workers"), ("scheduler", "scheduler was lost")]
)
def test_a_lost_cluster_ends_the_run(work, monkeypatch, lost, reason):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 3)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, **options) as cluster:

        def sabotage(line):
            if line.startswith("Computed 1 of") and lost == "workers":
                cluster.scale(0)
            elif line.startswith("Computed 1 of"):
                cluster.sync(cluster.scheduler.close)

        with pytest.raises(survplan.SurvplanError, match=reason):
            survplan.run(
                many(work, 1, 5000), scheduler=cluster.scheduler_address, progress=sabotage
            )


@pytest.mark.slow
def test_a_full_temporary_folder_is_a_refusal(work):
    """The PDF's fonts go to temporary files, and are larger than this limit."""
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))"
    code = f"import resource, survplan.cli; {limit}; survplan.cli.main()"
    arguments = [sys.executable, "-B", "-c", code, "run", work.plan(), "--format", "pdf"]
    done = subprocess.run(arguments, cwd=work.folder, capture_output=True, text=True)
    assert (done.returncode, "cannot write a temporary file" in done.stderr) == (2, True)
    assert "Traceback" not in done.stderr
