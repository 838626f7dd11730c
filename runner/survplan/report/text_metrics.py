"""Measuring and wrapping text by the shipped font's own widths, which are alike everywhere."""

import functools
import importlib.util
import re
from importlib import resources
from pathlib import Path

from survplan.report.document import Span, Text

# Lengths are in points.
FONT_SIZE, MARK_SIZE = 9.0, 7.0
LONGEST_WORD = 85.0
_UNKNOWN_EMS = 1.15  # the box that stands for a letter in neither font; a viewer's own is no wider


def font_file(weight: str) -> str:
    return str(resources.files("survplan.templates") / "fonts" / f"LiberationSans-{weight}.ttf")


def fallback_file(weight: str) -> str:
    """DejaVu Sans, which comes with matplotlib, for the letters that the shipped font lacks."""
    name = "DejaVuSans.ttf" if weight == "Regular" else f"DejaVuSans-{weight}.ttf"
    package = importlib.util.find_spec("matplotlib")  # found, not imported, which is slow
    assert package and package.origin
    return str(Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name)


@functools.cache
def advances(file: str) -> dict[int, float]:
    """Each letter's width in ems, by its code."""
    from fontTools.ttLib import TTFont

    with TTFont(file, lazy=True) as font:
        widths, em = font["hmtx"].metrics, font["head"].unitsPerEm
        return {code: widths[glyph][0] / em for code, glyph in font.getBestCmap().items()}


@functools.cache
def _ems(letter: str, is_bold: bool) -> float:
    for file in (font_file, fallback_file):
        if (
            advance := advances(file("Bold" if is_bold else "Regular")).get(ord(letter))
        ) is not None:
            return advance
    return _UNKNOWN_EMS


def width(text: str, is_bold: bool = False, size: float = FONT_SIZE) -> float:
    return size * sum(_ems(letter, is_bold) for letter in text)


def word_parts(word: str) -> list[str]:
    """A word too long for a table's column, cut where it may break: at its joints if it can be."""
    if width(word, is_bold=True) <= LONGEST_WORD:
        return [word]
    parts = re.findall(r".*?[_/=:;,+-]+|.+", word)
    return [line for part in parts for line in wrapped(part, LONGEST_WORD, is_bold=True)]


def marked_width(text: Text) -> float:
    return sum(width(span.text) + width(span.mark, size=MARK_SIZE) for span in text)


def unmarked(text: Text) -> str:
    return "".join(span.text for span in text)


def runs(text: Text) -> list[Span]:
    """The same text in the fewest spans: each but the last ends at a footnote's mark."""
    joined: list[Span] = []
    for span in text:
        start = joined.pop().text if joined and not joined[-1].mark else ""
        joined.append(Span(start + span.text, span.mark))
    return joined


def wrapped_text(text: Text, room: float) -> list[Text]:
    """Lines that fit the room, broken at spaces. Each mark stays with its word."""
    lines: list[list[Span]] = [[]]
    for span in runs(text):
        *words, last = re.split("(?= )", span.text)
        for word in (*map(Span, words), Span(last, span.mark)):
            if word.text.startswith(" ") and marked_width([*lines[-1], word]) > room:
                lines.append([])
            lines[-1].append(word if lines[-1] else Span(word.text.lstrip(), word.mark))
    return [*lines]


def wrapped(text: str, room: float, is_bold: bool = False) -> list[str]:
    """Lines that fit the room. A word is broken only if it is longer than a line."""
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in filter(None, paragraph.split(" ")):
            if line and width(f"{line} {word}", is_bold) > room:
                lines.append(line)
                line = ""
            for letter in f" {word}" if line else word:
                if line and width(line + letter, is_bold) > room:
                    lines.append(line)
                    line = ""
                line += letter
        lines.append(line)
    return lines
