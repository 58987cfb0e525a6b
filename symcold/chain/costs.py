"""The built-in costs. Each is written here once, for every policy."""

from collections.abc import Sequence

import sympy as sp

from symcold.chain.decay import DecayLaw, Spell
from symcold.chain.energy import SECLaw, yearly_energy
from symcold.chain.policy import Policy
from symcold.chain.variables import (
    I_b,
    I_s,
    I_v,
    T,
    age,
    average,
    average_sold,
    exposure,
    t,
    temperature,
)
from symcold.problem.parts import Constraint, Term
from symcold.scenario import parameters as par
from symcold.symbolic.named import Named

TRANSPORT = Spell("L", par.L, par.T_L)

# A cost, and its shares by site and payer.
Shares = tuple[sp.Expr, tuple[Term, ...]]


def whole(term: Term) -> Shares:
    return term.expression, (term,)


def standard_costs(policy: Policy) -> list[Shares]:
    """Setup, ordering and holding. The owner of the buyer's stock finances it."""
    financial, rate = {
        "buyer": (par.h_b_fin, par.h_2),
        "vendor": (par.h_v_fin, par.h_2_CS),
    }[policy.owner]
    at_buyer = (
        Term("holding_buyer", financial * average(I_b), site="buyer", payer=policy.owner),
        Term("holding_buyer", par.h_b_stock * average(I_b), site="buyer"),
    )
    return [
        whole(Term("setup", par.A_1 / T, site="vendor")),
        whole(Term("ordering", par.n * par.A_2 / T, site="buyer")),
        whole(Term("holding_vendor", par.h_1 * average(I_v), site="vendor")),
        (rate * average(I_b), at_buyer),
    ]


def energy_costs(law: SECLaw) -> list[Shares]:
    return [
        whole(Term(f"energy_{site}", price * yearly_energy(law, site), site=site))
        for site, price in (("vendor", par.c_e_v), ("buyer", par.c_e_b))
    ]


def quality_cost(measure: str, law: DecayLaw, spells: Sequence[Spell]) -> Shares:
    """Lost quality. It lowers the price that the buyer gets, so the buyer is its payer."""
    if measure == "cycle":
        cost = par.p * average(I_s * loss(law, (), t))
    else:
        cost = par.p * par.D * average_sold(loss(law, spells, age))
    return whole(Term("quality", cost, payer="buyer"))


def transit_cost() -> Shares:
    cost = par.h_v_fin * par.D * par.L / par.DAYS_PER_YEAR
    return whole(Term("holding_transit", cost, payer="vendor"))


def emissions(law: SECLaw) -> sp.Expr:
    """CO2e in kg/yr."""
    return par.grid_factor * (yearly_energy(law, "vendor") + yearly_energy(law, "buyer"))


def carbon_cost(law: SECLaw) -> Shares:
    price = par.carbon_tax * par.grid_factor
    shares = (Term("carbon", price * yearly_energy(law, s), site=s) for s in ("vendor", "buyer"))
    return par.carbon_tax * emissions(law), tuple(shares)


def carbon_limit(law: SECLaw) -> Constraint:
    return Constraint("carbon_cap", sp.LessThan(emissions(law), par.carbon_cap, evaluate=False))


def loss(law: DecayLaw, spells: Sequence[Spell], years: sp.Expr) -> sp.Expr:
    """The share of quality lost after the spells and `years` in store.

    Exposures combine as (Σ rate^(1/shape) days)^shape, so a spell counts as the days in store
    that do the same harm.
    """
    rate = Named("b", law.rate.xreplace({temperature: par.T_W}))
    shape = law.shape.xreplace({temperature: par.T_W})
    days = par.DAYS_PER_YEAR * years
    for index, spell in enumerate(spells, start=1):
        label = "L" if spell == TRANSPORT else index
        there = {temperature: spell.celsius}
        spell_rate = Named(f"b_{label}", law.rate.xreplace(there), f"b_{{{label}}}")
        matched = spell_rate ** (shape / law.shape.xreplace(there))
        days += spell.days * (matched / rate) ** (1 / shape)
    return law.loss.xreplace({exposure: rate * days**shape})
