"""Numbers and other values as the cells of a table."""

import math
from collections.abc import Sequence
from datetime import datetime
from numbers import Integral, Real
from typing import Any

import sympy as sp

from symcold._text import show_number
from symcold.export.latex.math.printer import shape
from symcold.export.latex.text.escaping import Math, Spans

MISSING: Spans = ("–",)
_DIGITS = 5
# Outside this range a number is written with a power of ten.
_SMALLEST, _LARGEST = 1e-4, 1e9


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool | sp.Basic)


def is_missing(value: Any) -> bool:
    is_null = value is None or type(value).__name__ in ("NAType", "NaTType")
    return is_null or (is_number(value) and value != value)


def number(value: float, decimals: int | None = None) -> Spans:
    """A number with so many decimals, or else with all that it has, up to ten digits."""
    if is_missing(value):
        return MISSING
    if isinstance(value, Integral):
        text = str(value)
    elif math.isinf(value):
        return (Math(r"-\infty", "−∞") if value < 0 else Math(r"\infty", "∞"),)
    elif decimals is None:
        text = show_number(value, digits=10)
    else:
        text = show_number(value, decimals) if abs(value) < _LARGEST else f"{value:.{_DIGITS - 1}e}"
    return digits(text)


def numbers(values: Sequence[Any]) -> list[Spans]:
    """Numbers with the same count of decimals, so that their points line up."""
    sizes = [
        abs(x)
        for x in values
        if not is_missing(x) and (isinstance(x, Integral) or math.isfinite(x))
    ]
    usual = [size for size in sizes if _SMALLEST <= size < _LARGEST]
    decimals = 0
    if usual:
        # The largest keeps five digits, and the smallest two if that takes few more.
        # Numbers that one more decimal would give exactly are not rounded.
        for_largest = _DIGITS - 1 - math.floor(math.log10(max(usual)))
        for_smallest = 1 - math.floor(math.log10(min(usual)))
        most = max(for_largest, for_smallest, 1)
        exact = (
            d for d in range(most + 2) if all(abs(round(x, d) - x) <= 1e-12 * x for x in usual)
        )
        decimals = next(exact, most)
    return [
        digits(f"{float(x):.2e}")
        if not is_missing(x) and 0 < abs(x) < _SMALLEST
        else number(float(x) if decimals and not is_missing(x) else x, decimals)
        for x in values
    ]


def amounts(values: Sequence[Any]) -> list[Spans]:
    """Costs and the like with one decimal, as in the paper, unless that would hide a value."""
    is_small = any(not is_missing(x) and 0 < abs(x) < 0.05 for x in values)
    if is_small:
        return numbers(values)
    return [MISSING if is_missing(x) else number(float(x), 1) for x in values]


def cell(value: Any) -> Spans:
    """Any value. Text stays text."""
    if is_missing(value):
        return MISSING
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        return ("yes" if value else "no",)
    if is_number(value):
        return numbers([value])[0]
    if isinstance(value, datetime):
        return (str(value).removesuffix(" 00:00:00"),)
    if isinstance(value, sp.Basic):
        return (Math(shape(value).tex, str(value)),)
    if isinstance(value, list | tuple):
        return tuple(span for item in value for span in (", ", *cell(item)))[1:] or MISSING
    return (str(value),)


def digits(text: str) -> Spans:
    """A number as Python prints it, with a true minus sign and a power of ten."""
    mantissa, _, exponent = text.partition("e")
    if exponent:
        return (Math(rf"{mantissa} \times 10^{{{int(exponent)}}}", text),)
    return (Math(text, text.replace("-", "−")),) if text.startswith("-") else (text,)
