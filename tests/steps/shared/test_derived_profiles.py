"""A derived term moves with its source. Figures said to be R's are from survival 3.5."""

import pytest
from pytest import approx

import survplan
from tests.support import example, values

VARIABLES = {
    "age2": {"derive": "age**2"},
    "logage": {"derive": "log(age)"},
    "old": {"derive": "age >= 65"},
    "dose": {"derive": "ifelse(old, 1, 2)"},
    "band": {"from": "age", "cut": [65], "levels": ["young", "elderly"]},
    "product": {"derive": "age * karno"},
}


def options(terms, **step):
    steps = {"step": "cox", "terms": terms, **step}
    top = {"variables": VARIABLES}
    return {"steps": steps, "data": example("veteran"), "group": "trt", "top": top}


def contrast(terms, this, versus):
    return options(terms, contrasts={"c": {"this": this, "versus": versus}})


def ratio(work, *arguments):
    return work.run(**contrast(*arguments)).value(table="contrasts", statistic="estimate")


@pytest.mark.parametrize("also", [{}, {"age2": 6400}])
def test_a_contrast_of_a_quadratic_is_rs(work, also):
    assert ratio(work, ["age", "age2"], {"age": 80, **also}, {"age": 60}) == approx(3.882586682)


def test_a_prediction_derives_its_terms_as_r_does(work):
    predict = {"times": [100], "profiles": {"p": {"trt": 2, "age": 70}}}
    found = work.run(**options(["age", "age2"], predict=predict))
    assert values(found, "estimate", table="predicted") == approx([0.3114296767])


@pytest.mark.parametrize(
    ("term", "this", "versus"),
    [("band", "elderly", "young"), ("old", 1, 0), ("dose", 1, 2), ("age2", 6400, 3600)],
)
def test_a_source_outside_the_model_may_be_given(work, term, this, versus):
    by_source = ratio(work, [term], {"age": 80}, {"age": 60})
    assert by_source == approx(ratio(work, [term], {term: this}, {term: versus}))


def test_a_rounded_value_is_no_contradiction(work):
    terms, exact = ["age", "logage"], ({"age": 80}, {"age": 60})
    rounded = {"age": 80, "logage": 4.382}, {"age": 60, "logage": 4.0943}
    assert ratio(work, terms, *rounded) == approx(ratio(work, terms, *exact), rel=1e-3)


@pytest.mark.parametrize(
    ("terms", "this", "versus", "message"),
    [
        (["age", "age2"], {"age": 80, "age2": 3600}, {"age": 60}, "age = 80 makes it 6400"),
        (["age", "age2"], {"age2": 6400}, {"age2": 3600}, "cannot change while age is held"),
        (["logage", "age2"], {"age2": 6400}, {"age2": 3600}, "cannot change while logage"),
        (["age", "karno", "product"], {"age": 80}, {"age": 60}, "give a value for karno"),
        (["product"], {"age": 80}, {"age": 60}, "which needs karno too"),
        (["age", "logage"], {"age": 0}, {"age": 60}, "undefined"),
    ],
)
def test_impossible_contrasts_are_refused(work, terms, this, versus, message):
    assert message in work.refusal(**contrast(terms, this, versus))


def test_a_prediction_must_lie_in_its_own_stratum(work):
    predict = {"profiles": {"p": {"trt": 2, "age": 70, "band": "young"}}}
    assert "makes it elderly" in work.refusal(**options(["age"], strata=["band"], predict=predict))


def test_a_term_with_a_free_source_is_held_equal_with_a_warning(work):
    found = work.run(**contrast(["age", "product"], {"age": 61}, {"age": 60}))
    per_year = found.value(table="hazard_ratios", term="age", statistic="estimate")
    assert found.value(table="contrasts", statistic="estimate") == approx(per_year)
    assert any("holds product equal" in warning for warning in found.warnings)


def test_a_footnote_rounds_a_derived_value(work):
    assert "logage 4.09434." in work.html(**contrast(["logage"], {"age": 80}, {"age": 60}))


def test_a_shell_derives_its_profiles_too(work):
    path = work.plan(**contrast(["age", "age2"], {"age": 80}, {"age": 60}) | {"group": None})
    survplan.shell(path, work.folder / "shell", formats="html")
    assert "age 80, age2 6400 against" in (work.folder / "shell" / "report.html").read_text()
