"""Expected values are from R's survreg (survival 3.5.3) or from algebra, unless a test says."""

import math

import numpy as np
import pandas as pd
import pytest

from survplan.stats.parametric.families import PARAMETERS
from tests.support import TRIAL, example, note, numbers, values

INTERVAL = {"time": None, "event": None, "interval": ["lower", "upper"]}
each_distribution = pytest.mark.parametrize("distribution", PARAMETERS)


def model(distribution, **options):
    return {"step": "parametric", "distribution": distribution, "figure": False, **options}


def fit_visits(work, distribution):
    return work.run(model(distribution), example("visits"), endpoint=INTERVAL, group="treat")


def coefficients(results, statistic="estimate"):
    return {
        row.term: row.value for row in results.select(table="coefficients", statistic=statistic)
    }


def why(results, term):
    return note(results, table="coefficients", term=term, statistic="estimate")


def trial(n=150):
    rng = np.random.default_rng(4)
    x, arm = rng.integers(-9, 10, n), rng.choice(["A", "B"], n)
    time = rng.weibull(1.3, n) * np.exp(2 + 0.05 * x + 0.4 * (arm == "B"))
    censor, site = rng.uniform(5, 30, n), rng.choice(["n", "s", "w"], n)
    columns = {"time": np.minimum(time, censor), "status": (time < censor).astype(int)}
    return pd.DataFrame({**columns, "arm": arm, "x": x, "site": site})


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        ("exponential", [-0.3978900152, 0.2606069638, 1, -184.9064147, -183.7203672]),
        ("weibull", [-0.2538728142, 0.1432298387, 0.5442082262, -173.6199374, -171.9983862]),
        ("lognormal", [-0.1266245501, 0.1642210476, 0.7385442536, -174.3568146, -174.0563843]),
        ("loglogistic", [-0.1779496665, 0.1607194308, 0.4258799994, -174.2176488, -173.6016169]),
    ],
)
def test_interval_censoring(work, distribution, expected):
    results = fit_visits(work, distribution)
    estimates, errors = coefficients(results), coefficients(results, "se")
    logliks = [results.value(statistic=name) for name in ("loglik_null", "loglik")]
    found = [estimates["treat=2"], errors["treat=2"], estimates["scale"], *logliks]
    assert found == pytest.approx(expected, rel=1e-7)
    ratio = results.value(statistic="chisq", term="likelihood_ratio")
    assert ratio == pytest.approx(2 * (expected[4] - expected[3]), abs=1e-6)


def test_weibull_ratios_and_medians(work):
    results = fit_visits(work, "weibull")
    assert values(results, "estimate", table="time_ratios") == pytest.approx([math.exp(-0.2538728)])
    ratio, se = (
        results.value(table="hazard_ratios", statistic=statistic)
        for statistic in ("estimate", "se")
    )
    assert [math.log(ratio), se / ratio] == pytest.approx([0.4664994059, 0.261524927])
    medians = values(results, "estimate", table="quantiles")
    assert medians == pytest.approx([35.16205098, 27.27838389])
    assert values(results, "se", table="quantiles") == pytest.approx([3.834351238, 2.549683217])


def test_generalized_gamma_against_a_likelihood_built_on_rs_pgamma(work):
    results = fit_visits(work, "generalized_gamma")
    expected = [-0.2604740655, 3.7905747192, 0.5180757325, 1.1283931162]
    assert list(coefficients(results).values()) == pytest.approx(expected)
    errors = [0.1426408903, 0.1736200177, 0.2493970653 * expected[2], 0.5780657416]
    assert list(coefficients(results, "se").values()) == pytest.approx(errors)
    assert results.value(statistic="loglik") == pytest.approx(-171.9723119)
    assert not results.select(table="hazard_ratios")


def test_weights_have_a_robust_variance(work):
    data = example("ovarian").assign(w=lambda frame: frame["age"] / 50)
    step, endpoint = (
        model("weibull", terms=["age", "rx:age"]),
        {"time": "futime", "event": "fustat"},
    )
    results = work.run(step, data, endpoint=endpoint, group="rx", weight="w")
    expected = [6.18906463951, -0.07315299699, -0.09477753622, 10.65340446697]
    assert list(coefficients(results).values())[:4] == pytest.approx(expected)
    # From the weighted dfbeta residuals. survreg's robust = TRUE leaves the weights out of them.
    errors = [4.42463620114, 0.0190732449, 0.07071096095, 1.22286324116]
    assert list(coefficients(results, "se").values())[:4] == pytest.approx(errors)
    assert results.value(statistic="loglik") == pytest.approx(-105.9268834)
    assert "weighted" in note(results, statistic="aic")
    assert "weighted" in note(results, statistic="p", term="likelihood_ratio")


