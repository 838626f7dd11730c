import datetime
import gzip
import json
import random
import re
import struct
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

import survplan
from survplan.data.datasets import read_table
from survplan.data.readers import child_process
from survplan.data.readers.dataframe import read_frame
from survplan.data.tables.dataset import DataError
from survplan.data.tables.file_source import Source
from survplan.plan.definitions import Dataset
from tests.data.readers.tables import all_cells, cells, read, refused
from tests.data.readers.writers import FILES, WRITERS, dataset_json, trial, write_xlsx
from tests.support import numbers

DATE = datetime.date
slow = pytest.mark.slow


def trial_results(work, path, **arguments):
    plan = work.plan(
        ["summary", "rank_test", {"step": "cox", "terms": ["dose"]}],
        None,
        dataset={"path": str(path)},
        endpoint={"time": {"from": "STARTDT", "to": "ADT"}, "event": None, "censor": "CNSR"},
        where='not missing(dose) and (region == "NA" or site == "007" or ADT > STARTDT + 12)',
        strata="site",
    )
    return numbers(survplan.run(plan, **arguments))


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[slow] * name.endswith(("1904.xls", "zsav"))) for name in WRITERS],
)
def test_one_data_set_in_every_format(work, name, monkeypatch):
    path, tables = work.folder / name, []
    WRITERS[name](trial(), path)

    def keeping(*arguments):
        tables.append(read_table(*arguments))
        return tables[-1]

    monkeypatch.setattr("survplan.data.datasets.read_table", keeping)
    monkeypatch.setattr("survplan.data.tables.dataset.Table.close", lambda _: None)
    assert trial_results(work, path) == trial_results(work, FILES / "trial.csv")
    written = pd.read_csv(FILES / "trial.csv", dtype=str, keep_default_na=False)
    assert all_cells(tables[0]) == {name: [x or None for x in written[name]] for name in written}


def test_the_same_data_set_as_a_dataframe(work):
    expected = trial_results(work, FILES / "trial.csv")
    assert trial_results(work, "absent.csv", datasets={"data": trial()}) == expected


@pytest.mark.parametrize(
    "name",
    [name if name.endswith("json") else pytest.param(name, marks=slow) for name in WRITERS],
)
def test_a_file_cut_short_is_refused(tmp_path, name):
    WRITERS[name](trial(), path := tmp_path / name)
    whole = path.read_bytes()
    for kept in (0, 10, len(whole) // 2, len(whole.rstrip(b"\0 ")) - 90):
        path.write_bytes(whole[:kept])
        assert re.search("cut short|empty|is not", refused(path))


@slow
@pytest.mark.parametrize("name", WRITERS)
def test_damage_ends_in_a_table_or_a_refusal(tmp_path, name):
    WRITERS[name](trial(), path := tmp_path / name)
    whole, draw, n_refused = path.read_bytes(), random.Random(name), 0
    whole = gzip.decompress(whole) if name.endswith("rds") else whole
    filled = [index for index, byte in enumerate(whole) if byte not in b"\0 "]
    for _ in range(300 if name.endswith("json") else 15):
        content = bytearray(whole)
        for index in draw.sample(filled, draw.choice([1, 3, 20])):
            content[index] = draw.choice([0, 127, 255, draw.randrange(256)])
        path.write_bytes(content)
        try:
            table = read(path)
            assert all(len(column) == table.n_rows for column in all_cells(table).values())
        except DataError:
            n_refused += 1
    assert n_refused


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("os.abort()", "made the reader crash"),
        ("raise SystemExit('bad page')", r"damaged or cut short \(bad page\)"),
        pytest.param("time.sleep(60)", "still unread after 2 seconds", marks=slow),
        pytest.param(
            "bytearray(1 << 30)",
            "past the limit",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps memory"),
        ),
    ],
)
def test_a_failing_library_leaves_the_process_alive(tmp_path, monkeypatch, body, message):
    (tmp_path / "failing.py").write_text(f"import os, time\ndef parse():\n    {body}\n")
    monkeypatch.setattr(child_process, "_BASE_SECONDS", 2 if "sleep" in body else 30)
    with pytest.raises(DataError, match=message):
        child_process.parse_in_child(str(tmp_path / "failing"), "data", 0)


