"""Cost terms and constraints, declared without reference to a policy."""

import re
from dataclasses import KW_ONLY, dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom

from symcold.chain.profiles import Profiles
from symcold.chain.quantity import Quantity
from symcold.chain.user_expressions import checked
from symcold.chain.variables import (
    VARIABLES,
    I_b,
    I_s,
    I_v,
    Mean,
    T,
    age,
    average_sold,
    batch,
    oldest_age,
    t,
)
from symcold.errors import SymcoldError
from symcold.scenario.parameters import BUILT_IN, Q, n
from symcold.symbolic.parameter import Parameter, parameters_in

_PLAN_VARIABLES = (Q, n, T, batch, oldest_age)
# These name the other columns of a table of results.
_RESERVED = ("Q", "n", "total", "error", "policy", "feasible")
_YEARLY_COST = Parameter("cost", unit="EUR/yr")
_NATIVE_UNITS = {"kg", "kilogram", "yr", "year", "EUR", "kWh", "K", "kelvin", "degC", "C"}


@dataclass(frozen=True)
class Term:
    """A cost in €/yr, in Q, n, `T`, `batch`, `oldest_age`, parameters and means.

    `site` is where it arises: "vendor", "buyer" or "system". `payer` is "vendor" or "buyer", and
    by default the site.

    >>> import symcold as sc
    >>> from symcold.symbols import I_b
    >>> insurance = sc.Term("insurance", sc.average(I_b) / 10, site="buyer")
    >>> sc.Model("l4l").with_terms(insurance).terms["insurance"].closed_form
    Q/20
    """

    name: str
    expression: sp.Expr
    _: KW_ONLY
    site: str = "system"
    payer: str | None = None

    def __post_init__(self) -> None:
        _check_name(self.name)
        object.__setattr__(self, "expression", _of_plan(self.expression, f"term {self.name!r}"))
        if self.site not in ("vendor", "buyer", "system"):
            raise SymcoldError(f"site = {self.site!r}: must be 'vendor', 'buyer' or 'system'")
        if self.payer not in ("vendor", "buyer", None):
            raise SymcoldError(f"payer = {self.payer!r}: must be 'vendor' or 'buyer'")
        if self.payer is None and self.site != "system":
            object.__setattr__(self, "payer", self.site)


@dataclass(frozen=True)
class Constraint:
    """An inequality, with <= or >=, that a feasible plan meets. Its sides are written as terms are.

    >>> from symcold.symbols import T
    >>> Constraint("weekly", 365 * T <= 7).relation
    365*T <= 7
    """

    name: str
    relation: sp.Rel

    def __post_init__(self) -> None:
        _check_name(self.name)
        owner = f"constraint {self.name!r}"
        if isinstance(self.relation, bool | BooleanAtom):
            raise SymcoldError(f"{owner} is {self.relation} for every plan, so it decides nothing")
        if not isinstance(self.relation, sp.LessThan | sp.GreaterThan):
            raise SymcoldError(f"{owner} is {self.relation}: must be an inequality with <= or >=")
        sides = (_of_plan(side, owner) for side in self.relation.args)
        object.__setattr__(self, "relation", self.relation.func(*sides, evaluate=False))


class Cost(Quantity):
    """A term worked out for one policy. It has several shares if it is split by site or payer."""

    def __init__(self, declared: sp.Expr, shares: tuple[Term, ...], profiles: Profiles) -> None:
        super().__init__(shares[0].name, declared, profiles)
        self._shares = shares


def _check_name(name: Any) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[^\x00-\x1f]{1,64}", name):
        raise SymcoldError(f"name = {name!r}: must be text of 1 to 64 characters on one line")
    if name in _RESERVED:
        raise SymcoldError(f"name = {name!r}: is taken by a column of the results")


def check_units(part: Term | Constraint) -> None:
    """Warn if a user's term or constraint counts on a conversion of units."""
    left, right = (part.expression, _YEARLY_COST) if isinstance(part, Term) else part.relation.args
    own = [x for x in parameters_in(left, right) if x not in (*BUILT_IN, *VARIABLES)]
    foreign = [x for x in own if not _NATIVE_UNITS.issuperset(re.findall(r"[^\W\d]+", x.unit))]
    if foreign:
        from symcold.chain.unit_conventions import warn_if_unconverted

        warn_if_unconverted(repr(part.name), left, right, foreign)


def _of_plan(value: Any, owner: str) -> sp.Expr:
    expression = checked(value, owner, (*_PLAN_VARIABLES, I_v, I_b, I_s, t, age))
    for function in expression.atoms(AppliedUndef):
        raise SymcoldError(f"{owner} uses {function.func}, a function without a definition")
    if expression.has(sp.Sum, sp.Product, sp.Derivative):
        raise SymcoldError(f"{owner} holds a sum, product or derivative; call doit() on it first")
    for integral in expression.atoms(sp.Integral):
        limits = integral.limits[0][1:]
        if len(integral.limits) > 1 or len(limits) < 2 or integral.function.has(sp.Integral, Mean):
            raise SymcoldError(f"{owner} may hold single definite integrals only, not {integral}")
        if any(limit.is_infinite for limit in limits):
            raise SymcoldError(f"{owner} may hold integrals with finite limits only")
    _check_scope(expression, (), owner)
    return expression


def _check_scope(expression: sp.Basic, local: tuple[sp.Symbol, ...], owner: str) -> None:
    if isinstance(expression, Mean):
        local = (age,) if isinstance(expression, average_sold) else (I_v, I_b, I_s, t)
    elif isinstance(expression, sp.Integral):
        local = (*local, *expression.variables)
    elif expression in (I_v, I_b, I_s, t, age) and expression not in local:
        mean = "average_sold" if expression == age else "average"
        raise SymcoldError(f"{owner} uses {expression} outside symcold.{mean}(...)")
    for argument in expression.args:
        _check_scope(argument, local, owner)
