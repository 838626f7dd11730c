"""The `power` step. Its qualification case holds the comparisons with rpact."""

import json
import math
import pickle

import numpy as np
import pytest
import yaml
from scipy import integrate, stats

import survplan
from survplan.stats.comparisons.rank_tests import EventTimes, RankWeight, rank_scores
from survplan.stats.trial_design.planned_trial import PiecewiseLinearCurve, PlannedArm, PlannedTrial
from survplan.stats.trial_design.power_simulation import (
    Batch,
    SimulatedDesign,
    rejections,
    trial_statistics,
)
from tests.simulations.harness import simulated_table
from tests.support import note, numbers, refusal, untagged, values

TRIAL = {
    "method": "lakatos",
    "solve_for": "power",
    "subjects": 400,
    "hazard_ratio": 0.7,
    "accrual": 12,
    "follow_up": 18,
    "control": {"median": 12, "loss_median": 80},
}
EVENTS = {"method": "schoenfeld"} | dict.fromkeys(["subjects", "accrual", "follow_up", "control"])
JOINED = {"survival": {6: 0.7, 30: 0.2}}
SIMULATED = {"method": "simulation", "trials": 200}


def plan(work, seed=1, **options):
    step = {
        key: value
        for key, value in {"step": "power", **TRIAL, **options}.items()
        if value is not None
    }
    top = {"format": 1, "title": "Design", "convention": "sas"} | ({"seed": seed} if seed else {})
    work.path.write_text(yaml.safe_dump({**top, "analyses": [{"id": "main", "steps": [step]}]}))
    return work.path


def run(work, **options):
    return survplan.run(plan(work, **options))


def solving(unknown, **options):
    return {"solve_for": unknown, unknown: None, "power": 0.8, **options}


def design(results, statistic, **key):
    return results.value(table="design", statistic=statistic, **{"group": "", **key})


def test_lakatos_gives_the_size_that_sas_prints(work):
    treated = {"survival": {1: 0.95, 2: 0.9, 3: 0.75, 4: 0.7, 5: 0.6}, "loss_median": 20}
    control = {"survival": {5: 0.5}, "loss_median": 10}
    options = solving("subjects", hazard_ratio=None, accrual=2, follow_up=3)
    results = run(work, **options, control=control, treated=treated)
    assert values(results, "subjects", table="design") == [456, 228, 228]


def test_the_closed_formulas(work):
    z = stats.norm.ppf(0.975) + stats.norm.ppf(0.8)
    results = run(work, **EVENTS, **solving("events", hazard_ratio=[0.5, 0.7]))
    assert design(results, "events", subset="hazard_ratio=0.7") == 247
    assert design(results, "events", subset="hazard_ratio=0.5") == 66
    results = run(work, **EVENTS | solving("events", method="freedman"))
    assert design(results, "events") == math.ceil((z * 1.7 / 0.3) ** 2)
    results = run(work, **EVENTS, **solving("hazard_ratio", events=300))
    assert design(results, "hazard_ratio") == pytest.approx(math.exp(-2 * z / 300**0.5), rel=1e-9)


@pytest.mark.parametrize("method", ["schoenfeld", "freedman", "lakatos"])
@pytest.mark.parametrize("unknown", ["subjects", "hazard_ratio", "accrual", "follow_up"])
def test_solving_undoes_the_power(work, method, unknown):
    power = design(run(work, method=method, sides=1), "power")
    results = run(work, **solving(unknown, method=method, sides=1, power=power))
    assert design(results, unknown) == pytest.approx(TRIAL[unknown], rel=1e-6)


@pytest.mark.parametrize("unknown", ["subjects", "events", "hazard_ratio", "accrual", "follow_up"])
def test_a_simulated_solution_has_the_power_by_formula(work, unknown):
    sought = "subjects" if unknown == "events" else unknown
    given = {"hazard_ratio": 0.4, "subjects": 60, "accrual": 6, "follow_up": 6}
    results = run(work, **given | SIMULATED | solving(unknown) | {sought: None})
    by_formula = design(run(work, **given | {sought: design(results, sought)}), "power")
    assert design(results, "power") >= 0.8
    assert abs(by_formula - 0.8) < 3 * math.sqrt(0.8 * 0.2 / 200)


def test_expected_events_integrate_the_density():
    curve = PiecewiseLinearCurve((0, 2, 3, 9), (1, 0.5, 0.5, 0.1), 0.6)
    arm = PlannedArm(curve, 0.1, 0.5)

    def observed(time, end, accrual):
        at = np.array([time])
        density = curve.hazard(at) * np.exp(-curve.cumulative_hazard(at) - 0.1 * time)
        return density[0] * (min((end - time) / accrual, 1) if accrual else 1)

    for accrual, end in [(4, 3.5), (4, 9), (0, 5)]:
        expected = integrate.quad(observed, 0, end, (end, accrual), points=[2, 3, 5])[0]
        found = PlannedTrial((arm, arm), accrual, 5).events_by(end)
        assert sum(found) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("weight", [RankWeight(), RankWeight(1), RankWeight(0, 0, 1)])
def test_stacked_trials_have_the_rank_tests_statistics(weight):
    event, censor = np.random.default_rng(1).integers(1, 9, (2, 5, 30)).astype(float)
    groups = np.arange(30) % 2
    tables = (simulated_table(*pair, groups) for pair in zip(event, censor, strict=True))
    expected = [rank_scores(EventTimes.of(table), weight).z(np.array([0, 1])) for table in tables]
    found = trial_statistics(np.minimum(event, censor), event <= censor, groups, weight)
    assert found == pytest.approx(expected)


