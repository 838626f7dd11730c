import csv
import json
import platform
import runpy
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader
from typer.testing import CliRunner

import survplan
from survplan.cli import app
from survplan.engine.check import LoadedPlan
from survplan.engine.output_folder import read_folder
from survplan.qualification import case_runner, qualify
from survplan.qualification.answers import Answer, read_answers
from survplan.steps import registry
from survplan.steps.descriptive.summary import Summary
from survplan.steps.registry import BUILT_IN_NAMES
from tests.support import ROOT, SPECS

CASES = qualify.SHIPPED / "cases"
DATA = qualify.SHIPPED / "data"
NAMES = sorted({path.stem for path in CASES.iterdir()})


@pytest.fixture(scope="module")
def shipped():
    return case_runner.check_cases(CASES)


def test_every_built_in_step_has_a_case(shipped):
    assert set(BUILT_IN_NAMES) - {check.step for check in shipped.checks} == set()


def test_every_case_passes(shipped):
    assert list(map(str, shipped.comparison().differences)) == []


@pytest.mark.parametrize("name", NAMES)
def test_a_case_answers_each_of_its_steps_and_keeps_its_script(name):
    plan, answers = LoadedPlan.of(CASES / f"{name}.yaml").plan, read_answers(CASES / f"{name}.csv")
    steps = {(analysis.id, step.id) for analysis in plan.analyses for step in analysis.steps}
    assert steps <= {answer.key[:2] for answer in answers}
    if any(answer.basis not in ("sas", "algebra") for answer in answers):
        assert (Path(__file__).parent / "answers" / f"{name}.R").exists()


def test_the_notice_has_a_row_for_each_data_file_and_no_other():
    notice = (DATA / "NOTICE.md").read_text(encoding="utf-8")
    first_cells = [line.split()[1] for line in notice.splitlines() if line.startswith("| ")]
    shipped_files = {path.name for path in DATA.glob("[!.]*")} - {"NOTICE.md", "LGPL-2.txt"}
    assert set(first_cells) - {"file"} == shipped_files


def test_the_fonts_have_their_licence():
    assert "SIL OPEN FONT LICENSE" in (ROOT / "templates/fonts/LICENSE").read_text(encoding="utf-8")


def test_the_simulated_data_are_what_their_script_writes(tmp_path):
    copies = {tmp_path / "examples": SPECS / "data", tmp_path / "qualification": DATA}
    for folder in copies:
        folder.mkdir()
    runpy.run_path(str(SPECS / "data" / "simulate_studies.py"))["main"](*copies)
    for folder, committed in copies.items():
        written = read_folder(folder)
        assert written
        assert written == {name: (committed / name).read_bytes() for name in written}


@pytest.mark.parametrize(
    ("text", "tolerance", "near", "far"),
    [
        ("1.20", "printed", 1.205, 1.2051),
        ("-271", "printed", -271.4, -271.6),
        ("1.5e-3", "printed", 0.00154, 0.00156),
        ("2e-20", "1e-6", 2.000001e-20, 2.00001e-20),
        ("0", "1e-6", 0, 1e-300),
        ("NE", "1e-6", None, 0),
        ("1", "1e-6", 1, None),
        ("1", "1e-6", 1, float("inf")),
        ("1", "1e-6", 1, float("nan")),
    ],
)
def test_tolerances(text, tolerance, near, far):
    answer = Answer((), text, tolerance, "r", "")
    assert answer.accepts(near)
    assert not answer.accepts(far)


@pytest.fixture
def cases(tmp_path, monkeypatch):
    """A small installation: two steps, with a case each."""
    shutil.copytree(qualify.SHIPPED / "data", tmp_path / "package" / "data")
    (folder := tmp_path / "package" / "cases").mkdir()
    for name in ("summary.yaml", "summary.csv", "life_table.yaml", "life_table.csv"):
        shutil.copy(CASES / name, folder)
    monkeypatch.setattr(qualify, "SHIPPED", folder.parent)
    for module in (case_runner, registry):
        monkeypatch.setattr(module, "BUILT_IN_NAMES", ("life_table", "summary"))
    monkeypatch.chdir(tmp_path)
    return folder


def run_qualify(formats="html"):
    return CliRunner().invoke(app, ["qualify", "-o", "out", "--format", formats])


def report():
    return Path("out", "report.html").read_text(encoding="utf-8")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_pass_is_reported_with_its_sources_and_repeats_exactly(cases):
    assert run_qualify().exit_code == 0
    for words in ("2 of 2 passed", "lifetab (KMsurv ", "Relative 1e-6", "not establish compliance"):
        assert words in report()
    assert "FAILED" not in report()
    assert platform.python_version() in report()
    first = read_folder(Path("out"))
    assert run_qualify().exit_code == 0
    assert read_folder(Path("out")) | {"run.log": b""} == first | {"run.log": b""}
    assert [name for name, data in first.items() if bytes(cases.parents[1]) in data] == ["run.log"]


