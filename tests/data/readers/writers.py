"""Write a DataFrame in each format, with libraries other than the readers where possible."""

import datetime
import json
import shutil
from functools import partial
from pathlib import Path

import pandas as pd
import pyreadstat
import xlsxwriter
import xlwt

FILES = Path(__file__).parent / "files"


def trial():
    frame = pd.read_csv(
        FILES / "trial.csv", dtype={"site": str}, keep_default_na=False, na_values=[""]
    )
    return frame.assign(
        **{name: pd.to_datetime(frame[name]).dt.date for name in ("STARTDT", "ADT")}
    )


def rows_of(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def write_xlsx(path, sheets, change=None, **options):
    """Write a workbook. `change` is called with the last sheet, to add what rows cannot express."""
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy", **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
        if change:
            change(sheet)


def write_xls(path, sheets, change=None, date_1904=False):
    book, date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    book.dates_1904 = date_1904
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for index, row in enumerate(rows):
            for column, cell in enumerate(row):
                if cell is not None:
                    sheet.write(index, column, cell, *[date] * isinstance(cell, datetime.date))
    if change:
        change(sheet)
    book.save(path)


def dataset_json(columns, rows, **header):
    definitions = [
        {"name": name, **({"dataType": kind} if isinstance(kind, str) else kind)}
        for name, kind in columns.items()
    ]
    top = {"datasetJSONVersion": "1.1.0", "records": len(rows), "columns": definitions}
    return {**top, "rows": rows, **header}


def _write_json(frame, path):
    date = {"dataType": "date", "targetDataType": "integer"}
    kinds = {"STARTDT": date, "ADT": date, "CNSR": "integer", "dose": "decimal"}
    rows = rows_of(frame.assign(dose=frame["dose"].map(str, na_action="ignore")))[1:]
    document = dataset_json({name: kinds.get(name, "string") for name in frame}, rows)
    lines = [document, *document.pop("rows")] if path.suffix == ".ndjson" else [document]
    text = "\n".join(json.dumps(line, default=str, ensure_ascii=False) for line in lines)
    path.write_text(text, encoding="utf-8")


def _write_sheet(write, frame, path, **options):
    write(path, {"Data": rows_of(frame)}, **options)


WRITERS = {
    "trial.xlsx": partial(_write_sheet, write_xlsx),
    "1904.xlsx": partial(_write_sheet, write_xlsx, date_1904=True),
    "trial.xls": partial(_write_sheet, write_xls),
    "1904.xls": partial(_write_sheet, write_xls, date_1904=True),
    "trial.parquet": lambda frame, path: frame.astype({"arm": "category", "dose": "f4"}).to_parquet(
        path
    ),
    "v5.xpt": partial(pyreadstat.write_xport, file_format_version=5),
    "v8.xpt": partial(pyreadstat.write_xport, file_format_version=8),
    "trial.sas7bdat": pyreadstat.write_sas7bdat,
    "trial.dta": lambda frame, path: frame.astype(
        {"dose": "f4", "STARTDT": "M8[s]", "ADT": "M8[s]"}
    ).to_stata(path, version=118, write_index=False, convert_dates={"STARTDT": "td", "ADT": "tc"}),
    "trial.sav": partial(pyreadstat.write_sav, row_compress=True),
    "trial.zsav": partial(pyreadstat.write_sav, compress=True),
    "trial.rds": lambda _, path: shutil.copy(FILES / "trial.rds", path),
    "trial.json": _write_json,
    "trial.ndjson": _write_json,
}
