"""Cox models that algebra solves, and those that have no answer."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.support import TRIAL, example, note, values

# With r = exp(β), Breslow's likelihood is r/(3r + 3) · r/(r + 3)², and Efron's has
# (r + 3)(r + 5)/2 for the square.
TIED = {"time": [1, 1, 6, 6, 8, 9], "status": [1, 0, 1, 1, 0, 1], "x": [1, 1, 1, 0, 0, 0]}


def coefficient(results, term, statistic="estimate"):
    return results.value(table="coefficients", term=term, statistic=statistic)


def test_breslow_by_algebra(work):
    results = work.run({"step": "cox", "terms": ["x"], "ties": "breslow"}, TIED, group=None)
    r = (3 + math.sqrt(33)) / 2
    assert coefficient(results, "x") == approx(math.log(r))
    assert coefficient(results, "x", "se") == approx(
        (r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2) ** -0.5
    )
    assert results.value(statistic="loglik_null") == approx(math.log(1 / 96))
    assert results.value(term="score", statistic="chisq") == approx(8 / 5)
    assert results.value(statistic="bic") == approx(
        math.log(4) - 2 * math.log(r * r / (3 * r + 3) / (r + 3) ** 2)
    )


def test_efron_by_algebra(work):
    results = work.run({"step": "cox", "terms": ["x"]}, TIED, group=None)
    assert coefficient(results, "x") == approx(math.log(max(np.roots([1, 0, -23, -30]))))


def test_gradient_stopping_reports_the_first_iterate_that_meets_it(work):
    beta = 0.0
    while True:
        r = math.exp(beta)
        loglik = math.log(r * r / (3 * r + 3) / (r + 3) ** 2)
        gradient = 2 - r / (r + 1) - 2 * r / (r + 3)
        information = r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2
        if gradient**2 / information / (abs(loglik) + 1e-6) < 1e-8:
            break
        beta += gradient / information
    results = work.run({"step": "cox", "terms": ["x"]}, TIED, group=None, top={"convention": "sas"})
    assert coefficient(results, "x") == approx(beta, abs=1e-12)
    assert abs(beta - math.log((3 + math.sqrt(33)) / 2)) > 1e-9


def test_one_sided_p_is_half_for_the_group_alone(work):
    top = {"variables": {"arm": {"levels": ["A", "B"]}}}
    step = {"step": "cox", "terms": ["age"]}
    both = values(work.run(step, top=top), "p", table="hazard_ratios")
    one = values(
        work.run({**step, "alternative": "lower_hazard"}, top=top), "p", table="hazard_ratios"
    )
    assert one == approx([both[0] / 2, both[1]])


@pytest.mark.parametrize(("scale", "shift"), [(1e6, 0), (1e-6, 0), (1, 1e9)])
def test_a_covariates_scale_and_origin_do_not_matter(work, scale, shift):
    step = {"step": "cox", "terms": ["age"]}
    expected = coefficient(work.run(step), "age")
    moved = {**TRIAL, "age": [age * scale + shift for age in TRIAL["age"]]}
    assert coefficient(work.run(step, moved), "age") * scale == approx(expected, rel=1e-9)


def test_an_arm_without_events_is_infinite_and_the_rest_stands(work):
    data = example("ovarian").assign(fustat=lambda d: d.fustat * (d.rx == 1))
    options = {"endpoint": {"time": "futime", "event": "fustat"}}
    step = {"step": "cox", "terms": ["age"]}
    results = work.run(step, data, group="rx", **options)
    assert "infinite" in note(results, table="hazard_ratios", term="rx=2", statistic="upper")
    assert "infinite" in note(results, term="wald", statistic="p")
    assert results.value(term="likelihood_ratio", statistic="p") < 0.01
    assert any("rx=2" in text for text in results.warnings)
    # In the limit the other arm has no risk, so it might as well be absent.
    alone = work.run(step, data, group=None, where="rx == 1", **options)
    assert coefficient(results, "age") == approx(coefficient(alone, "age"))


@pytest.mark.parametrize("n", [4, 30, 500])
def test_complete_separation_gives_no_number(work, n):
    data = {"time": range(1, n + 1), "status": [1] * n, "x": np.linspace(0, 1, n) ** 2}
    results = work.run({"step": "cox", "terms": ["x"]}, data, group=None)
    assert coefficient(results, "x") is None


def test_the_later_of_two_aliased_terms_is_ne(work):
    data = {**TRIAL, "months": [12 * age for age in TRIAL["age"]], "same": [3] * 12}
    results = work.run({"step": "cox", "terms": ["age", "months", "same"]}, data)
    assert "aliased" in note(results, table="coefficients", term="months", statistic="estimate")
    assert "does not vary" in note(results, table="coefficients", term="same", statistic="estimate")
    assert results.value(term="score", statistic="df") == 2
    assert coefficient(results, "age") == approx(
        coefficient(work.run({"step": "cox", "terms": ["age"]}), "age")
    )


def test_an_empty_reference_level_is_not_replaced_in_silence(work):
    results = work.run("cox", top={"variables": {"arm": {"levels": ["Placebo", "A", "B"]}}})
    assert values(results, "estimate", table="hazard_ratios") == [None, None]


def test_a_missing_covariate_leaves_its_row_out_of_the_model_alone(work):
    data = {**TRIAL, "age": [None, *TRIAL["age"][1:]]}
    results = work.run(["summary", {"step": "cox", "terms": ["age"]}], data)
    assert results.value(table="fit", statistic="n") == 11
    assert results.value(table="excluded", term="age", statistic="rows") == 1
    assert values(results, "n", table="counts") == [6, 6]


def test_a_stray_word_does_not_make_a_number_column_categorical(work):
    data = {**TRIAL, "age": ["unknown", *TRIAL["age"][1:]]}
    assert "age is unknown in row 1" in work.refusal({"step": "cox", "terms": ["age"]}, data)


@pytest.mark.parametrize("n", [36, 37, 75, 142, 162, 1000])
def test_a_huge_first_step_does_not_hide_an_infinite_estimate(work, n):
    time = np.arange(1, n + 1)
    data = {"time": time, "status": 1, "arm": time % 2, "x": (time == 1) * 1}
    results = work.run({"step": "cox", "terms": ["x"]}, data)
    assert "infinite" in note(results, table="coefficients", term="x", statistic="estimate")
    without_first = work.run("cox", data, where="time > 1")
    assert coefficient(results, "arm=1") == approx(coefficient(without_first, "arm=1"), abs=1e-7)


def test_rounding_error_is_no_covariate(work):
    results = work.run({"step": "cox", "terms": ["x"]}, {**TRIAL, "x": [0.1 + 0.2, 0.3] * 6})
    assert "does not vary" in note(results, table="coefficients", term="x", statistic="estimate")


def test_numbers_never_become_a_factor_in_silence(work):
    step, ages = {"step": "cox", "terms": ["age"]}, TRIAL["age"]
    padded = work.run(step, {**TRIAL, "age": ["08", *ages[1:]]})
    assert any("age looks like numbers" in text for text in padded.warnings)
    assert 'decimal: ","' in work.refusal(step, {**TRIAL, "age": [f"{age},500" for age in ages]})
    mixed = {**TRIAL, "age": [*ages[:5], *["CR"] * 7]}
    results = work.run(step, mixed, where='arm == "A" and time < 12', group=None)
    assert results.select(table="coefficients", term="age")
