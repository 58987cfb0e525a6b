"""The steps of interval arithmetic: each takes enclosures with their slopes, and gives one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from symcold.numeric import interval_rules as rules
from symcold.numeric.interval_rules import ANYTHING, HUGE, ZERO, hull, minus, times, unless

OUTWARD = np.array([[-1.0], [1.0]])
ROUNDING = 4.5e-16
# Two sides that rounding alone cannot tell apart are this close, relatively.
_TIE = 1e-13


class Enclosure(NamedTuple):
    """What a quantity can be in each of some boxes."""

    value: Any  # (2, boxes)
    slope: Any = None  # (2, variables, boxes); None if it is zero or was not asked for
    undefined: Any = False  # whether it has no real value anywhere in the box


def known(x: Any) -> Any:
    """The interval with infinite ends in place of NaN."""
    return x if not np.isnan(x).any() else np.where(np.isnan(x), ANYTHING, x)


def rounded(x: Any, error: float = ROUNDING) -> Any:
    """The interval widened by a relative error."""
    wider = x + abs(x) * (error * OUTWARD)
    if np.isnan(wider).any():
        finite = np.array((np.minimum(x[0], HUGE), np.maximum(x[1], -HUGE)))
        return known(finite + abs(finite) * (error * OUTWARD))
    return wider


def chained(value: Any, arguments: Sequence[Enclosure], derivative: Any) -> Enclosure:
    """The chain rule. `derivative(i)` encloses the derivative by argument i."""
    slope, undefined = None, False
    for i, argument in enumerate(arguments):
        undefined = undefined | argument.undefined
        if argument.slope is not None:
            part = times(derivative(i)[:, None], argument.slope)
            slope = part if slope is None else slope + part
    return Enclosure(value, slope, undefined)


def add(x: Enclosure, y: Enclosure, exact: bool = False) -> Enclosure:
    value = x.value + y.value
    slope = x.slope if y.slope is None else y.slope if x.slope is None else x.slope + y.slope
    return Enclosure(value if exact else rounded(value), slope, x.undefined | y.undefined)


def negative(x: Enclosure) -> Enclosure:
    return Enclosure(minus(x.value), None if x.slope is None else minus(x.slope), x.undefined)


def multiply(x: Enclosure, y: Enclosure, exact: bool = False) -> Enclosure:
    value = times(x.value, y.value)
    return chained(value if exact else rounded(value), (x, y), (y.value, x.value).__getitem__)


def whole_power(x: Enclosure, exponent: int) -> Enclosure:
    def derivative(_: int) -> Any:
        found = rules.whole_power(x.value, exponent - 1) * abs(exponent)
        # Across a pole no slope leads from one side to the other.
        return found if exponent > 0 else unless(x.value[0] * x.value[1] < 0, minus(found))

    return chained(rounded(rules.whole_power(x.value, exponent), 2 * ROUNDING), (x,), derivative)


def function(*arguments: Enclosure, rule: rules.Rule) -> Enclosure:
    given = [argument.value for argument in arguments]
    value = rounded(rule.value(*given), rule.error)
    margin = ZERO if rule.domain is None else rule.domain(*given)
    found = chained(
        value, arguments, lambda i: unless(margin[0] < 0, known(rule.slopes[i](value, *given)))
    )
    return found._replace(undefined=found.undefined | (margin[1] < 0))


def is_less(x: Any, y: Any, ties: bool) -> Any:
    """Whether x < y surely, and possibly. With `ties`, sides that only rounding parts are equal."""
    found = np.array((x[1] < y[0], x[0] < y[1]), dtype=float)
    if ties:
        both = hull(x, y)
        found[1, (found[0] == 0) & (both[1] - both[0] < _TIE * abs(both).min(axis=0))] = 0.0
    return found


def whole_part(x: Any, ties: bool) -> Any:
    found = np.floor(x)
    return np.where(x[1] - x[0] < _TIE * abs(x[1]), found[1], found) if ties else found


def jump(value: Any, *arguments: Enclosure) -> Enclosure:
    """A whole-valued function of the arguments. It has no slope unless it jumps."""
    jumps = value[0] < value[1]
    if not jumps.any():
        arguments = tuple(argument._replace(slope=None) for argument in arguments)
    return chained(value, arguments, lambda _: unless(jumps, ZERO))


def choose(condition: Enclosure, if_true: Enclosure, if_false: Enclosure) -> Enclosure:
    surely, possibly = condition.value > 0
    first, second = possibly & ~np.asarray(if_true.undefined), ~(surely | if_false.undefined)

    def either(x: Any, y: Any) -> Any:
        return np.where(first, np.where(second, hull(x, y), x), y)

    slopes = [ZERO[:, None] if x.slope is None else x.slope for x in (if_true, if_false)]
    slope = None if if_true.slope is if_false.slope is None else either(*slopes)
    if condition.slope is not None:
        jumps = times(ANYTHING[:, None], condition.slope)
        slope = jumps if slope is None else slope + jumps
    undefined = condition.undefined | ~(first | second)
    return Enclosure(either(if_true.value, if_false.value), slope, undefined)


def extreme(less: Enclosure, x: Enclosure, y: Enclosure, larger: bool) -> Enclosure:
    """The larger or the smaller of x and y, given whether x < y. It has a kink, and no jump."""
    found = choose(Enclosure(less.value), *((y, x) if larger else (x, y)))
    closest = (np.maximum if larger else np.minimum)(x.value, y.value)
    value = np.where(less.value[0] < less.value[1], closest, found.value)
    return Enclosure(value, found.slope, x.undefined | y.undefined)
