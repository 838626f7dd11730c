"""The Cox step's options. Figures said to be R's are from survival 3.5."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import survplan
from tests.support import TRIAL, estimate, example, note, numbers, values

OVARIAN = {"endpoint": {"time": "futime", "event": "fustat"}, "group": "rx"}
SEPARATED = {"time": [1, 2], "status": [1, 0], "arm": ["B", "A"]}


def cox(**options):
    return {"step": "cox", **options}


def coefficient(results, term, statistic="estimate"):
    return results.value(table="coefficients", term=term, statistic=statistic)


def veteran(work, **options):
    return work.run(cox(**options), example("veteran"), group="trt")


@pytest.mark.parametrize("ties", ["breslow", "exact_discrete"])
def test_firth_by_algebra(work, ties):
    # With p = r/(1 + r), the penalised likelihood is p·√(p(1 - p)), which peaks at p = 3/4.
    results = work.run(cox(firth=True, ties=ties), SEPARATED)
    assert coefficient(results, "arm=B") == approx(math.log(3))
    assert coefficient(results, "arm=B", "se") == approx(math.sqrt(16 / 3))
    assert results.value(statistic="loglik") == approx(math.log(0.75 * math.sqrt(3 / 16)))


def test_profile_limits_of_a_penalised_likelihood(work):
    results = work.run(cox(firth=True, ci="profile"), SEPARATED)
    p = np.array([r / (1 + r) for r in estimate(results, table="hazard_ratios")])
    loglik = np.log(p * np.sqrt(p * (1 - p)))
    assert 2 * (loglik[0] - loglik[1:]) == approx([3.841458820694124] * 2)


def test_an_infinite_estimate_keeps_its_one_profile_limit(work):
    ratio, lower, upper = estimate(work.run(cox(ci="profile"), SEPARATED), table="hazard_ratios")
    assert (ratio, upper) == (None, None)
    assert -2 * math.log(lower / (1 + lower)) == approx(3.841458820694124)


@pytest.mark.parametrize("ci", ["wald", "profile"])
def test_a_contrast_is_a_coefficient_under_another_reference(work, ci):
    contrasts = {"c": {"this": {"celltype": "squamous"}, "versus": {"celltype": "large"}}}
    step = cox(terms=["celltype", "karno"], ci=ci)
    found = estimate(veteran(work, **step, contrasts=contrasts), table="contrasts")
    top = {"variables": {"celltype": {"reference": "large"}}}
    moved = work.run(step, example("veteran"), group="trt", top=top)
    assert found == approx(estimate(moved, table="hazard_ratios", term="celltype=squamous"))


def test_a_contrast_at_a_time(work):
    contrasts = {"c": {"this": {"karno": 70}, "versus": {"karno": 60}, "at": 50}}
    results = veteran(work, terms="karno", time_interactions={"karno": "log"}, contrasts=contrasts)
    slope = coefficient(results, "karno") + math.log(50) * coefficient(results, "karno:log(t)")
    assert estimate(results, table="contrasts")[0] == approx(math.exp(10 * slope))


def test_the_best_cut_is_the_one_that_r_finds(work):
    step = cox(terms="karno", piecewise={"karno": "best"})
    results = work.run(step, example("veteran"), group=None)
    assert results.value(table="cut") == 82
    assert results.value(statistic="loglik") == approx(-474.1134671)
    assert coefficient(results, "karno@(82,inf)") is not None
    assert any("optimistic" in text for text in results.warnings)


def test_periods_are_compared(work):
    results = work.run(cox(piecewise={"trt": 100}), example("veteran"), group="trt")
    early, late = values(results, "estimate", table="coefficients")
    variance = sum(se**2 for se in values(results, "se", table="coefficients"))
    assert results.value(table="periods", statistic="chisq") == approx(
        (early - late) ** 2 / variance
    )


def test_a_switch_is_start_stop_rows(work):
    data = pd.DataFrame(TRIAL).assign(day=[1, 4, 9, 2, 9, 3, 1, 7, 9, 2, 20, 5], had=[1, 1, 0] * 4)
    step = cox(terms=["on:age", "age"], switches={"on": {"at": "day", "when": "had == 1"}})
    moment = (data["day"] - 0.5).where(data["had"] == 1, 99)
    before = data.assign(on=0, entry=0, time=np.minimum(data["time"], moment))
    before["status"] *= data["time"] < moment
    rows = pd.concat([before, data.assign(on=1, entry=moment)[moment < data["time"]]])
    expected = work.run(cox(terms=["on", "on:age", "age"]), rows, endpoint={"entry": "entry"})
    found = values(work.run(step, data), "estimate", table="coefficients")
    assert None not in found
    assert found == approx(values(expected, "estimate", table="coefficients"))


def test_a_switch_is_converted_with_the_time(work):
    data = {**TRIAL, "wait": [1, None, 2, 6, None, 3, 1, 6, None, 2, None, 5]}
    step = cox(switches={"on": "wait"})
    in_weeks = work.run(step, data, endpoint={"unit": "days", "report_in": "weeks"})
    assert numbers(in_weeks) == approx(numbers(work.run(step, data)))


def test_a_prediction_follows_an_effect_that_changes(work):
    data = {"time": [1, 2, 3, 4, 5, 6, 7, 8], "status": 1, "arm": list("ABABBABA")}
    predict = {"times": [5], "profiles": {"b": {"arm": "B"}}}
    results = work.run(cox(piecewise={"arm": 3}, predict=predict), data)
    r, s = values(results, "estimate", table="hazard_ratios")
    hazard = r / (4 + 4 * r) + r / (3 + 4 * r) + r / (3 + 3 * r) + s / (2 + 3 * s) + s / (2 + 2 * s)
    assert estimate(results, table="predicted")[0] == approx(math.exp(-hazard))


def test_no_prediction_for_an_empty_level_or_past_follow_up(work):
    predict = {"times": [5, 19], "profiles": {"a": {"arm": "A"}, "c": {"arm": "C"}}}
    results = work.run(cox(predict=predict), top={"variables": {"arm": {"levels": list("ABC")}}})
    assert estimate(results, term="a", at=5)[0] < 1
    assert "past the end" in note(results, term="a", at=19, statistic="estimate")
    assert "does not vary" in note(results, term="c", at=5, statistic="estimate")


def test_residuals_are_rs(work):
    step = cox(terms="age", residuals=["martingale", "deviance", "dfbeta"], check_ph=True)
    survplan.run(
        work.plan(step, example("ovarian"), **OVARIAN), output=work.folder / "out", formats="html"
    )
    listing = {
        name: pd.read_csv(work.folder / "out" / "curves" / f"main-cox-{name}.csv")
        for name in ("residuals", "dfbeta", "schoenfeld")
    }

    def first_three(name, column):
        rows = listing[name]
        return rows[column][rows["term"] == "age" if "term" in rows else rows.index].tolist()[:3]

    assert first_three("residuals", "row") == [1, 2, 3]
    assert first_three("residuals", "martingale") == approx(
        [0.8182242102, 0.4445774888, 0.6949881875]
    )
    assert first_three("residuals", "deviance") == approx(
        [1.3317335057, 0.5356280139, 0.9923876120]
    )
    assert first_three("dfbeta", "dfbeta") == approx(
        [0.0039102433741, 0.0049085636991, -0.0005663619496]
    )
    assert first_three("schoenfeld", "scaled_residual") == approx(
        [0.2046738603, 0.2726554448, 0.1226422757]
    )
    assert len(list((work.folder / "out" / "figures").iterdir())) == 6


def moves(results):
    return [(row.term, row.value) for row in results.select(table="selection", statistic="entered")]


CANDIDATES = ["karno", "celltype", "age", "diagtime", "prior"]


def test_backward_selection_removes_by_wald_tests(work):
    results = veteran(work, terms=CANDIDATES, select={"method": "backward", "force": "age"})
    assert moves(results) == [("diagtime", 0), ("prior", 0)]
    assert results.value(table="selection", at=1, statistic="p") == approx(0.9928980864)  # R's
    final = veteran(work, terms=CANDIDATES[:3])
    assert values(results, "estimate") == approx(values(final, "estimate"))


@pytest.mark.parametrize("method", ["forward", "stepwise"])
def test_terms_enter_by_score_tests(work, method):
    results = veteran(work, terms=CANDIDATES, select=method)
    assert moves(results) == [("karno", 1), ("celltype", 1)]
    assert results.value(table="selection", at=1, statistic="chisq") == approx(46.74846293)  # R's
    assert results.value(statistic="loglik") == approx(-474.91451)


def test_selection_keeps_the_hierarchy(work):
    terms = ["karno", "celltype", "prior", "trt:prior"]
    kept = veteran(work, terms=terms, select={"method": "backward", "stay": 0.2})
    assert moves(kept) == []
    assert kept.value(table="effects", term="prior", statistic="p") > 0.05
    assert moves(veteran(work, terms=terms, select="backward")) == [("trt:prior", 0), ("prior", 0)]
    forward = veteran(work, terms=terms, select={"method": "forward", "enter": 0.2})
    assert ("trt:prior", 1) not in moves(forward)


def test_stepwise_selection_ends_when_it_circles(work):
    select = {"method": "stepwise", "enter": 0.9, "stay": 0.01}
    assert moves(veteran(work, terms="age", select=select)) == [("age", 1), ("age", 0)]


def test_selection_can_leave_nothing(work):
    results = work.run(cox(terms="age", select="backward", check_ph=True), group=None)
    assert results.value(table="selected") == 0
    assert not results.select(table="coefficients")


def test_the_prentice_williams_peterson_model_is_rs(work):
    data = example("cgd")
    data["number"] = np.minimum(data.groupby("id").cumcount() + 1, 3)
    options = {"endpoint": {"entry": "entry"}, "dataset": {"subject": "id"}, "strata": "number"}
    results = work.run(cox(robust=True), data, **options)
    assert coefficient(results, "arm=rIFN-g") == approx(-0.8788852199)
    assert coefficient(results, "arm=rIFN-g", "se") == approx(0.2799158179)
    assert any("robust: true" in text for text in work.run("cox", data, **options).warnings)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_weights_unit_does_not_matter(work, factor):
    def fitted(weights):
        results = work.run(cox(terms="age", check_ph=True), {**TRIAL, "w": weights}, weight="w")
        assert "weighted" in note(results, term="likelihood_ratio", statistic="p")
        return values(results, "p") + values(results, "se")

    weights = np.arange(1.0, 13)
    assert fitted(weights * factor) == approx(fitted(weights))


def test_a_zero_weight_is_counted(work):
    results = work.run("cox", {**TRIAL, "w": [0] + [1] * 11}, weight="w")
    assert results.value(term="zero_weight") == 1


@pytest.mark.parametrize("convention", ["sas", "r"])
def test_clusters_that_are_the_groups_give_no_variance(work, convention):
    results = work.run(cox(cluster="arm"), top={"convention": convention})
    assert coefficient(results, "arm=B") is not None
    assert "clusters" in note(results, table="coefficients", statistic="se")


@pytest.mark.parametrize(
    "options",
    [
        {"ties": "exact_discrete"},
        {"ties": "exact_marginal", "ci": "profile"},
        {"firth": True},
        {"robust": True, "check_ph": True},
        {"time_interactions": {"age": "log"}},
    ],
    ids=str,
)
def test_scale_and_origin_matter_to_no_test(work, options):
    data = pd.DataFrame(TRIAL).assign(time=lambda d: d["time"] // 2)
    step = cox(terms="age", **options)
    expected = values(work.run(step, data), "p")
    assert None not in expected
    for age in (data["age"] * 1e6, data["age"] + 1e9):
        assert values(work.run(step, data.assign(age=age)), "p") == approx(expected)


def contrast(this, versus, **more):
    return {"contrasts": {"c": {"this": this, "versus": versus, **more}}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ties": "exact_discrete", "cluster": "site"}, "exact ties cannot go with a robust"),
        ({"ci": "profile", "robust": True}, "profile limits cannot"),
        ({"robust": False, "cluster": "site"}, "needs the robust variance"),
        ({"firth": True, "check_ph": True}, "cannot go with firth"),
        ({"terms": "arm*age"}, "with a colon"),
        ({"terms": "arm:age"}, "needs the term age too"),
        ({"time_interactions": {"amr": "log"}}, "amr is not in the model"),
        ({"piecewise": {"arm": [5, 3]}}, "must increase"),
        ({"piecewise": {"arm": "bset"}}, "did you mean best"),
        ({"switches": {"arm": "age"}}, "is the group"),
        ({"switches": {"on": "wiat"}}, "wiat"),
        ({"terms": "age", "select": {"method": "backward", "enter": 0.1}}, "does not use this"),
        ({"terms": "age", "select": {"method": "forward", "force": "agee"}}, "did you mean age"),
        (contrast({"arm": "C"}, {"arm": "A"}), "C is not a level of arm"),
        (contrast({"arm": "A"}, {"arm": "A"}), "different values"),
        ({"terms": ["age", "arm:age"], **contrast({"arm": "B"}, {"arm": "A"})}, "depends on age"),
        ({"piecewise": {"arm": 5}, **contrast({"arm": "B"}, {"arm": "A"})}, "give a time under at"),
        ({"terms": "age", "predict": {"profiles": {"p": {"arm": "A"}}}}, "give a value for age"),
        (
            {"terms": "age", "predict": {"profiles": {"p": {"arm": "A", "age": "old"}}}},
            "old is not a number",
        ),
    ],
)
def test_refusals(work, options, message):
    assert message in work.refusal(cox(**options))


def test_log_time_refuses_an_event_at_zero(work):
    data = {**TRIAL, "time": [0, *TRIAL["time"][1:]]}
    assert "has no log" in work.refusal(cox(time_interactions={"arm": "log"}), data)


def test_codes_as_a_number_draw_a_warning_unless_meant(work):
    data, step = {**TRIAL, "race": [0, 1, 2] * 4}, cox(terms="race")
    assert any(
        "race has only the values 0, 1, 2" in warning for warning in work.run(step, data).warnings
    )
    meant = work.run(step, data, top={"variables": {"race": {"continuous": True}}})
    assert not any("race" in text for text in meant.warnings)


def test_adjusting_for_a_constant_gives_nelson_aalen(work):
    steps = [
        {"step": "adjusted_survival", "terms": "same", "times": [10]},
        {"step": "nelson_aalen", "times": [10]},
    ]
    results = work.run(steps, {**TRIAL, "same": 1})
    for statistic in ("estimate", "se"):
        adjusted, plain = (
            values(results, statistic, table="survival", step=step["step"]) for step in steps
        )
        assert adjusted == approx(plain)
    assert results.value(table="difference", statistic="se") == approx(math.hypot(*plain))


def test_fine_gray_needs_a_competing_event(work):
    assert "no competing event" in work.refusal("fine_gray")