def test_weights_with_counts_and_start_stop_rows(work):
    data = trial(40).assign(w=lambda frame: 1e-6 * (10 + frame["x"]), n=[1, 3] * 20, entry=0.0)
    repeated = data.loc[data.index.repeat(data["n"])]
    data = data.assign(USUBJID=range(40))
    halves = [data.assign(time=data["time"] / 2, status=0), data.assign(entry=data["time"] / 2)]
    step, endpoint = model("weibull", terms=["x"], figure=True), {"entry": "entry", "count": "n"}
    found = work.run(step, pd.concat(halves), endpoint=endpoint, weight="w")
    assert numbers(found) == pytest.approx(numbers(work.run(step, repeated, weight="w")))


def test_the_exponential_forgets_the_time_before_entry(work):
    data = example("visits")
    late = data.assign(lower=data["lower"] + 7, upper=data["upper"] + 7, entry=7)
    endpoint = INTERVAL | {"entry": "entry"}
    results = work.run(model("exponential", figure=True), late, endpoint=endpoint, group="treat")
    assert coefficients(results)["treat=2"] == pytest.approx(-0.3978900152)


def test_a_groups_curve_averages_its_subjects(work):
    data = trial(2000).assign(x=lambda frame: frame["x"] + np.arange(2000) / 2000)
    results = work.run(model("weibull", terms=["x"], times=[5]), data)
    fitted = coefficients(results)
    centre = fitted["intercept"] + fitted["x"] * data["x"][data["arm"] == "A"]

    def survival(time):
        return np.exp(-np.exp((math.log(time) - centre) / fitted["scale"])).mean()

    key = {"group": "A", "statistic": "estimate"}
    assert results.value(table="survival", **key) == pytest.approx(survival(5), rel=1e-10)
    assert survival(results.value(table="quantiles", **key)) == pytest.approx(0.5, rel=1e-10)


def test_covariates_that_change_give_no_curve(work):
    data = trial(40).assign(USUBJID=range(40), entry=0.0)
    early = data.assign(time=data["time"] / 2, status=0, x=0)
    rows = pd.concat([early, data.assign(entry=data["time"] / 2)])
    results = work.run(model("weibull", terms=["x"]), rows, endpoint={"entry": "entry"})
    assert coefficients(results)["x"] is not None
    assert "covariates change" in note(results, table="quantiles", group="A", statistic="estimate")


def test_a_gompertz_curve_that_levels_off_has_no_median(work):
    data = {"time": [1, 1, 2, 3, 5, *[60] * 15], "status": [1] * 5 + [0] * 15}
    results = work.run(model("gompertz"), data, group=None)
    assert coefficients(results)["shape"] < 0
    assert "does not pass" in note(results, table="quantiles", statistic="estimate")


@each_distribution
def test_the_units_and_origin_of_a_covariate_do_not_matter(work, distribution):
    data, step = trial(), model(distribution, terms=["x", "arm:x"], times=[5])
    plain = work.run(step, data)
    for factor, shift in ((1e6, 0), (1e-6, 0), (1, 1e9)):
        moved = work.run(step, data.assign(x=data["x"] * factor + shift))
        for statistic in ("estimate", "se"):
            for term in ("x", "arm=B:x"):
                expected = coefficients(plain, statistic)[term]
                assert coefficients(moved, statistic)[term] * factor == pytest.approx(expected)
            expected = values(plain, statistic, table="survival")
            assert values(moved, statistic, table="survival") == pytest.approx(expected)
        assert values(moved, "loglik") == pytest.approx(values(plain, "loglik"))


@each_distribution
def test_the_unit_of_time_moves_only_the_intercept(work, distribution):
    data, step = trial(), model(distribution, terms=["x"])
    expected = coefficients(work.run(step, data))
    expected["intercept"] += math.log(1e7) * (-1 if distribution == "gompertz" else 1)
    if distribution == "gompertz":
        expected["shape"] /= 1e7
    found = coefficients(work.run(step, data.assign(time=data["time"] * 1e7)))
    assert found == pytest.approx(expected, rel=1e-6, abs=0)


@each_distribution
def test_a_level_without_events_leaves_the_others_at_their_limits(work, distribution):
    data, step = trial(), model(distribution, terms=["x", "site"])
    data.loc[data["site"] == "w", "status"] = 0
    results = work.run(step, data)
    assert "infinite" in why(results, "site=w")
    assert "infinite" in note(results, table="effects", term="site", statistic="p")
    without = work.run(step, data[data["site"] != "w"])
    for statistic in ("estimate", "se"):
        expected = coefficients(without, statistic) | {"site=w": None}
        assert coefficients(results, statistic) == pytest.approx(expected)
    assert values(results, "loglik") == pytest.approx(values(without, "loglik"))


