import html
import re

import pytest

import survplan
from tests.support import note, untagged, values

DATA = {
    "USUBJID": range(6),
    "arm": list("AAAABB"),
    "x": [1, 2, 3, 4, None, 2],
    "sex": ["F", "M", None, "F", "M", "M"],
}
ARMS = {"arm": {"levels": ["A", "B"]}}


def plan(work, names, data=DATA, convention="r", variables=None, **analysis):
    top = {"endpoints": None, "convention": convention, "variables": ARMS | (variables or {})}
    return work.plan({"step": "baseline", "variables": names}, data, top=top, **analysis)


def printed_rows(page):
    rows = re.findall(r"<tr class=\"indent.*?</tr>", page, re.DOTALL)
    return [" ".join(html.unescape(untagged(row)).split()) for row in rows]


def report(work, path):
    survplan.run(path, output=work.folder / "out", formats="html")
    return (work.folder / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("convention", "expected"), [("sas", [1.5, 3.5]), ("r", [1.75, 3.25])])
def test_quartiles_follow_the_convention(work, convention, expected):
    results = survplan.run(plan(work, "x", convention=convention))
    assert [results.value(group="A", statistic=statistic) for statistic in ("q1", "q3")] == expected


def test_a_subject_who_lacks_one_variable_counts_for_the_others(work):
    page = report(work, plan(work, ["x", "sex"]))
    assert printed_rows(page)[1:11] == [
        "n 4 1 5",
        "Mean (SD) 2.5 (1.3) 2.0 (NEa) 2.4 (1.1)",
        "Median 2.5 2.0 2.0",
        "Q1, Q3 1.8, 3.3 2.0, 2.0 2.0, 3.0",
        "Min, max 1, 4 2, 2 1, 4",
        "Missing 0 1 1",
        "sex, n (%)",
        "F 2 (50.0) 0 2 (33.3)",
        "M 1 (25.0) 2 (100.0) 3 (50.0)",
        "Missing 1 (25.0) 0 1 (16.7)",
    ]
    assert "Percentages are of the column" in page
    assert survplan.run(work.path).warnings == []


def test_decimals_suit_the_data(work):
    data = {
        "arm": ["A"] * 3,
        "kg": [60.5, 70.5, 80.5],
        "m": [1.6, 1.7, 1.8],
        "g": [2e-4, 4e-4, 6e-4],
    }
    rows = printed_rows(report(work, plan(work, ["kg", "m", "g"], data, group=None)))
    assert [row for row in rows if row.startswith("Mean")] == [
        "Mean (SD) 70.5 (10.0)",
        "Mean (SD) 1.700 (0.100)",
        "Mean (SD) 0.000400 (0.000200)",
    ]


def test_a_constant_a_blank_column_and_a_condition(work):
    data = {"arm": list("AAAB"), "x": [0.1, 0.1, 0.1, None], "blank": [None] * 4}
    derived = {"low": {"derive": "x < 1"}}
    results = survplan.run(plan(work, ["x", "blank", "low"], data, variables=derived))
    assert results.value(group="A", term="x", statistic="sd") == 0
    assert note(results, group="B", term="x", statistic="mean") == "every value is missing"
    assert values(results, "n", table="missing", term="blank") == [3, 1, 4]
    assert values(results, "percent", term="low=1") == [100, 0, 75]


def test_start_stop_rows_give_the_earliest_values(work):
    data = {
        "USUBJID": [1, 1, 2, 2],
        "entry": [5, 0, 0, 3],
        "time": [9, 5, 3, 4],
        "status": [1, 0, 0, 0],
        "arm": list("BAAA"),
        "x": [99, 10, 20, 20],
        "blank": [None, None, 1, 1],
    }
    step = {"step": "baseline", "variables": ["x", "blank"]}
    results = work.run(
        step, data, endpoint={"entry": "entry"}, endpoint_name="main", top={"variables": ARMS}
    )
    assert values(results, "n", table="subjects") == [2, 0, 2]
    assert values(results, "mean", term="x") == [15, None, 15]
    assert [warning.split()[1] for warning in results.warnings if "changes" in warning] == [
        "arm",
        "x",
    ]


def test_large_counts_on_an_interval_endpoint(work):
    data = {"left": [0, 2], "right": [3, None], "n": [10**8, 3 * 10**8], "x": [0, 4]}
    endpoint = {"time": None, "event": None, "interval": ["left", "right"], "count": "n"}
    step = {"step": "baseline", "variables": "x", "quartiles": "averaged"}
    results = work.run(step, data, endpoint=endpoint, endpoint_name="main", group=None)
    found = [
        results.value(term="x", statistic=statistic) for statistic in ("n", "mean", "q1", "median")
    ]
    assert found == [4e8, 3, 2, 4]


def test_what_cannot_be_honoured_is_refused(work):
    for path, message in (
        (lambda: plan(work, "sex", weight="USUBJID"), "baseline cannot honour weight"),
        (lambda: plan(work, "arm"), "arm is the group"),
        (lambda: plan(work, "x", DATA | {"USUBJID": [1, 1, 2, 3, 4, 5]}), "it repeats; select"),
    ):
        with pytest.raises(survplan.SurvplanError, match=message):
            survplan.check(path())


def test_a_shell_has_the_declared_levels(work):
    path = plan(work, ["x", "sex"], None, variables={"sex": {"levels": ["F", "M"]}})
    survplan.shell(path, work.folder / "out", formats="html")
    page = (work.folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "Mean (SD)" + " xx.x (xx.x)" * 3 in printed_rows(page)
    assert "Missing" + " xx (xx.x)" * 3 in printed_rows(page)
    assert "the plan gives them no levels: x." in page
