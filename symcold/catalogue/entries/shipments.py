"""The best number of shipments in the standard model."""

from functools import cache

import sympy as sp

from symcold.catalogue.entries.standard import (
    COST,
    FIXED,
    HOLDING,
    RATES,
    TEMPLATE,
    best_lot,
    shape,
)
from symcold.catalogue.tidy import labelled, root
from symcold.deriver.derivation import (
    Claim,
    Claims,
    Result,
    Step,
    Working,
    equal_to,
    never_negative,
)
from symcold.scenario.parameters import A_1, A_2, D, Q, n
from symcold.symbolic.named import Named

_u, _v, _x, _ratio = sp.symbols("u v x ratio", cls=sp.Dummy, positive=True)


@cache
def _half_square() -> sp.Expr:
    """Half the square of the least cost over D, for x shipments and the holding rate u + v x."""
    fixed = shape("traditional").fixed.xreplace({n: _x})
    least = TEMPLATE.subs(Q, best_lot())
    return (least**2 / (2 * D)).xreplace({FIXED: fixed, HOLDING: _u + _v * _x})


@cache
def _best_count() -> sp.Expr:
    roots = sp.solve(_half_square().diff(_x), _x)
    (positive,) = (x for x in roots if not x.could_extract_minus_sign())
    return positive


@cache
def _threshold() -> sp.Expr:
    """The positive x with x (x + 1) = ratio."""
    roots = sp.solve(_x * (_x + 1) - _ratio, _x, check=False)
    return max(roots, key=lambda x: x.subs(_ratio, 2))


def _filled(template: sp.Expr, policy: str) -> sp.Expr:
    return template.xreplace({_u: shape(policy).base, _v: shape(policy).per_lot})


def _in_letters(template: sp.Expr, policy: str, count: sp.Expr = n) -> sp.Expr:
    cost = shape(policy)
    return template.xreplace({_u: Named("u", cost.base), _v: Named("v", cost.per_lot), _x: count})


def _squared_count(policy: str) -> sp.Expr:
    """The square of the best real n, which may be negative."""
    return _filled(_best_count() ** 2, policy)


def bounded(policy: str) -> tuple[sp.Rel, ...]:
    """Without these conditions, more shipments never cost more."""
    return (A_2 > 0, *(rate > 0 for rate in RATES if shape(policy).per_lot.has(rate)))


def _real_conditions(policy: str) -> tuple[sp.Rel, ...]:
    base = shape(policy).base
    return (A_1 > 0, *bounded(policy), *([] if base.is_nonnegative else [base > 0]))


def _opening(policy: str) -> Working:
    cost, square = shape(policy), _in_letters(_half_square(), policy)
    lhs = labelled(COST, policy, star=True)
    yield Step("Start from the cost at the best lot for a given n.", lhs, cost.least)
    yield Step("The holding rate in it is u + v n. Read off its constant part.", "u", cost.base)
    yield Step("Read off what each shipment adds.", "v", cost.per_lot)
    yield Step("It is enough to minimise the square of the cost over 2D.", "F(n)", square)
    yield Claim(2 * D * square, cost.total.subs(Q, cost.lot) ** 2)


def _positive_root(shown: sp.Expr) -> Claim:
    """A square root that is real is not negative."""
    roots = (x for x in shown.atoms(sp.Pow) if x.exp == sp.S.Half)
    return never_negative(shown.xreplace({x: sp.Dummy(nonnegative=True) for x in roots}))


def real_count(policy: str) -> Working:
    lhs, best = labelled(r"\overline{n}", policy, star=True), root(_squared_count(policy))
    slope = sp.expand(_half_square().diff(_x))

    def claims(shown: sp.Expr) -> Claims:
        return [Claim(_in_letters(slope, policy, shown), sp.S.Zero), _positive_root(shown)]

    yield Result(lhs, best, _real_conditions(policy), claims=claims)
    yield from _opening(policy)
    curvature = _in_letters(slope.diff(_x), policy)
    yield Step("Let n be real. F is convex if u is positive.", "F''(n)", curvature)
    yield never_negative(curvature)
    stationary = sp.Eq(_in_letters(slope, policy), 0, evaluate=False)
    yield Step("Set the first derivative to zero.", "", stationary)
    yield Step("The positive root is the global minimum, in Q and n together.", lhs, best)