def test_an_option_of_another_format_is_refused(tmp_path):
    (path := tmp_path / "data.parquet").write_bytes(b"PAR1")
    assert "sheet does not apply to a .parquet file" in refused(path, sheet="Data")


# Parquet and DataFrames

ZONED = pd.to_datetime(["2020-07-01", None]).tz_localize("Asia/Tokyo")
ARROW = {
    "single": (pa.array([0.1, 123456792.0], pa.float32()), ["0.1", "123456792"]),
    "id": (pa.array([2**53, 2**53 + 1]), ["9007199254740992", "9007199254740993"]),
    "decimal": (pa.array([Decimal("1.10"), None], pa.decimal128(20, 9)), ["1.1", None]),
    "long": (pa.array([Decimal(10**20 + 1), None]), ["100000000000000000001", None]),
    "coded": (pa.array([" 007", "NA"]).dictionary_encode(), ["007", "NA"]),
    "zoned": (pa.array(ZONED), ["2020-07-01", None]),
    "noon": (pa.array([datetime.datetime(1969, 1, 1, 12), None]), ["1969-01-01T12:00:00", None]),
    "wait": (pa.array([datetime.timedelta(1.5), None]), ["1.5", None]),
    "flag": (pa.array([True, None]), ["1", None]),
    "unknown": (pa.array([-99, 1]), [None, "1"]),
    "far": (pa.array([DATE(9999, 12, 31), DATE(2020, 1, 1)]), [None, "2020-01-01"]),
}
MISSING = ["-99", "9999-12-31"]


def test_parquet_types(tmp_path):
    data = pa.table({name: array for name, (array, _) in ARROW.items()} | {"nested": [[1], [2]]})
    parquet.write_table(data, path := tmp_path / "data.parquet", row_group_size=1)
    table = read(path, missing=MISSING)
    assert all_cells(table) == {name: expected for name, (_, expected) in ARROW.items()}
    assert table.detected["time zone of zoned"] == "Asia/Tokyo"
    assert table["noon"].dates.bad.tolist() == [True, False]
    assert "column nested holds lists" in refused(path, {"nested"})
    assert "nested" in read(path, {"single"}).names


@pytest.mark.parametrize("types", [None, pd.ArrowDtype])
def test_dataframe_types(types):
    frame = pa.table({name: array for name, (array, _) in ARROW.items()}).to_pandas(
        types_mapper=types
    )
    frame["mixed"] = pd.Series([1.5, "<1"], dtype=object)
    frame["huge"] = pd.Series([10**30, 1], dtype=object)
    frame["band"] = pd.cut([1, np.nan], [0, 2])
    frame["dates"] = pd.Series([DATE(2020, 1, 1), datetime.datetime(2020, 1, 1, 6)], dtype=object)
    contents = read_frame(frame, Source(b"", Dataset(path="absent.csv", missing=MISSING)))
    assert {name: cells(column) for name, column in contents.columns} == {
        **{name: expected for name, (_, expected) in ARROW.items()},
        "mixed": ["1.5", "<1"],
        "huge": [str(10**30), "1"],
        "band": ["(0, 2]", None],
        "dates": ["2020-01-01", "2020-01-01T06:00:00"],
    }


@slow
@pytest.mark.parametrize("name", ["data.parquet", "data.xpt", "data.xlsx", "data.json"])
def test_two_columns_of_one_name(tmp_path, name):
    path = tmp_path / name
    if name.endswith("parquet"):
        parquet.write_table(pa.table([[1], [2], [3]], names=["aa", "aa", "c"]), path)
    elif name.endswith("xlsx"):
        write_xlsx(path, {"Data": [["aa", "aa", "c"], [1, 2, 3]]})
    else:
        if name.endswith("xpt"):
            pyreadstat.write_xport(pd.DataFrame({"aa": [1], "bb": [2], "c": [3]}), path)
        else:
            kinds = dict.fromkeys(["aa", "bb", "c"], "integer")
            path.write_text(json.dumps(dataset_json(kinds, [[1, 2, 3]])))
        path.write_bytes(path.read_bytes().replace(b"bb", b"aa"))
    table = read(path, {"aa", "c"})
    assert cells(table["c"]) == ["3"]
    with pytest.raises(DataError, match="2 columns named aa"):
        table["aa"]