def test_a_reference_without_events_has_no_intercept(work):
    data = trial()
    data.loc[data["arm"] == "A", "status"] = 0
    results = work.run(model("weibull", terms=["x"]), data)
    assert [term for term, value in coefficients(results).items() if value is None] == [
        "arm=B",
        "intercept",
    ]
    assert [value is None for value in values(results, "estimate", table="quantiles")] == [
        True,
        False,
    ]
    assert "No estimate for arm=B" in work.html(model("weibull"), data)


def test_a_level_that_is_all_left_censored_is_infinite(work):
    data = example("visits")
    data.loc[data["treat"] == 2, ["lower", "upper"]] = [0, 9]
    results = work.run(model("lognormal"), data, endpoint=INTERVAL, group="treat")
    assert "infinite" in why(results, "treat=2")
    assert coefficients(results)["intercept"] is not None


def test_an_aliased_term_is_named_and_changes_nothing(work):
    data = trial().assign(z=lambda frame: (frame["x"] / 3 + 1).round(9))
    results = work.run(model("weibull", terms=["x", "z"]), data)
    assert "aliased" in why(results, "z")
    expected = coefficients(work.run(model("weibull", terms=["x"]), data))
    assert coefficients(results) == pytest.approx(expected | {"z": None})


def test_an_empty_reference_is_not_replaced(work):
    top = {"variables": {"site": {"levels": ["e", "n", "s", "w"]}}}
    results = work.run(model("weibull", terms=["site"]), trial(), top=top)
    assert [term for term, value in coefficients(results).items() if value] == ["arm=B", "scale"]


@each_distribution
def test_time_zero(work, distribution):
    data, step = trial(), model(distribution)
    extra = pd.DataFrame({"time": [0], "status": [0], "arm": ["A"]})
    censored = coefficients(work.run(step, pd.concat([data, extra])))
    assert censored == pytest.approx(coefficients(work.run(step, data)))
    results = work.run(step, pd.concat([data, extra.assign(status=1)]))
    if "scale" in PARAMETERS[distribution]:
        assert "time 0" in why(results, "arm=B")
    else:
        assert None not in coefficients(results).values()


def test_a_scale_that_collapses_is_named(work):
    results = work.run(model("weibull"), TRIAL | {"time": [5] * 12})
    assert "no finite estimate was found for the scale" in why(results, "arm=B")


@pytest.mark.parametrize("distribution", [name for name, own in PARAMETERS.items() if own])
def test_one_inspection_time_cannot_give_a_shape(work, distribution):
    data = {"lower": [0] * 3 + [5] * 7, "upper": [5] * 3 + [None] * 7}
    results = work.run(model(distribution), data, endpoint=INTERVAL, group=None)
    assert "did not converge" in why(results, "intercept")


@pytest.mark.parametrize("distribution", ["weibull", "gompertz"])
def test_one_sided_tests_follow_the_hazard(work, distribution):
    top = {"variables": {"arm": {"levels": ["A", "B"]}}}
    both = work.run(model(distribution, terms=["x"]), trial(), top=top)
    step = model(distribution, terms=["x"], alternative="lower_hazard")
    lower = work.run(step, trial(), top=top)
    assert both.value(table="hazard_ratios", term="arm=B", statistic="estimate") < 1
    halves = [p / 2 for p in values(both, "p", term="arm=B")]
    assert values(lower, "p", term="arm=B") == pytest.approx(halves)
    assert values(lower, "p", term="x") == values(both, "p", term="x")


@pytest.mark.parametrize(
    ("distribution", "name"),
    [("weibull", "scale"), ("lognormal", "intercept"), ("gompertz", "shape")],
)
def test_a_covariate_may_not_take_a_parameters_name(work, distribution, name):
    message = work.refusal(model(distribution, terms=[name]), TRIAL | {name: TRIAL["age"]})
    assert f"{name} names one of the model's parameters" in message


def test_too_many_columns_are_refused(work):
    data = trial().assign(
        a=[f"a{i % 40}" for i in range(150)], b=[f"b{i % 30}" for i in range(150)]
    )
    assert "the limit is 1000" in work.refusal(model("weibull", terms=["a", "b", "a:b"]), data)


def test_an_empty_cell_leaves_no_main_effect(work):
    data = example("veteran").query("trt == 1 or celltype != 'adeno'")
    step = {"step": "parametric", "distribution": "weibull", "terms": ["celltype", "trt:celltype"]}
    results = work.run(step, data, group="trt")
    assert results.value(table="time_ratios", term="trt=2", statistic="estimate") is None
