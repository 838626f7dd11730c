import datetime
import hashlib

import pandas as pd
import pyreadstat
import pytest

import survplan
from tests.support import TRIAL, numbers, values

STEPS = ["summary", "rank_test"]
CLEAN = (
    pd.DataFrame(TRIAL).assign(time=lambda d: d.time / 2).to_csv(index=False, lineterminator="\n")
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("time,status,arm\n", "has no rows"),
        ("time,status,arm\n1,1,A\n2,1\n", "row 2 under the header has 2 cells"),
        ('time,status,arm\n1,1,"A\n2,1,B\n', "never closed"),
        ("time,status,arm,time\n1,1,A,2\n", "2 columns named time"),
        ("time;status;arm\n1,500;1;A\n", 'decimal: ","'),
        ("time,status,arm\n1,1,é\n".encode("cp1252"), "encoding: cp1252"),
        ("time,status,arm\ninf,1,A\n", "time is inf in row 1"),
        ("Time,TIME,status,arm\n1,1,1,A\n", "no column time"),
    ],
)
def test_unreadable_files(work, content, message):
    assert message in work.refusal("summary", content)


def test_text_stays_text_and_numbers_sort_as_numbers(work):
    def groups(*arms):
        content = "time,status,arm\n" + "".join(f"1,1,{arm}\n" for arm in arms)
        return [
            row.group for row in work.run("summary", content).select(table="counts", statistic="n")
        ]

    assert groups("NA", "None", "EU") == ["EU", "NA", "None"]
    assert groups("007", "7") == ["007", "7"]
    assert groups("10", "2.0", "2") == ["2", "10"]


def test_doubtful_levels_draw_warnings(work):
    warnings = "\n".join(work.run("summary", {**TRIAL, "arm": ["Drug", "drug", "NA"] * 4}).warnings)
    assert 'differ only in case or spacing: "Drug", "drug"' in warnings
    assert "the text NA, which was taken as a level" in warnings
    assert "neither levels nor a reference" in warnings


def test_declared_missing_values(work):
    data = {**TRIAL, "time": [-99.0, *TRIAL["time"][1:]]}
    results = work.run("summary", data, dataset={"missing": ["-99"]}, missing="exclude")
    assert results.value(term="missing:time") == 1


def test_the_planned_hash_is_enforced(work):
    planned = {"sha256": hashlib.sha256(CLEAN.encode()).hexdigest()}
    assert len(work.run("summary", CLEAN, dataset=planned))
    assert "is not the planned data" in work.refusal("summary", CLEAN + "\n", dataset=planned)


@pytest.fixture
def adam():
    start = datetime.date(2020, 1, 1)
    frame = pd.DataFrame(TRIAL)
    days = [start + datetime.timedelta(time - 1) for time in frame["time"]]
    return frame.assign(CNSR=1.0 - frame["status"], STARTDT=start, ADT=days)


FROM_DATES = {"time": {"from": "STARTDT", "to": "ADT", "plus": 1}, "event": None, "censor": "CNSR"}


def test_xpt_with_zeros_and_dates(work, adam):
    expected = numbers(work.run(STEPS))
    path = work.folder / "adtte.xpt"
    pyreadstat.write_xport(adam, str(path), file_format_version=5)
    options = {"dataset": {"path": "adtte.xpt"}, "endpoint": FROM_DATES}
    assert numbers(work.run(STEPS, None, **options)) == expected
    whole = path.read_bytes()
    for lost in (7, 80):
        path.write_bytes(whole[:-lost])
        assert "cut short" in work.refusal(STEPS, None, **options)
    path.write_bytes(b"time,status")
    assert "not SAS XPORT" in work.refusal(STEPS, None, **options)


def test_a_dataframe_takes_the_files_place(work, adam):
    expected = numbers(work.run(STEPS))
    path = work.plan(STEPS, None, dataset={"path": "absent.csv"}, endpoint=FROM_DATES)
    frame = adam.assign(ADT=pd.to_datetime(adam["ADT"]), arm=adam["arm"].astype("category"))
    results = survplan.run(path, datasets={"data": frame.set_axis(range(50, 62))})
    assert numbers(results) == expected
    assert values(results, "events", table="counts") == [4, 3]
    with pytest.raises(survplan.SurvplanError, match="did you mean data"):
        survplan.run(path, datasets={"dat": frame})