@slow
def test_parquet_that_expands_too_far(tmp_path):
    path = tmp_path / "data.parquet"
    rows = pa.chunked_array([pa.nulls(10**6, pa.int8())] * 12)
    text = pa.DictionaryArray.from_arrays(np.zeros(10**4, "i4"), ["x" * 10**5])
    for column in (rows, text):
        parquet.write_table(pa.table({"a": column}), path, compression="zstd", store_schema=False)
        assert "is past the limit" in refused(path)


# SAS, Stata and SPSS


def test_spss_labels_and_user_missing_values(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"sex": [1, 2, 9], "age": [-1, 50, -3], "site": ["a", "?", "b"]}),
        path := tmp_path / "data.sav",
        column_labels={"sex": "Sexe à la naissance"},
        variable_value_labels={"sex": {1: "Mâle", 2: "Female"}, "site": {"a": "Aachen"}},
        missing_ranges={"sex": [9], "age": [{"lo": -5, "hi": -1}], "site": ["?"]},
    )
    table = read(path)
    assert all_cells(table) == {
        "sex": ["1", "2", None],
        "age": [None, "50", None],
        "site": ["a", None, "b"],
    }
    assert table.labels == {"sex": "Sexe à la naissance"}
    assert table.value_labels == {"sex": {"1": "Mâle", "2": "Female"}, "site": {"a": "Aachen"}}
    assert table.detected["encoding"] == "utf-8"


def test_stata_special_missing_values_and_date_formats(tmp_path):
    pyreadstat.write_dta(
        pd.DataFrame({"grade": [1, "a"], "day": [366, 0], "month": [12, 0]}),
        path := tmp_path / "data.dta",
        missing_user_values={"grade": ["a"]},
        variable_value_labels={"grade": {1: "Mild", "a": "Refused"}},
        variable_format={"day": "%tdDD/NN/CCYY", "month": "%tm"},
    )
    table = read(path)
    assert all_cells(table) == {
        "grade": ["1", None],
        "day": ["1961-01-01", "1960-01-01"],
        "month": ["12", "0"],
    }
    assert table.value_labels == {"grade": {"1": "Mild"}}


def test_xpt_special_missing_values_dates_and_code_page(tmp_path):
    frame = pd.DataFrame({"x": [1.0, 0], "day": [366, 0], "at": [86400, 0], "arm": ["caf?", "b"]})
    formats = {"day": "WORDDATE18.", "at": "DTDATE9."}
    pyreadstat.write_xport(
        frame, path := tmp_path / "data.xpt", column_labels={"x": "caf?"}, variable_format=formats
    )
    ibm_one, special = b"\x41\x10" + bytes(6), b"A" + bytes(7)
    path.write_bytes(path.read_bytes().replace(b"caf?", b"caf\xe9").replace(ibm_one, special))
    assert "encoding: cp1252" in refused(path)
    assert "labels of column x cannot be decoded" in read(path, {"x"}).warnings[0]
    table = read(path, encoding="cp1252")
    assert table.labels == {"x": "café"}
    assert all_cells(table) == {
        "x": [None, "0"],
        "day": ["1961-01-01", "1960-01-01"],
        "at": ["1960-01-02", "1960-01-01"],
        "arm": ["café", "b"],
    }


def test_a_declared_row_count_past_the_limit(tmp_path):
    pyreadstat.write_sav(pd.DataFrame({"x": [1.0]}), path := tmp_path / "data.sav")
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 80, 10**8)
    path.write_bytes(content)
    assert "100,000,000 rows, is past the limit" in refused(path)


