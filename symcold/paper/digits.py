"""Compare computed and published values."""

from decimal import ROUND_DOWN

from symcold._text import fixed

CONFIRMED, ROUNDING, MISPRINT = "confirmed", "rounding", "misprint"
# The inferred m is itself known only from rounded cells, so costs that use it can be this far off.
INFERRED_TOLERANCE = 1e-4


def decimals_of(printed: str) -> int:
    return len(printed.partition(".")[2])


def judge(printed: str, computed: float) -> str:
    """Confirmed if it rounds to the printed digits; rounding if cut off there or within 0.01%.

    >>> judge("8.8", 8.77), judge("8.7", 8.77), judge("8.9", 8.77)
    ('confirmed', 'rounding', 'misprint')
    """
    decimals = decimals_of(printed)
    if fixed(computed, decimals) == printed:
        return CONFIRMED
    is_close = abs(computed - float(printed)) <= INFERRED_TOLERANCE * abs(float(printed))
    return ROUNDING if is_close or fixed(computed, decimals, ROUND_DOWN) == printed else MISPRINT


def percent_over(value: float, base: float) -> float:
    """By how many percent `value` exceeds `base`, as in the paper's Eq. 15."""
    return 100 * (value - base) / base
