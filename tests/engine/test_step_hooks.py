"""A chain of steps that change the sample, and several outcomes for a subject."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import survplan
from tests.support import ROOT, TRIAL, edit, example, install_plugin, refusal, values

WEIGHTS = {"step": "propensity", "use": "weights", "estimand": "ate", "terms": "age"}
COVARIATE = {"step": "propensity", "id": "score", "use": "covariate", "terms": "age"}
LATE = 1 + (np.array(TRIAL["time"]) > 8)


@pytest.fixture(autouse=True)
def installed(site):
    source = (ROOT / "tests" / "engine" / "hook_steps.py").read_text()
    install_plugin(site, source, "hook_steps:Reweight", "hook_steps:Gap")


def ratio(results):
    return [values(results, name, table="hazard_ratios")[0] for name in ("estimate", "se")]


def scores(work, steps, data=TRIAL, **keys):
    """Return the listing of the propensity step, in the rows' order."""
    work.html(steps, data, **keys)
    return pd.read_csv(next((work.folder / "out" / "curves").glob("*-scores.csv")))


def test_each_step_multiplies_the_weights_before_it(work):
    steps = [WEIGHTS, "reweight", {"step": "reweight", "id": "again"}, "cox"]
    weight = scores(work, [WEIGHTS])["weight"] * LATE**2
    assert ratio(work.run(steps)) == approx(
        ratio(work.run("cox", TRIAL | {"w": weight}, weight="w"))
    )
    html = work.html(steps)
    assert "the propensity weights times the late weights times the late weights" in html
    assert "Reweighted." in html


def test_a_column_of_weights_starts_the_chain(work):
    expected = ratio(work.run("cox", TRIAL | {"w": LATE * TRIAL["age"]}, weight="w"))
    assert ratio(work.run(["reweight", "cox"], weight="age")) == approx(expected)


def test_a_score_as_a_covariate_and_then_weights(work):
    data, weights = example("veteran").rename(columns={"trt": "arm"}), WEIGHTS | {"terms": "karno"}
    by_hand = data.assign(
        e=scores(work, [COVARIATE], data)["score"], w=scores(work, [weights], data)["weight"]
    )
    expected = ratio(work.run({"step": "cox", "terms": "e"}, by_hand, weight="w"))
    assert ratio(work.run([COVARIATE, weights, "cox"], data)) == approx(expected)


def test_a_bootstrap_repeats_the_steps_that_changed_the_sample_before_it(work):
    def limits(*steps):
        data = example("veteran").rename(columns={"trt": "arm"})
        results = work.run([*steps, "cox"], data, top={"seed": 1})
        return values(results, "bootstrap_se", table="coefficients")

    # Without the first step, the replicates would have no score for the model.
    found = limits(COVARIATE, WEIGHTS | {"terms": "karno", "bootstrap": 50})
    assert len(found) == 2
    assert found[0] == approx(limits(WEIGHTS | {"terms": "karno", "bootstrap": 50})[0], rel=0.3)
    assert found[1] > 0


def test_the_first_failure_of_a_chain_is_the_reason(work):
    data = TRIAL | {"z": [0] * 6 + [1] * 6}
    results = work.run([COVARIATE | {"terms": "z"}, WEIGHTS, "cox"], data)
    assert "separated by z" in results.select(table="hazard_ratios", statistic="p")[0].note


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([COVARIATE, COVARIATE | {"id": "b"}], "has added the term propensity_score already"),
        (
            [COVARIATE | {"bootstrap": 50}, WEIGHTS | {"bootstrap": 50}, "cox"],
            "already asks",
        ),
        (
            [
                COVARIATE | {"bootstrap": 50},
                WEIGHTS | {"use": "matching", "estimand": "att"},
                "cox",
            ],
            "not valid for matching",
        ),
        ([WEIGHTS, COVARIATE], "put it before the step that gives the propensity weights"),
    ],
)
def test_chains_that_have_no_meaning_are_refused(work, steps, message):
    assert message in work.refusal(steps, top={"seed": 1})


# The deaths are in another file, in another order and unit, among other rows and subjects.
FIRST = {"USUBJID": [1, 2, 3], "time": [2, 4, 5], "status": 1, "arm": list("ABA")}
DEATHS = pd.DataFrame(
    {
        "USUBJID": [3, 9, 1, 2, 1],
        "kind": ["os", "os", "os", "os", "other"],
        "days": [56, 7, 21, 42, 700],
        "died": [1, 1, 0, 1, 1],
    }
)


def two_endpoints(work, deaths=DEATHS, **keys):
    work.data(deaths, "deaths.csv")
    death = {"dataset": "deaths", "where": 'kind == "os"', "time": "days", "event": "died"}
    top = {
        "seed": 1,
        "variables": {"arm": {"levels": ["A", "B"]}},
        "datasets": {"data": {"path": "data.csv"}, "deaths": {"path": "deaths.csv"}},
        "endpoints": {
            "main": {"dataset": "data", "time": "time", "event": "status", "unit": "weeks"},
            "death": death | {"unit": "days", "report_in": "weeks"},
        },
    }
    step = {"step": "gap", "until": "death"}
    return work.plan(step, FIRST, top=top, endpoint_name="main", **keys)


def gap(plan, **options):
    return [row.value for row in survplan.run(plan, **options).select(table="gap")]


def test_another_endpoint_is_matched_by_subject(work):
    assert gap(two_endpoints(work)) == [3, 1 + 2**2 + 3**2, 2]
    assert gap(work.path, blind=True) == [3, 14, 2]
    assert gap(two_endpoints(work, by="arm", group=None)) == [2, 1 + 3**2, 1, 1, 2**2, 1]
    survplan.shell(work.path, work.folder / "shell", formats="html")
    assert "Squares" in (work.folder / "shell" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("deaths", "message"),
    [
        (DEATHS.drop(3), "the endpoint death is missing in row 2 of data.csv"),
        (DEATHS.assign(days=[56, None, 21, None, 700]), "days is missing in row 4 of deaths.csv"),
    ],
)
def test_a_subject_who_lacks_the_other_endpoint_is_refused_or_counted(work, deaths, message):
    assert message in refusal(two_endpoints(work, deaths))
    results = survplan.run(two_endpoints(work, deaths, missing="exclude"))
    assert results.value(table="gap", statistic="squares") == 1 + 3**2
    assert results.value(table="accounting", term="missing:the endpoint death") == 1


def test_the_other_endpoint_needs_one_row_a_subject(work):
    found = refusal(two_endpoints(work, DEATHS.assign(kind="os")))
    assert "must have one row a subject" in found
    assert "rows 3, 5 of deaths.csv" in found


def test_the_other_endpoint_is_described_cut_short_and_held_to_the_steps_traits(work):
    edit(two_endpoints(work), "    time: days\n", "    time: days\n    censor_at: 7 weeks\n")
    results = survplan.run(work.path, output=work.folder / "out", formats="html")
    assert results.value(table="gap", statistic="squares") == 1 + 2**2 + 2**2
    assert results.value(table="accounting", term="censor_at:death") == 1
    html = (work.folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "endpoint death is from the rows of deaths for which" in html
    edit(work.path, "censor_at: 7 weeks", "entry: died")
    assert "gap cannot honour entry, which the endpoint death has" in refusal(work.path)


def test_the_other_endpoint_is_inside_the_lock(work):
    survplan.lock(two_endpoints(work))
    edit(work.path, 'kind == "os"', 'kind != "other"')
    assert survplan.run(work.path).statuses == {"main": "post hoc"}
