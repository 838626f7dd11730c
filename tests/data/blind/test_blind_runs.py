"""Two data sets that differ only in who had which arm give the same blind output."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from pypdf import PdfReader

import survplan
from tests.steps.test_every_step import STATUS, each_step, plan
from tests.support import ROOT, SPECS, contents, numbers, values

ARMS = {"variables": {"arm": {"levels": ["A", "B"]}}, "seed": 7}


@pytest.fixture
def trial():
    rng, arm = np.random.default_rng(1), np.repeat(["A", "B"], [120, 80])
    time = rng.exponential(np.where(arm == "A", 1, 20))
    return pd.DataFrame(
        {"USUBJID": [f"s{number}" for number in range(200)], "arm": arm, "time": time, "status": 1}
    )


def blind(work, steps, data, top=ARMS, **options):
    return survplan.run(work.plan(steps, data, top=top, **options), blind=True)


def test_a_blind_run_does_not_depend_on_the_true_arms(work, trial):
    found = blind(work, ["summary", "cox"], trial)
    assert values(found, "n", table="counts") == [120, 80]
    assert found.value(table="hazard_ratios", statistic="p") > 0.01
    others = trial.assign(arm=trial["arm"].to_numpy()[::-1]).sample(frac=1, random_state=1)
    assert numbers(blind(work, ["summary", "cox"], others)) == pytest.approx(numbers(found))
    assert numbers(blind(work, ["summary", "cox"], trial, {**ARMS, "seed": 8})) != numbers(found)


def test_what_is_derived_from_the_arm_moves_with_it(work, trial):
    top = {**ARMS, "variables": {**ARMS["variables"], "treated": {"derive": 'arm == "B"'}}}
    assert values(blind(work, "summary", trial, top, by="treated"), "n", table="counts") == [
        120,
        0,
        0,
        80,
    ]


def test_a_filter_on_the_arm_chooses_by_the_shuffled_arm(work, trial):
    one = blind(work, "summary", trial, where='arm == "B"')
    both = blind(work, "summary", trial)
    assert numbers_of(one, "B") == numbers_of(both, "B") != numbers_of(work.run(data=trial), "B")


def numbers_of(results, group):
    return [row.value for row in results.select(step="summary", group=group)]


@pytest.mark.parametrize(
    ("top", "options", "message"),
    [
        ({}, {}, "give the plan a seed"),
        ({"seed": 1}, {"group": None}, "nothing to shuffle"),
        ({"seed": 1, "treatment": "arms"}, {}, "no dataset that was read has a column arms"),
    ],
)
def test_a_blind_run_that_cannot_shuffle_is_refused(work, trial, top, options, message):
    with pytest.raises(survplan.SurvplanError, match=message):
        blind(work, "summary", trial, top, **options)


def test_every_page_is_watermarked(work, command):
    assert command("run", work.plan(top=ARMS), "--blind", "--format", "pdf").exit_code == 0
    pages = PdfReader(work.folder / "reports" / "plan-blind" / "report.pdf").pages
    assert len(pages) > 1
    assert all("BLIND" in page.extract_text() for page in pages)


def blind_files(work, formats="none"):
    """Return every file of a blind run, without the data's hashes."""
    survplan.run(work.path, output=work.folder / "out", formats=formats, blind=True)
    files = contents(work.folder / "out")
    manifest = json.loads(files["manifest.json"])
    for dataset in manifest["datasets"].values():
        del dataset["sha256"]
    return {**files, "manifest.json": manifest, "run.log": None}


