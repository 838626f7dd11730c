import csv
import io

import numpy as np

from survplan.results.csv_writer import curve_files
from survplan.results.displays import Listing
from survplan.results.run_results import AnalysisResults, Findings


def rows_written(columns, **keys):
    findings = Findings("step", "", "")
    findings.listings.append(Listing("curve", keys, columns))
    (content,) = curve_files([AnalysisResults("main", [findings], [])]).values()
    return list(csv.reader(io.StringIO(content.decode(), newline="")))


def test_a_listings_numbers_read_back_to_the_last_bit():
    numbers = np.random.default_rng(1).integers(0, 2**64, 70_000, np.uint64).view(float)
    numbers = numbers[np.isfinite(numbers)]
    _, *rows = rows_written({"x": numbers}, group="A")
    assert [float(x) for _, x in rows] == numbers.tolist()


def test_a_listings_blanks_whole_numbers_and_text():
    columns = {
        "x": np.array([np.nan, -0.0, 12.0]),
        "row": np.array([1, 2, 123_456_789]),
        "subject": np.array(['a,"b"', "=1", "µ\n"], object),
    }
    assert rows_written(columns, subset="", group="+x, y") == [
        ["subset", "group", "x", "row", "subject"],
        ["", "'+x, y", "", "1", 'a,"b"'],
        ["", "'+x, y", "0", "2", "'=1"],
        ["", "'+x, y", "12", "123456789", "µ\n"],
    ]
