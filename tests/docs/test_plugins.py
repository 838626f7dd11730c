"""The manual's plugin, and the contract that the manual states."""

import dataclasses
import inspect
import json
import re
import shlex
import subprocess
import sys
import tomllib
import zipfile

import pypdf
import pytest
import yaml

import survplan
from survplan import steps
from survplan.data.samples.covariates import Factor
from survplan.data.samples.outcomes import RightCensored
from tests.docs.pages import first_block, text_of
from tests.support import TRIAL, untagged, values

PAGE = "docs/plugins.md"
SOURCE = first_block(PAGE, "python")
STEPS = yaml.safe_load(first_block(PAGE, "yaml"))
PROJECT = tomllib.loads(first_block(PAGE, "toml"))["project"]
TARGET = PROJECT["entry-points"]["survplan.steps"]["early_rate"]
# Up to time 10: A has 4 events in 2 + 4 + 5 + 7 + 9 + 10, and B has 2 in 3 + 6 + 4 * 10.
RATES = [4 / 37, 2 / 49]
TOUR = {"step": "tour", "number": "age", "factor": "site"}


@pytest.fixture
def site(work, monkeypatch):
    """A folder on the import path."""
    (folder := work.folder / "site").mkdir()
    monkeypatch.syspath_prepend(folder)
    yield folder
    for module in folder.glob("*.py"):
        sys.modules.pop(module.stem, None)


def place(site, source=SOURCE, target=TARGET):
    """What pip would leave, without the wait."""
    module = target.partition(":")[0]
    (site / f"{module}.py").write_text(source)
    (info := site / f"{module}-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {module.replace('_', '-')}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[survplan.steps]\n{module} = {target}\n")


@pytest.mark.slow
def test_pip_installs_the_step_everywhere(work, site, command):
    (package := work.folder / PROJECT["name"]).mkdir()
    (package / "survplan_early.py").write_text(SOURCE)
    (package / "pyproject.toml").write_text(first_block(PAGE, "toml"))
    install, describe = map(shlex.split, first_block(PAGE, "sh").splitlines())
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--no-cache-dir"]
    done = subprocess.run(
        [sys.executable, "-m", *install, *offline, "--disable-pip-version-check", "--target", site],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr

    assert "The time at which counting stops." in command(*describe[1:]).stdout
    assert "early_rate" in command("steps").stdout
    assert "until" in json.loads(command("schema").stdout)["$defs"]["EarlyRateOptions"]["required"]

    plan = work.plan(STEPS, top={"variables": {"arm": {"levels": ["A", "B"]}}})
    assert command("run", plan, "-o", "run", "--format", "html,pdf,rtf,docx,ars").exit_code == 0
    assert command("shell", plan, "-o", "shell", "--format", "html").exit_code == 0
    run = work.folder / "run"
    with zipfile.ZipFile(run / "report.docx") as docx:
        reports = [docx.read("word/document.xml").decode()]
    reports.append(" ".join(it.extract_text() for it in pypdf.PdfReader(run / "report.pdf").pages))
    reports.append(untagged((run / "report.html").read_text("utf-8")))
    reports += [(run / it).read_text("utf-8") for it in ("report.rtf", "ars.json")]
    for report in reports:
        assert "Early event rate" in report
        assert "0.108" in report
    shell = untagged((work.folder / "shell" / "report.html").read_text("utf-8"))
    assert "Early event rate" in shell
    assert "x.xxx" in shell
    assert '"survplan-early": "1.0"' in (run / "manifest.json").read_text()

    assert command("verify", run).exit_code == 0
    (site / "survplan_early.py").write_text(SOURCE.replace("events / time", "2 * events / time"))
    del sys.modules["survplan_early"]
    changed = command("verify", run)
    assert changed.exit_code == 1
    assert "early_rate" in changed.stdout


def test_the_example_gives_the_rates_and_keeps_to_its_traits(work, site):
    place(site)
    assert values(work.run(STEPS), "rate") == pytest.approx(RATES)
    doubled = work.run(STEPS, {**TRIAL, "n": [2] * 12}, endpoint={"count": "n"})
    assert values(doubled, "events", table="rates") == [8, 4]
    with_empty = work.run(STEPS, top={"variables": {"arm": {"levels": ["A", "B", "C"]}}})
    assert values(with_empty, "rate", group="C") == [None]
    assert "cannot honour weight" in work.refusal(STEPS, weight="age")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"early_rate"', '"cox"', "both survplan and survplan-early define the step cox"),
        ("import NE", "import Nothing", "survplan-early is broken"),
        ("def method", "def other", "is not a Step"),
    ],
)
def test_a_faulty_plugin_is_named(work, site, command, old, new, message):
    place(site, SOURCE.replace(old, new))
    for done in (command("check", work.plan()), command("steps")):
        assert done.exit_code == 2
        assert message in done.stderr