def study(work, allocation):
    """Write ADaM-like data with a screen failure, an untreated subject and one wrong treatment."""
    rng, n = np.random.default_rng(3), 90
    arm = np.random.default_rng(allocation).permutation(np.repeat(["A", "B"], [50, 39]))
    arm = np.array(["Screen Failure", *arm])
    actual = np.array(["", "", "B" if arm[2] == "A" else "A", *arm[3:]])
    responds = rng.random(n) < 0.5
    adsl = pd.DataFrame(
        {
            "USUBJID": [f"s{number}" for number in range(n)],
            "ITTFL": ["N", *"Y" * (n - 1)],
            "SAFFL": ["N", "N", *"Y" * (n - 2)],
            "ARM": arm,
            "TRT01P": np.where(arm == "Screen Failure", "", arm),
            "TRT01A": actual,
            "DOSE": np.where(arm == "B", "200", ""),
            "GIVEN": pd.Series(actual).map({"A": 0, "B": 200}),
            "LEVEL": np.where(actual == "", np.nan, rng.random(n).round(3)),
            "rx": pd.Series(arm).map({"A": "control", "B": "test"}),
            "RESP": np.where(responds, "Y", "N"),
            "RSPDT": np.where(responds, "2020-03-01", ""),
            "site": rng.choice(["n", "s", ""], n, p=[0.45, 0.45, 0.1]),
            "x": rng.normal(size=n).round(2),
        }
    )
    adtte = pd.concat(
        adsl.loc[1:, ["USUBJID"]].assign(
            PARAMCD=name,
            time=rng.integers(1, 20, n - 1),
            status=rng.choice(3, n - 1, p=[0.25, 0.6, 0.15]),
            TRTPN=np.where(arm[1:] == "A", 1, 2),
        )
        for name in ("OS", "PFS")
    )
    work.data(adsl, "adsl.csv")
    work.data(adtte)


JOINED = {"data": {"path": "data.csv", "join": "adsl"}, "adsl": {"path": "adsl.csv"}}
OS = {"dataset": "data", "where": 'PARAMCD == "OS"'}


def assert_blind(work, formats="none"):
    found = []
    for allocation in (1, 2):
        study(work, allocation)
        found.append(blind_files(work, formats))
    assert found[0] == found[1]
    return found[0]


@each_step()
def test_no_step_depends_on_the_true_arms(work, step):
    """The plan has a join, filters on the outcome and a covariate, and rows left out as missing."""
    options = plan(step, None, OS, {"seed": 5}, where="time > 2 and x < 1.5", missing="exclude")
    top = options["top"]
    top["datasets"] = top.get("datasets", {}) | JOINED
    arm = {"derive": 'ifelse(rx == "test", "B", "A")', "levels": ["A", "B"]}
    top["variables"] = top["variables"] | {"arm": arm}
    top["populations"] = {"itt": {"where": 'ITTFL == "Y"'}}
    work.plan(**options, population="itt")
    assert b"case0" in assert_blind(work)["results.csv"]


def write_analyses(work, analyses, **top):
    tree = {
        "format": 1,
        "title": "Blind",
        "convention": "r",
        "seed": 3,
        "datasets": JOINED,
        "populations": {"itt": {"where": 'ITTFL == "Y"'}},
        "endpoints": {"os": {**OS, "time": "time", "event": STATUS}},
        "analyses": [
            {"id": f"a{index}", "endpoint": "os", "population": "itt", **analysis}
            for index, analysis in enumerate(analyses)
        ],
        **top,
    }
    work.path.write_text(yaml.safe_dump(tree))


SUMMARY, COX = [{"step": "summary"}], {"step": "cox"}
RESPONSE = [{"step": "mantel_haenszel", "outcome": 'RESP == "Y"'}]
USES_OF_THE_ARM = {
    "responders": [{"group": "TRT01P", "where": "not missing(RSPDT)", "steps": SUMMARY}],
    "a landmark": [{"group": "TRT01P", "where": "time > 6", "steps": SUMMARY}],
    "a term": [{"steps": [{**COX, "terms": ["TRT01P"]}]}],
    "by": [{"by": "TRT01P", "steps": SUMMARY}],
    "a filter": [{"where": 'ARM == "B"', "steps": SUMMARY}],
    "the actual arm": [
        {"group": "TRT01P", "steps": [COX]},
        {"where": 'SAFFL == "Y"', "steps": [{**COX, "terms": ["TRT01A"]}]},
    ],
    "a copy of the actual arm": [
        {"where": 'SAFFL == "Y"', "steps": [{**COX, "terms": ["GIVEN"]}]},
    ],
    "that copy as a group": [
        {"group": "TRT01P", "steps": [COX]},
        {"where": 'SAFFL == "Y"', "group": "GIVEN", "steps": [COX]},
    ],
    "a numeric code": [{"steps": [{**COX, "terms": ["TRTPN"]}]}],
    "a copy under another name": [{"steps": [{**COX, "terms": ["rx"]}]}],
    "a dose that is blank on control": [{"where": "missing(DOSE)", "steps": SUMMARY}],
    "response as a group": [
        {"group": "RESP", "steps": [COX]},
        {"group": "TRT01P", "steps": RESPONSE},
    ],
}


