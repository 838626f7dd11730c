"""Hold a house style together with the logo and templates that it names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from survplan.plan.house_style import HouseStyle
from survplan.report.numbers import format_number
from survplan.results.displays import Style


@dataclass(frozen=True)
class Page:
    """Gives a page's size and margins, in points.

    The side margins leave the same width on Letter and A4 paper, so figures fit either.
    """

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
        """Return this page in landscape, where the binding is at the top."""
        return Page(self.height, self.width, 46, 46, 82, 54)


_PAGES = {"letter": Page(612, 792, 61, 47, 68, 61), "a4": Page(595, 842, 55, 36, 68, 61)}


@dataclass(frozen=True)
class Logo:
    content: bytes
    kind: str
    """The kind is "png" or "jpeg"."""
    width: float
    height: float
    """The width and height are the size at which the logo is shown, in points."""


@dataclass(frozen=True)
class ResolvedHouseStyle:
    style: HouseStyle = field(default_factory=HouseStyle)
    logo: Logo | None = None
    templates: Mapping[str, str] = field(default_factory=dict)
    """These are the user's own templates, by file name."""

    @property
    def page(self) -> Page:
        return _PAGES[self.style.paper]

    def number(self, value: float | None, style: Style) -> str:
        """Format a number with this house style's decimals."""
        return format_number(value, style, self.style)
