"""Interval arithmetic on expressions in the numeric primitives, for arrays of intervals.

An enclosure holds every value that the expression takes, up to rounding. What cannot be enclosed
gets (−inf, inf).
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symcold.numeric import array_bodies

Interval = tuple[Any, Any]

# For each argument: +1 if the function never falls as it grows, -1 if it never rises, and 0 if it
# must be a single point.
_DIRECTIONS = {
    **dict.fromkeys(("exp", "expm1", "log", "log1p", "softplus", "round_down"), (1,)),
    "minimum": (1, 1),
    "maximum": (1, 1),
    "less": (-1, 1),
    "exp_moment": (0, -1),
    "geometric_moment": (0, -1, 1),
    "loss_moment": (0, 1, 0),
    "mean_loss": (1, 0, 1, 1),
}


def enclose(expression: sp.Expr, ranges: Mapping[sp.Symbol, Interval]) -> Interval:
    """Bounds on the expression while each symbol stays in its range."""
    with np.errstate(all="ignore"):
        return _enclose(expression, ranges)


def tightens(expression: sp.Expr) -> bool:
    """Whether the enclosure closes in on the value as the ranges shrink."""
    return all(isinstance(function, AppliedUndef) for function in expression.atoms(sp.Function))


def _enclose(expression: sp.Expr, ranges: Mapping[sp.Symbol, Interval]) -> Interval:
    if expression.is_Symbol:
        return ranges[expression]
    if not expression.args:
        return np.float64(expression), np.float64(expression)
    arguments = [_enclose(argument, ranges) for argument in expression.args]
    low, high = _apply(expression, arguments)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _apply(expression: sp.Expr, arguments: list[Interval]) -> Interval:
    name = expression.name if isinstance(expression, AppliedUndef) else None
    if expression.is_Add:
        return sum(low for low, _ in arguments), sum(high for _, high in arguments)
    if expression.is_Mul or name == "scaled":
        return reduce(_product, arguments)
    if expression.is_Pow:
        return _whole_power(arguments[0], int(expression.exp))
    if name == "power":
        base, exponent = arguments
        low, high = _hull(*(np.float_power(x, y) for x in base for y in exponent))
        return np.where(base[0] < 0, np.nan, low), np.where(base[0] < 0, np.nan, high)
    if name == "choose":
        (surely, possibly), if_true, if_false = arguments
        hull = _hull(*if_true, *if_false)
        low, high = (
            np.where(surely > 0, if_true[i], np.where(possibly > 0, hull[i], if_false[i]))
            for i in (0, 1)
        )
        return low, high
    if name in _DIRECTIONS:
        return _monotone(name, arguments)
    if isinstance(expression, sp.sin | sp.cos | sp.tanh | sp.erf):
        return -1.0, 1.0
    return -np.inf, np.inf


def _hull(*values: Any) -> Interval:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _product(left: Interval, right: Interval) -> Interval:
    # An infinite end is never reached, so zero times it is zero.
    return _hull(*(np.where((x == 0) | (y == 0), 0.0, x * y) for x in left for y in right))


def _whole_power(base: Interval, exponent: int) -> Interval:
    low, high = _hull(*(np.float_power(x, exponent) for x in base))
    if exponent < 0:
        has_pole = (base[0] < 0) & (base[1] >= 0)
        return np.where(has_pole, -np.inf, low), np.where(has_pole, np.inf, high)
    spans_zero = (base[0] < 0) & (base[1] > 0)
    return np.where(spans_zero, np.minimum(low, 0.0), low), high


def _monotone(name: str, arguments: list[Interval]) -> Interval:
    pairs = list(zip(_DIRECTIONS[name], arguments, strict=True))
    body = getattr(array_bodies, name)
    low = body(*(ends[direction < 0] for direction, ends in pairs))
    high = body(*(ends[direction >= 0] for direction, ends in pairs))
    for direction, ends in pairs:
        if direction == 0:
            low, high = (np.where(ends[0] == ends[1], end, np.nan) for end in (low, high))
    return low, high
