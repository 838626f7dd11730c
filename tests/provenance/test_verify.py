import hashlib
import json
import shutil

import pandas as pd
import pytest

import survplan
from tests.support import ROOT, TRIAL, edit, git

LEVELS = {"variables": {"arm": {"levels": ["A", "B"]}}, "seed": 1}


@pytest.fixture
def out(work):
    plan = work.plan([{"step": "kaplan_meier", "figure": False}, "cox"], top=LEVELS)
    survplan.lock(plan)
    survplan.run(plan, output=work.folder / "out", formats="html")
    return work.folder / "out"


def kinds(folder, **options):
    return {difference.kind for difference in survplan.verify(folder, **options).differences}


def rewrite_manifest(out, **changes):
    manifest = json.loads((out / "manifest.json").read_text())
    manifest["outputs"] = {
        name: hashlib.sha256((out / name).read_bytes()).hexdigest()
        for name in manifest["outputs"]
        if (out / name).exists()
    }
    changes = {
        key: manifest[key] | value if key == "versions" else value for key, value in changes.items()
    }
    text = json.dumps(manifest | changes, indent=2, ensure_ascii=False)
    (out / "manifest.json").write_text(text + "\n")


def test_an_untouched_run(out, command):
    done = command("verify", out)
    assert (done.exit_code, "the same bytes" in done.stdout) == (0, True)


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("out/report.html", "Test", "Best", {"edited output"}),
        ("out/results.csv", "events,7,", "events,8,", {"edited output", "changed number"}),
        (
            "out/curves/main-kaplan_meier-survival.csv",
            ",A,2,6,",
            ",A,2,5,",
            {"edited output", "changed number"},
        ),
        ("out/manifest.json", "pre-specified", "amended", {"edited output", "another status"}),
        ("plan.yaml", "format", "# Hello\nformat", {"another plan"}),
        ("plan.yaml", "step: cox", "step: cxo", {"another plan"}),
        ("plan.lock", '"efron"', '"breslow"', {"another lock"}),
        ("data.csv", ",61", ",62", {"other data"}),
        ("data.csv", "18,0", "18,1", {"other data", "changed number"}),
        ("data.csv", "18,0", "18,7", {"other data"}),
    ],
)
def test_it_says_what_differs(out, work, file, old, new, expected):
    edit(work.folder / file, old, new)
    assert kinds(out) == expected


def test_missing_and_extra_files(out, command):
    (out / "report.html").rename(out / "copy.html")
    assert kinds(out) == {"missing output", "extra file"}
    assert command("verify", out).exit_code == 1
    assert command("verify", out.parent).exit_code == 2


def test_a_forged_manifest_does_not_hide_an_edit(out):
    edit(out / "report.html", "Test", "Best")
    rewrite_manifest(out)
    assert kinds(out) == {"edited output"}
    edit(out / "results.csv", "events,7,", "events,8,")
    rewrite_manifest(out, platform="Another")
    assert kinds(out) == {"changed number", "edited output"}


def test_another_version_is_named_and_held_to_the_numbers(out):
    edit(out / "results.csv", "events,7,", "events,7.000000001,")
    edit(out / "results.csv", "main,cox,fit,,,,,,n,12,\n", "")
    rewrite_manifest(out, versions={"survplan": "0.0.1"})
    found = survplan.verify(out)
    assert found.agrees
    assert any("survplan was 0.0.1" in note for note in found.notes)


def test_a_later_amendment_leaves_a_run_verifiable(out, work):
    survplan.lock(work.path, reason="Nothing")
    assert "plan.lock has been amended since the run." in survplan.verify(out).notes
    assert not kinds(out)


@pytest.mark.parametrize(
    "options",
    [{"blind": True}, {"only": "main"}, {"datasets": {"data": pd.DataFrame(TRIAL)}}, None],
    ids=str,
)
def test_every_kind_of_run(out, work, options):
    if options:
        survplan.run(work.path, output=out, formats="none", **options)
    else:
        survplan.shell(work.path, out, formats="html")
    assert not kinds(out, datasets=(options or {}).get("datasets"))