def test_the_notice_and_the_licence_are_copied_with_the_data(cases):
    survplan.qualify("out", formats="none")
    assert "Therneau" in Path("out/data/NOTICE.md").read_text(encoding="utf-8")
    assert "GNU LIBRARY GENERAL PUBLIC LICENSE" in Path("out/data/LGPL-2.txt").read_text()


def test_a_wrong_number_exits_with_1_and_the_report_says_so(cases):
    # One death turned into a censoring stands for an installation that miscounts.
    edit(cases.parent / "data" / "veteran.csv", '"squamous",411,1', '"squamous",411,0')
    outcome = run_qualify()
    assert outcome.exit_code == 1
    assert "wrong number: case life_table" in outcome.output
    assert "expected 12.5, found 12" in outcome.output
    for words in ("This installation FAILED", "1 of 2 passed", "at=180 statistic=effective"):
        assert words in report()
    rows = csv.DictReader(Path("out", "comparisons.csv").read_text().splitlines())
    failed = [(row["statistic"], row["found"]) for row in rows if row["outcome"] == "fail"]
    assert failed == [("effective", "12")]
    assert json.loads(Path("out", "qualification.json").read_text())["passed"] is False


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",censored,", ",lost,", "found no result"),
        (",censored,", ",events,", "summary.csv:3:1: an earlier row has this key too"),
        (",n,46,", ",n,many,", "neither a number nor NE"),
        (",1e-6,", ",2,", "neither printed nor between 0 and 1"),
        (",r,", ",spss,", "unknown basis spss"),
        (",r,", ",", "this row has 12 cells"),
        (",basis,", ",kind,", "the header must be"),
    ],
)
def test_a_damaged_answer_fails(cases, old, new, message):
    edit(cases / "summary.csv", old, new)
    assert message in str(survplan.qualify().differences[0])


@pytest.mark.parametrize("lost", ["summary.yaml", "summary.csv", "../data/relapse.csv"])
def test_a_case_that_lost_a_file_fails_alone(cases, lost):
    (cases / lost).unlink()
    assert run_qualify().exit_code == 1
    assert "FAILED: not run" in report()
    assert "1 of 2 passed" in report()
    assert str(cases.parent) not in report()


def test_a_step_that_crashes_fails_its_case(cases, monkeypatch):
    monkeypatch.setattr(Summary, "run", lambda *_: 1 / 0)
    assert run_qualify().exit_code == 1
    assert "ZeroDivisionError" in report()


def test_a_step_without_a_case_fails(cases):
    for path in cases.glob("summary.*"):
        path.unlink()
    assert run_qualify().exit_code == 1
    assert "No case checks these steps: summary." in report()


def test_plugin_steps_are_named_as_not_covered(cases, tmp_path, monkeypatch):
    (tmp_path / "extra_steps.py").write_text(
        "from survplan.steps.descriptive.summary import Summary\n"
        "class Tally(Summary):\n    name = 'tally'\n"
    )
    (info := tmp_path / "extra_steps-1.2.dist-info").mkdir()
    (info / "METADATA").write_text("Name: extra_steps\nVersion: 1.2\n")
    (info / "entry_points.txt").write_text("[survplan.steps]\ntally = extra_steps:Tally\n")
    monkeypatch.syspath_prepend(tmp_path)
    outcome = run_qualify()
    assert outcome.exit_code == 0
    assert "Not covered: the plugin step tally." in outcome.output
    assert "Plugin steps are not covered: tally." in report()
    assert "extra_steps (a plugin, not covered)" in report()


def test_it_replaces_only_an_earlier_qualification(cases):
    survplan.run(cases / "summary.yaml", output="run", formats="none")
    survplan.qualify("out", formats="none")
    Path("out", "signatures.txt").write_text("mine")
    before = read_folder(Path())
    with pytest.raises(survplan.SurvplanError, match="not the folder of an earlier qualification"):
        survplan.qualify("run", formats="none")
    with pytest.raises(survplan.SurvplanError, match="not the folder of an earlier run"):
        survplan.run(cases / "summary.yaml", output="out", formats="none")
    with pytest.raises(survplan.SurvplanError, match=r"signatures\.txt"):
        survplan.qualify("out", formats="none")
    assert run_qualify("word").exit_code == 2
    assert read_folder(Path()) == before


@pytest.mark.slow
def test_the_whole_pdf_names_every_step(tmp_path):
    assert survplan.qualify(tmp_path / "out").agrees
    text = "".join(page.extract_text() for page in PdfReader(tmp_path / "out" / "report.pdf").pages)
    assert [name for name in BUILT_IN_NAMES if name not in text] == []
    assert "weaker evidence" in " ".join(text.split())
