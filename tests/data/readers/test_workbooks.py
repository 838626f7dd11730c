import datetime
import re
import struct
import zipfile

import pytest

from tests.data.readers.tables import all_cells, cells, read, refused
from tests.data.readers.writers import write_xls, write_xlsx

DATE = datetime.date
slow = pytest.mark.slow


TABLE = [["time", "status"], [1, 0], [2, 1]]
WANTED = {"time", "status", "USUBJID"}
WORKBOOKS = pytest.mark.parametrize(
    ("name", "write"), [("data.xlsx", write_xlsx), ("data.xls", write_xls)]
)


@pytest.mark.parametrize(
    ("name", "write"), [("data.xlsx", write_xlsx), pytest.param("data.xls", write_xls, marks=slow)]
)
def test_the_sheet_is_never_guessed(tmp_path, name, write):
    notes = [["Column", "Meaning"], ["time", "Days"], ["status", "1 is death"]]
    write(path := tmp_path / name, {"Notes": notes, "Empty": [], "Data": TABLE})
    assert read(path, WANTED).detected["sheet"] == "Data"
    write(path, {"Notes": notes, "Old": [["USUBJID", "time", "status"], ["a", 5, 1]], "New": TABLE})
    assert "any of the sheets Old, New; give the dataset its sheet" in refused(path, WANTED)
    assert cells(read(path, WANTED, sheet="new")["time"]) == ["1", "2"]
    assert "the sheets are Notes, Old, New" in refused(path, WANTED, sheet="Final")


@WORKBOOKS
def test_a_sheet_as_people_lay_it_out(tmp_path, name, write):
    rows = [
        ["Study 12"],
        [],
        [None, " time ", "status", "day", "dose", "typo"],
        [None, 1.125, "1", DATE(2020, 1, 31), 0.5, 1],
        [None, " "],
        [None, "2,5", 0, "2020-02-01", "<1", 2],
        [None, "NA", 1, None, 3, DATE(2020, 5, 1)],
    ]
    write(path := tmp_path / name, {"Data": rows})
    table = read(path, {*WANTED, "day", "dose", "typo"})
    assert cells(table["time"]) == ["1.125", "2.5", None]
    assert table["status"].numbers.values.tolist() == [1, 0, 1]
    assert (table["day"].kind, cells(table["day"])) == ("date", ["2020-01-31", "2020-02-01", None])
    assert table["dose"].numbers.bad.tolist() == [False, True, False]
    assert table["typo"].numbers.bad.tolist() == [False, False, True]
    assert table.detected["rows above the header"] == "2"
    assert re.search("1 row with no value.*2020-05-01 in cell F7", " ".join(table.warnings))


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([1.5, "1,500"], 'decimal: ","'),
        ([DATE(2020, 1, 2), "13/02/2020"], "cell A3, and dates only where day and month fit"),
        ([1, "=1+1"], "formula with no stored value in cell A3"),
    ],
)
def test_doubtful_cells(tmp_path, column, message):
    write_xlsx(path := tmp_path / "data.xlsx", {"Data": [["time"], *([cell] for cell in column)]})
    assert message in refused(path, WANTED)


def test_a_row_of_totals_and_a_rival_sheet_are_pointed_out(tmp_path):
    rows = [["arm", "time", "status"], ["A", 1, 0], ["B", 2, 1], ["Total", 3, 1]]
    write_xlsx(path := tmp_path / "data.xlsx", {"Draft": TABLE, "Data": rows})
    rival, total = read(path, {*WANTED, "arm"}).warnings
    assert "the sheet Data was read, but Draft also has most" in rival
    assert "row 4 of the sheet begins with Total" in total


@slow
def test_formulas_give_their_stored_values(tmp_path):
    def formulas(sheet):
        sheet.write_formula("A4", "=A3+1", None, 3)
        sheet.write_formula("B4", "=1-1", None, 0)

    write_xlsx(path := tmp_path / "data.xlsx", {"Data": TABLE}, formulas)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def as_excel_saves(old=b"", new=b""):
        with zipfile.ZipFile(path, "w") as archive:
            for name, xml in members.items():
                archive.writestr(name, xml.replace(b' fullCalcOnLoad="1"', b"").replace(old, new))
        return path

    assert all_cells(read(as_excel_saves())) == {"time": ["1", "2", "3"], "status": ["0", "1", "0"]}
    blank = as_excel_saves(b"><f>1-1</f><v>0</v>", b' t="str"><f>1-1</f><v></v>')
    assert cells(read(blank)["status"]) == ["0", "1", None]
    assert "no stored value in cell A4" in refused(as_excel_saves(b"<v>3</v>"), WANTED)


@WORKBOOKS
def test_error_cells(tmp_path, name, write):
    def error(sheet):
        if write is write_xls:
            sheet.row(3).set_cell_error(0, "#DIV/0!")
        else:
            sheet.write_formula("A4", "=1/0", None, "#DIV/0!")

    write(path := tmp_path / name, {"Data": TABLE}, error)
    assert "column time has the error #DIV/0! in cell A4" in refused(path, WANTED)
    assert cells(read(path, WANTED, missing="#DIV/0!")["time"]) == ["1", "2", None]


@slow
@WORKBOOKS
def test_merged_cells(tmp_path, name, write):
    def merge(sheet):
        sheet.write_merge(3, 4, 1, 1, 1) if write is write_xls else sheet.merge_range("B4:B5", 1)

    write(path := tmp_path / name, {"Data": TABLE}, merge)
    assert "column status has merged cells, B4:B5" in refused(path, WANTED)


@WORKBOOKS
def test_one_far_cell(tmp_path, name, write):
    write(
        path := tmp_path / name,
        {"Data": TABLE, "Far": TABLE},
        lambda sheet: sheet.write(65535, 255, 1),
    )
    assert "the sheet Far, with a cell as far as IV65536, is past the limit" in refused(path)
    assert read(path, sheet="Data").n_rows == 2


def test_a_workbook_that_expands_too_far(tmp_path):
    write_xlsx(path := tmp_path / "data.xlsx", {"Data": TABLE})
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 1 << 30)
    path.write_bytes(content)
    assert "expands past the limit" in refused(path)
