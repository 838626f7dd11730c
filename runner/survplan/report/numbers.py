"""Round and format numbers for printing."""

import math
from decimal import ROUND_HALF_UP, Decimal

from survplan.plan.house_style import HouseStyle, PValueFormat
from survplan.results.displays import Style

NOT_ESTIMABLE = "NE"

# Each style has its default decimals, then the significant digits that a small value keeps.
_DIGITS = {
    Style.PERCENT: (1, 1),
    Style.TIME: (1, 2),
    Style.PROBABILITY: (3, 0),
    Style.RATIO: (3, 1),
    Style.RATE: (3, 3),
    Style.STATISTIC: (3, 0),
    Style.COEFFICIENT: (4, 2),
}
_DEFAULT_HOUSE_STYLE = HouseStyle()
_MAX_DECIMALS = 7
_MAX_PLAIN = 1e10


def format_number(
    value: float | None, style: Style, house_style: HouseStyle = _DEFAULT_HOUSE_STYLE
) -> str:
    """Return a number as it is printed. None gives NE, and NaN gives a shell's xx placeholder."""
    if value is None:
        return NOT_ESTIMABLE
    if style is Style.COUNT:
        return "xx" if math.isnan(value) else rounded(value, 0 if value == int(value) else 1)
    if style is Style.P_VALUE:
        return _p_value(value, house_style.p_value)
    decimals, significant = _DIGITS[style]
    if (chosen := getattr(house_style.decimals, style.name.lower(), None)) is not None:
        decimals, significant = chosen, min(significant, 1)
    if math.isnan(value):  # In a table shell, NaN stands for a number to come.
        whole = "xx" if style in (Style.PERCENT, Style.TIME, Style.STATISTIC) else "x"
        return f"{whole}.{'x' * decimals}".rstrip(".")
    magnitude = Decimal(repr(value)).adjusted()
    # Digits are counted after rounding, which may carry into another digit.
    if significant and value:
        decimals = max(decimals, significant - 1 - Decimal(f"{value:.{significant}g}").adjusted())
    if decimals > _MAX_DECIMALS or abs(value) >= _MAX_PLAIN:
        return f"{rounded(float(Decimal(repr(value)).scaleb(-magnitude)), 2)}e{magnitude}"
    return rounded(value, decimals)


def _p_value(p: float, form: PValueFormat) -> str:
    floor = float(f"1e-{form.decimals}")
    if math.isnan(p):
        return f"{'x' if form.leading_zero else ''}.{'x' * form.decimals}"
    text = rounded(max(p, floor), form.decimals)
    if not form.leading_zero:
        text = text.removeprefix("0")
    return f"<{text}" if p < floor else text


def rounded(value: float, decimals: int) -> str:
    """Round the shortest decimal form, halves away from zero: 81.25 gives 81.3."""
    result = Decimal(repr(value)).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    return f"{result if result else abs(result):f}"
