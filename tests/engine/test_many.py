"""Many analyses, in one process, several or a cluster."""

import os
import pty
import signal
import subprocess
import sys
import time

import pytest

import survplan
from survplan.data import datasets
from tests.support import contents, example

WEIGHTS = {"step": "propensity", "terms": ["age"], "use": "weights", "estimand": "ate"}


def many(work, n, replicates=50):
    steps = [{"step": "kaplan_meier", "figure": False}, {"step": "cox", "terms": ["age", "nodes"]}]
    analyses = [
        {"id": f"a{index}", "group": "arm", "where": f"age > {20 + index % 30}", "steps": steps}
        for index in range(n)
    ]
    resampled = {
        "id": "resampled",
        "group": "arm",
        "steps": [{**WEIGHTS, "bootstrap": replicates}, steps[1]],
    }
    return work.plan(data=example("gbsg"), top={"seed": 1, "analyses": [resampled, *analyses]})


def written(work, plan, **options):
    survplan.run(plan, output=work.folder / "out", formats="html", **options)
    return {
        name: content
        for name, content in contents(work.folder / "out").items()
        if name != "run.log"
    }


@pytest.mark.slow
def test_two_hundred_analyses_read_the_data_once(work, monkeypatch):
    reads, lines, read = [], [], datasets.read_contents
    monkeypatch.setattr(datasets, "read_contents", lambda source: reads.append(1) or read(source))
    survplan.run(many(work, 199), progress=lines.append)
    assert (len(reads), lines[-1]) == (1, "Computed 200 of 200 analyses")


@pytest.mark.slow
def test_processes_and_a_cluster_write_the_same_bytes(work):
    from distributed import LocalCluster

    plan = many(work, 5)
    alone = written(work, plan)
    assert written(work, plan, jobs=2) == alone
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert written(work, plan, scheduler=cluster.scheduler_address) == alone
        assert cluster.scheduler.n_tasks > 5


@pytest.mark.parametrize("options", [{"jobs": 0}, {"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}])
def test_faulty_requests_for_workers(work, options):
    with pytest.raises(survplan.SurvplanError, match="either a scheduler or"):
        survplan.run(work.plan(), **options)


@pytest.mark.parametrize("jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_a_terminal_shows_progress_and_ctrl_c_leaves_the_earlier_run(work, jobs):
    survplan.run(work.plan(), output=(out := work.folder / "out"), formats="none")
    before, (ours, theirs) = contents(out), pty.openpty()
    arguments = ["run", many(work, 2, 100_000), "-o", out, "--format", "none", "--jobs", jobs]
    child = subprocess.Popen(
        [sys.executable, "-m", "survplan", *arguments],
        stderr=theirs,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    os.close(theirs)
    try:
        shown = b""
        while b"Computed 2 of 3" not in shown:
            shown += os.read(ours, 1000)
        time.sleep(0.5)
        os.killpg(child.pid, signal.SIGINT)  # as a terminal does
        assert child.wait(timeout=5) == 130
    finally:
        child.kill()
        os.close(ours)
    assert contents(out) == before
