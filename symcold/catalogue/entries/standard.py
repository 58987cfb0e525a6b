"""The best lot of the standard model, which has no energy and no quality, for a given n."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from symcold.catalogue.tidy import folded, grouped, labelled, root
from symcold.chain.model import Model
from symcold.chain.profiles import factored
from symcold.deriver.derivation import (
    Claim,
    Claims,
    Result,
    Step,
    Working,
    equal_to,
    never_negative,
)
from symcold.scenario.parameters import A_1, A_2, Q, h_1, h_2, h_2_CS, n
from symcold.symbolic.named import Named

COST = r"\overline{\mathrm{TC}}"
RATES = (h_1, h_2, h_2_CS)
FIXED, HOLDING = sp.symbols("a H", cls=sp.Dummy, positive=True)
TEMPLATE = FIXED / Q + HOLDING * Q / 2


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
    def lot(self) -> sp.Expr:
        return root(self.filled(best_lot() ** 2))

    @property
    def named_lot(self) -> sp.Expr:
        return Named("Q_opt", self.lot, r"\overline{Q}^{*}")

    @property
    def least(self) -> sp.Expr:
        """The cost at the best lot for a given n."""
        return root(self.filled(TEMPLATE.subs(Q, best_lot()) ** 2))

    def filled(self, template: sp.Expr) -> sp.Expr:
        return template.xreplace({FIXED: self.fixed, HOLDING: self.holding})


@cache
def shape(policy: str) -> Shape:
    total = Model.standard(policy).total
    fixed = folded(lambda cost: factored(sp.expand(cost).coeff(Q, -1)), total)
    holding = folded(lambda cost: 2 * sp.expand(cost).coeff(Q, 1), total)
    parts = (holding, holding.xreplace({n: 0}), holding.diff(n))
    return Shape(total, fixed, *(by_rate(part) for part in parts))


def by_rate(holding: sp.Expr) -> sp.Expr:
    """A sum over the holding rates, each times a factor in powers of n − 1."""
    later = sp.Dummy("later")
    shifted = folded(sp.expand, holding.xreplace({n: later + 1}))
    factors = {rate: grouped(shifted.coeff(rate), later) for rate in RATES}
    total = sp.Add(*(rate * factor for rate, factor in factors.items()))
    if len(set(factors.values()) - {0}) == 1:
        total = sp.factor_terms(total)
    return total.xreplace({later: n - 1})


@cache
def best_lot() -> sp.Expr:
    (positive,) = sp.solve(TEMPLATE.diff(Q), Q)
    return positive


def largest_lots(policy: str) -> dict[str, sp.Expr]:
    """The largest Q that each site's capacity allows."""
    model = Model(policy)
    return {
        site: room * Q / model.stock_profiles.peaks[site] for site, room in model.capacities.items()
    }


def _shape_steps(policy: str) -> Working:
    cost = shape(policy)
    yield Step("Start from the standard model's cost.", labelled(COST, policy), cost.total)
    yield Step("It is a/Q + H Q/2. Read off the fixed costs.", "a", cost.fixed)
    yield Step("Read off the holding rate of the whole chain.", "H", cost.holding)
    yield Claim(cost.filled(TEMPLATE), cost.total)


def lot(policy: str) -> Working:
    cost, lhs = shape(policy), labelled(r"\overline{Q}", policy, star=True)
    slope, curvature = cost.total.diff(Q), cost.filled(TEMPLATE.diff(Q, 2))

    def claims(shown: sp.Expr) -> Claims:
        return [Claim(slope.subs(Q, shown), sp.S.Zero), never_negative(shown)]

    yield Result(lhs, cost.lot, cost.conditions, claims=claims)
    yield from _shape_steps(policy)
    yield Step(
        "The second derivative is positive, so a stationary point is the global minimum.",
        rf"\partial^{{2}} {COST} / \partial Q^{{2}}",
        curvature,
    )
    yield Claim(curvature, cost.total.diff(Q, 2))
    yield never_negative(curvature)
    stationary = sp.Eq(cost.filled(TEMPLATE.diff(Q)), 0, evaluate=False)
    yield Step("Set the first derivative to zero.", "", stationary)
    yield Step("Take the positive root.", lhs, cost.lot)


def cost_at_lot(policy: str) -> Working:
    cost, lhs = shape(policy), labelled(COST, policy, star=True)
    yield Result(lhs, cost.least, cost.conditions, claims=equal_to(cost.total.subs(Q, cost.lot)))
    yield from _shape_steps(policy)
    yield Step("The best lot makes the two parts equal.", r"\overline{Q}^{*}", cost.lot)
    yield Step("Put it into the cost.", lhs, cost.least)


def lot_under_capacity(policy: str) -> Working:
    cost, model = shape(policy), Model.standard(policy)
    lhs = labelled(r"\overline{Q}", policy) + r"^{\mathrm{cap}}"
    limits = largest_lots(policy)
    capped = sp.Min(cost.named_lot, *limits.values(), evaluate=False)
    yield Result(
        lhs,
        capped,
        cost.conditions,
        claims=equal_to(sp.Min(cost.lot, *limits.values(), evaluate=False)),
    )
    slope = cost.holding * (1 - cost.named_lot**2 / Q**2) / 2
    yield Step(
        "The cost falls up to the best lot without capacity, and rises beyond it.",
        rf"\partial {COST} / \partial Q",
        slope,
    )
    yield Claim(slope, cost.total.diff(Q))
    for site, limit in limits.items():
        yield Step(f"The {site}'s peak is proportional to Q, and so bounds it.", "", Q <= limit)
        yield Claim(model.stock_profiles.peaks[site].xreplace({Q: limit}), model.capacities[site])
    yield Step("The best feasible lot is the least of the three.", lhs, capped)
