"""Closed forms for the one point at which a sum of terms passes from negative to positive."""

import sympy as sp

from symcold.deriver.algebra import Terms, exponent_of, held, powers_of, size, terms_of, total_of
from symcold.deriver.argument import Argument


def closed_root(slope: Terms, x: sp.Symbol, argument: Argument) -> sp.Expr | None:
    """The root, which is known to exist, or None if it is of no family with a closed form."""
    if (powers := powers_of(slope, x)) is not None:
        return _of_powers(powers, argument)
    root = _by_inversion(slope, x, argument)
    return _by_lambert(slope, x, argument) if root is None else root


def power(base: sp.Expr, exponent: sp.Expr, argument: Argument) -> sp.Expr:
    """A power of a positive expression, both tidied."""
    exponent = argument.facts.upright(exponent)
    if 1 not in argument.facts.signs(exponent):
        base, exponent = 1 / base, argument.facts.upright(-exponent)
    return argument.facts.upright(base) ** exponent


def _of_powers(powers: Terms, argument: Argument) -> sp.Expr | None:
    if len(powers) == 2:
        (p, a), (q, b) = powers.items()
        return power(-b / a, 1 / (p - q), argument)
    if len(powers) != 3:
        return None
    first = next(iter(powers))
    if not all(sp.expand(exponent - first).is_Rational for exponent in powers):
        return None
    low, middle, high = sorted(powers, key=lambda exponent: sp.expand(exponent - first))
    c, b, a = (powers[exponent] for exponent in (low, middle, high))
    lower, upper = sp.expand(middle - low), sp.expand(high - middle)
    if lower == upper:
        root = (sp.sqrt(argument.facts.upright(b**2 - 4 * a * c)) - b) / (2 * a)
        return argument.facts.upright(root) ** (1 / lower)
    if upper == 2 * lower:
        return _of_cubic(b / a, -c / a, argument) ** (1 / lower)
    if lower == 2 * upper and argument.is_positive(-c):
        return _of_cubic(b / c, -a / c, argument) ** (-1 / upper)
    return None


def _of_cubic(p: sp.Expr, q: sp.Expr, argument: Argument) -> sp.Expr:
    """The largest root of y³ + p y = q, by the triple angle."""
    if argument.facts.positive(p) or not argument.is_positive(-p):
        if not argument.is_positive(p):
            return power(q, sp.Rational(1, 3), argument)
        sign = 1
    else:
        sign = -1
    scale = power(4 * sign * p / 3, sp.S.Half, argument)
    side = 1 if argument.is_positive(q, strict=False) else -1
    ratio = side * power(27 * q**2 / (4 * sign * p**3), sp.S.Half, argument)
    r = argument.named(argument.label("r", "rho", "s"), ratio)
    t = sp.Dummy("t", real=True)
    argument.claim(
        (scale * t) ** 3 + p * scale * t, q + scale**3 * (4 * t**3 + 3 * sign * t - r) / 4
    )
    if sign > 0:
        argument.say("The cubic is solved by the triple angle of sinh, with {}.", r)
        return scale * sp.sinh(sp.asinh(r) / 3)
    argument.say("The cubic is solved by the triple angle of cos, or of cosh if {}.", _above(r, 1))
    if side < 0 or argument.facts.nonnegative(1 - r):
        return scale * sp.cos(sp.acos(r) / 3)
    cases = (sp.cosh(sp.acosh(r) / 3), _above(r, 1)), (sp.cos(sp.acos(r) / 3), True)
    return scale * argument.named(argument.label("y", "z", "w"), sp.Piecewise(*cases))


def _above(left: sp.Expr, right: int) -> sp.Rel:
    return sp.Gt(left, right, evaluate=False)


def _by_inversion(slope: Terms, x: sp.Symbol, argument: Argument) -> sp.Expr | None:
    """Undo one function after another, if x stands in one place only."""
    if len(slope) != 2:
        return None
    (one, a), (other, b) = sorted(slope.items(), key=lambda pair: pair[0] == 1)
    side, value = sp.powsimp(one / other, combine="exp"), -b / a
    while side != x:
        terms = terms_of(side, x) if side.is_Add or side.is_Mul else {side: sp.S.One}
        constant = terms.pop(sp.S.One, 0)
        if len(terms) != 1:
            return None
        ((side, scale),) = terms.items()
        value = argument.facts.upright((value - constant) / scale)
        if isinstance(side, sp.exp):
            rate = side.args[0].could_extract_minus_sign()
            side = -side.args[0] if rate else side.args[0]
            value = sp.log(argument.facts.upright(1 / value) if rate else value)
        elif isinstance(side, sp.log):
            side, value = side.args[0], sp.exp(value)
        elif side.is_Pow and not side.exp.has(x) and argument.facts.nonnegative(side.base):
            side, value = side.base, power(value, 1 / side.exp, argument)
        elif side != x:
            return None
    return value


def _by_lambert(slope: Terms, x: sp.Symbol, argument: Argument) -> sp.Expr | None:
    """The root of (a + b t) exp(k t) + c times any exponential, for t = x or t = log x."""
    t = sp.Dummy("t", real=True)
    in_logs = any(function.has(sp.log) for function in slope)
    total = total_of(slope).xreplace({x: sp.exp(t) if in_logs else t})
    groups: dict[sp.Expr, Terms] = {}
    for function, coefficient in terms_of(total, t).items():
        growth = sp.Mul(*(f for f in sp.Mul.make_args(function) if isinstance(f, sp.exp)))
        rate, degree = sp.expand(growth.diff(t) / growth), exponent_of(function / growth, t)
        if degree not in (0, 1) or rate.has(t):
            return None
        groups.setdefault(rate, {})[degree] = coefficient
    if sorted(1 in group for group in groups.values()) != [False, True]:
        return None
    (other, plain), (rate, linear) = sorted(groups.items(), key=lambda pair: 1 in pair[1])
    a, b, c, k = linear.get(0, 0), linear[1], plain[0], rate - other
    upright = argument.facts.upright
    shift, scale = upright(k * a / b), upright(-c * k / b)
    if shift.is_number and size(scale) > 3:
        # As in W((r − 1)/e), where r is what the lot depends on.
        share, sign = upright(scale + 1), 1
        if size(share) <= size(scale):
            scale = sign * argument.named(argument.label("r", "rho", "s"), share) - 1
    # With w = k t + k a/b, the sum rises through its root where b (w + 1) is positive.
    inner = scale * sp.exp(shift)
    if argument.facts.nonnegative(scale) or argument.is_positive(b if b.is_number else upright(b)):
        argument.say("The root is on the principal branch of Lambert's W function.")
        w = sp.LambertW(inner, evaluate=False)
    else:
        argument.say("The root is on the lower branch of Lambert's W function.")
        w = sp.LambertW(inner, -1, evaluate=False)
    root = held(sp.factor_terms, (w - shift) / upright(k))
    return sp.exp(root) if in_logs else root