def test_a_batch_is_pure_and_picklable():
    arms = (PlannedArm(PiecewiseLinearCurve((0, 2), (1, 0.3), ratio), 0, 0.5) for ratio in (1, 0.5))
    experiment = SimulatedDesign(
        PlannedTrial(tuple(arms), 1, 1), (30, 30), RankWeight(), "both", 1.96
    )
    batch = Batch(experiment, 100, np.random.default_rng(1))
    assert (
        0 < rejections(batch) == rejections(batch) == rejections(pickle.loads(pickle.dumps(batch)))
    )


def test_a_simulation_depends_on_its_seed_and_not_on_other_scenarios(work):
    alone = run(work, **SIMULATED, subjects=100)
    power = design(alone, "power")
    assert design(alone, "power_se") == pytest.approx(math.sqrt(power * (1 - power) / 200))
    assert (
        design(run(work, **SIMULATED, subjects=[50, 100]), "power", subset="subjects=100") == power
    )
    assert numbers(run(work, **SIMULATED, subjects=100, seed=2)) != numbers(alone)


@pytest.mark.parametrize(
    ("options", "why"),
    [
        (solving("subjects", hazard_ratio=1), "no difference between the arms"),
        (solving("subjects", hazard_ratio=1, **SIMULATED), "no difference between the arms"),
        (solving("subjects", hazard_ratio=0.999999), "more than 1,000,000,000 subjects"),
        (solving("follow_up", subjects=50), "does not reach 0.8 with any follow-up"),
        (solving("accrual", subjects=50, control=JOINED), "up to 12, where a curve ends"),
        (solving("hazard_ratio", subjects=2), "at any hazard ratio"),
        ({"control": {"median": 0.01}}, "use a smaller unit of time"),
        ({"accrual": 0, "follow_up": 0.01}, "shorter than one of Lakatos's steps"),
        ({"control": {"survival": {40: 1, 50: 0.5}}}, "no events are expected"),
    ],
)
def test_an_unreachable_target_says_why(work, options, why):
    assert why in note(run(work, **options), table="design", statistic="power")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"power": 0.8}, "power: this is what the step solves for"),
        ({"trials": 500}, "trials: lakatos simulates nothing"),
        ({"events": 100}, "events: only schoenfeld and freedman"),
        ({"method": "freedman", "test": "gehan"}, "freedman is for logrank"),
        ({"test": "peto"}, "lakatos has no weights for peto"),
        ({"treated": {"median": 20}}, "not both"),
        ({"method": "freedman", "hazard_ratio": None, "treated": JOINED}, "proportional hazards"),
        (EVENTS | {"events": 90, "accrual": 3}, "accrual: only events are counted"),
        (EVENTS | {"events": 90, "control": {"median": 3}}, "its curve has no effect"),
        ({"accrual": None}, "accrual: give this time"),
        ({"follow_up": "max"}, "max needs a curve of several points"),
        ({"follow_up": "long"}, "expected a time or max"),
        ({"follow_up": -1}, "-1 is not a time"),
        ({"follow_up": 19, "control": JOINED}, "a curve ends at 30"),
        ({"control": {"survival": {1: 0.5, 2: 0.6}}}, "survival rises at time 2"),
        ({"control": {"survival": {1: 50}}}, "did you mean 0.5?"),
        (solving("subjects", power=0.04), "must be above alpha"),
        ({"subjects": list(range(10, 200))}, "190 scenarios"),
        ({"subjects": 5, "allocation": [19, 1]}, "less than one subject"),
        ({"follow_up": 50_000}, "shorter than 20,000"),
        (SIMULATED | {"subjects": 10**6}, "a simulated trial may have 100,000"),
        (SIMULATED | {"subjects": 10**4, "trials": 10**6}, "ask for fewer trials"),
        (SIMULATED | {"seed": None}, "give the plan a seed"),
    ],
)
def test_refusals(work, options, message):
    assert message in refusal(plan(work, **options))


def test_coarse_steps_and_a_test_for_harm_are_pointed_out(work):
    path = plan(work, control={"median": 0.2}, accrual=0.2, follow_up=0.1, hazard_ratio=2, sides=1)
    survplan.run(path, output=work.folder / "out", formats="html")
    html = (work.folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "are coarse for this design" in html
    assert "the one-sided test is for harm" in html


def test_a_plan_without_data_is_locked_run_verified_and_mocked(work, command):
    path, out = plan(work, **SIMULATED, subjects=[40, 80]), work.folder / "out"
    assert command("lock", path).exit_code == 0
    assert command("run", path, "-o", out, "--locked", "--format", "ars").exit_code == 0
    assert command("verify", out).exit_code == 0
    assert numbers(survplan.run(out / "plan.resolved.yaml")) == numbers(survplan.run(path))
    methods = json.loads((out / "ars.json").read_text(encoding="utf-8"))["methods"]
    assert all("200 simulated trials" in method["description"] for method in methods)
    assert command("shell", path, "-o", work.folder / "shell", "--format", "html").exit_code == 0
    html = (work.folder / "shell" / "report.html").read_text(encoding="utf-8")
    assert "x.xxx" in untagged(html)


def test_the_analysis_around_it_changes_nothing(work):
    beside_data = work.run(
        {"step": "power", **TRIAL, "strata": []}, strata=["site"], endpoint_name="main"
    )
    assert numbers(beside_data) == numbers(run(work))
