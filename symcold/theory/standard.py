"""The optimum of the standard model, which has no energy and no quality."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from symcold.algebra.named import Named
from symcold.model.model import Model
from symcold.model.profiles import factored
from symcold.scenario.parameters import A_1, A_2, D, Q, h_1, h_2, h_2_CS, n
from symcold.theory.derivation import Claim, Result, Step, Working
from symcold.theory.tidy import folded, grouped, labelled, nonnegative, root

COST = r"\overline{\mathrm{TC}}"
_a, _H, _u, _v, _x = sp.symbols("a H u v x", cls=sp.Dummy, positive=True)
_RATES = (h_1, h_2, h_2_CS)


@dataclass(frozen=True)
class Shape:
    """The standard cost as fixed/Q + holding Q/2, where holding = base + per_lot n."""

    total: sp.Expr
    fixed: sp.Expr
    holding: sp.Expr
    base: sp.Expr
    per_lot: sp.Expr

    @property
    def conditions(self) -> tuple[sp.Rel, ...]:
        return (A_1 + A_2 > 0, self.holding > 0)

    @property
    def conditions_on_n(self) -> tuple[sp.Rel, ...]:
        """Without these, more shipments never cost more."""
        return (A_2 > 0, *(rate > 0 for rate in _RATES if self.per_lot.has(rate)))

    @property
    def lot(self) -> sp.Expr:
        return root(self.filled(_best_lot() ** 2))

    @property
    def least(self) -> sp.Expr:
        """The cost at the best lot for a given n."""
        return root(self.filled(_template().subs(Q, _best_lot()) ** 2))

    @property
    def ratio(self) -> sp.Expr:
        """The square of the best real n, which may be negative."""
        return (_best_count() ** 2).xreplace({_u: self.base, _v: self.per_lot})

    def filled(self, template: sp.Expr) -> sp.Expr:
        return template.xreplace({_a: self.fixed, _H: self.holding})


@cache
def shape(policy: str) -> Shape:
    total = Model.standard(policy).total
    fixed = folded(lambda cost: factored(sp.expand(cost).coeff(Q, -1)), total)
    holding = folded(lambda cost: 2 * sp.expand(cost).coeff(Q, 1), total)
    parts = (holding, holding.xreplace({n: 0}), holding.diff(n))
    return Shape(total, fixed, *(_by_rate(part) for part in parts))


def _by_rate(holding: sp.Expr) -> sp.Expr:
    """A sum over the holding rates, each times a factor in powers of n − 1."""
    later = sp.Dummy("later")
    shifted = holding.xreplace({n: later + 1})
    factors = {rate: folded(sp.expand, shifted).coeff(rate) for rate in _RATES}
    by_rate = sp.Add(*(rate * grouped(factor, later) for rate, factor in factors.items()))
    return by_rate.xreplace({later: n - 1})


def _template() -> sp.Expr:
    return _a / Q + _H * Q / 2


@cache
def _best_lot() -> sp.Expr:
    (positive,) = sp.solve(_template().diff(Q), Q)
    return positive


@cache
def _half_square() -> sp.Expr:
    """Half the square of the least cost over D, for x shipments."""
    fixed = shape("traditional").fixed.xreplace({n: _x})
    least = _template().subs(Q, _best_lot())
    return (least**2 / (2 * D)).xreplace({_a: fixed, _H: _u + _v * _x})


@cache
def _best_count() -> sp.Expr:
    roots = sp.solve(_half_square().diff(_x), _x)
    (positive,) = (x for x in roots if not x.could_extract_minus_sign())
    return positive


def _shape_steps(policy: str) -> Working:
    cost = shape(policy)
    yield Step("Start from the standard model's cost.", labelled(COST, policy), cost.total)
    yield Step("It is a/Q + H Q/2. Read off a, the fixed costs.", "a", cost.fixed)
    yield Step("Read off H, the holding rate of the whole chain.", "H", cost.holding)
    yield Claim(cost.filled(_template()), cost.total)


def lot(policy: str) -> Working:
    cost, lhs = shape(policy), labelled(r"\overline{Q}", policy, star=True)
    yield Result(lhs, cost.lot, cost.conditions)
    slope, curvature = cost.total.diff(Q), cost.filled(_template().diff(Q, 2))
    yield Claim(cost.fixed / cost.lot**2, (slope + cost.fixed / Q**2).subs(Q, cost.lot))
    yield from _shape_steps(policy)
    stationary = sp.Eq(cost.filled(_template().diff(Q)), 0, evaluate=False)
    yield Step("Set the derivative in Q to zero.", "", stationary)
    yield Step("Take the positive root.", lhs, cost.lot)
    yield Step(
        "The second derivative is positive for every Q, so this is the global minimum.",
        rf"\partial^{{2}} {COST} / \partial Q^{{2}}",
        nonnegative(curvature),
    )
    yield Claim(curvature, cost.total.diff(Q, 2))


def cost_at_lot(policy: str) -> Working:
    cost, lhs = shape(policy), labelled(COST, policy, star=True)
    yield Result(lhs, cost.least, cost.conditions)
    yield Claim(cost.least, cost.total.subs(Q, cost.lot))
    yield from _shape_steps(policy)
    yield Step("The best lot makes the two parts equal.", r"\overline{Q}^{*}", cost.lot)
    yield Step("Put it into the cost.", lhs, cost.least)


def lot_under_capacity(policy: str) -> Working:
    cost, model = shape(policy), Model.standard(policy)
    lhs = labelled(r"\overline{Q}", policy) + r"^{\mathrm{cap}}"
    best = Named("Q_opt", cost.lot, r"\overline{Q}^{*}")
    limits = {s: limit * Q / model._profiles.peaks[s] for s, limit in model._capacities.items()}
    capped = sp.Min(best, *limits.values(), evaluate=False)
    yield Result(lhs, capped, cost.conditions)
    slope = cost.holding * (1 - best**2 / Q**2) / 2
    yield Step(
        "The cost falls up to the best lot without capacity, and rises beyond it.",
        rf"\partial {COST} / \partial Q",
        slope,
    )
    yield Claim(slope, cost.total.diff(Q))
    for site, limit in limits.items():
        yield Step(f"The {site}'s peak is proportional to Q, and so bounds it.", "", Q <= limit)
        yield Claim(model._profiles.peaks[site].xreplace({Q: limit}), model._capacities[site])
    yield Step("The best feasible lot is the least of the three.", lhs, capped)


def _count_steps(policy: str) -> Working:
    cost = shape(policy)
    yield Step(
        "Start from the cost at the best lot for a given n.",
        labelled(COST, policy, star=True),
        cost.least,
    )
    yield Step("The holding rate in it is u + v n. Read off u.", "u", cost.base)
    yield Step("Read off v.", "v", cost.per_lot)
    yield Step("Minimise F, the square of the cost over 2D.", "F(n)", _in_n(_half_square(), cost))
    yield Claim(2 * D * _in_n(_half_square(), cost), cost.total.subs(Q, cost.lot) ** 2)


def _in_n(template: sp.Expr, cost: Shape, count: sp.Expr = n) -> sp.Expr:
    names = {_u: Named("u", cost.base), _v: Named("v", cost.per_lot)}
    return template.xreplace({**names, _x: count})


def _real_count_conditions(cost: Shape) -> tuple[sp.Rel, ...]:
    return (A_1 > 0, *cost.conditions_on_n, cost.base > 0)


def count(policy: str) -> Working:
    cost, lhs = shape(policy), labelled(r"\overline{n}", policy, star=True)
    best = root(cost.ratio)
    yield Result(lhs, best, _real_count_conditions(cost))
    slope = sp.expand(_half_square().diff(_x))
    yield Claim(_in_n(slope, cost, best), sp.S.Zero)
    yield from _count_steps(policy)
    yield Step("Let n be real, and set the derivative to zero.", "", sp.Eq(_in_n(slope, cost), 0))
    yield Step("Take the positive root.", lhs, best)
    yield Step(
        "The second derivative is positive if u is, so this is the global minimum.",
        "F''(n)",
        _in_n(nonnegative(slope.diff(_x)), cost),
    )
    if cost.base.has(h_2):
        yield Step("If u is negative the root is not real: F rises throughout, and n = 1 is best.")


def cost_at_count(policy: str) -> Working:
    cost, lhs = shape(policy), labelled(COST, policy) + "^{**}"
    first, second = sp.symbols("first second", cls=sp.Dummy, positive=True)
    # With each quantity written as a square, SymPy sees that F is a perfect square.
    roots = {A_1: first, A_2: second, _u: _a, _v: _H}
    value = _half_square().subs(_x, _best_count()).xreplace({s: r**2 for s, r in roots.items()})
    parts = sp.Add.make_args(sp.sqrt(sp.factor(value)))
    squares = (2 * D * (x**2).xreplace({r: sp.sqrt(s) for s, r in roots.items()}) for x in parts)
    least = sp.Add(*(root(x.xreplace({_u: cost.base, _v: cost.per_lot})) for x in squares))
    yield Result(lhs, least, _real_count_conditions(cost))
    yield Claim(least**2, 2 * D * _in_n(_half_square(), cost, root(cost.ratio)))
    yield from _count_steps(policy)
    yield Step("Take the best real n.", r"\overline{n}^{*}", root(cost.ratio))
    yield Step("F is then a perfect square. No whole n costs less than this.", lhs, least)


def _increment_steps(policy: str) -> Working:
    cost = shape(policy)
    yield from _count_steps(policy)
    step = _half_square().subs(_x, _x + 1) - _half_square()
    increment = sp.apart(sp.cancel(step * _x * (_x + 1)) / _x / (_x + 1), _u)
    increment = sp.Add(*(sp.factor(part) for part in sp.Add.make_args(increment)))
    yield Step("Compare n + 1 shipments with n.", "F(n + 1) - F(n)", _in_n(increment, cost))
    ratio = _best_count() ** 2
    yield Step(
        "So one more shipment saves nothing from the first n that meets this, and none after it.",
        "",
        sp.GreaterThan(n * (n + 1), _in_n(ratio, cost), evaluate=False),
    )
    margin = A_2 * _v * (_x * (_x + 1) - ratio) / (_x * (_x + 1))
    yield Claim(_in_n(margin, cost), _in_n(step, cost))


def whole_count_of(policy: str) -> sp.Expr:
    # At n = 1 the product n (n + 1) is 2, so every smaller ratio gives n = 1 too.
    return sp.ceiling(_threshold().xreplace({_a: sp.Max(2, shape(policy).ratio, evaluate=False)}))


@cache
def _threshold() -> sp.Expr:
    """The positive x with x (x + 1) = a."""
    return max(sp.solve(_x * (_x + 1) - _a, _x, check=False), key=lambda x: x.subs(_a, 2))


def whole_count(policy: str) -> Working:
    cost, lhs = shape(policy), labelled(r"\overline{n}", policy) + r"^{\mathrm{int}}"
    yield Result(lhs, whole_count_of(policy), cost.conditions_on_n)
    yield from _increment_steps(policy)
    yield Step(
        "Solve the quadratic and round up. A ratio below 2, even a negative one, gives n = 1.",
        lhs,
        whole_count_of(policy),
    )
    ratio = sp.Max(2, cost.ratio, evaluate=False)
    threshold = _threshold().xreplace({_a: ratio})
    yield Claim(threshold * (threshold + 1), ratio)


def one_shipment(policy: str) -> Working:
    cost = shape(policy)
    step = sp.expand(2 * (_half_square().subs(_x, 2) - _half_square().subs(_x, 1)))
    gain, loss = (-step.subs(_v, 0), step.subs(_u, 0))
    sides = (side.xreplace({_u: cost.base, _v: cost.per_lot}) for side in (gain, loss))
    condition = sp.LessThan(*sides, evaluate=False)
    yield Result("", condition, cost.conditions)
    squares = [cost.least.xreplace({n: sp.Integer(i)}) ** 2 for i in (1, 2)]
    yield Claim(D * (condition.rhs - condition.lhs), squares[1] - squares[0])
    yield Step("The cost at the best lot is a root of 2D (A_1/n + A_2)(u + v n).", "", cost.least)
    yield Step("One shipment is best exactly when a second one saves nothing.", "", condition)
    yield Step("That includes every case in which u is negative and the best real n is not real.")
