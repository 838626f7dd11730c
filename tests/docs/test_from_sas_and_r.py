"""Every plan line of the table from SAS and R calls runs, and gives numbers."""

import re

import numpy as np
import pytest
import yaml

from tests.docs.pages import text_of
from tests.support import example


def lines_in(text):
    return [yaml.safe_load(code) for code in re.findall(r"`(.*?)`", text)]


def rows():
    """Each row's plan lines, where those that are not steps go, and its section's endpoint."""
    for section in text_of("docs/from-sas-and-r.md").split("\n## "):
        endpoint = re.search(r"The endpoint has (`.*?`)", section)
        for row in re.findall(r"^\| ?(?!SAS \||-)(.*) \|$", section, re.MULTILINE):
            _, _, plan, *under = (item.strip() for item in row.split("|"))
            if plan != "plan":
                place = under[0] if under else "the analysis"
                yield pytest.param(plan, place, endpoint[1] if endpoint else "", id=plan)


@pytest.fixture(scope="module")
def trial():
    data = example("veteran")
    row = np.arange(len(data))
    return data.assign(
        arm=data.trt.map({1: "Standard", 2: "Test"}),
        AVAL=data.time,
        CNSR=1 - data.status,
        start=data.time // 4,
        left=data.time // 30 * 30,
        right=(data.time // 30 * 30 + 30).where(data.status == 1),
        cause=data.status * (1 + (row % 3 == 0)),
        wait=np.where(row % 2, 20, np.nan),
        site=np.where(row % 2, "A", "B"),
        centre=row % 20,
        dose=row % 3 * 10,
        n=1 + row % 2,
        w=1 + row % 4 / 4,
    )


@pytest.mark.parametrize(("plan", "place", "endpoint"), list(rows()))
def test_the_plan_line_runs(work, trial, plan, place, endpoint):
    lines = lines_in(plan)
    assert lines
    parts = {"the endpoint": {}, "the analysis": {}, "`variables`": {}}
    for line in lines_in(endpoint):
        parts["the endpoint"] |= line
    for line in (item for item in lines if "step" not in item):
        parts[place] |= line
    endpoint, analysis, variables = parts.values()
    if "interval" in endpoint:
        endpoint |= {"time": None, "event": None}
    if "censor" in endpoint:
        endpoint["event"] = None
    steps = [item for item in lines if "step" in item] or [
        {"step": "cox", "terms": list(variables)}
    ]
    if steps[0]["step"] == "power":  # it reads no data
        analysis["group"] = None
    top = {"seed": 1, "variables": variables}
    results = work.run(steps, trial, endpoint=endpoint, top=top, **analysis)
    for step in steps:
        assert any(
            item.value for item in results.select(step=step["step"]) if item.table != "subjects"
        )
