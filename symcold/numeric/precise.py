"""The value of an expression in primitives at one point, with as many digits as that takes.

The checker has an evaluator of its own, since it must not share a fault with what it checks.
"""

import math
import operator
from collections.abc import Mapping
from functools import reduce
from threading import RLock
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symcold.errors import SymcoldError
from symcold.numeric import balls
from symcold.numeric.balls import ONE, ZERO, Number
from symcold.numeric.rounding import QUADRATURE_ERROR, Approximate

_BITS = (128, 512, 3072)
_MOST_TERMS = 200_000
_PROMISED = 1e-9
# Where a difference of integrals cancels, no more digits are to be had. This error is then allowed.
_NEGLIGIBLE = 1e-6
# A limit is taken from two steps of these sizes, in bits, towards the point.
_STEPS, _LIMIT_BITS = (200, 400), 1800
_FLAT = ("minimum", "maximum", "choose", "less", "round_down")
_ARB_PRECISION = RLock()


class NoValueError(SymcoldError):
    """The expression has no value at this point. The message goes after its name."""


class _UnsettledError(Exception):
    """More digits are needed."""


class _SingularError(Exception):
    """A step has no finite real value. Its argument is the part to blame."""


def precise_value(expression: sp.Expr, values: Mapping[sp.Symbol, float]) -> float:
    """The value at these decimals, or its limit there. A pole gives an infinity."""
    with _ARB_PRECISION:
        before = ctx.prec
        try:
            return _with_more_digits(expression, values)
        finally:
            ctx.prec = before


def _with_more_digits(expression: sp.Expr, values: Mapping[sp.Symbol, float]) -> float:
    is_rough = any(isinstance(symbol, Approximate) for symbol in values)
    if any(math.isnan(value) for value in values.values()):
        raise NoValueError("holds an integral that may diverge")
    for bits in _BITS:
        ctx.prec = bits
        point = _Point({s: _given(s, x) for s, x in values.items()}, is_rough or bits == _BITS[-1])
        try:
            value = point.value(expression)
        except _UnsettledError:
            continue
        except _SingularError as error:
            ctx.prec = _LIMIT_BITS
            given = {symbol: balls.decimal(value) for symbol, value in values.items()}
            return _limit(expression, _Point(given, is_last=True), error.args[0])
        if is_rough and type(value) is arb:
            if value.rad() <= _PROMISED * abs(value.mid()) or value.rad() <= _NEGLIGIBLE:
                return float(value)
            raise NoValueError("cancels beyond the 13 digits to which its integrals are known")
        if (number := _settled(value)) is not None:
            return number
    raise NoValueError("cancels or overflows beyond what 900 digits can hold")


def _given(symbol: sp.Symbol, value: float) -> Number:
    if isinstance(symbol, Approximate) and math.isfinite(value) and value:
        return arb(value, QUADRATURE_ERROR * abs(value))
    return balls.decimal(value)


def _settled(value: Number) -> float | None:
    if type(value) is float:
        return value
    ball = arb(value)
    if ball.rel_accuracy_bits() >= 56 or abs(ball) < 1e-320 or abs(ball) > 1e308:
        return 0.0 if ball.contains(0) else float(ball)
    return None


def _limit(expression: sp.Expr, centre: "_Point", culprit: sp.Expr) -> float:
    """The value that all ways of approaching the point agree on.

    First the real symbols are moved, and the whole ones in what is singular. If that changes
    nothing, as with Max(x, 0) at a negative x, the parts that rest on zero are lifted.
    """
    for lifts in (False, True):
        moved: list[sp.Expr] = []
        blamed = [culprit]
        while new := [x for x in _movable(blamed, centre, lifts) if x not in moved]:
            moved += new
            above, below = (
                [_approach(expression, centre, moved, side, turn, blamed) for turn in (1, 2)]
                for side in (1, -1)
            )
            if found := [x for x in above + below if x is not None]:
                if all(map(math.isinf, found)):
                    return found[0]
                if all(math.isclose(x, found[0], rel_tol=1e-14) for x in found):
                    return found[0]
                raise NoValueError("divides zero by zero, with no single limit")
    raise NoValueError("is not a real number")


def _movable(blamed: list[sp.Expr], centre: "_Point", lifts: bool) -> list[sp.Expr]:
    parts = sp.Tuple(*blamed)
    if not lifts:
        symbols = (x for x in centre.given if not x.is_integer or parts.has(x))
        return sorted((x for x in symbols if type(centre.given[x]) is fmpq), key=str)
    flat = (x for x in parts.atoms(sp.Function) if x.func.__name__ in _FLAT)
    return sorted((x for x in flat if centre.rests_on_zero(x)), key=sp.default_sort_key)