def no_real_count(policy: str) -> Working:
    cost = shape(policy)
    gain, loss = sp.sift(sp.Add.make_args(cost.base), lambda x: x.is_nonnegative is True, True)
    condition = sp.StrictLessThan(sp.Add(*gain), -sp.Add(*loss), evaluate=False)
    yield Result("", condition, (A_1 > 0, *bounded(policy)), claims=equal_to(cost.base < 0))
    yield Claim(cost.base, _squared_count(policy) * A_2 * cost.per_lot / A_1)
    yield from _opening(policy)
    slope = _in_letters(sp.expand(_half_square().diff(_x)), policy)
    yield Step("Let n be real, and differentiate.", "F'(n)", slope)
    yield Step("This has no real root exactly when u is negative.", "", condition)
    yield Step("F then rises for every n, so one shipment is best. That needs P > 2D.")
    yield never_negative(sp.expand(_half_square().diff(_x)).xreplace({_u: -_u}))


def cost_at_count(policy: str) -> Working:
    lhs, best = labelled(COST, policy) + "^{**}", root(_squared_count(policy))
    # With each quantity written as a square, SymPy sees that F is a perfect square.
    roots = {symbol: sp.Dummy(positive=True) for symbol in (A_1, A_2, _u, _v)}
    value = _half_square().subs(_x, _best_count()).xreplace({s: r**2 for s, r in roots.items()})
    parts = sp.Add.make_args(sp.sqrt(sp.factor(value)))
    squares = (2 * D * (x**2).xreplace({r: sp.sqrt(s) for s, r in roots.items()}) for x in parts)
    least = sp.Add(*(root(_filled(square, policy)) for square in squares))

    def claims(shown: sp.Expr) -> Claims:
        yield Claim(shown**2, 2 * D * _in_letters(_half_square(), policy, best))
        yield _positive_root(shown)

    yield Result(lhs, least, _real_conditions(policy), claims=claims)
    yield from _opening(policy)
    yield Step("Take the best real n.", r"\overline{n}^{*}", best)
    yield Step("F is then a perfect square. No whole n costs less than this.", lhs, least)


def _least_threshold(policy: str) -> sp.Expr:
    # At n = 1 the product n (n + 1) is 2, so every smaller ratio gives n = 1 too.
    return _threshold().xreplace({_ratio: sp.Max(2, _squared_count(policy), evaluate=False)})


def whole_count_of(policy: str) -> sp.Expr:
    return sp.ceiling(_least_threshold(policy))


def whole_count(policy: str) -> Working:
    lhs = labelled(r"\overline{n}", policy) + r"^{\mathrm{int}}"
    threshold = _least_threshold(policy)
    yield Result(
        lhs, whole_count_of(policy), bounded(policy), claims=equal_to(sp.ceiling(threshold))
    )
    yield Claim(threshold * (threshold + 1), sp.Max(2, _squared_count(policy), evaluate=False))
    yield from _opening(policy)
    ratio = _best_count() ** 2
    increment = _in_letters(A_2 * _v * (1 - ratio / (_x * (_x + 1))), policy)
    yield Step("Compare n + 1 shipments with n.", "F(n + 1) - F(n)", increment)
    yield Claim(increment, _in_letters(_half_square().subs(_x, _x + 1) - _half_square(), policy))
    yield Step(
        "Once this is no longer negative, it stays so. The best n is the first for which",
        "",
        sp.GreaterThan(n * (n + 1), _in_letters(ratio, policy), evaluate=False),
    )
    yield Step(
        "Solve the quadratic and round up. A ratio below 2, even a negative one, gives n = 1.",
        lhs,
        whole_count_of(policy),
    )
    yield Step("Of two numbers that cost the same, this is the smaller.")


def one_shipment(policy: str) -> Working:
    cost = shape(policy)
    step = sp.expand(2 * (_half_square().subs(_x, 2) - _half_square().subs(_x, 1)))
    sides = (_filled(side, policy) for side in (-step.subs(_v, 0), step.subs(_u, 0)))
    condition = sp.LessThan(*sides, evaluate=False)
    squares = [cost.least.xreplace({n: sp.Integer(i)}) ** 2 for i in (1, 2)]
    conditions = (A_1 + A_2 > 0, cost.holding.xreplace({n: 1}) > 0)
    yield Result("", condition, conditions, claims=equal_to(squares[0] <= squares[1]))
    yield from _opening(policy)
    yield Step(
        "If a second shipment saves nothing, no further one does. So n = 1 is best exactly when",
        "",
        condition,
    )