@pytest.mark.parametrize("way", USES_OF_THE_ARM)
@pytest.mark.parametrize("top", [{}, {"treatment": "TRT01P"}], ids=["found", "named"])
def test_no_use_of_the_arm_shows_it(work, way, top):
    write_analyses(work, USES_OF_THE_ARM[way], **top)
    assert_blind(work)


@pytest.mark.slow
def test_every_report_format_is_blind(work):
    write_analyses(work, [analysis for way in USES_OF_THE_ARM.values() for analysis in way])
    files = assert_blind(work, "html,pdf,docx,rtf,ars")
    assert b"in ARM, DOSE, GIVEN, RESP, RSPDT, TRT01A, TRT01P, TRTPN, rx." in files["report.html"]


def test_the_copies_of_the_arm_agree_with_it(work):
    study(work, 1)
    copies = ("TRT01P", "TRTPN", "rx", "ARM")
    write_analyses(work, [{"group": column, "steps": [COX]} for column in copies])
    found = survplan.run(work.path, blind=True)
    ratios = values(found, "estimate", table="hazard_ratios")
    assert ratios == [ratios[0]] * 4
    assert ratios[0] != values(survplan.run(work.path), "estimate", table="hazard_ratios")[0]


@pytest.mark.parametrize("name", ["GIVEN", "LEVEL"])
def test_a_named_column_stays_blank_for_the_untreated_alone(work, name):
    analysis = {"group": "TRT01P", "where": 'SAFFL == "Y"', "steps": [{**COX, "terms": [name]}]}
    write_analyses(work, [analysis], treatment=[name, "TRT01P"])
    assert b"a0,cox,fit,,,,,,n,88," in assert_blind(work)["results.csv"]


def test_naming_the_treatment_leaves_other_groups_as_they_are(work):
    study(work, 1)
    write_analyses(work, USES_OF_THE_ARM["response as a group"], treatment="TRT01P")
    blinded, true = survplan.run(work.path, blind=True), survplan.run(work.path)
    assert blinded.select(analysis="a0") == true.select(analysis="a0")
    assert blinded.select(analysis="a1") != true.select(analysis="a1")


def test_a_group_that_goes_with_the_arm_loses_its_link(work, trial):
    trial["resp"] = np.where((trial["arm"] == "B") ^ (trial.index % 20 == 0), "Y", "N")
    work.plan([{"step": "mantel_haenszel", "outcome": 'resp == "Y"'}], trial, top=ARMS)
    tree = yaml.safe_load(work.path.read_text())
    tree["analyses"][0]["endpoint"] = "main"
    tree["analyses"].append({"id": "other", "group": "resp", "steps": SUMMARY})
    work.path.write_text(yaml.safe_dump(tree))
    assert values(survplan.run(work.path), "p", analysis="main")[0] < 1e-10
    assert values(survplan.run(work.path, blind=True), "p", analysis="main")[0] > 0.01


def test_counted_rows_are_divided_among_the_arms(work):
    rows = {"time": [1, 1, 2, 2], "status": [1, 1, 0, 0], "arm": list("ABAB")}
    found = []
    for counts in ([90, 10, 10, 90], [50, 50, 50, 50]):
        work.plan(data={**rows, "n": counts}, endpoint={"count": "n"}, top=ARMS)
        found.append(blind_files(work))
    assert found[0] == found[1]
    assert sum(values(survplan.run(work.path, blind=True), "n", table="counts")) == 200


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [ROOT / "tests/stored/format-1/plan.yaml", SPECS / "oncology.yaml"], ids=["1", "2"]
)
def test_whole_plans_run_blind(path):
    assert numbers(survplan.run(path, blind=True)) != numbers(survplan.run(path))
