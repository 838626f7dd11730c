"""Put names in place of numbers along an x axis, as for age bands."""

from survplan.report.text_metrics import width, wrapped
from survplan.results.displays import Figure

# Lengths are in points.
_NARROWEST_PLOT, _GAP = 420.0, 5.0
_MAX_LINES = 4


def tick_name_lines(figure: Figure) -> list[list[str]]:
    """Return each tick's name as lines, wrapped or else staggered, or [] if only numbers fit."""
    names = figure.tick_names
    if not names or figure.hides_ticks:
        return []
    slot = _NARROWEST_PLOT / len(names)
    lines = [wrapped(name, slot - _GAP) for name in names]
    are_words_whole = all(width(word) <= slot - _GAP for name in names for word in name.split())
    if are_words_whole and max(map(len, lines)) <= _MAX_LINES:
        return lines
    if max(map(width, names)) <= 2 * slot - _GAP and width(names[-1]) <= slot + 2 * _GAP:
        return [["", name] if index % 2 else [name] for index, name in enumerate(names)]
    return []


def tick_name_footnote(figure: Figure) -> str:
    """Return the footnote that lists the names if the axis has no room for them."""
    if not figure.tick_names or figure.hides_ticks or tick_name_lines(figure):
        return ""
    pairs = zip(figure.ticks, figure.tick_names, strict=True)
    return f"{figure.x_label}: {'; '.join(f'({tick:g}) {name}' for tick, name in pairs if name)}."
