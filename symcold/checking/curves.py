"""Functions of one variable of integration, on an interval where they are smooth."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mpmath

from symcold.checking import arithmetic
from symcold.checking.arithmetic import DivergentError, Number, UnsettledError, inexact

# Towards each end of an integral that converges, f(t) times the distance shrinks.
_SHRUNK = 1 - 1e-9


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
        width = _reach(_rounded(value), inexact(start))
    else:
        width = arithmetic.subtract(end, start)
        if not isinstance(value, Curve):
            middle = arithmetic.multiply([arithmetic.add([start, end]), Fraction(1, 2)])
            return arithmetic.multiply([value.at(middle) if varies(value) else value, width])
    function, start, width = _rounded(value), inexact(start), inexact(width)
    try:
        return _by_quadrature(function, start, width, is_endless=end is None, thorough=thorough)
    except UnsettledError:
        ends = [(start, width)] + ([] if end is None else [(start + width, -width)])
        with mpmath.workprec(3 * mpmath.mp.prec):
            for edge, way in ends:
                near, nearer = (abs(d * function(edge + way * d)) for d in (1e-12, 1e-18))
                if nearer > near * _SHRUNK:
                    raise DivergentError from None
        raise


def _reach(function: Callable[[Number], Number], start: Number) -> Number:
    """The distance from the start at which most of an integral up to infinity lies."""
    sizes = {}
    with contextlib.suppress(UnsettledError):  # An exponent is out of range from here on.
        for power in range(-20, 122, 2):
            distance = mpmath.mpf(10) ** power
            sizes[distance] = abs(distance * function(start + distance))
    if not sizes:
        raise UnsettledError
    if sizes[max(sizes)] > max(sizes.values()) * _SHRUNK:
        raise DivergentError
    return max(sizes, key=sizes.__getitem__)


def _by_quadrature(
    function: Callable[[Number], Number],
    start: Number,
    width: Number,
    *,
    is_endless: bool,
    thorough: bool,
) -> Number:
    working, digits = mpmath.mp.prec, 10 + mpmath.mp.dps // 4
    # mpmath's tolerance is absolute.
    scale = max(abs(function(start + width * i / 13)) for i in (1, 6, 12)) or mpmath.mpf(1)

    def scaled(share: Number) -> Number:
        with mpmath.workprec(working):
            return function(start + width * share) / scale

    rules = [("gauss-legendre", 4)] if not is_endless and not thorough else []
    interval = [0, mpmath.inf if is_endless else 1]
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
