"""Functions of one variable of integration, on an interval where they are smooth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mpmath

from symcold.checking import arithmetic
from symcold.checking.arithmetic import Number, UnsettledError, inexact


@dataclass(frozen=True)
class Line:
    """offset + slope * variable, kept exact so that its root is a break point."""

    offset: Number
    slope: Number

    def at(self, position: Number) -> Number:
        """Its exact value."""
        return arithmetic.add([self.offset, arithmetic.multiply([self.slope, position])])


@dataclass(frozen=True)
class Curve:
    """Any other function of the variable."""

    at: Callable[[Number], Number]


def varies(value: Any) -> bool:
    """Whether the value depends on the variable."""
    return isinstance(value, Line | Curve)


def add(values: Sequence[Any]) -> Any:
    """The sum of numbers, lines and curves."""
    lines = [value for value in values if isinstance(value, Line)]
    curves = [value for value in values if isinstance(value, Curve)]
    total = arithmetic.add([v for v in values if not varies(v)] + [line.offset for line in lines])
    if lines and (slope := arithmetic.add([line.slope for line in lines])) != 0:
        total = Line(total, slope)
    return apply(lambda *terms: mpmath.fsum(terms), [total, *curves]) if curves else total


def multiply(values: Sequence[Any]) -> Any:
    """The product of numbers, lines and curves."""
    varying = [value for value in values if varies(value)]
    constant = arithmetic.multiply([value for value in values if not varies(value)])
    if not varying or constant == 0:
        return constant
    if len(varying) == 1 and isinstance(line := varying[0], Line):
        return Line(*(arithmetic.multiply([constant, part]) for part in (line.offset, line.slope)))
    return apply(lambda *factors: mpmath.fprod(factors), [constant, *varying])


def apply(function: Callable[..., Number], values: Sequence[Any]) -> Curve:
    """The curve `function(*values)`."""
    parts = [_rounded(value) for value in values]
    return Curve(lambda position: function(*[part(position) for part in parts]))


def integrate(value: Any, start: Number, end: Number, *, thorough: bool) -> Number:
    """The integral over one smooth piece. An `end` of None is infinity.

    Gauss's rule is quick, but only tanh-sinh, which `thorough` insists on, sees a thin layer at
    an end of the interval.
    """
    if end is None:
        width = 1 + abs(inexact(start))
    else:
        width = arithmetic.subtract(end, start)
        if not isinstance(value, Curve):
            middle = arithmetic.multiply([arithmetic.add([start, end]), Fraction(1, 2)])
            return arithmetic.multiply([value.at(middle) if varies(value) else value, width])
    function, start, width = _rounded(value), inexact(start), inexact(width)
    working, digits = mpmath.mp.prec, 10 + mpmath.mp.dps // 4
    # mpmath's tolerance is absolute.
    scale = max(abs(function(start + width * i / 13)) for i in (1, 6, 12)) or mpmath.mpf(1)

    def scaled(share: Number) -> Number:
        with mpmath.workprec(working):
            return function(start + width * share) / scale

    rules = [("gauss-legendre", 4)] if end is not None and not thorough else []
    interval = [0, mpmath.inf if end is None else 1]
    for method, degree in (*rules, ("tanh-sinh", 7)):
        with mpmath.workdps(digits):
            area, error = mpmath.quad(scaled, interval, method=method, maxdegree=degree, error=True)
        if error <= mpmath.mpf(10) ** (1 - digits) * max(1, abs(area)):
            return area * scale * width
    raise UnsettledError


def _rounded(value: Any) -> Callable[[Number], Number]:
    if isinstance(value, Curve):
        return value.at
    if isinstance(value, Line):
        offset, slope = inexact(value.offset), inexact(value.slope)
        return lambda position: offset + slope * position
    constant = inexact(value)
    return lambda position: constant
