"""Numbers as they are printed on figures."""

import math
from collections.abc import Sequence
from decimal import Decimal

from symcold._text import fixed, show_number

# Outside these sizes, a number is written with a power of ten.
_SMALLEST, _LARGEST, _LARGEST_TICK = 1e-4, 1e9, 1e6
_GROUPED_FROM = 10_000


def numeral(value: float, digits: int = 6) -> str:
    """A number to so many significant digits, though with every digit before the point.

    >>> numeral(-1897.13, 3), numeral(3e6), numeral(0.25)
    ('−1897', '3,000,000', '0.25')
    """
    if not math.isfinite(value):
        return {math.inf: "∞", -math.inf: "−∞"}.get(value, "undefined")
    is_whole = 10 ** (digits - 1) <= abs(value) < _LARGEST
    number = _decimal(float(fixed(value) if is_whole else show_number(value, digits=digits)))
    if not _SMALLEST <= abs(value) < _LARGEST:
        return _with_power(number, is_bare=True)
    return _in_full(number, _decimals(number), abs(number) >= _GROUPED_FROM)


def numerals(values: Sequence[float], *, even: bool = True) -> list[str]:
    """The ticks of one axis, all in one form. `even` ticks get equally many decimals, and
    share their commas; of the others only those with five digits get one.

    >>> numerals([0, 0.5, 1]), numerals([0.5, 5000, 10000], even=False)
    (['0.0', '0.5', '1.0'], ['0.5', '5000', '10,000'])
    """
    largest = max(map(abs, values), default=0)
    # Among even ticks, one that is far smaller than the rest is zero but for rounding.
    numbers = [_decimal(0 if even and abs(x) < 1e-13 * largest else x) for x in values]
    smallest = largest if even else min((abs(x) for x in values if x), default=0)
    if largest and (smallest < _SMALLEST or largest >= _LARGEST_TICK):
        are_powers = all(number.as_tuple().digits == (1,) for number in numbers)
        return [_with_power(number, are_powers) for number in numbers]
    if not even:
        return [_in_full(x, _decimals(x), abs(x) >= _GROUPED_FROM) for x in numbers]
    shared = max(map(_decimals, numbers), default=0)
    return [_in_full(x, shared, largest >= _GROUPED_FROM) for x in numbers]


def _decimal(value: float) -> Decimal:
    return Decimal(show_number(value, digits=13)).normalize()


def _decimals(number: Decimal) -> int:
    return max(0, -int(number.as_tuple().exponent))


def _in_full(number: Decimal, decimals: int, is_grouped: bool) -> str:
    return format(number, f"{',' if is_grouped else ''}.{decimals}f").replace("-", "−")


def _with_power(number: Decimal, is_bare: bool) -> str:
    """A bare power of ten has no factor 1 before it."""
    if not number:
        return "0"
    mantissa, _, exponent = f"{number:e}".partition("e")
    factor = mantissa[:-1] if is_bare and mantissa in ("1", "-1") else rf"{mantissa}{{\times}}"
    return f"${factor}10^{{{int(exponent)}}}$"
