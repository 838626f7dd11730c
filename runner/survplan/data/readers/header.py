"""Find the header among the first rows of a sheet or a text file."""

from collections.abc import Sequence

from survplan.data.tables.file_source import Source, tidy
from survplan.errors import counted

ROWS_SEARCHED = 100


def find_header(rows: Sequence[Sequence[str]], source: Source) -> tuple[int, tuple[int, int]]:
    """Return the header's index, and a score for comparing ways to split one file.

    It is the first row that names the most of the plan's columns. If none names any, it is the
    first with over half as many filled cells as the fullest.
    """
    filled = [[cell for cell in map(tidy, row) if cell] for row in rows]
    sizes = list(map(len, filled))
    named = [
        0 if source.wanted is None else sum(map(source.is_planned, set(row))) for row in filled
    ]
    if any(named):
        index = named.index(max(named))
    else:
        index = next((position for position, size in enumerate(sizes) if 2 * size > max(sizes)), 0)
    widths = [len(row) for row, size in zip(rows[index:], sizes[index:], strict=True) if size]
    regular = widths.count(widths[0]) if widths and widths[0] > 1 else 0
    return index, (max(named, default=0), regular)


def title_warnings(rows_above: Sequence[Sequence[str]]) -> list[str]:
    """Warn about rows above the header that might be data, since a title has one cell a row."""
    n_rows = sum(sum(map(bool, map(tidy, row))) > 1 for row in rows_above)
    if not n_rows:
        return []
    return [f"{counted(n_rows, 'row')} of several cells above the header left out."]
