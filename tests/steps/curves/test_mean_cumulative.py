import math

import pandas as pd
import pytest

import survplan
from tests.support import SPECS, estimate, note, values

STATUS = {"column": "status", "occurred": [1], "competing": [2], "censored": [0]}
START_STOP = {"entry": "entry", "event": STATUS}
Z = 1.959963984540054


def histories(*rows):
    return pd.DataFrame(rows, columns=["USUBJID", "arm", "entry", "time", "status"])


# Followed alike to time 5, with 3, 1 and 0 events.
COMPLETE = histories(
    ("a", "A", 0, 1, 1),
    ("a", "A", 1, 2, 1),
    ("a", "A", 2, 5, 1),
    ("b", "A", 0, 2, 1),
    ("b", "A", 2, 5, 0),
    ("c", "A", 0, 5, 0),
)
# The same events, but c dies at 1.5 and b at 3.
DEATHS = COMPLETE.assign(time=[1, 2, 5, 2, 3, 1.5], status=[1, 1, 1, 1, 2, 2])


def step(**options):
    return {"step": "mean_cumulative", "times": [5], **options}


def mean_and_se(results, table="mean", **key):
    return [results.value(table=table, statistic=name, **key) for name in ("estimate", "se")]


def test_the_cgd_trial_agrees_with_r():
    """survfit(Surv(entry, time, status) ~ arm, id = id): cumhaz and std.chaz."""
    results = survplan.run(SPECS / "cgd.yaml")
    assert values(results, "estimate", table="mean", at=300) == pytest.approx(
        [0.892971559174, 0.279480206623]
    )
    assert values(results, "se", table="mean", at=300) == pytest.approx(
        [0.168189178984, 0.0730211274391]
    )
    assert not results.warnings


def test_without_censoring_it_is_the_sample_mean(work):
    mean, se = 4 / 3, math.sqrt(25 + 1 + 16) / 9
    results = work.run([step(), step(id="linear", ci="linear")], COMPLETE, endpoint=START_STOP)
    assert mean_and_se(results, step="linear") == pytest.approx([mean, se])
    assert estimate(results, step="linear") == pytest.approx([mean, 0, mean + Z * se])
    factor = math.exp(Z * se / mean)
    assert estimate(results, step="mean_cumulative") == pytest.approx(
        [mean, mean / factor, mean * factor]
    )


def test_a_terminal_event_keeps_the_dead_in_the_sample_mean(work):
    results = work.run(step(competing="terminal"), DEATHS, endpoint=START_STOP)
    assert mean_and_se(results) == pytest.approx([4 / 3, math.sqrt(42) / 9])


def test_by_default_a_competing_event_is_censored_and_the_report_says_so(work):
    results = work.run(step(), DEATHS, endpoint=START_STOP)
    assert values(results, "estimate") == pytest.approx([1 / 3 + 2 / 2 + 1 / 1])
    assert "overstates" in work.html(step(), DEATHS, endpoint=START_STOP)


def test_once_all_have_died_the_mean_is_known_for_ever(work):
    data = DEATHS.assign(status=[1, 1, 2, 1, 2, 2])
    steps = [step(times=[9], competing="terminal"), step(id="censored", times=[9])]
    results = work.run(steps, data, endpoint=START_STOP)
    assert mean_and_se(results, step="mean_cumulative") == pytest.approx([1, math.sqrt(2) / 3])
    assert "past the end" in note(results, step="censored", statistic="estimate")


def test_one_subject_has_no_limits(work):
    results = work.run(step(times=[0.5, 5]), COMPLETE[:3], endpoint=START_STOP)
    assert estimate(results, at=0.5) == [0, 0, 0]
    assert mean_and_se(results, at=5) == [3, 0]
    assert "no variance" in note(results, at=5, statistic="lower")


def test_a_difference_adds_the_variances(work):
    other = histories(("d", "B", 0, 4, 1), ("d", "B", 4, 5, 0), ("e", "B", 0, 5, 0))
    results = work.run(step(difference=True), pd.concat([COMPLETE, other]), endpoint=START_STOP)
    gap, se = 1 / 2 - 4 / 3, math.sqrt(42 / 81 + 1 / 8)
    assert mean_and_se(results, "difference", group="B", versus="A") == pytest.approx([gap, se])
    assert values(results, "p") == pytest.approx([math.erfc(-gap / se / math.sqrt(2))])


def test_groups_that_share_a_subject_have_no_test(work):
    results = work.run(step(difference=True), COMPLETE.assign(arm=[*"AABAAB"]), endpoint=START_STOP)
    assert "both groups" in note(results, table="difference", statistic="p")


def test_the_whole_curve_is_written(work):
    work.html(step(), COMPLETE, endpoint=START_STOP)
    curve = pd.read_csv(work.folder / "out" / "curves" / "main-mean_cumulative-mean.csv")
    assert curve["time"].tolist() == [1, 2, 5]
    assert curve["estimate"].tolist() == pytest.approx([1 / 3, 1, 4 / 3])
    assert (curve["se"] ** 2).tolist() == pytest.approx([6 / 81, 2 / 9, 42 / 81])


def test_warnings(work):
    def warnings(data):
        return " ".join(work.run(step(), data, endpoint=START_STOP).warnings)

    assert "each row was taken as a subject" in warnings(COMPLETE.drop(columns="USUBJID"))
    assert "nobody is at risk from 1 to 2" in warnings(COMPLETE.iloc[[0, 2]])
    assert "nobody is at risk from 0 to 1" in warnings(COMPLETE.iloc[[1, 2]])


def test_refusals(work):
    terminal, data = step(competing="terminal"), COMPLETE.assign(n=[1, 2, 1, 1, 1, 1], site="n")
    assert "no competing event" in work.refusal(terminal)
    revived = data.assign(status=[2, 1, 1, 1, 0, 0])
    assert "terminal event (rows: 2)" in work.refusal(terminal, revived, endpoint=START_STOP)
    assert "same count" in work.refusal(step(), data, endpoint={**START_STOP, "count": "n"})
    assert "needs times" in work.refusal(step(times=[], difference=True))
    assert "strata: []" in work.refusal(step(difference=True), strata=["site"])
