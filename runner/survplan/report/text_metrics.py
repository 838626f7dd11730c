"""Measure and wrap text by the shipped font's widths, which are the same on every machine."""

import functools
import importlib.util
import re
from importlib import resources
from pathlib import Path

from survplan.report.document import Span, Text

# Lengths are in points.
FONT_SIZE, MARK_SIZE = 9.0, 7.0
LONGEST_WORD = 85.0
# A character in neither font is drawn as a box this wide, and a viewer's own box is no wider.
_UNKNOWN_EMS = 1.15


def font_file(weight: str) -> str:
    return str(resources.files("survplan.templates") / "fonts" / f"LiberationSans-{weight}.ttf")


def fallback_file(weight: str) -> str:
    """Return the path of matplotlib's DejaVu Sans, for characters that the shipped font lacks."""
    name = "DejaVuSans.ttf" if weight == "Regular" else f"DejaVuSans-{weight}.ttf"
    # Finding matplotlib is fast, but importing it is slow.
    package = importlib.util.find_spec("matplotlib")
    assert package and package.origin
    return str(Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name)


@functools.cache
def advances(file: str) -> dict[int, float]:
    """Return the width of each of a font's characters in ems, by code point."""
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
    """Return the width of some text in points."""
    return size * sum(_ems(letter, is_bold) for letter in text)


def word_parts(word: str) -> list[str]:
    """Cut a word that is too long for a table's column into parts, at punctuation if possible."""
    if width(word, is_bold=True) <= LONGEST_WORD:
        return [word]
    parts = re.findall(r".*?[_/=:;,+-]+|.+", word)
    return [line for part in parts for line in wrapped(part, LONGEST_WORD, is_bold=True)]


def width_with_marks(text: Text) -> float:
    """Return the width of some text with its footnote marks, in points."""
    return sum(width(span.text) + width(span.mark, size=MARK_SIZE) for span in text)


def without_marks(text: Text) -> str:
    """Return the text without its footnote marks."""
    return "".join(span.text for span in text)


def runs(text: Text) -> list[Span]:
    """Return the same text in the fewest spans: each but the last ends at a footnote mark."""
    joined: list[Span] = []
    for span in text:
        start = joined.pop().text if joined and not joined[-1].mark else ""
        joined.append(Span(start + span.text, span.mark))
    return joined


def wrapped_text(text: Text, room: float) -> list[Text]:
    """Break text at spaces into lines that fit `room`. Each footnote mark stays with its word."""
    lines: list[list[Span]] = [[]]
    for span in runs(text):
        *words, last = re.split("(?= )", span.text)
        for word in (*map(Span, words), Span(last, span.mark)):
            if word.text.startswith(" ") and width_with_marks([*lines[-1], word]) > room:
                lines.append([])
            lines[-1].append(word if lines[-1] else Span(word.text.lstrip(), word.mark))
    return [*lines]


def wrapped(text: str, room: float, is_bold: bool = False) -> list[str]:
    """Break text into lines that fit `room`. A word is broken only if it is longer than a line."""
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
