"""A two-site model as a `Problem`."""

from functools import lru_cache

import sympy as sp

from symcold.chain.model import Model
from symcold.chain.quantity import Quantity
from symcold.problem.problem import Problem
from symcold.scenario.parameters import ORDERINGS, Q, n


@lru_cache(maxsize=256)
def problem_of(model: Model, *, capacity: bool = True) -> Problem:
    """The model as a problem in a real Q, in n unless the policy fixes it, and in its decisions.

    Each term is its closed form, or holds integrals and sums if it has none.

    >>> problem = problem_of(Model.standard("cs"), capacity=False)
    >>> problem.decisions, problem.terms["setup"], problem.assuming
    ((Q, n), A_1*D/(Q*n), (D < P,))
    """
    profiles = model.stock_profiles
    terms = {name: term.expression for name, term in model.terms.items()}
    sides = {
        name: [Quantity(name, side, profiles).expression for side in (rule.lts, rule.gts)]
        for name, rule in model.constraints.items()
    }
    for site, limit in model.capacities.items() if capacity else ():
        sides[f"{site}_capacity"] = [profiles.peaks[site], limit]
    used = sp.Tuple(*terms.values(), *sp.flatten(sides.values())).free_symbols
    return Problem(
        minimize=terms,
        decisions=[decision for decision in (Q, n) if decision in used],
        constraints={name: sp.Le(*pair, evaluate=False) for name, pair in sides.items()},
        assuming=[smaller < larger for smaller, larger in ORDERINGS if {smaller, larger} <= used],
        name=model.policy.name,
    )
