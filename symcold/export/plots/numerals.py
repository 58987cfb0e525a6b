"""Numbers as they are printed on figures."""

import math
from collections.abc import Sequence
from decimal import Decimal

# Outside these sizes, a number is written with a power of ten.
_SMALLEST, _LARGEST = 1e-4, 1e8
_GROUPED_FROM = 10_000


def numeral(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, though with every digit before the point.

    >>> numeral(-1897.13, 3), numeral(3e6), numeral(0.25)
    ('−1897', '3,000,000', '0.25')
    """
    if not math.isfinite(value):
        return {math.inf: "∞", -math.inf: "−∞"}.get(value, "undefined")
    is_whole = 10 ** (digits - 1) <= abs(value) < _LARGEST
    return numerals([round(value) if is_whole else float(f"{value:.{digits}g}")])[0]


def numerals(values: Sequence[float]) -> list[str]:
    """The numbers of one axis, all in the same form.

    >>> numerals([0, 0.5, 1]), numerals([5000, 10000])
    (['0.0', '0.5', '1.0'], ['5,000', '10,000'])
    """
    largest = max(map(abs, values), default=0)
    # What is far smaller than its neighbours is zero but for rounding.
    exact = [Decimal(f"{x:.13g}" if abs(x) > 1e-13 * largest else 0).normalize() for x in values]
    if largest and not _SMALLEST <= largest < _LARGEST:
        return [_with_power(number) for number in exact]
    decimals = max((max(0, -int(number.as_tuple().exponent)) for number in exact), default=0)
    form = f"{',' if largest >= _GROUPED_FROM else ''}.{decimals}f"
    return [format(number, form).replace("-", "−") for number in exact]


def _with_power(number: Decimal) -> str:
    if not number:
        return "0"
    mantissa, _, exponent = f"{number:e}".partition("e")
    factor = {"1": "", "-1": "-"}.get(mantissa, rf"{mantissa}{{\times}}")
    return f"${factor}10^{{{int(exponent)}}}$"
