import json

import jsonschema
import pytest
import yaml

import survplan
from tests.support import SPECS, TRIAL, numbers, refusal

LONG_EXAMPLES = ("model-building", "power", "propensity")
PLAN = """\
format: 1
title: Test
convention: sas
datasets:
  data: {path: data.csv}
endpoints:
  main: {time: time, event: status}
variables:
  arm: {levels: [A, B]}
analyses:
  - id: main
    group: arm
    steps:
      - {step: kaplan_meier, times: [5]}
"""


def write(work, *replacements, encoding="utf-8"):
    text = PLAN
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    work.data(TRIAL)
    work.path.write_text(text, encoding=encoding)
    return work.path


def test_all_mistakes_come_at_once_with_their_places(work):
    path = write(
        work,
        *("title: Test", "title: Test\ntitle: Again"),
        *("convention: sas", "convention: sass"),
        *("event: status", "event: CNSR"),
        *("    group: arm", "    endpoint: mian"),
        *(
            "times: [5]}",
            "tmies: [5]}\n      - {step: cox, level: 95}\n  - {id: b, steps: [{step: rank_test}]}",
        ),
    )
    assert refusal(path).splitlines() == [
        "plan.yaml:3:1: repeated key title: it is also on line 2; keep one",
        "plan.yaml:4:13: convention: sass is not a choice: did you mean sas?",
        "plan.yaml:8:29: event: in CNSR, 0 is the event: did you mean censor: CNSR?",
        "plan.yaml:13:15: endpoint: mian is not under endpoints: did you mean main?",
        "plan.yaml:15:30: unknown key tmies: did you mean times?",
        "plan.yaml:16:28: level: 95 is not a proportion between 0 and 1: did you mean 0.95?",
        "plan.yaml:17:28: rank_test compares groups; add a group to the analysis",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 2", "1:9: format: this survplan reads format 1, not 2"),
        ("convention: sas\n", "", "the key convention is required"),
        ("kaplan_meier", "kaplan_meyer", "did you mean kaplan_meier?"),
        ("{step: kaplan_meier, times: [5]}", "cox", "such as {step: cox}"),
        ("[5]", "[5, five]", "14:41: times: expected a number, but found five"),
        ("[5]", "[5, 5.0]", "5 is listed twice"),
        ("[5]", "[-1]", "greater than or equal to 0"),
        ("[5]", "[nan]", "finite"),
        ("[5]}", "[5}", "not valid YAML"),
        ("times: [5]", "figure: {tick: [0, 5]}", "did you mean ticks?"),
        ("times: [5]", "figure: maybe", "expected true or false"),
        ("times: [5]", "strata: [site]", "kaplan_meier cannot stratify"),
        ("times: [5]", "id: sample", "reserved for the counts"),
        ("times: [5]}", "}\n      - {step: kaplan_meier}", "give this one its own id"),
        ("kaplan_meier, times: [5]", "rank_test, level: 0.9", "unknown key level"),
        ("kaplan_meier, times: [5]", "cox, terms: [arm]", "it is a term already"),
        ("kaplan_meier, times: [5]", "cox, ties: effron", "did you mean efron?"),
        ("    group: arm", "\tgroup: arm", "no tab here"),
        ("group: arm", "group: arm\n    strata: [arm]", "arm is the group"),
        ("group: arm", "compare: each_vs_reference", "nothing to compare"),
        (
            "group: arm",
            "where: age = 3",
            "12:16: where: = is not an operator here: did you mean ==?",
        ),
        ("group: arm", "dataset: data", "take their dataset from an endpoint"),
        ("id: main", "id: ../up", "is used in file names"),
        ("[A, B]}", "[A, B], reference: C}", "C is not a level"),
        ("{levels: [A, B]}", "{derive: arm + 1}", "derived from itself"),
        ("{levels: [A, B]}", "{cut: [1]}", "from and cut go together"),
        ("[A, B]}", "[A, B]}\n  sight: {label: Site}", "no dataset has a column sight"),
        ("data.csv}", "data.csv, join: data}", "joined to itself"),
        ("data.csv}", "dta.csv}", "did you mean data.csv?"),
        ("data.csv}", "data.csv}\n  other: {path: data.csv}", "several datasets"),
        ("event: status", "event: status, censor: status", "give one of event"),
        ("event: status", "event: status, report_in: months", "needs the data's unit"),
        ("event: status", "event: status, censor_at: [data_cutoff]", "gives no data_cutoff"),
        (
            "event: status",
            "event: {column: status, occurred: [1], censored: [1.0]}",
            "two meanings",
        ),
        ("title: Test", "title: !!python/name:os.getcwd", "no YAML tags"),
        ("title: Test", "title: &a [*a]", "refer to itself"),
    ],
)
def test_refusals(work, old, new, message):
    assert message in refusal(write(work, old, new))


def test_a_step_refuses_what_it_cannot_honour(work):
    assert "cannot honour weight" in work.refusal("nelson_aalen", weight="age")
    assert "counted without their weights" in work.html("summary", weight="age")


def test_text_means_what_it_looks_like(work):
    path = write(work, "[A, B]", "[NO, 010, 2:1, 14.10]", "[5]", "[1e-3]")
    work.data({**TRIAL, "arm": ["NO", "010", "2:1", "14.10"] * 3})
    rows = survplan.run(path).select(table="survival", statistic="estimate", at=0.001)
    assert [row.group for row in rows] == ["NO", "010", "2:1", "14.10"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marked_encodings_and_merge_keys(work, encoding):
    step = "{step: kaplan_meier, times: [5]}"
    path = write(work, step, f"&km {step}\n      - {{<<: *km, id: again}}", encoding=encoding)
    assert survplan.run(path).select(step="again", at=5)


@pytest.fixture(scope="module")
def validator():
    """Made once, since checking the schema itself takes most of a validation's time."""
    schema = survplan.schema()
    kind = jsonschema.validators.validator_for(schema)
    kind.check_schema(schema)
    return kind(schema)


@pytest.mark.parametrize(
    "plan",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in LONG_EXAMPLES))
        for path in sorted(SPECS.glob("*.yaml"))
    ],
)
def test_the_resolved_plan_stands_in_for_the_plan(plan, validator, tmp_path):
    results = survplan.run(plan, output=tmp_path / "first", formats="none")
    (tmp_path / "data").symlink_to(SPECS / "data")
    resolved = (tmp_path / "first" / "plan.resolved.yaml").read_text(encoding="utf-8")
    validator.validate(yaml.safe_load(resolved))
    other = {"sas": "r", "r": "sas"}[(tree := yaml.safe_load(resolved))["convention"]]
    # Every default is written out, so the convention and the plan's level no longer matter.
    (tmp_path / "plan.yaml").write_text(
        yaml.safe_dump({**tree, "convention": other, "level": 0.5}, sort_keys=False)
    )
    assert numbers(survplan.run(tmp_path / "plan.yaml")) == numbers(results)


@pytest.mark.parametrize("plan", sorted(SPECS.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_schema_accepts_the_examples_and_not_a_misspelling(plan, validator):
    tree = json.loads(json.dumps(yaml.safe_load(plan.read_text(encoding="utf-8")), default=str))
    validator.validate(tree)
    tree["analyses"][0]["steps"][0]["tmies"] = [1]
    with pytest.raises(jsonschema.ValidationError, match="tmies"):
        validator.validate(tree)
