"""Read one file as a table, without a plan."""

import pytest

from survplan.data.datasets import read_table
from survplan.data.tables.dataset import DataError
from survplan.data.tables.file_source import Source
from survplan.plan.definitions import Dataset


def read(path, wanted=None, **options):
    return read_table("data", Source(b"", Dataset(path=path.name, **options), wanted), path.parent)


def cells(column):
    return [column.written.texts[code] if code >= 0 else None for code in column.written.codes]


def all_cells(table):
    return {name: cells(table[name]) for name in table.names}


def refused(path, wanted=None, **options):
    with pytest.raises(DataError) as caught:
        read(path, wanted, **options)
    return str(caught.value)
