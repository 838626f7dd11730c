"""A mutated plan, expression or data file gives results or a located error."""

import copy
import random

import pandas as pd
import pytest
import yaml

import survplan
from survplan.steps.registry import built_in_steps
from tests.steps.test_every_step import WHOLE, plan

ODD_VALUES = [
    *(
        None,
        True,
        "",
        " ",
        "x",
        "arm",
        "time",
        "site",
        "status",
        "nope",
        "a:b",
        "`",
        "<b>{{ 1 }}$x$",
        "é≥",
    ),
    *(
        0,
        1,
        -1,
        2,
        0.5,
        0.999999,
        1e-300,
        1e300,
        10**30,
        ".nan",
        ".inf",
        "2020-01-01",
        "best",
        "last_event",
    ),
    *([], {}, [0], [1, 1], [3, 2], [[1]], ["x", "site"], {"x": 1}, {"x": "log"}, [None], [{}]),
]
ODD_BYTES = [
    *(bytes([byte]) for byte in b",;\t\"'\n\r .-:[]{}#&*!|>0\x00\xff\xe9"),
    b"NA",
    b"1e999",
    b"sep=",
    b"\xef\xbb\xbf",
    b"1/2/2020",
    b"TRUE",
    b"1,5",
    b"",
]
TOKENS = [
    *(
        "x",
        "arm",
        "time",
        "day",
        "flag",
        "nope",
        '"A"',
        '""',
        '"2020-01-01"',
        "0",
        "1",
        "1e308",
        "1e999",
        "TRUE",
    ),
    *('date("2020-01-05")', "log(x)", "missing(day)", "(x > 60)", "(arm in ['A', 1])", "sqrt(-x)"),
]
OPERATORS = ["+", "-", "*", "/", "**", "==", "!=", "<", ">=", "and", "or", "and not", ",", "in"]

ROUNDS = pytest.mark.parametrize(
    "seeds",
    [range(40), pytest.param(range(40, 600), marks=pytest.mark.slow)],
    ids=["few", "many"],
)


def survives(path, seed, **options):
    """Whether it ran. Anything but a refusal with a place fails the test."""
    try:
        survplan.run(path, **options)
    except survplan.SurvplanError as error:
        assert all(problem.location for problem in error.problems), f"seed {seed}: {error}"
        return False
    except Exception as error:
        error.add_note(f"seed {seed}")
        raise
    return True


def mutated(content, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 40, len(content)])
        content = content[:start] + rng.choice([*ODD_BYTES, content[start:end] * 2]) + content[end:]
    return content


def places(tree):
    for key in list(tree) if isinstance(tree, dict) else range(len(tree)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from places(tree[key])


def some_plan(work, rng):
    step = rng.choice(built_in_steps())
    options = plan(step, WHOLE)
    return step, work.plan(**{**options, "steps": [rng.choice(options["steps"])]})


@ROUNDS
def test_a_plans_values(work, seeds):
    outcomes = set()
    for seed in seeds:
        step, path = some_plan(work, rng := random.Random(seed))
        tree = yaml.safe_load(path.read_text(encoding="utf-8"))
        (options,) = tree["analyses"][0]["steps"]
        unset = [(options, key) for key in step.options_model.model_fields]
        parent, key = rng.choice(rng.choice([list(places(tree)), list(places(options)), unset]))
        parent[key] = copy.deepcopy(rng.choice(ODD_VALUES))
        path.write_text(yaml.safe_dump(tree), encoding="utf-8")
        report = {"output": work.folder / "out", "formats": "html"} if seed % 5 == 0 else {}
        outcomes.add(survives(path, seed, **report))
    assert outcomes == {True, False}


@ROUNDS
@pytest.mark.parametrize("file", ["plan.yaml", "data.csv"])
def test_a_files_bytes(work, file, seeds):
    outcomes = set()
    for seed in seeds:
        _, path = some_plan(work, rng := random.Random(seed))
        work.data(mutated((work.folder / file).read_bytes(), rng), file)
        outcomes.add(survives(path, seed))
    # Few changes to its bytes leave a plan valid, so only the long round must meet one.
    assert outcomes >= ({True, False} if len(seeds) > 100 else {False})


def expression(rng, depth=2):
    if not depth or rng.random() < 0.25:
        return rng.choice(TOKENS)
    a, b, c = (expression(rng, depth - 1) for _ in range(3))
    return rng.choice(
        [f"{a} {rng.choice(OPERATORS)} {b}"] * 4
        + [f"ifelse({a}, {b}, {c})", f"min({a}, {b})", f"-({a})"]
    )


@ROUNDS
def test_expressions(work, seeds):
    days = [None, *pd.date_range("2020-01-01", periods=11).strftime("%Y-%m-%d")]
    work.data({**WHOLE, "day": days, "flag": ["TRUE", "FALSE", None] * 4})
    outcomes = set()
    for seed in seeds:
        text = expression(rng := random.Random(seed))
        uses = [
            {"where": text},
            {"group": "made"},
            {"steps": {"step": "cox", "terms": "made"}},
            {"endpoint": {"time": "made"}},
        ]
        top = {"variables": {"made": {"derive": text}}}
        outcomes.add(survives(work.plan(**{"data": None, "top": top, **rng.choice(uses)}), seed))
    assert outcomes == {True, False}
