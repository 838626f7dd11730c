"""Test files as R, SAS, Spark and data portals write them."""

import gzip
import hashlib
import json
import struct
import zlib

import pandas as pd
import pyreadstat
import pytest

import survplan
from tests.data.readers.tables import all_cells, read, refused
from tests.support import TRIAL, numbers

CELLS = {"arm": ["A", "B"], "time": ["5", "7"]}


def written(work, content, name="data.txt"):
    work.data(content, name)
    return work.folder / name


@pytest.mark.parametrize("wanted", [None, ["arm", "time"]])
@pytest.mark.parametrize(
    "text",
    [
        '"arm" "time"\n"1" "A" 5\n"2" "B" 7\n',
        "arm\ttime\nfirst\tA\t5\nsecond\tB\t7\n",
        '"arm","time"\n"1","A",5\n"2","B",7\n',
    ],
)
def test_row_names_are_left_out_with_a_warning(work, text, wanted):
    table = read(written(work, text), wanted)
    assert all_cells(table) == CELLS
    assert "row name" in table.warnings[0]


def test_decimal_commas_and_trailing_delimiters_are_not_row_names(work):
    assert "has 3 cells" in refused(written(work, "arm,time\nA,5,1\nB,7,2\n"))
    assert all_cells(read(written(work, "arm;time\nA;5;\nB;7;\n"))) == CELLS


@pytest.mark.parametrize("wanted", [None, ["arm", "time"]])
@pytest.mark.parametrize("above", ["#arm\ttime\n#STRING\tNUMBER\n", '# a,"b\n' * 150])
def test_comment_lines_above_the_header_are_skipped(work, above, wanted):
    table = read(written(work, above + "arm\ttime\nA\t5\nB\t7\n"), wanted)
    assert (all_cells(table), table.warnings) == (CELLS, [])


@pytest.mark.parametrize("wanted", [None, ["arm", "time"]])
def test_a_header_may_begin_with_a_hash(work, wanted):
    table = read(written(work, "#,arm,time\n1,A,5\n2,B,7\n"), wanted)
    assert table.n_rows == 2
    assert table.names == ["#", "arm", "time"]


@pytest.mark.parametrize("word", ["'--", "--"])
def test_a_word_for_missing_may_have_an_apostrophe(work, word):
    table = read(written(work, "arm,time\n'--,5\nB,7\n"), missing=[word])
    assert all_cells(table)["arm"] == [None, "B"]


@pytest.mark.parametrize(("name", "text"), [("wlatin1", "Zürich"), ("WCYRILLIC", "Омск")])
def test_sas_names_of_encodings(work, name, text):
    content = f"site,n\n{text},1\n".encode("cp1252" if name == "wlatin1" else "cp1251")
    assert all_cells(read(written(work, content), encoding=name))["site"] == [text]


def test_a_file_that_misstates_its_encoding_is_not_called_damaged(work):
    path = work.folder / "data.sav"
    pyreadstat.write_sav(pd.DataFrame({"site": ["Zxrich"]}), path)
    utf8, ascii_only = struct.pack("<i", 65001), struct.pack("<i", 20127)
    path.write_bytes(path.read_bytes().replace(utf8, ascii_only).replace(b"Zx", b"Z\xfc"))
    assert "give the dataset's encoding" in refused(path)
    assert all_cells(read(path, encoding="wlatin1")) == {"site": ["Zürich"]}


@pytest.mark.parametrize("compress", [zlib.compress, gzip.compress])
def test_compressed_dataset_json(work, compress):
    columns = [{"name": "arm", "dataType": "string"}, {"name": "time", "dataType": "integer"}]
    header = {"datasetJSONVersion": "1.1.0", "columns": columns, "records": 2}
    content = compress("\n".join(map(json.dumps, [header, ["A", 5], ["B", 7]])).encode())
    assert all_cells(read(written(work, content, "data.dsjc"))) == CELLS
    assert "cut short" in refused(written(work, content[:-9], "data.dsjc"))


def test_a_folder_of_parquet_parts_is_one_dataset(work):
    expected = numbers(work.run(["summary", "cox"]))
    folder = work.folder / "parts"
    pd.DataFrame(TRIAL).to_parquet(folder, partition_cols=["arm", "site"])
    (folder / "_SUCCESS").touch()
    work.plan(["summary", "cox"], None, dataset={"path": "parts"})
    found = survplan.run(work.path, output=work.folder / "out", formats="none")
    assert numbers(found) == pytest.approx(expected)
    assert survplan.verify(work.folder / "out").agrees
    next(folder.rglob("*.parquet")).unlink()
    assert "other data" in str(survplan.verify(work.folder / "out").differences)


def test_parts_are_read_in_order_and_must_agree(work):
    (folder := work.folder / "data.parquet").mkdir()
    pd.DataFrame({"arm": ["B"], "time": [7.0]}).to_parquet(folder / "part-10.parquet")
    pd.DataFrame({"time": [5], "arm": ["A"]}).to_parquet(folder / "part-2.parquet")
    table = read(folder)
    assert all_cells(table) == CELLS
    names = ("part-2.parquet", "part-10.parquet")
    sums = [
        f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}\n" for name in names
    ]
    assert table.sha256 == hashlib.sha256("".join(sums).encode()).hexdigest()
    pd.DataFrame({"arm": ["B"], "time": ["x"]}).to_parquet(folder / "part-3.parquet")
    assert "different types" in refused(folder)
    pd.DataFrame({"arm": ["B"]}).to_parquet(folder / "part-3.parquet")
    assert "different columns" in refused(folder)
    (folder / "notes.txt").write_text("Not data.")
    assert "notes.txt is not one" in refused(folder)
