"""The display model: a report as finished text, which every format draws from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Literal, Protocol

from survplan.report.house_style import ResolvedHouseStyle

PictureFormat = Literal["svg", "pdf", "png"]


@dataclass(frozen=True)
class Span:
    text: str
    mark: str = ""
    """The letter of its footnote."""


DIGIT = 5.005
"""Tables are measured in digits of their 9-point font, each this many points wide."""

Text = Sequence[Span]
Facts = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class PrintedCell:
    """Split at its first number's decimal point, on which a column lines up."""

    before: Text
    after: Text


@dataclass(frozen=True)
class PrintedRow:
    label: Text
    cells: Sequence[PrintedCell]
    indent: int
    is_heading: bool
    is_held: bool = False
    """Whether it stays on the page of what follows it."""


@dataclass(frozen=True)
class PrintedColumn:
    heading: Text
    width: float
    """The least that it needs, with its padding."""
    before: float
    after: float
    """The room that its cells need on each side of the decimal point, in digits' widths."""


@dataclass(frozen=True)
class Caption:
    anchor: str
    number: str
    title: str
    subtitle: str
    source: str
    """The display's last line: its data, their cut-off and the run's fingerprint."""

    def part(self, number: int, n_parts: int) -> "Caption":
        if n_parts == 1:
            return self
        title = f"{self.title} (part {number} of {n_parts})"
        return replace(self, anchor=f"{self.anchor}-part-{number}", title=title)


@dataclass(frozen=True)
class PrintedTable:
    kind: ClassVar[str] = "table"
    caption: Caption
    stub: str
    stub_width: float
    """The room to keep for the labels, so that long headings wrap before they do."""
    columns: Sequence[PrintedColumn]
    rows: Sequence[PrintedRow]
    notes: Sequence[Span]
    is_landscape: bool = False
    may_break: bool = False
    """Whether it is too long to be kept on one page."""


class Picture(Protocol):
    width: float
    height: float
    """In points."""

    def content(self, kind: PictureFormat) -> bytes: ...


@dataclass(frozen=True)
class PrintedFigure:
    kind: ClassVar[str] = "figure"
    caption: Caption
    name: str
    """Of its files under figures/, without an ending."""
    picture: Picture
    description: str
    notes: Sequence[Span]
    table: PrintedTable | None = None
    """The text inside the picture, for readers who cannot see it or who want to copy it."""
    is_landscape: ClassVar[bool] = False
    may_break: ClassVar[bool] = False


@dataclass(frozen=True)
class Section:
    anchor: str
    number: str
    title: str
    facts: Facts
    estimand: Facts
    warnings: Sequence[str]
    displays: Sequence[PrintedTable | PrintedFigure]
    methods: Facts
    opens_apart: bool = False
    """Whether its first table fits a page only without the heading, facts and estimand."""

    @property
    def starts_landscape(self) -> bool:
        """Its heading goes on its first display's page, and its methods on its last one's."""
        return bool(self.displays) and self.displays[0].is_landscape


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str
    is_heading: bool = False


@dataclass(frozen=True)
class Bullets:
    kind: ClassVar[str] = "bullets"
    items: Sequence[str]


@dataclass(frozen=True)
class TextTable:
    """Its cells wrap, and its first column heads the rows."""

    kind: ClassVar[str] = "text_table"
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Signatures:
    """A ruled line for each role's name, signature and date."""

    kind: ClassVar[str] = "signatures"
    roles: Sequence[str]


Block = Paragraph | Bullets | TextTable | Signatures


@dataclass(frozen=True)
class Appendix:
    anchor: str
    title: str
    blocks: Sequence[Block]
    has_own_page: bool = False


@dataclass(frozen=True)
class Document:
    kicker: str
    """What kind of document it is, above the title."""
    title: str
    running_title: str
    facts: Facts
    notices: Sequence[str]
    sections: Sequence[Section]
    appendices: Sequence[Appendix]
    footer: str
    """At the foot of every page, on the right. The house style's own is on the left."""
    watermark: str = ""
    look: ResolvedHouseStyle = field(default_factory=ResolvedHouseStyle)
    warnings: Sequence[str] = ()
    """About the document itself, not an analysis."""

    @property
    def displays(self) -> list[PrintedTable | PrintedFigure]:
        return [display for section in self.sections for display in section.displays]
