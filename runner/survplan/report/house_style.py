"""A house style, with the files that it names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from survplan.plan.house_style import HouseStyle
from survplan.report.numbers import format_number
from survplan.results.displays import Style


@dataclass(frozen=True)
class Page:
    """In points. The side margins leave the same width on both papers, so figures fit either."""

    width: float
    height: float
    left: float
    right: float
    top: float
    bottom: float

    @property
    def text_width(self) -> float:
        return self.width - self.left - self.right

    @property
    def text_height(self) -> float:
        return self.height - self.top - self.bottom

    @property
    def turned(self) -> "Page":
        """In landscape the binding is at the top."""
        return Page(self.height, self.width, 46, 46, 82, 54)


_PAGES = {"letter": Page(612, 792, 61, 47, 68, 61), "a4": Page(595, 842, 55, 36, 68, 61)}


@dataclass(frozen=True)
class Logo:
    content: bytes
    kind: str
    """png or jpeg."""
    width: float
    height: float
    """As it is to be shown, in points."""


@dataclass(frozen=True)
class ResolvedHouseStyle:
    style: HouseStyle = field(default_factory=HouseStyle)
    logo: Logo | None = None
    templates: Mapping[str, str] = field(default_factory=dict)
    """The user's, by file name."""

    @property
    def page(self) -> Page:
        return _PAGES[self.style.paper]

    def number(self, value: float | None, style: Style) -> str:
        return format_number(value, style, self.style)