@slow
def test_a_wide_xpt_file(tmp_path):
    frame = pd.DataFrame({f"c{index}": [index] for index in range(600)})
    pyreadstat.write_xport(frame, path := tmp_path / "data.xpt")
    assert all_cells(read(path)) == {f"c{index}": [str(index)] for index in range(600)}


# R


def test_r_types():
    table = read(FILES / "kinds.rds")
    assert all_cells(table) == {
        "count": ["1", "2", "3"],
        "whole": ["1", None, "3"],
        "flag": ["1", None, "0"],
        "text": ["NA", None, "é"],
        "late_text": ["1e+05", None, "0.3"],
        "grade": ["10", None, "2"],
        "day": ["1969-12-31", None, "2020-02-29"],
        "midnight": ["2020-07-01", None, "2020-01-01"],
        "wait": ["1", None, "2.5"],
        "sex": ["1", None, None],
        "id": ["9007199254740993", None, "5"],
    }
    assert table.labels == {"sex": "Sex at birth"}
    assert table.value_labels == {"sex": {"1": "Male", "2": "Female"}}
    assert re.search("in weeks.*pair was left out.*never .* in row 2", " ".join(table.warnings))


@slow
def test_rds_refusals(tmp_path):
    assert "holds no data frame" in refused(FILES / "function.rds")
    assert "2,000,000,000 rows, is past the limit" in refused(FILES / "endless.rds")
    (path := tmp_path / "data.rds").write_bytes(gzip.compress(bytes(1 << 20)) * 200)
    assert "expands past the limit" in refused(path)
    path.write_bytes(gzip.compress(b"RDX3\nX\n"))
    assert "saveRDS" in refused(path)


# Dataset-JSON


def test_dataset_json_types(tmp_path):
    columns = {
        "dose": {"dataType": "decimal", "targetDataType": "decimal", "label": "Dose"},
        "id": "integer",
        "at": {"dataType": "datetime", "targetDataType": "integer"},
        "clock": {"dataType": "time", "targetDataType": "integer"},
        "partial": "date",
        "flag": "boolean",
    }
    rows = [
        ["1,234.50", 2**64 + 1, "2020-01-02T00:00:00+09:00", "01:00:30", "2020-01", True],
        ["", None, "2020-01-02T06:00", None, "2020-01-02", None],
    ]
    (path := tmp_path / "data.json").write_text(json.dumps(dataset_json(columns, rows)), "utf-16")
    table = read(path)
    assert all_cells(table) == {
        "dose": ["1234.5", None],
        "id": ["18446744073709551617", None],
        "at": ["2020-01-02", "2020-01-02T06:00:00"],
        "clock": ["3630", None],
        "partial": ["2020-01", "2020-01-02"],
        "flag": ["1", None],
    }
    assert table["partial"].dates.bad.tolist() == [True, False]
    assert table.labels == {"dose": "Dose"}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (dataset_json({"x": "integer"}, [[1]], records=2), "records is 2, but the file has 1 row"),
        (dataset_json({"x": "integer"}, [[1], [1, 2]]), "row 2 must be a list of 1 value"),
        (dataset_json({"x": "integer"}, [[1], [True]]), "dataType integer, but row 2 is true"),
        (dataset_json({"x": "decimal"}, [["1,5"]]), 'dataType decimal, but row 1 is "1,5"'),
        (dataset_json({"x": "date"}, [[21915]]), "dataType date, but row 1 is 21915"),
        (dataset_json({"x": "string"}, [["\ud800"]]), "not valid Unicode"),
        (dataset_json({}, [], datasetJSONVersion="1.0.0"), "export it as version 1.1"),
        ([{"x": 1}], "not CDISC Dataset-JSON"),
        ('{"rows": [], "rows": []}', "appears twice"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_dataset_json_refusals(tmp_path, document, message):
    path = tmp_path / "data.json"
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    assert message in refused(path, {"x"})
