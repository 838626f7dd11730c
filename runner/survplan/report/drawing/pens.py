"""Each group's colour and dashes. The dashes alone keep groups apart, as in greyscale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from survplan.report.house_style import ResolvedHouseStyle

# Okabe and Ito's palette for the colour-blind, less the yellow that white paper swallows.
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_ALIKE = 0.25  # a distance in the unit cube of red, green and blue

# Dashes are in line widths.
_DOT = (1.2, 1.3)
_DASHES = (
    *((), (5, 1.5), _DOT, (6, 1.5, *_DOT), (2.8, 2.8), (6, 1.3, *_DOT * 2)),
    *((11, 2.5), (1.2, 3.8), (*_DOT, 1.2, 4.5), (8, 1.5, 3, 1.5)),
)
_THICKNESS = 1.3


@dataclass(frozen=True)
class Pen:
    colour: str
    dashes: tuple[float, ...]

    @property
    def style(self) -> dict[str, Any]:
        pattern = (0, self.dashes) if self.dashes else "-"
        return {"color": self.colour, "linestyle": pattern, "linewidth": _THICKNESS}


def pen_for(group: str, slot: int, look: ResolvedHouseStyle) -> Pen:
    """A group that the house style leaves out takes one of our colours that is unlike its own."""
    house = look.style.colours.groups
    taken = list(house.values() if isinstance(house, Mapping) else house)
    spare = [
        ours
        for ours in _COLOURS
        if all(math.dist(_rgb(ours), _rgb(theirs)) > _ALIKE for theirs in taken)
    ]
    if isinstance(house, Mapping):
        colour = house.get(group) or (spare or _COLOURS)[slot % len(spare or _COLOURS)]
    else:
        colour = [*taken, *spare][slot % (len(taken) + len(spare))]
    return Pen(colour, _DASHES[slot % len(_DASHES)])


def _rgb(colour: str) -> list[float]:
    return [part / 255 for part in bytes.fromhex(colour[1:])]