def test_two_plugins_cannot_share_a_name(work, site):
    place(site)
    place(site, target="twin:EarlyRate")
    assert "both survplan-early and twin define the step early_rate" in work.refusal()


def test_the_rest_of_the_contract_works(work, site):
    place(site, text_of("tests/docs/contract_step.py"), "tour:Tour")
    top = {"seed": 1, "level": 0.9, "variables": {"arm": {"levels": ["A", "B"]}}}
    data = {**TRIAL, "site": [None, *TRIAL["site"][1:]], "ward": list("xyz") * 4}
    results = work.run(TOUR, data, strata=["ward"], top=top)
    facts = {row.statistic: row.value for row in results.select(table="facts")}
    draw = facts.pop("draw")
    assert facts == {"strata": 3, "reference": 5, "subjects": 11, "level": 0.9}
    assert values(work.run(TOUR, top=top), "draw") == [draw]
    assert values(work.run(TOUR, top=top | {"seed": 2}), "draw") != [draw]
    assert any("only a tour" in it for it in results.warnings)
    assert "Exits so far" in work.html(TOUR, top=top)
    survplan.shell(work.path, work.folder / "shell", formats="html")
    assert "Exits so far" in (work.folder / "shell" / "report.html").read_text(encoding="utf-8")
    assert "seed" in work.refusal(TOUR)
    assert "this is the group" in work.refusal(TOUR | {"factor": "arm"}, top=top)
    assert "too many levels" in work.refusal(TOUR | {"factor": "time"}, top=top)
    assert "age" in work.refusal(TOUR, {**TRIAL, "age": [None, *TRIAL["age"][1:]]}, top=top)


def listed(heading):
    """The names in the first column of a section's table, each with any arguments."""
    section = re.split(r"\n#+ ", text_of(PAGE).partition(f"# {heading}\n")[2])[0]
    firsts = " ".join(re.findall(r"^\| (`.*?) \|", section, re.MULTILINE))
    return dict(re.findall(r"`([\w.]+)(?:\((.*?)\))?`", firsts))


def test_the_manual_lists_exactly_what_is_exported():
    names = listed("The contract")
    assert sorted(names) == sorted(steps.__all__)
    for name, arguments in names.items():
        if arguments:
            assert set(arguments.split(", ")) <= set(
                inspect.signature(getattr(steps, name)).parameters
            )


@pytest.mark.parametrize("name", ["Step", "StepOptions", "Traits", "Setting", "Sample", "Output"])
def test_the_members_that_the_manual_promises_exist(name):
    assert listed(name)
    for member in listed(name):
        part, _, attribute = member.rpartition(".")
        owner = {"": getattr(steps, name), "follow_up": RightCensored, "group": Factor}[part]
        found = {*dir(owner), *inspect.get_annotations(owner)}
        if not dataclasses.is_dataclass(owner):
            found |= set(inspect.signature(owner.__init__).parameters)
        assert attribute in found