def test_git_facts_and_a_clone_elsewhere(work, tmp_path_factory):
    def facts():
        survplan.run(work.path, output=work.folder / "out", formats="none")
        plan = json.loads((work.folder / "out" / "manifest.json").read_text())["plan"]
        return plan["commit"], plan["uncommitted_changes"]

    work.plan()
    git(work.folder, "init")
    assert facts() == (None, True)
    git(work.folder, "add", "plan.yaml", "data.csv")
    git(work.folder, "commit", "-m", "Plan")
    commit = git(work.folder, "rev-parse", "HEAD")
    git(work.folder, "commit", "--allow-empty", "-m", "Later")
    assert facts() == (commit, False)
    edit(work.path, "Test", "Final")
    assert facts() == (commit, True)
    git(work.folder, "add", ".")
    git(work.folder, "commit", "-m", "Run")
    git(work.folder, "clone", ".", clone := tmp_path_factory.mktemp("clone"))
    work.path.unlink()
    assert "The rerun gives the same bytes." in survplan.verify(clone / "out").notes
    with pytest.raises(survplan.SurvplanError, match="--plan"):
        survplan.verify(work.folder / "out")
    assert not kinds(work.folder / "out", plan=clone / "plan.yaml")


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests" / "stored").glob("format-*")), ids=lambda path: path.name
)
def test_runs_of_every_format_still_verify(stored, work):
    """These folders are never written again. A new format gets a new one."""
    found = survplan.verify(stored / "run", plan=stored / "plan.yaml")
    assert (list(found.differences), found.n_compared > 100) == ([], True)
    shutil.copytree(stored, copy := work.folder / "copy")
    assert survplan.lock(copy / "plan.yaml", reason="Nothing has changed") == []


def test_a_summary_that_an_earlier_release_got_wrong_is_explained():
    stored = ROOT / "tests" / "stored" / "corrected-summary"
    found = survplan.verify(stored / "run", plan=stored / "plan.yaml")
    assert [difference.kind for difference in found.differences] == ["edited output"]
    assert any('"Nelson-Aalen before Kaplan-Meier"' in note for note in found.notes)


def test_diff_against_an_independent_programmer(out, work, command):
    ours = pd.read_csv(out / "results.csv", dtype={"group": str}).drop(columns=["subset", "note"])
    theirs = ours.round({"value": 4}).iloc[::-1, ::-1].rename(columns=str.upper)
    theirs.to_csv(file := work.folder / "qc.csv", index=False, na_rep="", encoding="utf-8-sig")
    assert command("diff", out, file).exit_code == 1
    assert command("diff", out, file, "--absolute", "0.00005").exit_code == 0
    edit(file, "7.0,events", "NE,events")
    edit(file, ",concordance,", ",c_index,")
    assert str(survplan.diff(out, file, absolute=5e-5).differences[0]) == (
        "changed: analysis=main step=cox table=fit statistic=events: 7 → NE"
    )
    assert [
        difference.kind for difference in survplan.diff(out, file, absolute=5e-5).differences
    ] == [
        "changed",
        "missing",
        "extra",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("step,statistic,value\na,b,1\na,b,2\n", "qc.csv:3:1: an earlier row has this key"),
        ("statistic,value\np,<0.001\n", "neither a number nor NE"),
        ("statistics,value\n", "did you mean statistic?"),
        ("statistic,value\np\n", "has 1 cell, but"),
        ("", "the header must name"),
    ],
)
def test_diff_refuses_a_faulty_file(work, command, text, message):
    work.data(text, "qc.csv")
    done = command("diff", "qc.csv", "qc.csv")
    assert (done.exit_code, message in done.stderr) == (2, True)
