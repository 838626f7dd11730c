"""Cox models with an empty cell, an aliased term or an awkward name."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import TRIAL, estimate, example, note, printed, values

ROW = np.arange(1, 31)
# Arm B has nobody at site a. The numbers below are R's, from coxph with one level a cell.
CELLS = pd.DataFrame(
    {
        "time": ROW * 7 % 31,
        "status": (ROW % 7 > 0).astype(int),
        "arm": list("AAABB") * 6,
        "site": list("abcbc") * 6,
    }
)
CROSSED = {"step": "cox", "terms": ["site", "arm:site"]}


def at_site(site):
    return {"this": {"arm": "B", "site": site}, "versus": {"arm": "A"}}


def test_an_empty_cell_leaves_no_main_effect_at_the_reference(work):
    results = work.run(CROSSED, CELLS)
    assert "cell is empty" in note(results, table="hazard_ratios", term="arm=B", statistic="p")
    assert "cell is empty" in note(results, table="effects", term="arm", statistic="p")
    assert results.value(table="tests", term="wald", statistic="df") == 4
    assert results.value(table="coefficients", term="site=c", statistic="estimate") == approx(
        -0.1928645140
    )


def test_contrasts_are_given_only_between_cells_that_have_subjects(work):
    contrasts = {site: at_site(site) for site in "abc"}
    results = work.run({**CROSSED, "contrasts": contrasts, "ci": "profile"}, CELLS)
    assert estimate(results, table="contrasts", term="a") == [None] * 3
    assert np.log(estimate(results, table="contrasts", term="b")[0]) == approx(
        0.4250964934 + 0.3958828095
    )
    assert np.log(estimate(results, table="contrasts", term="c")) == approx(
        [0.7167065163, -0.5371839971, 2.029804142]
    )


def test_predictions_are_given_only_for_cells_that_have_subjects(work):
    profiles = {site: {"arm": "B", "site": site} for site in "ac"}
    results = work.run({**CROSSED, "predict": {"times": [15], "profiles": profiles}}, CELLS)
    assert values(results, "estimate", table="predicted") == [None, approx(0.3835533789)]
    assert results.value(table="predicted", term="c", statistic="se") == approx(0.1612920723)


@pytest.mark.parametrize("statistic", ["estimate", "se"])
def test_adjusted_survival_does_not_need_a_redundant_term(work, statistic):
    data = {**TRIAL, "months": [12 * age for age in TRIAL["age"]]}
    plain, redundant = (
        values(
            work.run({"step": "adjusted_survival", "terms": terms, "times": [8]}, data), statistic
        )
        for terms in (["age"], ["age", "months"])
    )
    assert None not in plain
    assert redundant == approx(plain)


def test_adjusted_survival_cannot_separate_a_term_from_the_group(work):
    data = {**TRIAL, "older": [*TRIAL["age"][:6], *(age + 5 for age in TRIAL["age"][6:])]}
    results = work.run({"step": "adjusted_survival", "terms": ["age", "older"], "times": [8]}, data)
    assert values(results, "estimate") == [None] * 3


def test_a_variable_called_t_cannot_go_with_a_linear_time_interaction(work):
    step = {"step": "cox", "terms": ["t", "arm:t"], "time_interactions": {"arm": "linear"}}
    assert "another name" in work.refusal(step, {**TRIAL, "t": TRIAL["age"]})


def test_a_variable_called_global_has_its_own_test(work):
    data = {**TRIAL, "global": TRIAL["age"]}
    results = work.run({"step": "cox", "terms": ["global"], "check_ph": True}, data)
    assert results.value(table="ph_test", term="`global`", statistic="df") == 1
    assert results.value(table="ph_test", term="global", statistic="df") == 2


def test_a_prediction_from_recurrent_events_states_its_assumption(work):
    data = CELLS.assign(id=(ROW - 1) % 15, entry=31 * (ROW > 15))
    data["time"] += data["entry"]
    step = {"step": "cox", "robust": True, "predict": {"profiles": {"b": {"arm": "B"}}}}
    html = work.html(step, data, endpoint={"entry": "entry"}, dataset={"subject": "id"})
    assert "leave the hazard unchanged" in html


def test_few_clusters_give_a_variance_of_full_rank(work):
    """R's coxph, with one cluster more than it has coefficients."""
    data = example("veteran").assign(g=lambda frame: (frame.index + 1) % 3)
    found = work.run({"step": "cox", "terms": "karno", "cluster": "g"}, data, group="trt")
    assert values(found, "se", table="coefficients") == approx([0.153279782518, 0.001383620979])
    assert any("3 independent units" in warning for warning in found.warnings)


def test_firth_stops_where_sas_does(work):
    """PROC PHREG's figures, as the tests of the R package lrstat quote them."""
    step = {"step": "cox", "firth": True, "ci": "profile", "terms": ["rx", "died"]}
    top = {"convention": "sas", "variables": {"died": {"derive": "fustat + 0"}}}
    endpoint = {"time": "futime", "event": "fustat"}
    found = work.run(step, example("ovarian"), endpoint=endpoint, top=top, group=None)
    expected = [printed("-0.54197"), printed("4.23615")]
    assert values(found, "estimate", table="coefficients") == expected
    assert values(found, "lower", table="hazard_ratios") == [printed("0.173"), printed("8.771")]


@pytest.mark.parametrize("convention", ["sas", "r"])
def test_fine_grays_limits_are_on_the_conventions_scale(work, convention):
    step = {"step": "fine_gray", "predict": {"times": [50], "profiles": {"p": {"trt": 1}}}}
    data = example("veteran").assign(status=lambda frame: frame["status"] * (1 + frame.index % 2))
    event = {"column": "status", "occurred": [1], "competing": [2], "censored": [0]}
    top = {"convention": convention}
    found = work.run(step, data, endpoint={"event": event}, top=top, group="trt")
    incidence, se, lower, _ = (row.value for row in found.select(table="predicted"))
    margin = 1.959963984540054 * se
    expected = {
        "sas": incidence * math.exp(-margin / incidence),
        "r": 1 - (1 - incidence) * math.exp(margin / (1 - incidence)),
    }
    assert lower == approx(expected[convention])
    other, basis = ("r", "complement") if convention == "sas" else ("sas", "incidence")
    step["limits_of"] = basis
    found = work.run(step, data, endpoint={"event": event}, top=top, group="trt")
    assert found.value(table="predicted", statistic="lower") == approx(expected[other])


def test_a_switch_takes_its_label_from_the_variables(work):
    step = {"step": "cox", "switches": {"moved": "wait"}}
    data, top = TRIAL | {"wait": [1, None, 3] * 4}, {"variables": {"moved": {"label": "Moved on"}}}
    assert "Moved on</th>" in work.html(step, data, top=top)
    top = {"variables": {"moved": {"levels": [0, 1]}}}
    assert "no dataset has a column moved" in work.refusal(step, data, top=top)