def _approach(
    expression: sp.Expr,
    centre: "_Point",
    moved: list[sp.Expr],
    side: int,
    turn: int,
    blamed: list[sp.Expr],
) -> float | None:
    """The limit along one direction, or None if there is no value that way."""
    found = []
    for bits in _STEPS:
        given = dict(centre.given)
        for i, part in enumerate(moved):
            start = centre.value(part)
            is_zero = type(start) is fmpq and not start
            only_up = is_zero and (part.is_nonnegative or not part.is_Symbol)
            step = fmpq((1 if only_up else side) * (2 * i + 3) ** turn, 2**bits)
            given[part] = step if is_zero else start * (1 + step)
        try:
            found.append(_Point(given, is_last=True, centre=centre).value(expression))
        except _SingularError as error:
            blamed.append(error.args[0])
            return None
        except _UnsettledError:
            return None
    far, near = map(arb, found)
    if abs(near) * 1.5 < abs(far) or abs(near) < 1e-320:
        return 0.0
    if abs(near) > abs(far) * 1.5:
        return math.copysign(math.inf, float(near))
    return float(near) if abs(near - far) < abs(near) * 1e-15 else None


class _Point:
    """Values at one precision. At the last one, what cannot be told from zero is zero.

    On the way to a limit, every comparison and rounding stays as it is at the `centre`.
    """

    def __init__(
        self, given: dict[sp.Expr, Number], is_last: bool, centre: "_Point | None" = None
    ) -> None:
        self.given, self._is_last, self._centre = given, is_last, centre
        self._known = dict(given)

    def value(self, node: sp.Expr) -> Number:
        found = self._known.get(node)
        if found is None:
            self._known[node] = found = self._compute(node)
        return found

    def rests_on_zero(self, node: sp.Expr) -> bool:
        try:
            return not node.free_symbols - self.given.keys() and not self._sign(self.value(node))
        except (_SingularError, _UnsettledError):
            return False

    def _sign(self, value: Number) -> int:
        sign = (value > 0) - (value < 0)
        if sign or type(value) is not arb or (self._is_last and value.rad() < 1e-3):
            return sign
        raise _UnsettledError

    def _compute(self, node: sp.Expr) -> Number:
        if not node.args:
            if node is sp.nan:
                raise NoValueError("has no case for these values")
            return balls.constant(node)
        if isinstance(node, sp.Sum):
            return self._sum(node)
        name = node.func.__name__
        if name == "choose":
            return self.value(node.args[1 if self.value(node.args[0]) else 2])
        if name in ("less", "round_down") and self._centre is not None:
            try:
                return self._centre.value(node)
            except _SingularError:
                pass  # The 0/0 is inside this comparison.
        arguments = [self.value(argument) for argument in node.args]
        if name in ("Add", "Mul"):
            if float not in map(type, arguments):
                return reduce(operator.add if name == "Add" else operator.mul, arguments)
            return self._finite(balls.at_infinity(node.func, arguments), node, arguments)
        if name in ("Pow", "power"):
            return self._power(node, *arguments)
        if name in ("less", "minimum", "maximum"):
            x, y = arguments
            is_plain = float in (type(x), type(y))
            is_less = float(arb(x)) < float(arb(y)) if is_plain else self._sign(y - x) > 0
            return (
                fmpq(int(is_less)) if name == "less" else arguments[is_less == (name == "maximum")]
            )
        if name == "round_down":
            return self._floor(arguments[0])
        return self._finite(balls.apply(node, arguments), node, arguments)

    def _finite(self, value: Number, node: sp.Expr, arguments: list[Number]) -> Number:
        if type(value) is not arb or value.is_finite():
            return value
        if arb in map(type, arguments) and not self._is_last:
            raise _UnsettledError
        raise _SingularError(node)

    def _power(self, node: sp.Expr, base: Number, exponent: Number) -> Number:
        if float in (type(base), type(exponent)):
            return self._finite(balls.at_infinity(sp.Pow, [base, exponent]), node, [])
        if balls.is_whole(exponent) and (exponent >= 0 or self._sign(base)):
            return balls.whole_power(base, int(exponent.p))
        sign = self._sign(base)
        if sign > 0:
            return balls.power(base, exponent)
        if sign == 0 and self._sign(exponent) > 0:
            return ZERO
        raise _SingularError(node.args[0])

    def _floor(self, value: Number) -> Number:
        if type(value) is not arb:
            return value if type(value) is float else fmpq(value.floor())
        if not abs(value) < 1e300:
            return value - arb(0.5, 0.5)
        nearest = fmpq((value.mid() + 0.5).mid().floor().mid().unique_fmpz() or 0)
        return nearest - ONE if self._sign(value - nearest) < 0 else nearest

    def _sum(self, node: sp.Expr) -> Number:
        ((index, *limits),) = node.limits
        first, last = map((self._centre or self).value, limits)
        if not (balls.is_whole(first) and balls.is_whole(last)):
            raise NoValueError("holds a sum whose limits are not whole numbers")
        count = int((last - first).p) + 1
        if abs(count) > _MOST_TERMS:
            raise NoValueError(f"holds a sum of more than {_MOST_TERMS} terms")
        # As in SymPy, a sum from a to b < a − 1 is minus the sum from b + 1 to a − 1.
        steps = range(count) if count >= 0 else range(count, 0)
        total: Any = sum((self._at(index, first + i).value(node.function) for i in steps), ZERO)
        return total if count >= 0 else -total

    def _at(self, index: sp.Symbol, value: Number) -> "_Point":
        centre = self._centre and self._centre._at(index, value)
        return _Point({**self.given, index: value}, self._is_last, centre)
